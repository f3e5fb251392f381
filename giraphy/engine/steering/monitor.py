"""What the master tells the outside: the status while the job runs, and the record."""

from __future__ import annotations

import time
from concurrent.futures import Future
from typing import Any

from giraphy.engine.addresses import listen
from giraphy.engine.coordination.records import make_record
from giraphy.engine.steering.course import Course
from giraphy.page import serve


class Monitor:
    def __init__(self, course: Course) -> None:
        self._course = course
        host, secret = course.task.host, course.task.secret
        self._page, _ = serve(listen(host, course.job.ports), host, secret, self._running_record)  # until the exit
        self._published: dict[str, Any] | None = None
        self._publishing: Future[Any] | None = None
        self._inherited: dict[str, Any] | None = None
        course.team.on_tick = self._publish

    def on_superstep(self) -> None:
        course = self._course
        if course.phase != "computing":
            course.phase = "computing"
            if not any(kind == "loaded" for kind, _ in course.journal.entries):
                seconds = course.checkpoints.cost_seconds = time.time() - course.journal.ledger["started"]
                course.journal.add("loaded", seconds)
                course.checkpoints.restart_clock()

    def inherit(self, record: dict[str, Any]) -> None:
        """The job was over but for saying so, and this is the record that the old master had ready."""
        self._inherited = record

    def _figures(self) -> dict[str, Any]:
        step = self._course.step
        unknown = {"compiled": False, "vertices": 0, "edges": 0, "aggregators": {}, "counters": {}}
        return unknown | (self._course.model.figures(step.round) if step else {})

    def _status(self) -> dict[str, Any]:
        course, figures = self._course, self._figures()
        round = course.step and course.step.round
        return {
            "phase": course.phase,
            "master": course.task.name,
            "tasks": len(course.team.workers),
            "expected_tasks": course.job.workers + 1,
            "superstep": round.superstep if round else 0,
            "active": round.active if round else 0,
            "messages": round.messages if round else 0,
            "vertices": figures["vertices"],
            "edges": figures["edges"],
            "page": self._page,
            "refused_stop": course.journal.ledger.get("refused_stop"),
        }

    def _publish(self) -> None:
        if self._publishing and not self._publishing.done():
            return  # ZooKeeper is slow or away, and the job does not wait for it
        course = self._course
        status = self._status() | course.journal.newest_notes()
        if status != self._published:
            self._published = status
            self._publishing = course.task.coordinator.start("write", "status", status, course.team.serial[0])

    def _workers(self) -> list[dict[str, Any]]:
        course, rows = self._course, []
        owners = course.layout.owners[: course.model.partitions] if course.layout else ()
        for name, worker in sorted(dict(course.team.workers).items()):
            if report := worker.report:
                row = dict(zip(("compute_seconds", "send_seconds", "wait_seconds"), report.seconds, strict=True))
                held = [unit for unit, owner in enumerate(owners) if owner == name]
                usage = {
                    "peak_memory_bytes": report.peak_memory,
                    "bytes_sent": report.bytes_sent,
                    "bytes_spilled": report.bytes_spilled,
                }
                rows.append({"name": name, "host": worker.address.host, "partitions": held, **usage, **row})
        return rows

    def _running_record(self) -> dict[str, Any]:
        return self.record("running") | {"phase": self._course.phase}

    def record(self, state: str, error: dict[str, str] | None = None) -> dict[str, Any]:
        if self._inherited:
            return self._inherited
        course, workers = self._course, self._workers()
        others = sum(worker["peak_memory_bytes"] for worker in workers if worker["name"] != course.task.name)
        report = self._figures() | course.journal.report()
        report |= {
            "peak_memory_bytes": others + course.task.peak_memory(),
            "workers": workers,
            "names": bool(course.settings and course.settings.names),
        }
        for_client = {"status": self._status(), "note_keys": report.pop("note_keys")}
        return make_record(course.job, state, error, report) | for_client
