"""The client's side of a running job: its znodes' life, its status, and its record."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

from giraphy.engine.coordination import records
from giraphy.engine.coordination.publishing import Staging
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import Deposed, Disconnected
from giraphy.errors import JobError
from giraphy.job import Job

T = TypeVar("T")


def starting_status(job: Job) -> dict[str, Any]:
    """What holds until there is a master to say more."""
    counts = dict.fromkeys(("tasks", "superstep", "active", "messages", "vertices", "edges"), 0)
    return counts | {"phase": "starting", "expected_tasks": job.workers + 1, "page": None, "notes": []}


class News:
    """What a user has not yet heard of the master's statuses. Each note is given once, in order."""

    def __init__(self, job: Job) -> None:
        self.status = starting_status(job)
        self._notes_shown: set[str] = set()

    def of(self, status: dict[str, Any] | None) -> dict[str, Any] | None:
        if status is None or status == self.status:
            return None
        self.status = status
        # The status holds only the newest notes. After a gap, all wait for the record, which holds every one.
        in_step = status["notes_before"] <= len(self._notes_shown)
        return status | {"notes": self._unseen(status["notes"]) if in_step else []}

    def last(self, record: dict[str, Any]) -> dict[str, Any]:
        """The status once more, with the notes that only the record holds."""
        notes = self._unseen(list(zip(record.get("note_keys", []), record["report"].get("notes", []), strict=False)))
        return self.status | record.get("status", {}) | {"notes": notes}

    def _unseen(self, notes: list[Any]) -> list[str]:
        lines = [line for key, line in notes if key not in self._notes_shown]
        self._notes_shown.update(key for key, _ in notes)
        return lines


class JobClient:
    """Its session is nothing to the job, so one that expires is replaced. Raises Disconnected where it cannot be."""

    def __init__(self, job: Job, open_session: Callable[[], Session]) -> None:
        self._job, self._open_session = job, open_session
        self._session = open_session()
        self._seen_changes = 0

    def open(self, attached: bool = True) -> None:
        """Make the job's znodes. Those of an attached job may be swept as soon as its client and tasks are gone."""
        znodes = self._session.znodes
        znodes.take_ownership()
        self._session.lay_out()
        znodes.create("client", ephemeral=True)
        if attached:
            znodes.create("attached")

    def _persist(self, action: Callable[[Session], T]) -> T:
        try:
            return action(self._session)
        except Disconnected as error:
            try:
                renewed = self._open_session()
            except JobError:
                raise error from None
            self._session.close()
            self._session = renewed
            return action(renewed)

    def wait(self, timeout: float) -> None:
        """Until something may have changed since the last `status`."""
        self._session.znodes.changes.wait(self._seen_changes, timeout)

    def status(self) -> dict[str, Any] | None:
        self._seen_changes = self._session.znodes.changes.count
        return self._persist(lambda session: session.read("status"))

    def record(self) -> dict[str, Any] | None:
        """None while the job runs."""
        if end := self._persist(lambda session: session.read("end")):
            records.settle_record(self._job, end)
            return records.read_record(self._job) or records.make_record(self._job, end["state"], end["error"], {})
        if self._persist(lambda session: session.znodes.get("end")) is not None:
            return None
        return records.read_record(self._job)  # the last task to leave removes the znodes

    def follow(self, on_status: Callable[[dict[str, Any] | None], None], pause: float) -> dict[str, Any]:
        """To the end, for a client on the tasks' own machine: what it cannot reach, they cannot."""
        try:
            while (record := self.record()) is None:
                on_status(self.status())
                self.wait(pause)
        except Disconnected as error:
            return records.read_record(self._job) or records.failure_record(self._job, str(error))
        return record

    def request_stop(self, request: str) -> None:
        with contextlib.suppress(Deposed):  # the job has ended meanwhile
            self._persist(lambda session: session.write("stop", request, None))

    def detach(self) -> None:
        """Leave the job running."""
        self._session.close()

    def close(self) -> None:
        """Once no task is left running: remove what the job may have left."""
        with contextlib.suppress(OSError):
            Staging(self._job).remove()
        with contextlib.suppress(Disconnected):
            self._session.znodes.delete("")
        self._session.close()
