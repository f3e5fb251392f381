"""The compiled executor: finding a program's machine code, and running it. Numba is imported only to build it."""

from __future__ import annotations

import inspect
import linecache
import os
from collections.abc import Callable
from dataclasses import dataclass
from traceback import FrameSummary
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.api.source_text import free_variables
from giraphy.compiler import frame as registers
from giraphy.compiler.attributes import Attribute
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.ids import BareKeys
from giraphy.compiler.frame import NativeError
from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import load
from giraphy.compiler.survey import Methods, Survey
from giraphy.pregel.messaging.boxes import Combiner
from giraphy.pregel.running.failures import program_error
from giraphy.pregel.running.schema import Phase, Schema
from giraphy.pregel.running.sweeps import Stage, Swept

if TYPE_CHECKING:
    from giraphy.pregel.partition import VertexPartition


class Compilation:
    """Some of the user's functions as machine code, or else the reason why not."""

    def __init__(self, schema: Schema, names: bool, builder: str, subject: Any, survey: Survey) -> None:
        """`builder` names the function of `compiler.build` that takes `subject`."""
        self._sources, self._functions = schema.cls._sources, list(survey.functions)

        def build() -> Code:
            from giraphy.compiler import build

            return build.attempt(getattr(build, builder), subject, survey, self._text_of)

        # Some Python compiles only once its text is rewritten, so a refusal may hold only where there is no text.
        texts = [bool(self._text_of(function)) for function in self._functions]
        self.unit = load(f"{builder} {survey.digest} {texts} {source_digest()}", build)
        self.reason: str | None = None
        refusal = self.unit.facts.get("refusal")
        if names and (where := self.unit.facts.get("needs_text")):
            refusal = *where, "in a graph of names, compiled code has an id's key and not its text"
        if refusal:
            function, line, self.reason = refusal
            if function >= 0:
                place = self.frame(function, line)
                quoted = f", in `{place.line}`" if place.line else ""
                self.reason = f"{os.path.basename(place.filename)}:{line}: {self.reason}{quoted}"

    def _text_of(self, function: Any) -> str:
        filename = function.__code__.co_filename
        return self._sources.get(filename) or "".join(linecache.getlines(filename, function.__globals__))

    def frame(self, function: int, line: int) -> FrameSummary:
        code, lines = self._functions[function].__code__, self._text_of(self._functions[function]).split("\n")
        return FrameSummary(code.co_filename, line, code.co_name, line="".join(lines[line - 1 : line]))

    def escape(self, site: int, values: list[Any]) -> BaseException | None:
        function, expression = self.unit.facts["sites"][site]
        holes = {f"_{number}": value for number, value in enumerate(values)}
        result = eval(expression, free_variables(self._functions[function]) | holes)
        return result() if isinstance(result, type) else result


@dataclass
class Plan:
    """What one phase's sweep is compiled for, and where it finds and leaves things."""

    schema: Schema
    phase: Phase
    attributes: dict[str, Attribute]

    def __post_init__(self) -> None:
        self.aggregators = {
            name: each.reducer for name, each in self.schema.aggregators.items() if not each.reducer.layout.has_objects
        }
        # Each aggregator has a flag and a record, at the same place among the constants and among the tallies.
        self.aggregate_at, self.tally_words = _placed(
            {name: 1 + r.layout.width for name, r in self.aggregators.items()}, 0
        )
        self.attribute_at, _ = _placed({name: each.width for name, each in self.attributes.items()}, self.tally_words)

    def survey(self) -> Survey:
        schema, phase = self.schema, self.phase
        reducers = {name: (each.reducer.layout, each.reducer.operation) for name, each in schema.aggregators.items()}
        forms = {name: tuple(vars(each).values()) for name, each in self.attributes.items()}
        types = schema.value, schema.edge, schema.lanes, phase.receives, phase.sends, phase.name == "compensate"
        method = inspect.getattr_static(schema.cls, phase.name)
        return Survey(
            [method, Methods(schema.cls), types, phase.combiner and phase.combiner.operation, reducers, forms]
        )


def _placed(widths: dict[str, int], start: int) -> tuple[dict[str, int], int]:
    places = {}
    for name, width in widths.items():
        places[name], start = start, start + width
    return places, start


class Compiled:
    reason: str | None = None

    def __init__(
        self, plan: Plan, code: Compilation, combiner: Callable[[Phase, VertexPartition], Combiner | None]
    ) -> None:
        self._plan, self._code, self.combiner = plan, code, combiner
        self._sweep, self._counters = code.unit.entries["sweep"], code.unit.facts["counters"]

    def _constants(self, stage: Stage) -> np.ndarray:
        if "constants" not in stage.prepared:
            arena, words = Arena(), list[int]()
            for name, reducer in self._plan.aggregators.items():
                record = Codec(reducer.layout, f"aggregator {name!r}", BareKeys, arena).encode(stage.aggregated(name))
                words += 1, *memoryview(record).cast("q")
            for name in self._plan.attributes:
                words += stage.readings[name].words
            stage.prepared.setdefault("constants", (np.array(words, np.int64), arena))
        return stage.prepared["constants"][0]

    def sweep(self, partition: VertexPartition, stage: Stage, lost: bool) -> Swept:
        graph, mail, box, frame, plan = (
            partition.graph,
            partition.mail,
            partition.outbox.box,
            partition.frame,
            self._plan,
        )
        frame.registers[registers.COMBINED], frame.registers[registers.LOST] = mail.combined, lost
        frame.point_at_graph()
        tallies = np.zeros(plan.tally_words + len(self._counters), np.int64)
        try:
            mail.awake_count = frame.run(
                self._code,
                self._sweep,
                *(self._constants(stage), tallies, graph.index.keys, graph.values, graph.status, graph.given),
                *(graph.starts, graph.degrees, graph.slots, graph.slot_keys, box.words, box.counts, box.touched),
                *(mail.messages, mail.ends, mail.box.counts, mail.awake, mail.awake_count),
            )
        except NativeError as error:
            id = (partition.names or BareKeys).id(graph.index.keys.item(frame.registers[registers.FAILED_VERTEX]))
            raise program_error(graph.schema, stage.failed_at(id), error.cause, error.frames) from None
        box.size = frame.registers.item(registers.TOUCHED)
        aggregates = {}
        for name, at in plan.aggregate_at.items():
            if tallies[at]:
                layout = plan.aggregators[name].layout
                record = tallies[None, at + 1 : at + 1 + layout.width]
                aggregates[name] = Codec(layout, "", partition.names, frame.scratch).read(record, 0)
        counted = zip(self._counters, tallies[plan.tally_words :].tolist(), strict=True)
        counters = {name: amount for name, amount in counted if amount}
        return Swept(frame.registers.item(registers.SENT), frame.take_logs(), aggregates, counters)
