"""Seeded jobs, each hit by one or two signals in a chosen phase, and held against the undisturbed run."""

import argparse
import functools
import itertools
import random
import shutil
import signal
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import giraphy

from .gang import Gang
from .programs import Gossip, PacedPaths, PacedRank, Rewire, read_output, write_graph
from .servers import ZooKeeper

PACE = 0.015
SESSION_TIMEOUT = 3.0
PROGRAMS: dict[str, tuple[giraphy.Computation | giraphy.BSP, tuple[str, ...]]] = {
    "pagerank": (PacedRank(pace=PACE / 2), ("rollback", "confined", "optimistic")),
    "paths": (PacedPaths(source=0, pace=PACE), ("rollback", "confined", "optimistic")),
    "mutation": (Rewire(pace=PACE), ("rollback", "confined")),
    "peers": (Gossip(pace=PACE), ("rollback", "confined")),
}
PHASES = ("loading", "computing", "checkpointing", "writing", "recovering")
# Both runs stop within tolerance * damping / (1 - damping) of the true ranks.
RANK_TOLERANCE = 2 * 1e-9 * 0.85 / 0.15


@dataclass(frozen=True)
class Fault:
    victim: str  # master or worker
    signal: str  # kill, freeze (for longer than the session lasts) or pause (for less)
    whole: bool  # the supervisor too, as when a container goes


@dataclass
class Run:
    seed: int
    program: str
    phase: str
    recovery: str
    options: dict[str, Any]
    superstep: int
    faults: list[Fault]
    landed: list[tuple[Fault, str, float]] = field(default_factory=list)  # with the victim's name, and the time
    recoveries: list[dict[str, Any]] = field(default_factory=list)

    def __str__(self) -> str:
        faults = " + ".join(f"{f.signal} {f.victim}{'' if f.whole else ' process'}" for f in self.faults)
        return f"seed {self.seed}: {self.program}, {self.recovery}, {self.phase}: {faults} {self.options}"

    def seconds_to_notice(self) -> list[float]:
        """For a kill on its own: a second fault may be what holds up noticing the first."""
        kills = {name: at for fault, name, at in self.landed if fault.signal == "kill" and len(self.faults) == 1}
        return [
            entry["noticed_at"] - kills[name] for entry in self.recoveries for name in entry["lost"] if name in kills
        ]


def plan(seed: int) -> Run:
    """Program and phase go round with the seed, so that any twenty seeds in a row cover every pair."""
    draw = random.Random(seed)
    program, phase = list(PROGRAMS)[seed % len(PROGRAMS)], PHASES[seed % len(PHASES)]
    recovery = draw.choice(PROGRAMS[program][1])
    options: dict[str, Any] = {"workers": draw.choice([1, 2, 2, 3]), "threads": draw.choice([1, 2]), "partitions": 4}
    if phase == "checkpointing" or recovery != "optimistic" and draw.random() < 0.7:
        options["checkpoint_every"] = draw.choice([3, 5, 8])
    if draw.random() < 0.1:
        options["barrier"] = "zookeeper"
    count = 2 if phase == "recovering" or draw.random() < 0.3 else 1
    signals = draw.choices(["kill", "freeze", "pause"], [7, 2, 1], k=count)
    if phase == "recovering":
        signals[0] = "kill"
    faults = [Fault(draw.choice(["master", "worker"]), each, draw.random() < 0.7) for each in signals]
    return Run(seed, program, phase, recovery, options, draw.randrange(1, 20), faults)


