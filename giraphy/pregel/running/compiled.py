"""The compiled executor: running a phase's machine code on a partition."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from giraphy.compiler import abi
from giraphy.compiler.abi import NativeError
from giraphy.compiler.blueprint import Blueprint
from giraphy.compiler.compilation import Compilation
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.ids import BareKeys
from giraphy.compiler.schema import Phase
from giraphy.pregel.failures import program_error
from giraphy.pregel.messaging.boxes import Combiner
from giraphy.pregel.running.sweeps import Stage, Swept, Workspace


class Compiled:
    reason: str | None = None

    def __init__(
        self, blueprint: Blueprint, code: Compilation, combiner: Callable[[Phase, Workspace], Combiner | None]
    ) -> None:
        self._blueprint, self._code, self.combiner = blueprint, code, combiner
        self._sweep, self._counters = code.unit.entries["sweep"], code.unit.facts["counters"]

    def _constants(self, stage: Stage) -> np.ndarray:
        if "constants" not in stage.prepared:
            arena, words = Arena(), list[int]()
            for name, reducer in self._blueprint.aggregators.items():
                record = Codec(reducer.layout, f"aggregator {name!r}", BareKeys, arena).encode(stage.aggregated(name))
                words += 1, *memoryview(record).cast("q")
            for name in self._blueprint.attributes:
                words += stage.readings[name].words
            stage.prepared.setdefault("constants", (np.array(words, np.int64), arena))
        return stage.prepared["constants"][0]

    def sweep(self, partition: Workspace, stage: Stage, lost: bool) -> Swept:
        graph, mail, box, frame = partition.graph, partition.mail, partition.outbox.box, partition.frame
        blueprint = self._blueprint
        frame.registers[abi.COMBINED], frame.registers[abi.LOST] = mail.combined, lost
        frame.point_at_graph()
        tallies = np.zeros(blueprint.tally_words + len(self._counters), np.int64)
        try:
            mail.awake_count = frame.run(
                self._code,
                self._sweep,
                *(self._constants(stage), tallies, graph.index.keys, graph.values, graph.status, graph.given),
                *(graph.starts, graph.degrees, graph.slots, graph.slot_keys, box.words, box.counts, box.touched),
                *(mail.messages, mail.ends, mail.box.counts, mail.awake, mail.awake_count),
            )
        except NativeError as error:
            id = (partition.names or BareKeys).id(graph.index.keys.item(frame.registers[abi.FAILED_VERTEX]))
            raise program_error(graph.schema, stage.failed_at(id), error.cause, error.frames) from None
        box.size = frame.registers.item(abi.TOUCHED)
        aggregates = {}
        for name, at in blueprint.aggregate_at.items():
            if tallies[at]:
                layout = blueprint.aggregators[name].layout
                record = tallies[None, at + 1 : at + 1 + layout.width]
                aggregates[name] = Codec(layout, "", partition.names, frame.scratch).read(record, 0)
        counted = zip(self._counters, tallies[blueprint.tally_words :].tolist(), strict=True)
        counters = {name: amount for name, amount in counted if amount}
        return Swept(frame.registers.item(abi.SENT), frame.take_logs(), aggregates, counters)
