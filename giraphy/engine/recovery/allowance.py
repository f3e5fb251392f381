"""`--max-restarts`: how many failures a job may meet before it has to make progress."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from giraphy.engine.protocol import Step
from giraphy.engine.steering.course import Course
from giraphy.errors import JobError

MOST_RECOVERIES = 1000  # on record, so that the ledger fits its znode


class Allowance:
    """The ledger's `strikes` are the failures since the last progress, and `unproven` the recoveries from them."""

    def __init__(self, course: Course) -> None:
        self._course, self._ledger = course, course.journal.ledger
        self._witnesses: Collection[str] = ()  # the tasks that were alive at the last strike

    def spend(self, entry: dict[str, Any], alive: Collection[str]) -> None:
        """Put a recovery on record, or raise if it is one too many."""
        ledger, most = self._ledger, self._course.job.max_restarts
        entries = ledger["recoveries"]
        # A scheduler takes containers back one by one. All that go during one recovery count as one failure.
        is_same_wave = entries and entries[-1]["seconds"] is None and entry["lost"]
        if not (is_same_wave and all(name in self._witnesses for name in entry["lost"])):
            if ledger["strikes"] >= most:
                raise JobError(f"{entry['cause']}. That is one failure more than --max-restarts {most} allows")
            ledger["strikes"], self._witnesses = ledger["strikes"] + 1, alive
        ledger["unproven"] += 1
        entries[:] = [*entries, entry][-MOST_RECOVERIES:]

    def renew(self, step: Step) -> None:
        """Before each round."""
        ledger = self._ledger
        if ledger["unproven"] and self._is_past(ledger["recoveries"][-ledger["unproven"] :], step.round.superstep):
            ledger["strikes"] = ledger["unproven"] = 0
            self._course.journal.fence()

    def _is_past(self, entries: list[dict[str, Any]], superstep: int) -> bool:
        """Whether the job has got further than any of these failures let it."""
        # Compensation counts on from where it was, though the lost partitions begin again.
        marks = [
            entry["superstep"] * (2 if entry["method"] == "optimistic" else 1)
            for entry in entries
            if entry["superstep"] is not None
        ]
        if marks:
            return bool(superstep > max(marks))
        base = self._course.checkpoints.base  # nobody lived to say where it was, so it takes a new checkpoint
        return bool(base and base.superstep > (entries[-1]["from_superstep"] or 0))
