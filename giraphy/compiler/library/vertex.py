"""`vertex` and `messages`. What a call changes stays in variables and tentative logs until it has finished."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.abi import BUFFERS, NUM_EDGES, NUM_VERTICES, STREAM, SUPERSTEP
from giraphy.compiler.datatypes.ids import GOLDEN, wrapped
from giraphy.compiler.datatypes.words import ID, INT
from giraphy.compiler.language.registry import by_kind, folded, poses_as, primitive, unchecked, value_class
from giraphy.compiler.language.values import Value, number
from giraphy.compiler.library import flat
from giraphy.compiler.library.arrays import STORED
from giraphy.compiler.library.buffers import KEPT, SCRATCH, append, words_at
from giraphy.compiler.library.edges import Edges
from giraphy.compiler.library.inputs import aggregator_input
from giraphy.compiler.library.layouts import BORROWED, COPIED, fitted, value_of, words_of
from giraphy.compiler.library.lists import List, ListLike
from giraphy.compiler.library.machine import instruction, now, peek, prefetch, register, select
from giraphy.compiler.library.names import id_of
from giraphy.compiler.library.reducing import reduced
from giraphy.compiler.library.text import mix
from giraphy.compiler.library.translating import give_up, has_mark, is_known, never, note, noted, unrolled
from giraphy.compiler.library.waves import unsend_if_needless

_DIRECT, _BROADCAST, _KEYED, _AGGREGATED = (BUFFERS[name] for name in ("direct", "broadcast", "keyed", "aggregated"))
_AHEAD = 6
_GOLDEN = wrapped(GOLDEN)


@folded
def _log(name: str) -> int:
    return BUFFERS[name]


@primitive
def _counter(t: Any, name: Value) -> Value:
    counters = t.notebook.setdefault("counters", [])
    if name.const not in counters:
        counters.append(name.const)
        t.world.changes += 1
    return number(counters.index(name.const))


def _key(id: Any) -> int:
    return int(fitted(ID, id))


@by_kind
def _message_words(plan: Any, message: Any) -> Any:
    """One bare word, if all that this phase sends are objects of one word kind."""
    lends = not noted("journal")  # nothing in the graph changes in place before the messages are packed
    words = words_of(plan.sends, fitted(plan.sends, message), plan.sent, SCRATCH, None, 0, lends)
    return words[:1] if plan.narrow_kind else words


@value_class
class Vertex:
    _plan: Any

    @property
    def id(self) -> Any:
        return id_of(peek(now.keys, now.number, "int64", "fixed"))

    def id_of(self, key: Any) -> Any:
        return id_of(_key(key))

    @property
    def value(self) -> Any:
        plan = self._plan
        if not plan.value.has_objects:
            return value_of(plan.value, now.record, None, STORED)
        if not now.opened:
            now.value, now.opened = value_of(plan.value, now.record, plan.values, STORED), True
        return now.value

    @value.setter
    def value(self, value: Any) -> None:
        layout = self._plan.value
        note("assigns")
        if layout.has_objects:
            now.value, now.opened, now.assigned = fitted(layout, value), True, True
            if never():  # it is stored when the vertex has finished
                words_of(layout, fitted(layout, value), self._plan.values, KEPT)
        else:
            now.record = words_of(layout, fitted(layout, value), None, KEPT, now.record)

    @property
    def has_input_value(self) -> bool:
        return peek(now.given, now.number, "bool", "fixed")

    @unchecked
    def _row(self, lane: int) -> int:
        if lane == self._plan.lanes:
            give_up("it raises ValueError")
        return now.number * self._plan.lanes + lane

    def _edges(self, lane: int) -> Any:
        row = self._row(lane)
        return Edges(self._plan, peek(now.starts, row, "int64", "fixed"), 1, peek(now.degrees, row, "int64", "fixed"))

    edges = property(lambda self: self._edges(0))
    in_edges = property(lambda self: self._edges(1))
    superstep = property(lambda self: now.superstep)
    num_vertices = property(lambda self: now.num_vertices)
    num_edges = property(lambda self: now.num_edges)

    @unchecked
    def random(self) -> float:
        now.draws += 1
        seed = mix(register(STREAM) ^ peek(now.keys, now.number, "int64", "fixed"))
        return instruction("lshr", mix(seed + now.draws * _GOLDEN), 11) * 2.0**-53

    @unchecked
    def send(self, target: Any, message: Any, /) -> None:
        key, words = _key(target), _message_words(self._plan, message)
        if (key == now.last_key) & (now.last_slot >= 0):
            append(_DIRECT, (now.last_slot, *words))
            if self._plan.improving:
                unsend_if_needless(self._plan.improving, now.last_slot, words)
        else:
            append(_KEYED, (key, *words))
        now.sent += 1

    @unchecked
    def _broadcast(self, lane: int, message: Any) -> None:
        row = self._row(lane)
        if degree := peek(now.degrees, row, "int64", "fixed"):
            append(_BROADCAST, (row, *_message_words(self._plan, message)))
            now.sent += degree

    def send_to_neighbors(self, message: Any, /) -> None:
        self._broadcast(0, message)

    def send_to_in_neighbors(self, message: Any, /) -> None:
        self._broadcast(1, message)

    def vote_to_halt(self) -> None:
        now.halted = True

    def aggregate(self, name: str, value: Any, /) -> None:
        for tally in unrolled(self._plan.tallies):
            if name == tally.name:
                return _aggregate(tally, fitted(tally.reducer.layout, value))
        give_up("it raises LookupError")

    def aggregated(self, name: str, /) -> Any:
        for tally in unrolled(self._plan.tallies):
            if name == tally.name:
                return aggregator_input(tally.name, tally.reducer.layout, tally.channel)
        give_up("it raises LookupError")

    def count(self, name: str, amount: Any = 1, /) -> None:
        if is_known(name):
            now["counter", _counter(name)] += fitted(INT, amount)
        else:
            flat.afterwards("count", name, fitted(INT, amount))

    def add_vertex(self, id: Any, value: Any = ..., /) -> None:
        plan = self._plan
        append(_log("add_vertex"), (_key(id), *_given(plan.value, value, plan.values, plan.zero_value)))

    def remove_vertex(self, id: Any, /) -> None:
        append(_log("remove_vertex"), (_key(id),))

    def add_edge(self, source: Any, target: Any, value: Any = ..., /) -> None:
        plan = self._plan
        append(_log("add_edge"), (_key(source), _key(target), *_given(plan.edge, value, plan.edges, plan.default_edge)))

    def remove_edge(self, source: Any, target: Any, /) -> None:
        append(_log("remove_edge"), (_key(source), _key(target)))


def _given(layout: Any, value: Any, channel: Any, default: Any) -> Any:
    return default if value is ... else words_of(layout, fitted(layout, value), channel, SCRATCH)


def _aggregate(tally: Any, value: Any) -> None:
    """A record of numbers is reduced at once. Any other is logged, and reduced when the sweep pauses."""
    layout = tally.reducer.layout
    if layout.addresses:
        note("logs", tally.name)
        words = words_of(layout, value, tally.channel, SCRATCH)
        return append(_AGGREGATED, (tally.number, *tally.padding, *words))
    note("tallies", tally.name)
    old = now["tally", tally.name]
    if old[0]:
        value = reduced(tally.reducer, value_of(layout, old[1:], None, BORROWED), value)
    now["tally", tally.name] = (1, *words_of(layout, value, None, SCRATCH))


def job_numbers() -> None:
    now.superstep, now.num_vertices, now.num_edges = register(SUPERSTEP), register(NUM_VERTICES), register(NUM_EDGES)


@unchecked
def _fetch_ahead(layout: Any, place: int) -> None:
    """What a message points at lies where its sender put it, so it is seldom in the processor's cache."""
    if place < now.message_count:
        for at in unrolled(layout.addresses):
            address = peek(now.messages, place * layout.width + at)
            prefetch(address)
            prefetch(address + 64)


