"""The Hadoop runner: stages a job, has it submitted, and follows it to its end."""

from __future__ import annotations

import os
import secrets
import shlex
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from giraphy.engine.coordination.client import JobClient, starting_status
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from giraphy.submit.declared_size import check_declared_size
from hdfs_io.locations import Location, locate
from hdfs_io.stores.configuration import use_overrides
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.resources import application_master
from launcher.hadoop.resources.capacity import Capacity
from launcher.hadoop.resources.gang import Gang
from launcher.hadoop.resources.properties import check_finals, check_properties, job_properties, tag_of
from launcher.hadoop.resources.yarn import Yarn
from launcher.hadoop.settings import Settings
from launcher.hadoop.site import Site

Watch = Callable[[dict[str, Any]], None]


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
        hdfs_client: str = "native",
    ) -> None:
        named = {"python": python, "archive": archive, "streaming_jar": streaming_jar, "staging_dir": staging_dir}
        self.settings = Settings.combine(properties, queue=queue, **named)
        self.site = Site(self.settings.properties)
        self._detach, self._dry_run, self._staged = detach, dry_run, False
        self.hdfs_client = hdfs_client
        use_overrides(self.settings.properties)
        # pydoop and libhdfs read this, and look in fewer places than Site does.
        os.environ.setdefault("HADOOP_CONF_DIR", str(self.site.configuration_directory))

    def resolve(self, path: str) -> str:
        return self.site.resolve(path)

    def staging(self, hdfs_client: str | None = None) -> Location:
        return locate(self.resolve(self.settings.staging_dir or ".giraphy"), hdfs_client or self.hdfs_client)

    def job_directory(self, job_id: str) -> str:
        return f"{self.resolve(self.settings.staging_dir or '.giraphy').rstrip('/')}/jobs/{job_id}"

    def with_zookeeper(self, job: Job, given: str | None) -> Job:
        """None stands for one that the job starts itself."""
        hosts = given or self.settings.zookeeper or self.site.zookeeper
        return replace(job, zookeeper=None if hosts == "own" else hosts)

    def open_zookeeper(self, job: Job, secret: bytes) -> tuple[Job, JobClient | None, str | None]:
        """The job with its ensemble, a client that has made its znodes there, and what to say if there is none."""
        from giraphy.engine.coordination.znodes import Disconnected
        from launcher.hadoop.client.following import connect_with

        is_chosen, placed = job.zookeeper or self.settings.zookeeper, self.with_zookeeper(job, job.zookeeper)
        if not placed.zookeeper:
            return placed, None, None
        with ExitStack() as unless_open:
            try:
                client = connect_with(placed, secret)
                unless_open.callback(client.detach)
                client.open(attached=not self._detach)
            except (JobError, Disconnected) as error:
                if is_chosen:  # the nodes may reach it, and say so if they do not
                    return placed, None, f"warning: from this machine, {error}. The job is followed through HDFS"
                return job, None, f"the job starts a ZooKeeper of its own, since {error}"
            unless_open.pop_all()
        return placed, client, None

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
        from launcher.hadoop.client.events import Events, Submitted
        from launcher.hadoop.client.following import Follower, clean_up_after
        from launcher.hadoop.client.managing import leaving_seconds, sweep
        from launcher.hadoop.client.submitter import Submitter
        from launcher.hadoop.environment.compiled_code import ship_compiled_code

        if (self._detach or self._dry_run) and JobFiles.holds_output(job):
            raise InputError("--detach and --dry-run need an output directory: give -o")
        self.hdfs_client = job.hdfs_client
        self.site.require_yarn()
        self.site.command("hadoop")
        secret, is_chosen = secrets.token_bytes(32), job.zookeeper or self.settings.zookeeper
        job = replace(job, runner_options={"dry_run": self._dry_run, "zookeeper_is_optional": not is_chosen})
        if self._dry_run:
            return self._print_command(self.with_zookeeper(job, job.zookeeper), bundle, secret, watch)
        with ExitStack() as stack:
            submitter = Submitter(self.site)
            stack.callback(submitter.close)
            job, client, remark = self.open_zookeeper(job, secret)
            if client:
                stack.callback(client.close)
            if remark:
                watch(starting_status(job) | {"notes": [remark]})
            job, request, gang, explanations = self._stage(job, bundle, secret, watch)
            follower = Follower(job, watch, client)
            self._staged = True
            stack.pop_all()
            stack.callback(lambda: clean_up_after(job, follower.client))
            stack.callback(JobFiles.of(job).fail, job, "killed, since its launcher was interrupted")
            stack.callback(submitter.close)
            submitter.submit(request, follower.post)
            with suppress(OSError):  # the job can do without either
                ship_compiled_code(job, bundle)  # while Hadoop's JVMs start
                sweep(self)
            events = Events(job, follower, gang, explanations, self._detach, self.site)
            try:
                record = follower.follow(events.handle)
            except Submitted:
                submitter.release()
                stack.pop_all()
                if follower.client:
                    follower.client.detach()
                return _running(job, job.id)
            submitter.close(grace=leaving_seconds(record))
            return record

    def _print_command(self, job: Job, bundle: Path, secret: bytes, watch: Watch) -> dict[str, Any]:
        from launcher.hadoop.client.streaming import StreamingJob
        from launcher.hadoop.environment.compiled_code import ship_compiled_code

        job, request, *_ = self._stage(job, bundle, secret, watch)
        ship_compiled_code(job, bundle)
        return _running(job, shlex.join(StreamingJob(request).command()))

    def _stage(
        self, job: Job, bundle: Path, secret: bytes, watch: Watch
    ) -> tuple[Job, dict[str, Any], Gang, dict[int, str]]:
        """Put all that the tasks need on the cluster's file system, and say how to submit them."""
        from launcher.hadoop.environment.archives import Archives, unpacked_bytes
        from launcher.hadoop.environment.task_python import choose_python, upload_python

        site, given, files, status = self.site, self.settings.properties, JobFiles.of(job), starting_status(job)
        streaming_jar = self.streaming_jar()
        check_properties(given)
        gang = Gang.plan(job, site, given, capacity := Capacity(site))
        if warnings := list(filter(None, [*check_finals(site, gang.tasks), gang.check_cluster(capacity)])):
            watch(status | {"notes": warnings})
        archives = Archives(
            self.staging(job.hdfs_client) / "archives", lambda line: watch(status | {"remarks": [line]})
        )
        python = choose_python(self.settings)

        reachable = application_master.properties(job, site)
        application_master.write_prelude(bundle, Yarn(site).hosts())
        ports = job.ports or application_master.sites_ports(site)
        job = replace(job, memory=gang.task_bytes, ports=ports)
        check_declared_size(job, is_local=False)
        job.save(bundle)
        (bundle / "start.sh").write_text(python.script, encoding="utf-8")
        with ThreadPoolExecutor(4) as pool:  # closing a file on HDFS often takes half a second, however small it is
            writes: list[Future[Any]] = [
                pool.submit(files.publish_tree, "bundle.tar", bundle),
                pool.submit(files.publish, "secret", secret),
                pool.submit(files.publish, "mappers", b"task\n" * gang.tasks),
                pool.submit(files.publish_job, job),
            ]
            links = upload_python(self.settings, archives, job, bundle)
        for write in writes:
            write.result()
        links["bundle"] = (files.directory / "bundle.tar").uri
        request = {
            "hadoop": site.command("hadoop"),
            "streaming_jar": streaming_jar,
            "properties": reachable
            | job_properties(gang, job, site, given, unpacked_bytes(links.values(), job.hdfs_client)),
            "given": given,
            "tag": tag_of(job),
            "archives": links,
            "directory": job.directory,
            "hdfs_client": job.hdfs_client,
        }
        return job, request, gang, python.explanations


def _running(job: Job, handle: str) -> dict[str, Any]:
    from giraphy.engine.coordination.records import make_record

    return make_record(job, "running", None, {}) | {"handle": handle}
