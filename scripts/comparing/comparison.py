"""Running one program in both executors."""

from __future__ import annotations

import contextlib
import io
import itertools
import re
import signal
import sys
import time
import types
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from giraphy import InputError, JobError
from giraphy.pregel.running import compiled
from giraphy.testing import Simulation
from tests.compiler.probing import exactly

SAME, REFUSED, WRAPPED, TOO_LONG, FAULT = "same", "refused", "wrapped", "too long", "fault"
_SECONDS = {"interpreted": 40, "compiled": 60}  # of the processor's time, after which the process is killed
_CARETS = re.compile(r"(?m)^ +[~^]+\n")  # CPython moves them once a function has been called often


@dataclass
class Verdict:
    outcome: str
    detail: str = ""
    calls: int = 0
    handed_over: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0


def _history(module: Any, mode: str) -> tuple[list[Any], Simulation | None]:
    """All that can be seen of the job after each superstep, and how it failed if it did."""
    signal.setitimer(signal.ITIMER_PROF, _SECONDS[mode])
    seen: list[Any] = []
    simulation = None
    try:
        with contextlib.redirect_stdout(printed := io.StringIO()):
            simulation = Simulation(module.Program(), module.EDGES, mode=mode, **module.OPTIONS)
            while simulation.step():
                seen += printed.getvalue().splitlines()
                printed.truncate(printed.seek(0))
                seen += [("the value of", id, exactly(value)) for id, value in simulation.values.items()]
                seen += [("an edge", exactly(edge)) for edge in simulation.edges]
                seen += [("aggregators", exactly(simulation.aggregators)), sorted(simulation.counters.items())]
    except (InputError, JobError) as error:
        seen.append(_CARETS.sub("", f"{type(error).__name__}: {error}"))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return seen, simulation


def compared(path: Path, on_compiling: Callable[[], None]) -> Verdict:
    module = sys.modules[path.stem] = types.ModuleType(path.stem)
    module.__file__ = str(path)
    warnings.simplefilter("ignore")
    np.set_printoptions(floatmode="unique")
    exec(compile(path.read_text(), path, "exec"), vars(module))
    expected, _ = _history(module, "interpreted")
    on_compiling()
    compiled.handed_over.clear()
    started = time.process_time()
    found, simulation = _history(module, "compiled")
    seconds = time.process_time() - started
    if simulation is None and "cannot be compiled" in found[-1]:
        return Verdict(FAULT if "a fault of Giraphy's" in found[-1] else REFUSED, found[-1], seconds=seconds)
    calls = simulation.counters.get("calls", 0) if simulation else 0
    if found == expected:
        failed = isinstance(found[-1], str)  # and then its last superstep's calls were never counted
        return Verdict(SAME, "", *(() if failed else (calls, Counter(compiled.handed_over))), seconds=seconds)
    if simulation and isinstance(expected[-1], str) and any("wrapped at 64 bits" in note for note in simulation.notes):
        return Verdict(WRAPPED, seconds=seconds)
    python, machine = next(pair for pair in itertools.zip_longest(expected, found) if pair[0] != pair[1])
    return Verdict(FAULT, f"Python:   {python}\ncompiled: {machine}", seconds=seconds)
