"""The vertex and the edges that interpreted code is handed. Each method is hot, so it makes few calls."""

from __future__ import annotations

import enum
import operator
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import flat_view
from giraphy.compiler.datatypes.ids import GOLDEN, INT_MAX, INT_MIN, BareKeys, Name, mix
from giraphy.compiler.datatypes.words import ID, INT, Layout
from giraphy.pregel.running.aggregates import Aggregates
from giraphy.pregel.running.send_logs import LONGEST_LIST, SendLogs
from giraphy.pregel.running.sweeps import Stage, Workspace

UNREAD: Any = object()
_IMMUTABLE = frozenset({int, float, bool, str, bytes, Name, type(None)})
_word, _new = struct.Struct("q").pack, object.__new__


def _may_change(value: Any) -> bool:
    return type(value) not in _IMMUTABLE and not isinstance(value, enum.Enum)


def _is_live(layout: Layout) -> bool:
    """Whether its arrays are read as views of what is stored, so that an assignment must be stored at once."""
    return bool(layout.addresses) and not layout.has_objects


class Vertex:
    """One object stands for each vertex of the sweep in turn. What a call changes is stored when it has returned."""

    __slots__ = (
        *("superstep", "num_vertices", "num_edges", "_stage", "_graph", "_names", "_ids", "_lanes", "_scratch"),
        *("_number", "_value", "_changed", "_halted", "_draws", "_last_key", "_last_slot", "_open", "_undo"),
        *("_keys", "_starts", "_degrees", "_slots", "_slot_keys", "_edges", "_in_edges"),
        *("_values", "_read_value", "_value_type", "_value_has_objects", "_value_is_live"),
        *("_edge_values", "_edge_records", "_read_edge"),
        *("_logs", "_direct", "_broadcast", "_keyed", "_message_type", "_sent", "_aggregates", "_counters"),
    )
    _number: int
    _last_slot: int
    _edges: Any
    _in_edges: Any

    def __init__(self, partition: Workspace, stage: Stage) -> None:
        graph, names, self._scratch = partition.graph, partition.names, partition.frame.scratch
        schema = graph.schema
        self.superstep, self.num_vertices, self.num_edges = stage.numbers[:3]
        self._stage, self._graph, self._names, self._lanes = stage, graph, names, schema.lanes
        self._ids: Any = names or BareKeys
        self._keys, self._slot_keys = flat_view(graph.index.keys, "q"), flat_view(graph.slot_keys, "q")
        self._starts, self._degrees = flat_view(graph.starts, "q"), flat_view(graph.degrees, "q")
        self._slots = flat_view(graph.slots, "i")
        self._values = Codec(schema.value, "value_type", names, graph.arena, live=True)
        self._read_value = self._values.reader(graph.values)
        self._value_has_objects, self._value_is_live = schema.value.has_objects, _is_live(schema.value)
        self._edge_values = Codec(schema.edge, "edge_type", names, graph.arena, live=True)
        self._edge_records: np.ndarray | None = UNREAD
        messages = Codec(stage.phase.sends, "message_type", names, self._scratch, sharing=True)
        self._logs = SendLogs(messages, partition.frame)
        self._direct, self._broadcast, self._keyed = self._logs.lists.values()
        # The types that need no fitting.
        self._value_type, self._message_type = (
            float if each.takes_floats else None for each in (self._values, messages)
        )
        self._aggregates = Aggregates(schema, names is not None)
        self._counters: dict[str, int] = {}
        self._sent = 0
        self._open: dict[int, Any] = {}  # edges' values that were assigned, or may be changed in place
        self._undo: list[tuple[np.ndarray, int, np.ndarray]] = []  # the records that this call has overwritten
        self._value, self._changed, self._halted, self._draws = UNREAD, False, False, 0
        self._last_key: int | None = None

    def _find_edge_values(self) -> None:
        """They move when the first is written, here or by compiled code."""
        graph, codec = self._graph, self._edge_values
        if graph.edge_values is self._edge_records:
            return
        self._edge_records = graph.edge_values
        if graph.edge_values is None:
            default = graph.default_edge
            first = codec.read(default, 0)
            self._read_edge: Callable[[int], Any] = (
                (lambda _: codec.read(default, 0)) if _is_live(codec.layout) else lambda _: first
            )
        else:
            self._read_edge = codec.reader(graph.edge_values)

    def _writable_edge_values(self) -> np.ndarray:
        records = self._graph.open_edge_values(self.superstep)
        self._find_edge_values()
        return records

    def _overwrite(self, codec: Codec, records: np.ndarray, index: int, value: Any) -> None:
        self._undo.append((records, index, records[index].copy()))
        codec.write(records, index, value)

    def _store_edges(self) -> None:
        records = self._writable_edge_values()
        for edge, value in self._open.items():
            self._overwrite(self._edge_values, records, edge, value)
        self._open.clear()

    def _forget_call(self) -> None:
        while self._undo:
            records, index, record = self._undo.pop()
            records[index] = record
        self._open.clear()
        self._changed = self._halted = False

    def _key(self, id: Any) -> int:
        if type(id) is int and INT_MIN <= id <= INT_MAX and self._names is None:
            return id
        return self._ids.key(ID.fit(id, self._names is not None, "the id of a vertex"))

    def __repr__(self) -> str:
        return f"Vertex(id={self.id!r}, value={self.value!r})"

    @property
    def id(self) -> Any:
        key = self._keys[self._number]
        return key if self._names is None else self._names.id(key)

    @property
    def value(self) -> Any:
        if (value := self._value) is UNREAD:
            value = self._value = self._read_value(self._number)
            if self._value_has_objects:
                self._changed = _may_change(value)
        return value

    @value.setter
    def value(self, value: Any) -> None:
        if type(value) is self._value_type:
            self._value, self._changed = value, True
        elif self._value_is_live:
            self._overwrite(self._values, self._graph.values, self._number, value)
            self._value = UNREAD
        else:
            self._value, self._changed = self._values.fit(value), True
            if self._names:
                self._value = self._names.named(self._values.layout, self._value)

    @property
    def has_input_value(self) -> bool:
        return bool(self._graph.given[self._number])

    edges = property(operator.attrgetter("_edges"))

    @property
    def in_edges(self) -> Edges:
        if self._lanes == 1:
            raise ValueError('a vertex knows the edges that reach it only with direction = "both"')
        return self._in_edges

    def random(self) -> float:
        self._draws += 1
        seed = mix(self._stage.numbers[3] ^ self._keys[self._number])
        return (mix(seed + self._draws * GOLDEN) >> 11) * 2.0**-53

    def id_of(self, key: int, /) -> Any:
        return self._ids.id(self._key(key))

    def send(self, target: Any, message: Any, /) -> None:
        if (target if type(target) is int else self._key(target)) == self._last_key:
            log, head = self._direct, self._last_slot
        else:
            log, head = self._keyed, self._key(target)
        log += head, message if type(message) is self._message_type else self._logs.item(message)
        self._sent += 1
        if len(log) >= LONGEST_LIST:
            self._logs.flush()

    def send_to_neighbors(self, message: Any, /) -> None:
        if degree := self._degrees[row := self._number * self._lanes]:
            log = self._broadcast
            log += row, message if type(message) is self._message_type else self._logs.item(message)
            self._sent += degree
            if len(log) >= LONGEST_LIST:
                self._logs.flush()

    def send_to_in_neighbors(self, message: Any, /) -> None:
        if degree := len(self.in_edges):
            self._broadcast += 2 * self._number + 1, self._logs.item(message)
            self._sent += degree
            if len(self._broadcast) >= LONGEST_LIST:
                self._logs.flush()

    def vote_to_halt(self) -> None:
        self._halted = True

    def aggregate(self, name: str, value: Any, /) -> None:
        if self._names and (reducer := self._graph.schema.aggregator(name).reducer).layout.has_ids:
            value = self._names.named(reducer.layout, reducer.fit(value, True, f"aggregator {name!r}"))
        self._aggregates.add(name, value)

    def aggregated(self, name: str, /) -> Any:
        return self._stage.aggregated(name)

    def count(self, name: str, amount: int = 1, /) -> None:
        if amount := INT.fit(amount, False, "a counter"):
            self._counters[name] = self._counters.get(name, 0) + amount

    def add_vertex(self, id: Any, value: Any = ..., /) -> None:
        layout = self._graph.schema.value
        words = bytes(8 * layout.width) if value is ... else self._encoded(layout, "value_type", value)
        self._logs.requests["add_vertex"] += _word(self._key(id)) + words

    def remove_vertex(self, id: Any, /) -> None:
        self._logs.requests["remove_vertex"] += _word(self._key(id))

    def add_edge(self, source: Any, target: Any, value: Any = ..., /) -> None:
        graph = self._graph
        words = graph.default_edge.tobytes() if value is ... else self._encoded(graph.schema.edge, "edge_type", value)
        self._logs.requests["add_edge"] += _word(self._key(source)) + _word(self._key(target)) + words

    def remove_edge(self, source: Any, target: Any, /) -> None:
        self._logs.requests["remove_edge"] += _word(self._key(source)) + _word(self._key(target))

    def _encoded(self, layout: Layout, role: str, value: Any) -> bytes:
        return Codec(layout, role, self._names, self._scratch).encode(value)