@poses_as(list)
@value_class
class Messages(ListLike):
    """Each is read when it is asked for. If the program may change one, or the list, it gets a real list instead."""

    _plan: Any
    _start: int
    _count: int

    def __len__(self) -> int:
        return self._count

    @unchecked
    def _at_(self, at: int) -> Any:
        plan = self._plan
        if plan.receives.kind == "object":
            record = now.messages + 8 * (self._start + at) * select(now.message_kind != 0, 1, 2)
            words = peek(record), peek(record, 1) if now.message_kind == 0 else -now.message_kind
        else:
            words = words_at(now.messages + 8 * (self._start + at) * plan.receives.width, plan.receives.width)
        if plan.receives.addresses and (plan.receives.kind != "object" or now.message_kind == 0):
            _fetch_ahead(plan.receives, self._start + at + _AHEAD)
        message = value_of(plan.receives, words, plan.received, COPIED if noted("messages change") else BORROWED)
        if has_mark(message, "written"):
            note("messages change")
        return message

    def __getattr__(self, name: str) -> Any:
        note("messages change")
        return getattr(List(self), name)

    def __setitem__(self, *arguments: Any) -> None:
        note("messages change")

    __delitem__ = __iadd__ = __imul__ = __setitem__

    def _write_(self, shape: Any) -> None:
        List(self)._write_(shape)
