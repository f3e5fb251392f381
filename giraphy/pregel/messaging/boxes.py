"""Boxes that hold one combined message for each slot or vertex, and the ways to fill them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from giraphy.compiler.abi import GAVE_UP, SUPERSTEP
from giraphy.compiler.compilation import Compilation
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.datatypes.words import ID, INT, Layout
from giraphy.compiler.machine.linking import Unit
from giraphy.compiler.schema import Phase, Schema
from giraphy.compiler.survey import Survey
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
    """Each method returns, in a new array, a record of a place and a message for each that they could not combine."""

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> np.ndarray:
        """Combine messages into the box at their positions, which lead through `link` unless it is empty."""

    def fold_direct(self, frame: Frame, log: np.ndarray, box: Box) -> np.ndarray:
        """The same for records of a place and a message."""

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
        """Combine each logged message into every place that its row leads to."""


CombinerOf = Callable[[Phase], "Combiner | None"]


class NativeCombiner:
    def __init__(self, unit: Unit) -> None:
        self._unit = unit

    def run(self, frame: Frame, entry: str, work: int, *arguments: Any) -> int:
        """Also `push`, `pull` and `soak`, where the reducer has a word for "absent"."""
        if (result := frame.run(self._unit, entry, *arguments, work=work)) == GAVE_UP:
            raise MemoryError
        return result

    def _into(self, box: Box, frame: Frame, entry: str, work: int, *arguments: Any) -> np.ndarray:
        box.size = self.run(frame, entry, work, *arguments, box.words, box.counts, box.touched, box.size)
        left = frame.take("uncombined")
        return left.reshape(-1, 1 + box.words.shape[1]).copy() if len(left) else NOTHING_LEFT

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> np.ndarray:
        return self._into(box, frame, "fold", len(messages), positions, link, np.ascontiguousarray(messages))

    def fold_direct(self, frame: Frame, log: np.ndarray, box: Box) -> np.ndarray:
        return self._into(box, frame, "fold_direct", len(log), log)

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> np.ndarray:
        return self._into(box, frame, "broadcast", array_loops.count_edges(log, rows.degrees), log, *rows)


def built_in_combiner(reducer: Reducer, names: bool) -> NativeCombiner | None:
    """Sum, min and max of numbers run as machine code whichever executor runs `compute`."""
    if callable(reducer.operation) or reducer.layout.has_objects:
        return None
    return _built_in_combiner(reducer, names and reducer.layout.has_ids, Name.key_order)


@functools.cache
def _built_in_combiner(reducer: Reducer, names: bool, key_order: bool) -> NativeCombiner:
    # Only the leaves matter, so that all programs share a few units.
    leaves = tuple(
        ID if names and leaf.kind == "id" else INT if leaf.kind == "id" else leaf for _, leaf in reducer.layout.leaves
    )
    layout = Layout("tuple", leaves) if reducer.layout.kind == "tuple" else leaves[0]
    plain = Reducer(layout, reducer.operation, reducer.wraps)
    survey = Survey([str(layout), reducer.operation])
    return NativeCombiner(Compilation("combiner", (plain, {}), survey, names=names, wraps=reducer.wraps).unit)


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

    def fold_direct(self, frame: Frame, log: np.ndarray, box: Box) -> np.ndarray:
        return self.fold(frame, log[:, 0].astype(np.int32), NO_INTS, log[:, 1:], box)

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
