"""Boxes that hold one combined message for each slot or vertex, and the two ways to fill them."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from giraphy.compiler.abi import SUPERSTEP, Origin
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.machine.cache import Code, source_digest
from giraphy.compiler.machine.linking import Unit, load
from giraphy.compiler.schema import Schema
from giraphy.pregel import array_loops
from giraphy.pregel.failures import blaming
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.storage.graph import Rows
from giraphy.pregel.storage.key_index import NO_INTS

if TYPE_CHECKING:
    from giraphy.compiler.datatypes.ids import Ids


class Box:
    """`counts` is all zeros whenever the box is empty, so that emptying it costs only what it held."""

    def __init__(self, capacity: int, width: int) -> None:
        self.words = np.empty((capacity, width), np.int64)
        self.counts = np.zeros(capacity, np.int32)
        self.touched = np.empty(capacity + 1, np.int32)  # the places that hold a message, in order of the first
        self.size = 0

    def fitting(self, capacity: int, width: int) -> Box:
        if capacity > len(self.counts):
            return Box(capacity, width)
        if width != self.words.shape[1]:
            self.words = np.empty((len(self.counts), width), np.int64)
        return self


class Combiner(Protocol):
    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> None:
        """Combine messages into the box at their positions, which lead through `link` unless it is empty."""

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> None:
        """Combine each logged message into every place that its row leads to."""


class NativeCombiner:
    def __init__(self, unit: Unit, origin: Origin | None = None) -> None:
        self._origin = origin
        self.entry = unit.entry  # `push`, `pull` and `soak` too, where the reducer has a word for "absent"

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> None:
        fold = self.entry("fold", len(messages))
        box.size = frame.run(
            self._origin, fold, positions, link, messages, box.words, box.counts, box.touched, box.size
        )

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> None:
        broadcast = self.entry("broadcast", array_loops.count_edges(log, rows.degrees))
        box.size = frame.run(self._origin, broadcast, log, *rows, box.words, box.counts, box.touched, box.size)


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

    def fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> None:
        with blaming(self._schema, f"'s combiner failed in superstep {frame.registers[SUPERSTEP]}"):
            self._fold(frame, positions, link, messages, box)

    def _fold(self, frame: Frame, positions: np.ndarray, link: np.ndarray, messages: np.ndarray, box: Box) -> None:
        codec = Codec(self._reducer.layout, "message_type", self._names, frame.scratch)
        places = (link[positions] if len(link) else positions).tolist()
        combined: dict[int, Any] = {}
        for place, message in zip(places, codec.read_all(messages), strict=True):
            if place in combined:
                message = self._reducer(combined[place], message)
            elif box.counts[place]:
                message = self._reducer(codec.read(box.words, place), message)
            combined[place] = message
        filled = np.fromiter(combined, np.int32, len(combined))
        box.words[filled] = codec.records(combined.values())
        new = filled[box.counts[filled] == 0]
        box.counts[new] = 1
        box.touched[box.size : box.size + len(new)] = new
        box.size += len(new)

    def broadcast(self, frame: Frame, log: np.ndarray, rows: Rows, box: Box) -> None:
        places, messages = rows.fanned_out(log)
        self.fold(frame, places, NO_INTS, messages, box)
