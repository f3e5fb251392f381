"""What has happened in the job so far: the source of the status and of the report.

The *entries* reach the workers with each order. The small *ledger* must outlive every task, so it is in ZooKeeper.
"""

from __future__ import annotations

import time
from typing import Any

from giraphy.engine.coordination.coordinator import Task

STATUS_NOTES = 100
NOTE_LIMIT = 4000  # characters, so that a status fits its znode


class Journal:
    def __init__(self, task: Task, epoch: int) -> None:
        self.entries: list[tuple[str, Any]] = []
        self._task, self._epoch = task, epoch
        self._notes: dict[str, str] = {}
        self.ledger: dict[str, Any] = task.coordinator.call("read", "ledger") or {
            "created": time.time(),
            "started": None,
            "recoveries": [],
            "strikes": 0,
            "unproven": 0,
            "workers_needed": 1,  # to hold the graph within --memory
            "publishing": None,
        }

    def fence(self) -> None:
        """Store the ledger. Raises Deposed, so it also goes before anything that only the master may do to files."""
        self._task.coordinator.call("write", "ledger", self.ledger, self._epoch)

    def take_over(self, entries: list[tuple[str, Any]]) -> None:
        self.entries = entries
        self._notes = dict(value for kind, value in entries if kind == "note")

    def add(self, kind: str, value: Any) -> None:
        self.entries.append((kind, value))

    def note(self, line: str, key: str | None = None) -> None:
        """A line for the user. A round that runs again brings the same keys, and is not heard twice."""
        key = key or f"{self._epoch}.{len(self.entries)}"
        if key not in self._notes:
            self._notes[key] = line if len(line) <= NOTE_LIMIT else f"{line[:NOTE_LIMIT]}..."
            self.add("note", (key, self._notes[key]))

    def newest_notes(self) -> dict[str, Any]:
        notes = list(self._notes.items())
        return {"notes": notes[-STATUS_NOTES:], "notes_before": max(0, len(notes) - STATUS_NOTES)}

    def _all(self, kind: str) -> list[Any]:
        return [value for entry_kind, value in self.entries[:] if entry_kind == kind]

    def _supersteps(self) -> list[dict[str, Any]]:
        """Without those that a rollback has undone."""
        standing: list[dict[str, Any]] = []
        for entry in self._all("superstep"):
            while standing and standing[-1]["superstep"] >= entry["superstep"]:
                standing.pop()
            standing.append(entry)
        return standing

    def report(self) -> dict[str, Any]:
        return {
            "seconds": time.time() - (self.ledger["started"] or self.ledger["created"]),
            "load_seconds": next(iter(self._all("loaded")), 0.0),
            "supersteps": self._supersteps(),
            "checkpoints": self._all("checkpoint"),
            "moves": self._all("move"),
            "recoveries": self.ledger["recoveries"],
            "notes": list(self._notes.values()),
            "note_keys": list(self._notes),
        }
