"""Running a command against the clock, and the rows that come of it."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hdfs_io.locations import locate

HERE = Path(__file__).parent
TIME_LIMIT = 1200


@dataclass(frozen=True)
class Row:
    what: str
    against: str
    ours: float
    theirs: float
    unit: str  # s or bytes
    at_least: float | None = None  # the target, as theirs / ours
    at_most: float | None = None  # or as ours / theirs, with infinity for none

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    @property
    def missed(self) -> bool:
        return self.ratio > self.at_most if self.at_most else self.ratio < (self.at_least or 0)


@dataclass(frozen=True)
class Run:
    seconds: float
    printed: str
    report: dict[str, Any]

    @property
    def superstep_seconds(self) -> list[float]:
        return [superstep["seconds"] for superstep in self.report["supersteps"]]


def timed(command: Sequence[object], env: Mapping[str, str] | None = None, limit: float = TIME_LIMIT) -> Run:
    started = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=limit
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stdout[-3000:]}")
    return Run(time.perf_counter() - started, done.stdout, {})


def giraphy(program: str, graph: object, *flags: object, env: Mapping[str, str] | None = None) -> Run:
    """A name that starts with a capital is a class of programs.py."""
    program = f"{HERE / 'programs.py'}:{program}" if program[0].isupper() else program
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.json")
        command = [Path(sys.executable).with_name("giraphy"), "run", program, "-i", graph, "--mode", "compiled"]
        run = timed([*command, "--report", report, *flags], env)
        return Run(run.seconds, run.printed, json.loads(report.read_text()))


def in_turns(rounds: int, *contenders: Callable[[], float]) -> list[float]:
    """Each one's median. They take turns, so a change in the machine's speed reaches all alike."""
    samples = [[contender() for contender in contenders] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def read_values(directory: object) -> np.ndarray:
    """The (id, value) lines of an output directory, by id."""
    parts = [part for part in locate(str(directory)).list() if part.name.startswith("part")]
    pairs = np.array(b"\n".join(part.read_bytes() for part in parts).split(), float).reshape(-1, 2)
    return pairs[pairs[:, 0].argsort()]


def require_agreement(what: str, ours: np.ndarray, theirs: np.ndarray, tolerance: float = 1e-9) -> None:
    if not len(ours) or ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=tolerance, atol=0):
        raise AssertionError(f"the answers differ: {what}")
