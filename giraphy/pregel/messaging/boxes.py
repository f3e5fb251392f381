"""Boxes that hold one combined message for each slot or vertex, and the ways to fill them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from giraphy.compiler.abi import SUPERSTEP, Origin
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import INT_MAX
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import Unit, load
from giraphy.compiler.schema import Phase, Schema
from giraphy.pregel import array_loops
from giraphy.pregel.failures import blaming
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.storage.graph import Rows
from giraphy.pregel.storage.key_index import NO_INTS

if TYPE_CHECKING:
    from giraphy.compiler.datatypes.ids import Ids

NOTHING_LEFT = np.zeros((0, 0), np.int64)


class Box:
    """`counts` is all zeros whenever the box is empty, so that emptying it costs only what it held."""

    def __init__(self, capacity: int, width: int) -> None:
        self.words = self._widest = np.empty((capacity, width), np.int64)
        self.counts = np.zeros(capacity, np.int32)
        self.touched = np.empty(capacity + 1, np.int32)  # the places that hold a message, in order of the first
        self.size = 0
        self.reach = 0  # no int that `CheckedSum` has put here is further from zero

    def fitting(self, capacity: int, width: int) -> Box:
        if capacity > len(self.counts):
            return Box(capacity, width)
        if width != self.words.shape[1]:
            if width > self._widest.shape[1]:
                self._widest = np.empty((len(self.counts), width), np.int64)
            self.words = self._widest.reshape(-1)[: len(self.counts) * width].reshape(-1, width)
        return self

    def put(self, places: np.ndarray, records: np.ndarray) -> None:
        self.words[places] = records
        new = places[self.counts[places] == 0]
        self.counts[new] = 1
        self.touched[self.size : self.size + len(new)] = new
        self.size += len(new)


class Combiner(Protocol):
    """Both methods return, in a new array, a record of a place and a message for each that they could not combine."""

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> np.ndarray:
        """Combine messages into the box at their positions, which lead through `link` unless it is empty."""

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
        """Combine each logged message into every place that its row leads to."""


CombinerOf = Callable[[Phase], "Combiner | None"]


class NativeCombiner:
    def __init__(self, unit: Unit, origin: Origin | None = None) -> None:
        self._origin = origin
        self.entry = unit.entry  # `push`, `pull` and `soak` too, where the reducer has a word for "absent"

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> np.ndarray:
        fold = self.entry("fold", len(messages))
        box.size = frame.run(
            self._origin, fold, positions, link, messages, box.words, box.counts, box.touched, box.size
        )
        return NOTHING_LEFT

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
        broadcast = self.entry("broadcast", array_loops.count_edges(log, rows.degrees))
        box.size = frame.run(self._origin, broadcast, log, *rows, box.words, box.counts, box.touched, box.size)
        return NOTHING_LEFT


@functools.cache
def built_in_combiner(reducer: Reducer) -> NativeCombiner | None:
    """Sum, min and max of numbers run as machine code whichever executor runs `compute`."""
    if callable(reducer.operation) or reducer.layout.has_objects:
        return None

    def build() -> Code:
        from giraphy.compiler.combiners import build_combiner

        return build_combiner(reducer)

    leaves = [(leaf.kind.replace("id", "int"), leaf.dtype) for _, leaf in reducer.layout.leaves]
    key = f"combiner {reducer.operation} {leaves} {reducer.absent} {source_digest()}"
    return NativeCombiner(load(key, build))


class PythonCombiner:
    def __init__(self, schema: Schema, reducer: Reducer, names: Ids | None) -> None:
        self._schema, self._reducer, self._names = schema, reducer, names

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> np.ndarray:
        places = link[positions] if len(link) else positions
        if not (beyond := self.fold_exactly(frame, places, messages, box)):
            return NOTHING_LEFT
        left = np.isin(places, list(beyond))
        distinct, first = np.unique(places, return_index=True)
        first = first[box.counts[distinct] == 0]
        self._keep(frame, places[first], messages[first], box)
        left[first] = False
        return np.column_stack([places[left], messages[left]])

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
        places, messages = rows.fanned_out(log)
        return self.fold(frame, places, NO_INTS, messages, box)

    def fold_exactly(self, frame: Frame, places: np.ndarray, messages: np.ndarray, box: Box) -> dict[int, Any]:
        """Returns the totals that are too large for a record, and leaves their places as they were."""
        reducer, layout = self._reducer, self._reducer.layout
        if layout.kind == "object":  # a message that meets no other need not be read
            distinct, first, uses = np.unique(places, return_index=True, return_counts=True)
            alone = np.sort(first[(uses == 1) & (box.counts[distinct] == 0)])
            box.put(places[alone], messages[alone])
            places, messages = np.delete(places, alone), np.delete(messages, alone, axis=0)
        codec = self._codec(frame)
        totals: dict[int, Any] = {}
        with blaming(self._schema, f"'s combiner failed in superstep {frame.registers[SUPERSTEP]}"):
            for place, message in zip(places.tolist(), codec.read_all(messages), strict=True):
                if place in totals:
                    message = reducer(totals[place], message)
                elif box.counts[place]:
                    message = reducer(codec.read(box.words, place), message)
                totals[place] = message
            beyond = {}
            if any(leaf.kind == "int" for _, leaf in layout.leaves):
                names = self._names is not None
                totals = {place: reducer.fit(total, names, "message_type") for place, total in totals.items()}
                beyond = {place: totals.pop(place) for place in list(totals) if layout.is_exceeded_by(totals[place])}
            box.put(np.fromiter(totals, np.int32, len(totals)), codec.records(totals.values()))
        return beyond

    def _keep(self, frame: Frame, places: np.ndarray, messages: np.ndarray, box: Box) -> None:
        """With copies of their arrays, which machine code adds to in place."""
        codec = self._codec(frame)
        box.put(places, codec.records(codec.read_all(messages)))

    def _codec(self, frame: Frame) -> Codec:
        return Codec(self._reducer.layout, "message_type", self._names, frame.scratch)


class CheckedSum:
    """Machine code for as long as the ints are too few and too small to add up to 64 bits, and then Python."""

    def __init__(self, native: Combiner, exact: Combiner, reducer: Reducer) -> None:
        self._native, self._exact = native, exact
        self._columns = [at - reducer.layout.width for at in reducer.growing]

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> np.ndarray:
        return self._safe(messages, len(messages), box).fold(frame, positions, link, messages, box)

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
        return self._safe(log, array_loops.count_edges(log, rows.degrees), box).broadcast(frame, log, rows, box)

    def _safe(self, records: np.ndarray, count: int, box: Box) -> Combiner:
        columns = [records[:, at] for at in self._columns]
        largest = max(max(int(column.max(initial=0)), -int(column.min(initial=0))) for column in columns)
        box.reach = (box.reach if box.size else 0) + count * largest
        return self._native if box.reach <= INT_MAX else self._exact