class Edges:
    """Those of whichever vertex is running."""

    __slots__ = ("_vertex", "_lane")

    def __init__(self, vertex: Vertex, lane: int) -> None:
        self._vertex, self._lane = vertex, lane

    def _range(self) -> range:
        vertex = self._vertex
        start = vertex._starts[row := vertex._number * vertex._lanes + self._lane]
        return range(start, start + vertex._degrees[row])

    def __len__(self) -> int:
        vertex = self._vertex
        return vertex._degrees[vertex._number * vertex._lanes + self._lane]

    def __iter__(self) -> Iterator[Edge]:
        vertex = self._vertex
        for place in self._range():
            edge = _new(Edge)
            edge._vertex, edge._edge = vertex, place
            yield edge

    def __getitem__(self, index: int | slice) -> Edge | Edges:
        if isinstance(index, slice):
            return _Slice(self._vertex, self._range()[index])
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError("index out of range")
        edge = _new(Edge)
        edge._vertex, edge._edge = self._vertex, self._range()[index]
        return edge

    def targets(self) -> np.ndarray:
        graph, edges = self._vertex._graph, self._range()
        return graph.slot_keys[graph.slots[edges.start : edges.stop]]


class _Slice(Edges):
    __slots__ = ("_places",)

    def __init__(self, vertex: Vertex, places: range) -> None:
        self._vertex, self._places = vertex, places

    def _range(self) -> range:
        return self._places

    def __len__(self) -> int:
        return len(self._places)

    def targets(self) -> np.ndarray:
        graph = self._vertex._graph
        return graph.slot_keys[graph.slots[list(self._places)]]


class Edge:
    __slots__ = ("_vertex", "_edge")
    _vertex: Vertex
    _edge: int

    def __repr__(self) -> str:
        return f"Edge(target={self.target!r}, value={self.value!r})"

    @property
    def target(self) -> Any:
        vertex = self._vertex
        slot = vertex._last_slot = vertex._slots[self._edge]
        key = vertex._last_key = vertex._slot_keys[slot]
        return key if vertex._names is None else vertex._names.id(key)

    @property
    def value(self) -> Any:
        vertex = self._vertex
        if self._edge in vertex._open:
            return vertex._open[self._edge]
        value = vertex._read_edge(self._edge)
        if type(value) is not float and vertex._edge_values.layout.has_objects and _may_change(value):
            vertex._open[self._edge] = value
        return value

    @value.setter
    def value(self, value: Any) -> None:
        vertex, codec = self._vertex, self._vertex._edge_values
        if codec.layout.has_objects:
            vertex._open[self._edge] = codec.fit(value)
        else:
            vertex._overwrite(codec, vertex._writable_edge_values(), self._edge, value)
