"""`scripts/compare-executors`. Programs run in child processes, so that a crash or a hang is one more result."""

from __future__ import annotations

import argparse
import gc
import importlib
import math
import multiprocessing
import os
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from pathlib import Path

from giraphy.compiler import compilation
from giraphy.compiler.machine.linking import Unit
from giraphy.pregel.running import compiled
from scripts.comparing.comparison import FAULT, REFUSED, SAME, TOO_LONG, WRAPPED, Verdict, compared
from scripts.comparing.faults import FAULTS
from scripts.comparing.libraries import TOPICS
from scripts.comparing.programs import generated

_MOST_PROGRAMS = 250  # for one process, which never unloads machine code
_MOST_BYTES = 4 << 30
_LONGEST_WAIT = 600  # seconds, for a process that hangs without using the processor


def _serve(connection: Connection, fault: str | None) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    # Nothing goes to the cache: a planted fault must not outlive the run, and thousands of programs would flood it.
    cached, shared = compilation.load, () if fault else ("combiner", "collector")
    compilation.load = lambda key, build: cached(key, build) if key.startswith(shared) else Unit(build())
    if fault:
        FAULTS[fault]()
    usual = compiled.LEAST_PROGRESS
    while path := connection.recv():
        # In most programs the interpreter takes only the vertices that give up, and none after them.
        compiled.LEAST_PROGRESS = usual if path.stem.endswith("7") else 0
        signal.alarm(_LONGEST_WAIT)
        try:
            connection.send(compared(path, lambda: connection.send(None)))
        except Exception:
            connection.send(Verdict(FAULT, traceback.format_exc()))
        signal.alarm(0)


class _Child:
    def __init__(self, fault: str | None) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, fault), daemon=True)
        self.process.start()
        theirs.close()
        self.path, self.compiling, self.left = Path(), False, _MOST_PROGRAMS

    def start(self, path: Path) -> None:
        self.path, self.compiling, self.left = path, False, self.left - 1
        self.connection.send(path)

    def verdict(self) -> Verdict | None:
        """None while it is still at work."""
        try:
            verdict = self.connection.recv()
        except EOFError:
            self.process.join()
            self.left, code = 0, -(self.process.exitcode or 0)
            if code == signal.SIGPROF and not self.compiling:
                return Verdict(TOO_LONG)
            how = "hung" if code in (signal.SIGPROF, signal.SIGALRM) else f"died with the status {-code}"
            return Verdict(FAULT, f"The process {how}.")
        self.compiling = True
        return verdict

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


def _verdicts(paths: list[Path], jobs: int, fault: str | None) -> Iterator[tuple[Path, Verdict]]:
    pending, children = paths[::-1], dict[Connection, _Child]()
    try:
        while pending or children:
            while pending and len(children) < jobs:
                child = _Child(fault)
                children[child.connection] = child
                child.start(pending.pop())
            for child in [children[each] for each in wait(list(children))]:
                if verdict := child.verdict():
                    yield child.path, verdict
                    if pending and child.left:
                        child.start(pending.pop())
                    else:
                        children.pop(child.connection).stop()
    finally:
        for child in children.values():
            child.stop()


def _summary(verdicts: list[Verdict]) -> str:
    outcomes = Counter(verdict.outcome for verdict in verdicts)
    calls, handed_over = sum(each.calls for each in verdicts), sum((each.handed_over for each in verdicts), Counter())
    refusals = Counter(
        re.sub(r"^.*?\.py:\d+: |, in `.*", "", each.detail) for each in verdicts if each.outcome == REFUSED
    )
    seconds = sorted(each.seconds for each in verdicts)
    return "\n".join(
        [
            f"{len(verdicts)} programs: {outcomes[SAME]} compiled and agreed, {outcomes[FAULT]} differed or failed",
            f"{sum(each.outcome == SAME and not each.calls for each in verdicts)} of those agreed on an error",
            f"{outcomes[WRAPPED]} failed with Python's integers, wrapped, and said so",
            f"{outcomes[TOO_LONG]} took Python too long",
            f"{outcomes[REFUSED]} did not compile",
            *(f"{count:8}  {reason}" for reason, count in refusals.most_common(12)),
            f"machine code ran {calls - handed_over.total()} of {calls} calls of compute(), "
            f"or {1 - handed_over.total() / max(calls, 1):.0%}",
            *(f"{count:8}  {reason}" for reason, count in handed_over.most_common(12)),
            f"the median program took {seconds[len(seconds) // 2]:.2f} s of a processor to compile and run",
        ]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description="Runs generated programs compiled and as plain Python.")
    parser.add_argument("--programs", type=int, default=5000, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), metavar="N", help="processes at a time")
    parser.add_argument(
        "--statements", type=int, default=1, metavar="N", help="in each program, at its outermost level"
    )
    parser.add_argument("--minutes", type=float, default=math.inf, metavar="N", help="stop then, and report so far")
    parser.add_argument("--topics", nargs="+", choices=list(TOPICS), default=list(TOPICS))
    parser.add_argument("--plant", choices=list(FAULTS), help="put a fault in the compiler, and stop when it is found")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="write the programs that differ here, not to stdout")
    options = parser.parse_args()
    if min(options.programs, options.jobs, options.statements) < 1:
        parser.error("--programs, --jobs and --statements must be at least 1")
    importlib.import_module("giraphy.compiler.build")  # once, and not in each child
    gc.freeze()
    gc.set_threshold(100_000)  # translating makes many objects and few cycles
    started, verdicts = time.monotonic(), []
    with tempfile.TemporaryDirectory() as directory:
        paths = []
        for number, text in enumerate(generated(options.programs, options.seed, options.topics, options.statements)):
            paths.append(Path(directory, f"program_{options.seed}_{number}.py"))
            paths[-1].write_text(text, "utf-8")
        for path, verdict in _verdicts(paths, options.jobs, options.plant):
            verdicts.append(verdict)
            if len(verdicts) % 100 == 0:
                print(f"{len(verdicts)} done", file=sys.stderr)
            if verdict.outcome == FAULT:
                _tell(path, verdict, options.keep)
            if (options.plant and verdict.outcome == FAULT) or time.monotonic() - started > 60 * options.minutes:
                break
    print(f"{_summary(verdicts)}\n{time.monotonic() - started:.0f} s in all")
    return any(verdict.outcome == FAULT for verdict in verdicts)


def _tell(path: Path, verdict: Verdict, keep: Path | None) -> None:
    heading = "".join(f"# {line[:400]}\n" for line in (f"---- {path.name}", *verdict.detail.splitlines()))
    text = path.read_text("utf-8")
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
        (keep / path.name).write_text(heading + text, "utf-8")
    print(heading + ("" if keep else text), flush=True)
