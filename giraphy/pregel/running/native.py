"""Running a phase's machine code on some of a partition's vertices."""

from __future__ import annotations

import dataclasses
import pkgutil
import threading
from typing import Any

import numpy as np

from giraphy.compiler import abi
from giraphy.compiler.attributes import Attribute, Reading, describe
from giraphy.compiler.blueprint import Blueprint
from giraphy.compiler.compilation import Compilation
from giraphy.compiler.datatypes.codec import Codec
from giraphy.pregel.running.gathering import Gathered
from giraphy.pregel.running.sweeps import Stage

Site = tuple[int, int, str]  # one of the user's functions, a line, and why machine code gave up there
_TOO_LARGE: Site = -1, 0, "an aggregator is beyond 64 bits"
_MOST_BUILT = 1 << 31  # words
_preparing = threading.Lock()  # the partitions' threads share each Reading and its arena


class _GaveUp(Exception):
    pass


class NativeSweep:
    def __init__(self, blueprint: Blueprint, code: Compilation) -> None:
        self.code, self._blueprint, facts = code, blueprint, code.unit.facts
        self.guesses: dict[str, Any] = facts.get("guesses", {})
        self.kind: int = facts.get("kind", 0)
        layouts = blueprint.value, blueprint.edge, blueprint.sends
        # Release 0.1.0 interpreted any other program, so none of those can have counted on its wrapping.
        self.wrapped_in_release = not facts.get("recursive") and not any(
            layout.has_objects and layout.hint is not None for layout in layouts
        )
        self._constants: dict[int, Reading] = {}
        self._counted = [tally for tally in blueprint.tallies if not tally.reducer.layout.addresses]

    def run(self, gathered: Gathered, stop: int) -> Site | None:
        """From the position in the registers up to `stop`, or to where it gives up."""
        partition, stage = gathered.partition, gathered.stage
        graph, mail, frame, unit = partition.graph, partition.mail, partition.frame, self.code.unit
        try:
            constants, tallies = self._inputs(gathered), self._tallies(gathered)
        except _GaveUp as error:
            return error.args[0]
        frame.point_at_graph()
        frame.cells[abi.SENT], outcome = 0, abi.PAUSED
        while outcome == abi.PAUSED:
            outcome = frame.run(
                unit,
                "sweep",
                *(constants, tallies, graph.index.keys, graph.values, graph.status, graph.given, graph.starts),
                *(graph.degrees, graph.slots, graph.slot_keys, mail.messages, mail.ends, mail.box.counts, mail.awake),
                stop,
            )
            site = frame.cells[abi.SITE]
            if outcome == abi.GAVE_UP:
                frame.undo()
            if outcome == abi.PAUSED and stage.phase.combiner and not frame.cells[abi.WAVES]:
                partition.outbox.absorb(frame.take("direct"), self.kind)
            if len(log := frame.take("aggregated")):
                self._reduce(gathered, log.reshape(-1, 1 + self._blueprint.widest_tally).copy())
        if len(log := frame.take("deferred")):
            self._afterwards(gathered, log.reshape(-1, 3))
        gathered.add(frame.take_logs(), self.kind, frame.cells[abi.SENT], borrowed=True)
        self._read_tallies(gathered, tallies)
        return tuple(unit.facts["sites"][site]) if outcome == abi.GAVE_UP else None

    def _inputs(self, gathered: Gathered) -> np.ndarray:
        stage, names = gathered.stage, gathered.partition.names
        with _preparing:
            if self not in stage.prepared:
                inputs = self.code.unit.facts["inputs"]
                readings = [self._reading(stage, source, shapes) for source, _, shapes in inputs]
                words = [self._words(gathered, each, at) for each, (_, at, _) in zip(readings, inputs, strict=True)]
                stage.prepared[self] = np.concatenate([*words, np.zeros(1, np.int64)]), readings
        constants, readings = stage.prepared[self]
        for reading in readings:
            if names is not None and reading.names and names not in reading.filed:
                reading.filed.add(names)
                for name in reading.names:
                    names.key(name)
        return constants

    def _reading(self, stage: Stage, source: list[Any], shapes: str) -> Reading:
        origin, name = source
        if origin == "self":
            return stage.readings[name]
        if origin == "aggregator":
            layout, value = stage.schema.aggregators[name].reducer.layout, stage.aggregated(name)
            if layout.is_exceeded_by(value):
                raise _GaveUp(_TOO_LARGE)
            return Reading(value, Attribute("built" if layout.has_objects else "record", layout))
        if name not in self._constants:
            value = list(self.code.survey.constants.values())[name]
            attribute = describe(value, None, stage.schema.classes, False)
            self._constants[name] = Reading(value, dataclasses.replace(attribute, shapes=shapes))
        return self._constants[name]

    def _words(self, gathered: Gathered, reading: Reading, start: int) -> np.ndarray:
        """An object is built by machine code, in a heap that is made larger until it is enough."""
        if reading.attribute.form != "built":
            return reading.words
        record, frame, unit = reading.words, gathered.partition.frame, self.code.unit
        size = 256 + reading.arena.size // 4
        while (unit, start) not in reading.built:
            heap = np.empty(size := 4 * size, np.int64)
            if (address := frame.run(unit, f"build{start}", record, heap=heap)) != abi.GAVE_UP:
                reading.built.setdefault((unit, start), (address, heap))
            elif (site := unit.facts["sites"][frame.cells[abi.SITE]])[2] != abi.NO_MEMORY or size > _MOST_BUILT:
                raise _GaveUp(tuple(site))
        return np.array([reading.built[unit, start][0]])

    def _tallies(self, gathered: Gathered) -> np.ndarray:
        """They go on from what the vertices so far have given, so that floats are added in one order."""
        tallies = np.zeros(self._blueprint.tally_words + len(self.code.unit.facts["counters"]) + 1, np.int64)
        for tally in self._counted if gathered.aggregates else ():
            if tally.name in gathered.aggregates:
                layout, total = tally.reducer.layout, gathered.aggregates[tally.name]
                if layout.is_exceeded_by(total):
                    raise _GaveUp(_TOO_LARGE)
                record = self._codec(gathered, layout).records([total])[0]
                tallies[tally.start : tally.start + 1 + layout.width] = 1, *record
        return tallies

    def _codec(self, gathered: Gathered, layout: Any) -> Codec:
        return Codec(layout, "an aggregator", gathered.partition.names, gathered.partition.frame.scratch)

    def _read_tallies(self, gathered: Gathered, tallies: np.ndarray) -> None:
        words = tallies.tolist()
        for tally in self._counted:
            if words[tally.start] and tally.reducer.layout.kind == "int":  # as most are, and a codec is slow to make
                gathered.aggregates[tally.name] = words[tally.start + 1]
            elif words[tally.start]:
                record = tallies[None, tally.start + 1 : tally.start + 1 + tally.reducer.layout.width]
                gathered.aggregates[tally.name] = self._codec(gathered, tally.reducer.layout).read(record, 0)
        for name, amount in zip(self.code.unit.facts["counters"], words[self._blueprint.tally_words :], strict=False):
            gathered.count(name, amount)

    def _reduce(self, gathered: Gathered, log: np.ndarray) -> None:
        """Arrays and objects, in machine code if it can, and else one at a time in Python."""
        for tally in self._blueprint.tallies:
            layout = tally.reducer.layout
            if not len(records := log[log[:, 0] == tally.number, -layout.width :]):
                continue
            codec, total = self._codec(gathered, layout), np.zeros((1, layout.width), np.int64)
            earlier = [gathered.aggregates[tally.name]] if tally.name in gathered.aggregates else []
            if not any(map(layout.is_exceeded_by, earlier)):
                every = np.concatenate([codec.records(earlier), records])
                if gathered.partition.frame.run(self.code.unit, f"total{tally.number}", every, total) != abi.GAVE_UP:
                    gathered.aggregates[tally.name] = codec.read(total, 0)
                    continue
            gathered.aggregate(tally.name, codec.read_all(records))

    def _afterwards(self, gathered: Gathered, log: np.ndarray) -> None:
        calls = self.code.unit.facts["calls"]
        for number, arguments in zip(
            log[:, 0].tolist(), gathered.partition.frame.any_object().read_all(log), strict=True
        ):
            (gathered.count if calls[number] == "count" else pkgutil.resolve_name(calls[number]))(*arguments)
