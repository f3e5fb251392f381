"""What one sweep has sent, aggregated and counted so far, by whichever executor, in the order of its vertices."""

from __future__ import annotations

import copy
import os
import traceback
from typing import Any

import numpy as np

from giraphy.compiler import abi
from giraphy.compiler.datatypes.scalars import widened
from giraphy.errors import ProgramError
from giraphy.pregel.failures import blaming, is_the_programs
from giraphy.pregel.running.aggregates import Aggregates
from giraphy.pregel.running.interpreted import Sweep
from giraphy.pregel.running.sweeps import Stage, Swept, Workspace

MANY_CALLS = 100_000  # into Python in one sweep, which take a second
_SENDS = abi.LOGS[:3]
_CALLS_OFTEN = (
    "spends long in library calls that machine code leaves to Python (docs/compiling.md lists them). "
    "Make fewer, or try --mode interpreted"
)


class Gathered:
    __slots__ = ("partition", "stage", "aggregates", "warnings", "_counters", "_sent", "_pieces")

    def __init__(self, partition: Workspace, stage: Stage) -> None:
        self.partition, self.stage = partition, stage
        self.aggregates: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._counters: dict[str, int] = {}
        self._sent = 0
        self._pieces: list[tuple[dict[str, np.ndarray], int]] = []  # logs, each with the word kind of their messages

    def add(self, logs: dict[str, np.ndarray], kind: int, sent: int, borrowed: bool = False) -> None:
        """`borrowed` logs are machine code's own, which it will write over if it runs again."""
        self._sent += sent
        frame = self.partition.frame
        if in_waves := frame.cells[abi.WAVES]:
            for name in logs.keys() & _SENDS[:2]:
                frame.append(name, logs.pop(name))
        elif self.stage.phase.combiner and "direct" in logs:
            self.partition.outbox.absorb(logs.pop("direct"), kind)
        if borrowed and (in_waves or frame.cells[abi.POSITION] < self.partition.mail.awake_count):
            logs = {name: log.copy() for name, log in logs.items()}
        self._pieces += [(logs, kind)] if logs else []

    def count(self, name: str, amount: int) -> None:
        if amount:
            self._counters[name] = self._counters.get(name, 0) + amount

    def aggregate(self, name: str, values: list[Any]) -> None:
        totals = Aggregates(self.stage.schema, self.partition.names is not None)
        totals.values = self.aggregates
        with blaming(self.stage.schema, f"'s aggregator {name!r} failed in superstep {self.stage.numbers[0]}"):
            for value in values:
                totals.add(name, value)

    def interpret(self, sweep: Sweep, numbers: list[int], singly: bool = False) -> None:
        """The next vertices. With `singly`, one that raises leaves no trace, and the position stays at it."""
        sweep.aggregates.values, sweep.sent = self.aggregates, 0
        try:
            for some in ([number] for number in numbers) if singly else [numbers]:
                before = singly and (sweep.mark(), sweep.sent, copy.deepcopy(self.aggregates), dict(sweep.counters))
                self._note_awake(len(some), sweep.visit(some))
        except ProgramError:
            if before:
                mark, sweep.sent, self.aggregates, counters = before
                sweep.go_back(mark)
                sweep.counters.clear()
                sweep.counters.update(counters)
            raise
        finally:
            self.add(*sweep.take_logs(narrow=True), sweep.sent)
            while sweep.counters:
                self.count(*sweep.counters.popitem())

    def _note_awake(self, visited: int, awake: list[int]) -> None:
        cells = self.partition.frame.cells
        self.partition.mail.awake[cells[abi.STILL_AWAKE] : cells[abi.STILL_AWAKE] + len(awake)] = awake
        cells[abi.POSITION] += visited
        cells[abi.STILL_AWAKE] += len(awake)

    def failure_at(self, error: ProgramError) -> str:
        """Where in the user's code it was raised, and as what."""
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
        places = [f"{os.path.basename(f.filename)}:{f.lineno}" for f in frames if is_the_programs(f.filename)]
        return f"{places[-1] if places else self.stage.schema.title} fails"

    def swept(self) -> Swept:
        calls, self.partition.frame.calls = self.partition.frame.calls, 0
        if calls > MANY_CALLS:
            self.warnings.append(f"{self.stage.schema.title}.{self.stage.phase.name} {_CALLS_OFTEN}")
        logs, kind = self._pieces[0] if self._pieces else ({}, 0)
        if len(self._pieces) > 1:
            kinds = {kind for logs, kind in self._pieces if not logs.keys().isdisjoint(_SENDS)}
            kind, parts = kinds.pop() if len(kinds) == 1 else 0, dict[str, list[np.ndarray]]()
            for some, own in self._pieces:
                for name, log in some.items():
                    wide = widened(log.reshape(-1, 2), own).reshape(-1) if own != kind and name in _SENDS else log
                    parts.setdefault(name, []).append(wide)
            logs = {name: np.concatenate(each) for name, each in parts.items()}
        return Swept(self._sent, logs, self.aggregates, self._counters, kind, tuple(dict.fromkeys(self.warnings)))
