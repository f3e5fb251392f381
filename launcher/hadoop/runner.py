"""The Hadoop runner: stages a job, has it submitted, and follows it to its end."""

from __future__ import annotations

import os
import re
import secrets
import shlex
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giraphy.errors import InputError
from giraphy.job import Job
from hdfs_io.locations import Location, locate
from launcher.hadoop.job_files import JobFiles
from launcher.hadoop.settings import Settings
from launcher.hadoop.site import Site
from launcher.hadoop.yarn import Yarn

if TYPE_CHECKING:
    from launcher.hadoop.following import Follower

Watch = Callable[[dict[str, Any]], None]


def leaving_seconds(record: Mapping[str, Any]) -> float:
    """How long the mappers have to leave by themselves. Hadoop would retry those of a job that did not succeed."""
    return 30 if record["state"] == "succeeded" else 1  # enough to save their logs


class HadoopRunner:
    def __init__(
        self,
        *,
        queue: str | None = None,
        properties: Mapping[str, Any] | Iterable[str] = (),
        python: str | None = None,
        archive: str | None = None,
        streaming_jar: str | None = None,
        staging_dir: str | None = None,
        detach: bool = False,
        dry_run: bool = False,
    ) -> None:
        named = {"python": python, "archive": archive, "streaming_jar": streaming_jar, "staging_dir": staging_dir}
        self.settings = Settings.combine(properties, queue=queue, **named)
        self.site = Site(self.settings.properties)
        self._detach, self._dry_run, self._staged = detach, dry_run, False
        # The HDFS clients read this, and look in fewer places than Site does.
        os.environ.setdefault("HADOOP_CONF_DIR", str(self.site.configuration_directory))

    def resolve(self, path: str) -> str:
        return self.site.resolve(path)

    def staging(self, hdfs_client: str = "native") -> Location:
        return locate(self.resolve(self.settings.staging_dir or ".giraphy"), hdfs_client)

    def job_directory(self, job_id: str) -> str:
        return f"{self.resolve(self.settings.staging_dir or '.giraphy').rstrip('/')}/jobs/{job_id}"

    def with_zookeeper(self, job: Job, given: str | None) -> Job:
        """None stands for one that the job starts itself."""
        hosts = given or self.settings.zookeeper or self.site.zookeeper
        return replace(job, zookeeper=None if hosts == "own" else hosts)

    def streaming_jar(self) -> str:
        if not os.path.isfile(jar := os.path.expanduser(self.settings.streaming_jar or self.site.streaming_jar())):
            raise InputError(f"--streaming-jar {jar} does not exist")
        return os.path.abspath(jar)

    def clean_up(self, job: Job) -> None:
        files = JobFiles.of(job)
        if self._staged:
            files.tidy()
        else:
            files.directory.delete()

    def run(self, job: Job, bundle: Path, watch: Watch) -> dict[str, Any]:
        from launcher.hadoop.compiled_code import ship_compiled_code
        from launcher.hadoop.following import Follower, clean_up_after, connect
        from launcher.hadoop.jobs import sweep
        from launcher.hadoop.submitter import Submitter

        if (self._detach or self._dry_run) and JobFiles.holds_output(job):
            raise InputError("--detach and --dry-run need an output directory: give -o")
        self.site.require_yarn()
        self.site.command("hadoop")
        job = self.with_zookeeper(job, job.zookeeper)
        if self._dry_run:
            return self._print_command(job, bundle, watch)
        with ExitStack() as stack:
            submitter = Submitter(self.site)
            stack.callback(submitter.close)
            job, request, explanations = self._stage(job, bundle, watch)
            follower = Follower(job, watch, connect(job))
            if follower.client:
                follower.client.open(attached=not self._detach)
            self._staged = True
            stack.pop_all()
            stack.callback(lambda: clean_up_after(job, follower.client))
            stack.callback(JobFiles.of(job).fail, job, "killed, since its launcher was interrupted")
            stack.callback(submitter.close)
            submitter.submit(request, follower.post)
            ship_compiled_code(job, bundle)  # while Hadoop's JVMs start
            sweep(self)
            events = _Events(job, follower, explanations, self._detach, Yarn(self.site))
            try:
                record = follower.follow(events.handle)
            except _Submitted:
                submitter.release()
                stack.pop_all()
                if follower.client:
                    follower.client.detach()
                return _running(job, job.id)
            submitter.close(grace=leaving_seconds(record))
            return record

    def _print_command(self, job: Job, bundle: Path, watch: Watch) -> dict[str, Any]:
        from launcher.hadoop.compiled_code import ship_compiled_code
        from launcher.hadoop.streaming import StreamingJob

        job, request, _ = self._stage(job, bundle, watch)
        ship_compiled_code(job, bundle)
        return _running(job, shlex.join(StreamingJob(request).command()))

    def _stage(self, job: Job, bundle: Path, watch: Watch) -> tuple[Job, dict[str, Any], dict[int, str]]:
        """Put all that the tasks need on the cluster's file system, and say how to submit them."""
        from launcher.hadoop.archives import Archives
        from launcher.hadoop.following import starting_status
        from launcher.hadoop.gang import Gang
        from launcher.hadoop.task_python import choose_python, upload_python

        site, given, files, status = self.site, self.settings.properties, JobFiles.of(job), starting_status(job)
        streaming_jar = self.streaming_jar()
        gang = Gang.plan(job, site, given)
        properties = gang.properties(job, site, given)
        if site.get("giraphy.check.capacity") != "false" and (warning := gang.check_room(Yarn(site))):
            watch(status | {"notes": [warning]})
        archives = Archives(
            self.staging(job.hdfs_client) / "archives", lambda line: watch(status | {"remarks": [line]})
        )
        python = choose_python(self.settings)

        job = replace(job, memory=gang.task_bytes, runner_options={"dry_run": self._dry_run})
        job.save(bundle)
        (bundle / "start.sh").write_text(python.script, encoding="utf-8")
        with ThreadPoolExecutor(4) as pool:  # closing a file on HDFS often takes half a second, however small it is
            writes = [
                pool.submit(files.publish_tree, "bundle.tar", bundle),
                pool.submit(files.publish, "secret", secrets.token_bytes(32)),
                pool.submit(files.publish, "mappers", b"task\n" * gang.tasks),
                pool.submit(files.publish_job, job),
            ]
            links = upload_python(self.settings, archives)
        for write in writes:
            write.result()
        request = {
            "hadoop": site.command("hadoop"),
            "streaming_jar": streaming_jar,
            "properties": properties,
            "archives": links | {"bundle": (files.directory / "bundle.tar").uri},
            "directory": job.directory,
            "hdfs_client": job.hdfs_client,
        }
        return job, request, python.explanations


