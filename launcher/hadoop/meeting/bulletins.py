"""What tasks and clients tell each other through the job's directory, which all can reach whatever else they cannot."""

from __future__ import annotations

import contextlib
import json
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from giraphy.engine.coordination import records
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import Deposed, Disconnected
from giraphy.job import Job
from launcher.hadoop.meeting.job_files import JobFiles

BEAT_SECONDS = 2.0
T = TypeVar("T")


class Bulletin:
    """A value that changes. No file can be replaced in one step, so each issue is a file, and the highest counts."""

    def __init__(self, files: JobFiles, name: str) -> None:
        self._files, self._name, self._directory = files, name, files.directory / name

    def latest_issue(self) -> str | None:
        return max(self._issues(), default=None)

    def _issues(self) -> list[str]:
        try:
            return [file.name for file in self._directory.list() if not file.name.startswith(".")]  # or a draft
        except FileNotFoundError:
            return []

    def read(self) -> Any:
        while issue := self.latest_issue():
            if (data := self._files.read(f"{self._name}/{issue}")) is not None:  # or a later one has replaced it
                return json.loads(data)
        return None

    def post(self, value: Any, epoch: int = 0) -> None:
        """What is posted in a later epoch wins, whatever the machines' clocks say."""
        issue, older = f"{epoch:012}-{time.time_ns():020}", self._issues()
        if not older:
            self._directory.mkdirs()
        self._files.publish(f"{self._name}/{issue}", json.dumps(value).encode())
        for old in older:
            if old < issue:
                (self._directory / old).delete()


class Board:
    def __init__(self, files: JobFiles) -> None:
        self.status = Bulletin(files, "status")  # a new issue every beat, for as long as the job has a master
        self.stop = Bulletin(files, "stop")
        self.ledger = Bulletin(files, "ledger")  # of a job whose ZooKeeper is its own

    def relay(self, session: Session, task: str) -> None:
        """On the master's mapper: ZooKeeper's status out, and a request to stop in."""
        if (view := session.view()).master == task and not view.ended:
            if status := session.read("status"):
                self.status.post(status, view.epoch)
            if (request := self.stop.read()) and request != view.stop_request:
                session.write("stop", request, None)


def await_news(job: Job, look: Callable[[], T | None], seconds: float = math.inf) -> T | None:
    """None if the job ends first, or the time runs out."""
    deadline = time.monotonic() + seconds
    while not records.is_stored(job) and time.monotonic() < deadline:
        if found := look():
            return found
        time.sleep(0.1)
    return None


@contextlib.contextmanager
def every_beat(work: Callable[[], None]) -> Iterator[None]:
    """On a thread. What fails is simply done at the next beat."""
    done = threading.Event()

    def beat() -> None:
        while not done.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError, Deposed, Disconnected):
                work()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
