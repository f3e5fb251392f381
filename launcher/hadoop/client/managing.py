"""Jobs that were submitted earlier, as `giraphy job` finds, follows and ends them."""

from __future__ import annotations

import contextlib
import re
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

from giraphy.engine.coordination import records
from giraphy.engine.coordination.client import starting_status
from giraphy.engine.coordination.znodes import Disconnected
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from hdfs_io.locations import Location
from launcher.hadoop.client.following import Follower, clean_up_after, connect
from launcher.hadoop.meeting.bulletins import Board
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.resources.yarn import Yarn
from launcher.hadoop.site import Site

YARN_POLL_SECONDS = 5
ABANDONED_SECONDS = 24 * 3600  # no upload takes this long
SURELY_OVER_SECONDS = 3600  # after its record was written, a job has no task left


class Cluster(Protocol):
    """Where jobs were submitted. The runner is one."""

    site: Site

    def staging(self) -> Location: ...


def leaving_seconds(record: Mapping[str, Any]) -> float:
    """How long the mappers have to leave by themselves. Hadoop would retry those of a job that did not succeed."""
    return 30 if record["state"] == "succeeded" else 1  # enough to save their logs


class ClusterJob:
    def __init__(self, job: Job, yarn: Yarn) -> None:
        self.job, self._yarn, self._files = job, yarn, JobFiles.of(job)
        self._application = self._files.text("application")
        self._yarn_state: str | None = None

    @classmethod
    def all(cls, cluster: Cluster) -> list[ClusterJob]:
        jobs = cluster.staging() / "jobs"
        found = (JobFiles(directory).job() for directory in (jobs.list() if jobs.exists() else []))
        return [cls(job, Yarn(cluster.site)) for job in found if job]

    @classmethod
    def find(cls, cluster: Cluster, job_id: str) -> ClusterJob:
        """By its own id or its application's."""
        if job_id.startswith("application_"):
            for candidate in cls.all(cluster):
                if candidate._application == job_id:
                    return candidate
        elif re.fullmatch(r"[\w-]+", job_id) and (job := JobFiles(cluster.staging() / "jobs" / job_id).job()):
            return cls(job, Yarn(cluster.site))
        raise InputError(f"there is no job {job_id!r} in {cluster.staging() / 'jobs'}: see `giraphy job list`")

    def summary(self) -> dict[str, Any]:
        record, job = self._record(), self.job
        if record:
            state = record["state"]
        elif self._application:
            state = "running" if self._yarn_state == "RUNNING" else "queued"
        else:
            state = "staged"
        return {
            "id": job.id,
            "name": job.name,
            "state": state,
            "application": self._application,
            "output": job.output["uri"],
            "error": record and record["error"] and record["error"]["message"],
        }

    def progress(self) -> dict[str, Any]:
        """The status of a job that is running, at most a few seconds old."""
        status = Board(self._files).status.read()
        with contextlib.suppress(JobError, Disconnected, ConnectionError):
            if not status and (client := connect(self.job)):
                try:
                    status = client.status()
                finally:
                    client.detach()
        return status or starting_status(self.job)

    def wait(self, watch: Callable[[dict[str, Any]], None], stop_request: str | None = None) -> dict[str, Any]:
        """The job's record, once it has left YARN."""
        follower = Follower(self.job, watch)
        if record := self._record():
            follower.conclude(record)
        else:
            self._require_submitted()
            if stop_request:  # by both ways, since either may be shut
                follower.stop_request = stop_request
                with contextlib.suppress(OSError):
                    Board(self._files).stop.post(stop_request)
            next_look = time.monotonic() + YARN_POLL_SECONDS

            def on_event(kind: str, detail: Any) -> str | None:
                nonlocal next_look
                if time.monotonic() < next_look:
                    return None
                cause, next_look = self._end_without_record(), time.monotonic() + YARN_POLL_SECONDS
                return cause

            try:
                record = follower.follow(on_event)
            finally:
                if follower.client:
                    follower.client.detach()
        self._see_out(leaving_seconds(record))
        return record

    def stop(self, watch: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
        """Have the master write a checkpoint and end the job. Raises if it cannot, and the job then goes on."""
        request = secrets.token_hex(8)

        def watch_for_refusal(status: dict[str, Any]) -> None:
            if refusal := next((note for note in status["notes"] if "cannot be stopped" in note), None):
                raise JobError(refusal)
            if (refused := status.get("refused_stop")) and refused[0] == request:
                raise JobError(refused[1])
            watch(status)

        return self.wait(watch_for_refusal, request)

    def kill(self) -> None:
        self._files.fail(self.job, "killed by `giraphy job kill`")  # first, for a client that is following it
        self._see_out(0)

    def logs(self) -> Iterator[tuple[str, str]]:
        return self._files.logs()

    def _require_submitted(self) -> None:
        if not self._application:
            raise InputError(f"job {self.job.id} is staged, and Hadoop has not been given it")

    def _record(self) -> dict[str, Any] | None:
        if (record := records.read_record(self.job)) is None and (cause := self._end_without_record()):
            return self._files.fail(self.job, cause)
        return record

    def _end_without_record(self) -> str | None:
        if not self._application:
            return None
        try:
            application = self._yarn.application(self._application)
        except JobError:  # out of reach, which says nothing of the job
            return None
        self._yarn_state = application.state
        return f"Hadoop ended {self._application}: {application.diagnostics}" if application.has_ended else None

    def _see_out(self, grace: float) -> None:
        """Until the job holds no container; then remove what it no longer needs."""
        if not (self._files.directory / "secret").exists():
            return
        deadline = time.monotonic() + grace
        while self._application and not self._yarn.application(self._application).has_ended:
            if time.monotonic() > deadline:
                self._yarn.kill(self._application)
                break
            time.sleep(0.5)
        self._tidy()

    def _tidy(self) -> None:
        clean_up_after(self.job)
        # An attached client may be reading its result there.
        self._files.tidy(keep=("scratch",) if self._files.holds_output(self.job) else ())

    def tidy_if_over(self) -> None:
        if self._application and (application := self._yarn.glance(self._application)):
            is_over = application.has_ended
        else:
            record = self._files.directory / "record.json"
            is_over = record.exists() and time.time() - record.modified() > SURELY_OVER_SECONDS
        if is_over:
            self._record()
            self._tidy()


def sweep(cluster: Cluster) -> None:
    """Remove what is left of jobs that ended with no client there to see it, and of submissions that were killed."""
    long_ago = time.time() - ABANDONED_SECONDS
    for directory, status in (cluster.staging() / "jobs").entries():
        with contextlib.suppress(OSError, InputError, JobError):
            names = {child.name for child in directory.list()}
            if "record.json" in names and "secret" not in names:
                continue
            job = JobFiles(directory).job()
            if job and "application" in names:
                ClusterJob(job, Yarn(cluster.site)).tidy_if_over()
            elif status.modified < long_ago and _was_never_submitted(directory.name, names, job):
                directory.delete()
    for archive, status in (cluster.staging() / "archives").entries():
        if re.fullmatch(r"\.[0-9a-f]{32}", archive.name) and status.modified < long_ago:
            with contextlib.suppress(OSError):
                archive.delete()


def _was_never_submitted(name: str, files: set[str], job: Job | None) -> bool:
    is_a_jobs = re.fullmatch(r"\d{8}-\d{6}-[0-9a-f]{6}", name)  # --staging-dir may hold other things
    return bool(is_a_jobs) and "application" not in files and not (job and job.runner_options.get("dry_run"))
