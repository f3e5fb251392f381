"""Running a process against the clock: any command, `giraphy run`, or a function of another library's."""

import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
GIRAPHY = Path(sys.executable).with_name("giraphy")
TIME_LIMIT = 1200


class Failed(Exception):
    """A run did not end well, or gave another answer than it should."""


class TooSlow(Failed):
    pass


@dataclass(frozen=True)
class Run:
    seconds: float  # of the whole process
    printed: str = ""
    report: dict[str, Any] = field(default_factory=dict)  # Giraphy's, or what another can tell under the same keys
    answer: Any = None

    @property
    def superstep_seconds(self) -> list[float]:
        return [superstep["seconds"] for superstep in self.report["supersteps"]]

    @property
    def compute_seconds(self) -> float:
        return sum(self.superstep_seconds)

    @property
    def peak_bytes(self) -> int:
        return self.report["peak_memory_bytes"]


def timed(command: Sequence[object], limit: float = TIME_LIMIT, **options: Any) -> Run:
    """`options` are those of `subprocess.run`."""
    words, started = list(map(str, command)), time.perf_counter()
    try:
        done = subprocess.run(
            words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=limit, **options
        )
    except subprocess.TimeoutExpired:
        raise TooSlow(f"{Path(words[0]).name} did not end in {limit:g} s:\n{' '.join(words)}") from None
    if done.returncode:
        raise Failed(f"{Path(words[0]).name} failed:\n{' '.join(words)}\n{done.stdout[-3000:]}")
    return Run(time.perf_counter() - started, done.stdout)


def giraphy(
    program: str, graph: object, *flags: object, mode: str = "compiled", prefix: Sequence[str] = (), **options: Any
) -> Run:
    """A name that starts with a capital is a class of programs.py. `prefix` is put before the command."""
    program = f"{HERE / 'programs.py'}:{program}" if program[0].isupper() else program
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.json")
        command = [*prefix, GIRAPHY, "run", program, "-i", graph, "--mode", mode, "--report", report, *flags]
        run = timed(command, **options)
        return replace(run, report=json.loads(report.read_text()))


def library(function: Callable[..., Any], *arguments: Any, limit: float = TIME_LIMIT) -> Run:
    """Call a function of `rivals` in a new process. What it returns is the answer."""
    with tempfile.TemporaryDirectory() as scratch:
        call, result = Path(scratch, "call"), Path(scratch, "result")
        call.write_bytes(pickle.dumps((function, arguments)))
        command = [sys.executable, "-m", f"{__package__}.rivals.process", call, result]
        run = timed(command, limit, cwd=scratch, env=os.environ | {"PYTHONPATH": str(HERE.parent)})
        answer, peak = pickle.loads(result.read_bytes())
        return replace(run, answer=answer, report={"peak_memory_bytes": peak})


def in_turns(rounds: int, *contenders: Callable[[], float]) -> list[float]:
    """Each one's median. They take turns, so a change in the machine's speed reaches all alike."""
    samples = [[contender() for contender in contenders] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]
