"""The interpreted executor: ordinary objects that fill the same logs as compiled code does."""

from __future__ import annotations

import operator
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from giraphy.compiler.abi import HALTED, LOGS
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import GOLDEN, INT_MAX, INT_MIN, BareKeys, mix
from giraphy.compiler.datatypes.words import ID, INT
from giraphy.compiler.schema import Phase, Schema
from giraphy.pregel.failures import program_error
from giraphy.pregel.messaging.boxes import Combiner, PythonCombiner, built_in_combiner
from giraphy.pregel.running.sweeps import Stage, Swept, Workspace

_word = struct.Struct("q").pack
_SENDS_BETWEEN_CHECKS = 1 << 14


class Interpreter:
    def __init__(self, reason: str) -> None:
        self.reason: str | None = reason

    def combiner(self, phase: Phase, partition: Workspace) -> Combiner | None:
        if phase.combiner is None:
            return None
        return built_in_combiner(phase.combiner) or PythonCombiner(
            partition.graph.schema, phase.combiner, partition.names
        )

    def sweep(self, partition: Workspace, stage: Stage, lost: bool) -> Swept:
        graph, mail, phase = partition.graph, partition.mail, stage.phase
        vertex = Vertex(partition, stage)
        method = getattr(stage.program, phase.name)
        letters = Codec(phase.receives, "message_type", partition.names, graph.arena)
        counts, status, awake = mail.box.counts.data, graph.status.data, []
        try:
            for number in mail.awake[: mail.awake_count].tolist():
                vertex._enter(number)
                messages = letters.read_all(mail.of(number)) if counts[number] else []
                counts[number] = 0
                method(vertex, lost if phase.name == "compensate" else messages)
                vertex._leave()
                if status[number] != HALTED:
                    awake.append(number)
        except (Exception, SystemExit) as error:
            raise program_error(graph.schema, stage.failed_at(vertex.id), error) from error
        mail.awake_count = 0
        mail.add_awake(np.array(awake, np.int32))
        logs = {name: np.frombuffer(log, np.int64) for name, log in vertex._logs.items() if log}
        return Swept(vertex._sent, logs, vertex._aggregates.values, vertex._counters)


class Aggregates:
    """What one partition or worker gives the aggregators in a superstep."""

    def __init__(self, schema: Schema, names: bool) -> None:
        self._schema, self._names = schema, names
        self.values: dict[str, Any] = {}

    def add(self, name: str, value: Any) -> None:
        reducer = self._schema.aggregator(name).reducer
        layout, role = reducer.layout, f"aggregator {name!r}"
        value = layout.fit(value, self._names, role)
        if layout.addresses:
            import copy

            value = copy.deepcopy(value)
        if name in self.values:
            value = layout.fit(reducer(self.values[name], value), self._names, role)
        self.values[name] = value


