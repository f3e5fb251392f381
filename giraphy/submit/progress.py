"""What the user sees on standard error while a job runs: one live line on a terminal, plain lines elsewhere."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from giraphy.api.program import Program, defines
from hdfs_io.findings import told

if TYPE_CHECKING:
    from rich.progress import Progress as Display

    from giraphy.job import Job

_SECONDS_BETWEEN_LINES = 2.0
_SUSPICIOUS_SUPERSTEPS = 1000
_NEVER_HALTS = "note: every vertex is still active. The job ends when all vote_to_halt(), or at --max-supersteps"


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def describe(status: Mapping[str, Any]) -> str:
    phase = status["phase"]
    if phase == "starting" and status.get("expected_tasks"):
        return f"starting: {status.get('tasks', 0)} of {counted(status['expected_tasks'], 'task')}"
    if phase == "computing" and not status.get("superstep"):  # the figures are those of the superstep before
        return "superstep 0"
    if phase == "computing":
        active, messages = status.get("active") or 0, status.get("messages") or 0
        return f"superstep {status['superstep']:,}: {active:,} active, {counted(messages, 'message')}"
    return str(phase)


def summarize(report: Mapping[str, Any], seconds: float | None = None) -> str:
    """A job that succeeded, in a line."""
    parts = [counted(len(report["supersteps"]), "superstep")]
    if report.get("vertices"):
        parts += [counted(report["vertices"], "vertex", "vertices"), counted(report["edges"], "edge")]
        parts.append("compiled" if report["compiled"] else "interpreted")
    if report.get("recoveries"):
        parts.append(counted(len(report["recoveries"]), "recovery", "recoveries"))
    return f"done in {seconds or report['seconds']:.1f} s: {', '.join(parts)}"


class Progress:
    """When `quiet`, only notes are shown: warnings, traces and recoveries."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._display: Display | None = None
        self._page: str | None = None
        self._last_phase = self._last_line = ""
        self._last_time = 0.0
        self._compiles = self._may_run_for_ever = False

    @contextmanager
    def following(self, job: Job, program: Program | None = None) -> Iterator[None]:
        if program and defines(type(program), "compute"):
            self._compiles = True  # the engine's own kernels, at the least
            self._may_run_for_ever = job.max_supersteps is None and not defines(type(program), "master_compute")
        if job.input and job.input.get("description"):
            self.tell(f"input: {job.input['description']}")
        for line in told((job.input or {}).get("findings", ())):
            self.warn(line)
        if not self.quiet and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._display = _live_display()
            self._display.start()
        try:
            yield
        finally:
            if self._display:
                self._display.stop()
                self._display = None

    def show(self, status: Mapping[str, Any]) -> None:
        if (page := status.get("page")) and page != self._page:
            self._page = page
            self.tell(f"job page: {page}")
        for remark in status.get("remarks", ()):
            self.tell(remark)
        for note in status.get("notes", ()):
            self._print(note)
        if self._may_run_for_ever and _seems_endless(status):
            self._may_run_for_ever = False
            self.tell(_NEVER_HALTS)
        line, now = describe(status), time.monotonic()
        if line == "loading" and self._compiles:
            line = "loading, and compiling what is not cached"
        if self._display:
            self._display.update(self._display.task_ids[0], description=line)
        elif line != self._last_line and (
            status["phase"] != self._last_phase or now - self._last_time >= _SECONDS_BETWEEN_LINES
        ):
            self._last_phase, self._last_line, self._last_time = status["phase"], line, now
            self.tell(line)

    def tell(self, line: str) -> None:
        if not self.quiet:
            self._print(line)

    def warn(self, line: str) -> None:
        self._print(f"warning: {line}")

    def _print(self, line: str) -> None:
        with suppress(OSError):  # losing the terminal must not fail the job
            if self._display:
                self._display.console.out(line, highlight=False)
            else:
                print(line, file=sys.stderr, flush=True)


def _seems_endless(status: Mapping[str, Any]) -> bool:
    return status.get("superstep", 0) >= _SUSPICIOUS_SUPERSTEPS and status["active"] == status["vertices"]


def _live_display() -> Display:
    from rich import console, progress

    display = progress.Progress(
        progress.SpinnerColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=8,
    )
    display.add_task("starting", total=None)
    return display
