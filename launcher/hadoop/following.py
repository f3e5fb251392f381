"""A client's view of a job on the cluster: its status from ZooKeeper, and its record from the file system."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from giraphy.engine.coordination import records
from giraphy.engine.coordination.client import JobClient
from giraphy.engine.coordination.znodes import Disconnected
from giraphy.engine.coordination.zookeeper import ZooKeeperSession
from giraphy.engine.steering.publishing import Staging
from giraphy.errors import JobError
from giraphy.job import Job
from launcher.hadoop.job_files import JobFiles

POLL_SECONDS = 0.25
RECORD_POLL_SECONDS = 1.0


def connect(job: Job) -> JobClient | None:
    """None until the job's own ZooKeeper is up, and once the job has been tidied away."""
    files = JobFiles.of(job)
    placed, secret = files.with_zookeeper(job), files.read("secret")
    return connect_with(placed, secret) if placed and secret else None


def connect_with(job: Job, secret: bytes) -> JobClient:
    return JobClient(job, ZooKeeperSession(job, secret))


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
    """ZooKeeper is read on a thread, since a call to one that has gone blocks for a minute."""

    def __init__(self, job: Job, watch: Callable[[dict[str, Any]], None], client: JobClient | None = None) -> None:
        self._job, self._watch, self.client = job, watch, client
        self._events = queue.SimpleQueue[tuple[str, Any]]()
        self._done = threading.Event()
        self._status = starting_status(job)
        self.has_master = False

    @property
    def is_starting(self) -> bool:
        return bool(self._status["phase"] == "starting")

    def post(self, kind: str, detail: Any) -> None:
        """From any thread: have `follow` pass this to its `on_event`."""
        self._events.put((kind, detail))

    def tell(self, **lines: list[str]) -> None:
        self._watch(self._status | {"notes": []} | lines)

    def follow(self, on_event: Callable[[str, Any], str | None]) -> dict[str, Any]:
        """The job's record. `on_event` also gets a "tick" every second, and returns a cause to fail the job with."""
        threading.Thread(target=self._read_zookeeper, daemon=True).start()
        try:
            record = self._await_record(on_event)
        finally:
            self._done.set()
        while not self._events.empty():
            if (event := self._events.get())[0] == "status":
                self._watch(event[1])
        if self.client:
            self._watch(self.client.last_status(record))
        else:
            self.tell_notes(record)
        return record

    def tell_notes(self, record: dict[str, Any]) -> None:
        """Of a job that was over before it could be followed."""
        if notes := record["report"].get("notes"):
            self._watch(self._status | record.get("status", {}) | {"notes": notes})

    def _await_record(self, on_event: Callable[[str, Any], str | None]) -> dict[str, Any]:
        next_tick = 0.0
        while True:
            try:
                if (wait := next_tick - time.monotonic()) <= 0:
                    raise queue.Empty
                kind, detail = self._events.get(timeout=wait)
            except queue.Empty:
                next_tick, kind, detail = time.monotonic() + RECORD_POLL_SECONDS, "tick", None
                if record := self._stored_record():
                    return record
            if kind == "status":
                self._status, self.has_master = detail, True
                self._watch(detail)
            elif kind == "record":
                return dict(detail)
            elif cause := on_event(kind, detail):
                return JobFiles.of(self._job).fail(self._job, cause)

    def _stored_record(self) -> dict[str, Any] | None:
        with contextlib.suppress(OSError):  # a NameNode that fails over is away for a while
            return records.read_record(self._job)
        return None

    def _read_zookeeper(self) -> None:
        while not self._done.is_set():
            try:
                if not (client := self.client or connect(self._job)):
                    time.sleep(POLL_SECONDS)
                    continue
                self.client = client
                if status := client.poll():
                    self.post("status", status)
                if record := client.record():
                    return self.post("record", record)
                client.wait(POLL_SECONDS)
            except (JobError, Disconnected, OSError) as error:
                self.post("unreachable", str(error))
                time.sleep(RECORD_POLL_SECONDS)


def starting_status(job: Job) -> dict[str, Any]:
    return {"phase": "starting", "tasks": 0, "expected_tasks": job.workers + 1, "page": None, "notes": []}
