"""The client's side of a running job: its znodes' life, its status, and its record."""

from __future__ import annotations

import contextlib
from typing import Any

from giraphy.engine.coordination import records
from giraphy.engine.coordination.session import Session
from giraphy.engine.coordination.znodes import Deposed, Disconnected
from giraphy.engine.steering.publishing import Staging
from giraphy.job import Job


class JobClient:
    def __init__(self, job: Job, session: Session) -> None:
        self._job, self._session = job, session
        self._status: dict[str, Any] | None = None
        self._notes_shown: set[str] = set()
        self._seen_changes = 0
        self._disconnected: Disconnected | None = None

    def open(self, attached: bool = True) -> None:
        """Make the job's znodes. Those of an attached job may be swept as soon as its client and tasks are gone."""
        znodes = self._session.znodes
        znodes.take_ownership()
        self._session.lay_out()
        znodes.create("client", ephemeral=True)
        if attached:
            znodes.create("attached")

    def first_status(self) -> dict[str, Any]:
        """What holds until there is a master to say more."""
        counts = dict.fromkeys(("tasks", "superstep", "active", "messages", "vertices", "edges"), 0)
        return counts | {"phase": "starting", "expected_tasks": self._job.workers + 1, "page": None, "notes": []}

    def wait(self, timeout: float) -> None:
        """Until something may have changed since the last `poll`."""
        self._session.znodes.changes.wait(self._seen_changes, timeout)

    def _read(self, path: str) -> Any:
        try:
            return self._session.read(path)
        except Disconnected as error:
            self._disconnected = error
            return None

    def poll(self) -> dict[str, Any] | None:
        """The status, if it has changed. Each note is given once, in order; the last ones may need `last_status`."""
        self._seen_changes = self._session.znodes.changes.count
        status = self._read("status")
        if status is None or status == self._status:
            return None
        self._status = status
        # The status holds only the newest notes. After a gap, all wait for the record, which holds every one.
        in_step = status["notes_before"] <= len(self._notes_shown)
        return status | {"notes": self._unseen(status["notes"]) if in_step else []}

    def last_status(self, record: dict[str, Any]) -> dict[str, Any]:
        """The status once more, with the notes that only the record holds."""
        report = record["report"]
        notes = self._unseen(list(zip(record.get("note_keys", []), report.get("notes", []), strict=False)))
        return (self._status or self.first_status()) | record.get("status", {}) | {"notes": notes}

    def _unseen(self, notes: list[Any]) -> list[str]:
        lines = [line for key, line in notes if key not in self._notes_shown]
        self._notes_shown.update(key for key, _ in notes)
        return lines

    def record(self) -> dict[str, Any] | None:
        """None while the job runs."""
        if end := self._read("end"):
            records.settle_record(self._job, end)
            return records.read_record(self._job) or records.make_record(self._job, end["state"], end["error"], {})
        if not self._disconnected and self._has_znodes():
            return None
        record = records.read_record(self._job)  # the last task to leave removes the znodes
        if record is None and self._disconnected:
            return records.failure_record(self._job, str(self._disconnected))
        return record

    def _has_znodes(self) -> bool:
        with contextlib.suppress(Disconnected):
            return self._session.znodes.get("end") is not None
        return False

    def request_stop(self) -> None:
        with contextlib.suppress(Deposed):  # the job has ended meanwhile
            self._session.write("stop", True, None)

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