def _running(job: Job, handle: str) -> dict[str, Any]:
    from giraphy.engine.records import make_record

    return make_record(job, "running", None, {}) | {"handle": handle}


class _Submitted(Exception):
    """YARN has accepted a job that is to be left to itself."""


class _Events:
    """Turns what Hadoop's client says into lines for the user, or into the cause of the job's failure."""

    def __init__(self, job: Job, follower: Follower, explanations: dict[int, str], detach: bool, yarn: Yarn) -> None:
        self._job, self._follower, self._explanations, self._detach = job, follower, explanations, detach
        self._yarn = yarn
        self._deadline = time.monotonic() + job.start_timeout
        self._application: str | None = None
        self._complaint = self._over_memory = ""

    def handle(self, kind: str, detail: Any) -> str | None:
        job = self._job
        match kind:
            case "submitted":
                self._application = detail
                self._follower.tell(remarks=[f"job {job.id} is YARN's {detail}"])
                if self._detach:
                    raise _Submitted
            case "task failed" if status := re.search(r"failed with code (\d+)", detail):
                return self._explanations.get(int(status[1]))
            case "task failed":
                self._over_memory = f"YARN killed a task for its memory: raise --memory or --workers. {detail}"
                self._follower.tell(notes=[self._over_memory])
            case "complaint" | "unreachable":
                self._complaint = detail
            case "exited" if self._application:
                cause = self._over_memory or detail or "its tasks ended without a result"
                return f"Hadoop ended {self._application}: {cause}\nSee `giraphy job logs {job.id}`"
            case "exited":
                return f"Hadoop refused the job: {detail}"
            case "tick" if not self._follower.has_master and time.monotonic() > self._deadline:
                return (
                    f"only 0 of {job.workers + 1} tasks started within {job.start_timeout:.0f} s: "
                    f"{self._why_waiting()}; choose another --queue, or raise --start-timeout"
                )
        return None

    def _why_waiting(self) -> str:
        if self._complaint or not self._application:
            return self._complaint or "Hadoop has not accepted the job"
        application = self._yarn.application(self._application)
        return f"{self._application} is {application.state}. {application.diagnostics}".strip()
