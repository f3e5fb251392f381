"""A client's view of a job on the cluster: at once from ZooKeeper, or a little later from the file system.

Nothing that befalls the client is held against the job.
"""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from giraphy.engine.coordination import records
from giraphy.engine.coordination.client import JobClient, News
from giraphy.engine.coordination.publishing import Staging
from giraphy.engine.coordination.znodes import Disconnected
from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.errors import JobError
from giraphy.job import Job
from launcher.hadoop.meeting.bulletins import Board
from launcher.hadoop.meeting.job_files import JobFiles
from launcher.hadoop.meeting.own_zookeeper import own_zookeeper_of

POLL_SECONDS = 0.25
RECORD_POLL_SECONDS = 1.0
STALE_SECONDS = 3.0  # without an answer from ZooKeeper, after which the file system's status is the newer


def connect(job: Job) -> JobClient | None:
    """None until the job's own ZooKeeper is up, and once the job has been tidied away."""
    files = JobFiles.of(job)
    if (secret := files.read("secret")) and (hosts := job.zookeeper or own_zookeeper_of(files)):
        return connect_with(replace(job, zookeeper=hosts), secret)
    return None


def connect_with(job: Job, secret: bytes) -> JobClient:
    return JobClient(job, lambda: ZooKeeperSession(job, secret))


def clean_up_after(job: Job, client: JobClient | None = None) -> None:
    """Once no task is left: remove the job's znodes and its half-written output."""
    with contextlib.suppress(OSError):
        Staging(job).remove()
    if not job.zookeeper:  # its own server went with it
        if client:
            client.detach()
        return
    with contextlib.suppress(JobError, Disconnected, OSError):
        if client := client or connect(job):
            client.close()


class Follower:
    """ZooKeeper is read on a thread, since a call to one that is out of reach blocks for a minute."""

    def __init__(self, job: Job, watch: Callable[[dict[str, Any]], None], client: JobClient | None = None) -> None:
        self._job, self._watch, self.client = job, watch, client
        self._files, self._news = JobFiles.of(job), News(job)
        self._events = queue.SimpleQueue[tuple[str, Any]]()
        self._done = threading.Event()
        self._heard_at = time.monotonic()
        self._is_cut_off = False
        self.stop_request: str | None = None  # to pass on

    def is_starting(self) -> bool:
        """Whether it is certain that the tasks have not yet gathered."""
        with contextlib.suppress(OSError):
            statuses = (self._news.status, Board(self._files).status.read())
            return all(status["phase"] == "starting" for status in statuses if status)
        return False

    def has_no_task(self) -> bool:
        """Whether it is certain that none has come. The first to come keeps the deadline for the rest."""
        with contextlib.suppress(OSError):
            return "master" not in self._news.status and not (self._files.directory / "logs").exists()
        return False

    def post(self, kind: str, detail: Any) -> None:
        """From any thread: have `follow` pass this to its `on_event`."""
        self._events.put((kind, detail))

    def tell(self, **lines: list[str]) -> None:
        self._watch(self._news.status | {"notes": []} | lines)

    def follow(self, on_event: Callable[[str, Any], str | None]) -> dict[str, Any]:
        """The job's record. `on_event` also gets a "tick" every second, and returns a cause to fail the job with."""
        threading.Thread(target=self._read_zookeeper, daemon=True).start()
        try:
            record = self._await_record(on_event)
        finally:
            self._done.set()
        while not self._events.empty():
            if (event := self._events.get())[0] == "status":
                self._show(event[1])
        self.conclude(record)
        return record

    def conclude(self, record: dict[str, Any]) -> None:
        if (status := self._news.last(record))["notes"] or "master" in self._news.status:
            self._watch(status)

    def _show(self, status: dict[str, Any] | None) -> None:
        if news := self._news.of(status):
            self._watch(news)

    def _await_record(self, on_event: Callable[[str, Any], str | None]) -> dict[str, Any]:
        next_tick, cause, patience_ends = 0.0, None, float("inf")
        while True:
            try:
                if (wait := next_tick - time.monotonic()) <= 0:
                    raise queue.Empty
                kind, detail = self._events.get(timeout=wait)
            except queue.Empty:
                if record := self._read_files():
                    return record
                # Only the file system can tell that the job has not succeeded meanwhile.
                if cause and (not self._is_cut_off or time.monotonic() > patience_ends):
                    return self._files.fail(self._job, cause)
                next_tick, kind, detail = time.monotonic() + RECORD_POLL_SECONDS, "tick", None
            if kind == "status":
                self._show(detail)
            elif kind == "record":
                return dict(detail)
            elif not cause and (cause := on_event(kind, detail)):
                next_tick, patience_ends = 0.0, time.monotonic() + self._job.start_timeout

    def _read_files(self) -> dict[str, Any] | None:
        try:
            if time.monotonic() - self._heard_at > STALE_SECONDS:
                self._show(Board(self._files).status.read())
            record = records.read_record(self._job)
        except OSError as error:
            if not self._is_cut_off:
                self.tell(remarks=[f"the job's directory cannot be read for now, which the job does not mind: {error}"])
            self._is_cut_off = True
            return None
        self._is_cut_off = False
        return record

    def _read_zookeeper(self) -> None:
        sent = None
        while not self._done.is_set():
            try:
                if not (client := self.client or connect(self._job)):
                    time.sleep(POLL_SECONDS)
                    continue
                self.client = client
                if status := client.status():
                    self._heard_at = time.monotonic()
                    self.post("status", status)
                    if self.stop_request and self.stop_request != sent:
                        client.request_stop(self.stop_request)
                        sent = self.stop_request
                if record := client.record():
                    return self.post("record", record)
                client.wait(POLL_SECONDS)
            except (JobError, Disconnected, OSError):
                if self.client and not self._job.zookeeper:  # its own may have moved
                    self.client.detach()
                    self.client = None
                time.sleep(RECORD_POLL_SECONDS)