class Chaos:
    def __init__(self, directory: Path, zookeeper: str) -> None:
        self._directory, self._zookeeper = directory, zookeeper
        self._graph = write_graph(directory / "edges.txt")
        self._expected: dict[str, dict[str, bytes]] = {}

    def _arguments(self, program: str, output: Path) -> tuple[Any, ...]:
        return PROGRAMS[program][0], None if program == "peers" else self._graph, output

    def _undisturbed(self, program: str) -> dict[str, bytes]:
        if program not in self._expected:
            output = self._directory / program
            giraphy.run(*self._arguments(program, output), partitions=4)
            self._expected[program] = read_output(output)
        return self._expected[program]

    def execute(self, run: Run) -> None:
        """Raises if the job fails, hangs, gives another output or leaves anything beside it."""
        expected, place = self._undisturbed(run.program), self._directory / f"run-{run.seed}"
        place.mkdir()
        options = {"recovery": run.recovery, "session_timeout": SESSION_TIMEOUT, "zookeeper": self._zookeeper}
        options |= run.options | {"checkpoint_dir": str(place / "checkpoints")}
        with Gang(*self._arguments(run.program, place / "out"), **options) as gang:
            self._strike(run, gang, place)
            run.recoveries = gang.finish().report["recoveries"]
        output = read_output(place / "out")
        if run.program == "pagerank" and run.recovery == "optimistic":
            ranks, wanted = _ranks(output), _ranks(expected)
            same = ranks.keys() == wanted.keys() and sum(abs(ranks[v] - wanted[v]) for v in wanted) < RANK_TOLERANCE
        else:
            same = output == expected
        if not same:
            raise AssertionError(f"the output in {place} differs: {gang.notes}")
        if left := {path.name for path in place.iterdir()} - {"out", "checkpoints"}:
            raise AssertionError(f"left in {place}: {left}")
        shutil.rmtree(place)

    def _strike(self, run: Run, gang: Gang, place: Path) -> None:
        def is_computing() -> bool:
            return gang.status["phase"] == "computing" and gang.status["superstep"] >= run.superstep

        moments: dict[str, Callable[[], object]] = {
            "loading": lambda: gang.status["phase"] != "starting",
            "checkpointing": lambda: is_computing() and any(place.glob("checkpoints/pending.*")),
            "writing": lambda: any(place.glob("_out.*")),
        }
        moment = moments.get(run.phase, is_computing)
        gang.wait_for(lambda: moment() or gang.ended, f"the job to be {run.phase}")
        draw = random.Random(run.seed)
        for fault in run.faults:
            if run.landed and run.phase == "recovering":
                gang.wait_for(lambda: gang.notes or gang.ended, "the recovery to begin")
            hit = {name for _, name, _ in run.landed}
            living = [name for name in [gang.master, *gang.workers] if name not in hit]
            if gang.ended or not living:
                return
            name = living[0] if fault.victim == "master" else draw.choice(living[1:] or living)
            if gang.signal(name, signal.SIGKILL if fault.signal == "kill" else signal.SIGSTOP, fault.whole):
                run.landed.append((fault, name, time.time()))
            if fault.signal != "kill":
                seconds = SESSION_TIMEOUT * (0.2 if fault.signal == "pause" else draw.uniform(0.9, 1.4))
                waking = threading.Timer(seconds, gang.signal, (name, signal.SIGCONT, fault.whole))
                waking.daemon = True
                waking.start()


def _ranks(output: dict[str, bytes]) -> dict[bytes, float]:
    return {line.split()[0]: float(line.split()[1]) for part in output.values() for line in part.splitlines()}


def _tally(items: Iterable[str]) -> str:
    return ", ".join(f"{item} {count}" for item, count in sorted(Counter(items).items()))


@functools.cache
def _chaos_of_this_process(directory: Path, zookeeper: str) -> Chaos:
    return Chaos(Path(tempfile.mkdtemp(dir=directory)), zookeeper)


def _attempt(directory: Path, zookeeper: str, seed: int) -> tuple[Run, str | None]:
    """The run, and what went wrong."""
    run, started, failure = plan(seed), time.monotonic(), None
    try:
        _chaos_of_this_process(directory, zookeeper).execute(run)
        verdict = f"ok {[entry['method'] for entry in run.recoveries]}" if run.landed else "too late"
    except Exception as error:
        verdict = failure = f"FAILED: {error!r}"
    print(f"{run} -> {verdict} in {time.monotonic() - started:.1f} s", flush=True)
    return run, failure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="how many, counting those in which a signal landed")
    parser.add_argument("--seed", type=int, default=0, help="of the first run; each next run takes the next")
    parser.add_argument("--jobs", type=int, default=2, help="how many at a time")
    arguments = parser.parse_args()
    directory, seeds = Path(tempfile.mkdtemp(prefix="giraphy-chaos-")), itertools.count(arguments.seed)
    passed: list[Run] = []
    failed: list[Run] = []
    with ZooKeeper(directory / "zookeeper") as zookeeper, ProcessPoolExecutor(arguments.jobs) as pool:
        attempt = functools.partial(_attempt, directory, zookeeper.address)
        while missing := arguments.runs - len(passed) - len(failed):
            for run, failure in pool.map(attempt, itertools.islice(seeds, missing)):
                if failure or run.landed:
                    (failed if failure else passed).append(run)
    notice = sorted(seconds for run in passed for seconds in run.seconds_to_notice())
    print(f"\nprograms: {_tally(run.program for run in passed)}\nphases: {_tally(run.phase for run in passed)}")
    print(f"signals: {_tally(f'{fault.signal} {fault.victim}' for run in passed for fault, _, _ in run.landed)}")
    print(f"recoveries: {_tally(entry['method'] for run in passed for entry in run.recoveries)}")
    if notice:
        print(
            f"{len(notice)} lone kills noticed in {notice[len(notice) // 2]:.3f} s (median), {notice[-1]:.3f} s at most"
        )
    print(f"{len(passed)} passed, {len(failed)} failed")
    if not failed:
        shutil.rmtree(directory)
    return bool(failed)