class Vertex:
    """One object stands for each vertex of the sweep in turn."""

    __slots__ = (
        *("superstep", "num_vertices", "num_edges", "_stage", "_graph", "_names", "_ids", "_lanes", "_number"),
        *("_logs", "_sent", "_aggregates", "_counters", "_draws", "_last_key", "_last_slot", "_open", "_frame"),
        *("_values", "_edge_values", "_messages", "_added_values", "_added_edges"),
    )

    def __init__(self, partition: Workspace, stage: Stage) -> None:
        graph, names, scratch = partition.graph, partition.names, partition.frame.scratch
        schema = graph.schema
        self.superstep, self.num_vertices, self.num_edges = stage.numbers[:3]
        self._stage, self._graph, self._names, self._lanes = stage, graph, names, schema.lanes
        self._ids: Any = names or BareKeys
        self._values = Codec(schema.value, "value_type", names, graph.arena, live=True)
        self._edge_values = Codec(schema.edge, "edge_type", names, graph.arena, live=True)
        self._messages = Codec(stage.phase.sends, "message_type", names, scratch)
        self._added_values = Codec(schema.value, "value_type", names, scratch)
        self._added_edges = Codec(schema.edge, "edge_type", names, scratch)
        self._logs = {name: bytearray() for name in LOGS}
        self._aggregates = Aggregates(schema, names is not None)
        self._counters: dict[str, int] = {}
        self._sent, self._frame = 0, partition.frame
        # Objects that may be changed in place, to be stored when compute returns: by edge, and -1 for the vertex's own.
        self._open: dict[int, Any] = {}

    def _enter(self, number: int) -> None:
        self._number, self._draws, self._last_slot = number, 0, -1
        self._last_key: int | None = None

    def _leave(self) -> None:
        for edge, value in self._open.items():
            self._store(edge, value)
        self._open.clear()

    def _get(self, edge: int) -> Any:
        if edge in self._open:
            return self._open[edge]
        graph, codec = self._graph, self._values if edge < 0 else self._edge_values
        if edge < 0:
            value = codec.read(graph.values, self._number)
        else:
            value = (
                codec.read(graph.default_edge, 0) if graph.edge_values is None else codec.read(graph.edge_values, edge)
            )
        if codec.layout.has_objects and type(value) not in (int, float, str, type(None)):
            self._open[edge] = value
        return value

    def _set(self, edge: int, value: Any) -> None:
        layout = (self._values if edge < 0 else self._edge_values).layout
        if layout.has_objects:
            self._open[edge] = layout.fit(value, self._names is not None, "value_type" if edge < 0 else "edge_type")
        else:
            self._store(edge, value)

    def _store(self, edge: int, value: Any) -> None:
        if edge < 0:
            self._values.write(self._graph.values, self._number, value)
        else:
            self._edge_values.write(self._graph.open_edge_values(self.superstep), edge, value)

    def _key(self, id: Any) -> int:
        if type(id) is int and INT_MIN <= id <= INT_MAX and self._names is None:
            return id
        return self._ids.key(ID.fit(id, self._names is not None, "the id of a vertex"))

    def __repr__(self) -> str:
        return f"Vertex(id={self.id!r}, value={self.value!r})"

    @property
    def id(self) -> Any:
        return self._ids.id(self._graph.index.keys.item(self._number))

    @property
    def value(self) -> Any:
        return self._get(-1)

    @value.setter
    def value(self, value: Any) -> None:
        self._set(-1, value)

    @property
    def has_input_value(self) -> bool:
        return bool(self._graph.given[self._number])

    @property
    def edges(self) -> Edges:
        return Edges(self, self._number * self._lanes)

    @property
    def in_edges(self) -> Edges:
        return Edges(self, self._in_row())

    def _in_row(self) -> int:
        if self._lanes == 1:
            raise ValueError('a vertex knows the edges that reach it only with direction = "both"')
        return 2 * self._number + 1

    def random(self) -> float:
        self._draws += 1
        seed = mix(self._stage.numbers[3] ^ self._graph.index.keys.item(self._number))
        return (mix(seed + self._draws * GOLDEN) >> 11) * 2.0**-53

    def send(self, target: Any, message: Any, /) -> None:
        if (target if type(target) is int else self._key(target)) == self._last_key:
            self._logs["direct"] += _word(self._last_slot) + self._messages.encode(message)
        else:
            self._logs["keyed"] += _word(self._key(target)) + self._messages.encode(message)
        self._sent += 1
        if not self._sent % _SENDS_BETWEEN_CHECKS:
            self._frame.afford((sum(map(len, self._logs.values())) + self._frame.scratch.size) // 8)

    def send_to_neighbors(self, message: Any, /) -> None:
        self._broadcast(self._number * self._lanes, message)

    def send_to_in_neighbors(self, message: Any, /) -> None:
        self._broadcast(self._in_row(), message)

    def _broadcast(self, row: int, message: Any) -> None:
        if degree := self._graph.degrees.item(row):
            self._logs["broadcast"] += _word(row) + self._messages.encode(message)
            self._sent += degree

    def vote_to_halt(self) -> None:
        self._graph.status[self._number] = HALTED

    def aggregate(self, name: str, value: Any, /) -> None:
        self._aggregates.add(name, value)

    def aggregated(self, name: str, /) -> Any:
        return self._stage.aggregated(name)

    def count(self, name: str, amount: int = 1, /) -> None:
        if amount := INT.fit(amount, False, "a counter"):
            self._counters[name] = self._counters.get(name, 0) + amount

    def add_vertex(self, id: Any, value: Any = ..., /) -> None:
        words = bytes(8 * self._graph.schema.value.width) if value is ... else self._added_values.encode(value)
        self._logs["add_vertex"] += _word(self._key(id)) + words

    def remove_vertex(self, id: Any, /) -> None:
        self._logs["remove_vertex"] += _word(self._key(id))

    def add_edge(self, source: Any, target: Any, value: Any = ..., /) -> None:
        words = self._graph.default_edge.tobytes() if value is ... else self._added_edges.encode(value)
        self._logs["add_edge"] += _word(self._key(source)) + _word(self._key(target)) + words

    def remove_edge(self, source: Any, target: Any, /) -> None:
        self._logs["remove_edge"] += _word(self._key(source)) + _word(self._key(target))


class Edges:
    __slots__ = ("_vertex", "_range")

    def __init__(self, vertex: Vertex, row: int) -> None:
        start = vertex._graph.starts.item(row)
        self._vertex, self._range = vertex, range(start, start + vertex._graph.degrees.item(row))

    def __len__(self) -> int:
        return len(self._range)

    def __iter__(self) -> Iterator[Edge]:
        return (Edge(self._vertex, edge) for edge in self._range)

    def __getitem__(self, index: int) -> Edge:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError("index out of range")
        return Edge(self._vertex, self._range[index])

    def targets(self) -> np.ndarray:
        graph = self._vertex._graph
        return graph.slot_keys[graph.slots[self._range.start : self._range.stop]]


class Edge:
    __slots__ = ("_vertex", "_edge")

    def __init__(self, vertex: Vertex, edge: int) -> None:
        self._vertex, self._edge = vertex, edge

    def __repr__(self) -> str:
        return f"Edge(target={self.target!r}, value={self.value!r})"

    @property
    def target(self) -> Any:
        vertex = self._vertex
        vertex._last_slot = vertex._graph.slots.item(self._edge)
        vertex._last_key = vertex._graph.slot_keys.item(vertex._last_slot)
        return vertex._ids.id(vertex._last_key)

    @property
    def value(self) -> Any:
        return self._vertex._get(self._edge)

    @value.setter
    def value(self, value: Any) -> None:
        self._vertex._set(self._edge, value)
