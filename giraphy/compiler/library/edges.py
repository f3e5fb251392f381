"""`vertex.edges`, and an edge."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.abi import EDGE_STRIDE, EDGE_VALUES, EDGES_WRITABLE, WRITE_EDGES
from giraphy.compiler.language.registry import builds, unchecked, value_class
from giraphy.compiler.library.arrays import STORED, view
from giraphy.compiler.library.buffers import KEPT, put_words, remember, words_at
from giraphy.compiler.library.layouts import fitted, value_of, words_of
from giraphy.compiler.library.machine import allocate, ask, now, peek, pointer, poke, prefetch, register
from giraphy.compiler.library.names import id_of, look_ahead
from giraphy.compiler.library.sequences import Sequence
from giraphy.compiler.library.translating import has_mark, note, noted

_KEY = np.dtype("int64")


def find_edge_values() -> None:
    """They move when the first is written."""
    now.edge_values, now.edge_stride = register(EDGE_VALUES), register(EDGE_STRIDE)


@unchecked
def fetch_edges(start: int) -> None:
    prefetch(now.slots + 4 * start)
    if noted("reads edge values"):
        prefetch(now.edge_values + 8 * start * now.edge_stride)


def make_edges_writable() -> None:
    if not register(EDGES_WRITABLE):
        ask(WRITE_EDGES, 0, 0)
        find_edge_values()


@value_class
class Edge:
    _plan: Any
    _place: int

    @property
    def target(self) -> Any:
        look_ahead(self._place)
        now.last_slot = slot = peek(now.slots, self._place, "uint32", "fixed")
        now.last_key = key = peek(now.slot_keys, slot, "int64", "fixed")
        return id_of(key)

    @unchecked
    def _record(self) -> int:
        return now.edge_values + 8 * self._place * now.edge_stride

    @property
    def value(self) -> Any:
        plan = self._plan
        note("reads edge values")
        if noted("edges change in place") and self._place in now.open_edges:
            return now.open_edges[self._place]
        if noted("edges are stored arrays"):
            make_edges_writable()  # or all would be one array
        value = value_of(plan.edge, words_at(self._record(), plan.edge.width, "edges"), plan.edges, STORED)
        self._watch(value)
        return value

    @value.setter
    def value(self, value: Any) -> None:
        value = fitted(self._plan.edge, value)
        self._watch(value)
        if not noted("edges change in place"):
            self._store(value)

    def _watch(self, value: Any) -> None:
        """An object that may be changed is stored when the vertex has finished."""
        if has_mark(value, "written"):
            note("edges change in place" if self._plan.edge.has_objects else "edges are stored arrays")
        if noted("edges change in place"):
            now.open_edges[self._place] = value

    @unchecked
    def _store(self, value: Any) -> None:
        layout = self._plan.edge
        make_edges_writable()
        record = self._record()
        old = words_at(record, layout.width, "edges")
        words = words_of(layout, value, self._plan.edges, KEPT, old)
        remember(record, old)
        put_words(record, words, "edges")


def open_edges() -> None:
    if noted("edges change in place"):
        now.open_edges = {}


def store_open_edges(plan: Any) -> None:
    if noted("edges change in place"):
        for place, value in now.open_edges.items():
            Edge(plan, place)._store(value)


@value_class
class Edges(Sequence):
    _plan: Any
    _start: int
    _step: int
    _count: int

    def __len__(self) -> int:
        return self._count

    @unchecked
    def _at_(self, at: int) -> Any:
        note("reads edges")
        return Edge(self._plan, self._start + at * self._step)

    @unchecked
    def _taken_(self, start: int, step: int, count: int) -> Any:
        return Edges(self._plan, self._start + start * self._step, step * self._step, count)

    @builds
    @unchecked
    def targets(self) -> Any:
        keys = pointer(allocate(8 * self._count))
        for at in range(self._count):
            slot = peek(now.slots, self._start + at * self._step, "uint32", "fixed")
            poke(keys, at, peek(now.slot_keys, slot, "int64", "fixed"))
        return view(_KEY, keys, (self._count,))
