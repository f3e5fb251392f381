"""The kernels that have a combiner inside them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, typing

from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.language.word_access import Records
from giraphy.compiler.machine.cache import Code
from giraphy.compiler.machine.emit import Emitter
from giraphy.compiler.machine.functions import Callee, opaque
from giraphy.compiler.machine.signatures import Ints, Longs, Words

# Each kernel is compiled with its own values of these.
ABSENT = 0
combine: Any = None
keep: Any = None
merged: Any = None


def fold(
    registers: Longs, positions: Ints, link: Ints, messages: Words, words: Words, counts: Ints, touched: Ints, size: int
) -> int:
    for i in range(len(messages)):
        if not len(positions) and messages[i, 0] == ABSENT:
            continue
        place = np.uint32(positions[i] if len(positions) else i)
        place = np.uint32(link[place] if len(link) else place)
        if counts[place]:
            combine(registers, messages, i, words, place)
        else:
            keep(registers, messages, i, words, place)
            counts[place] = 1
            touched[np.uint64(size)] = place
            size += 1
    return size


def broadcast(
    registers: Longs,
    log: Words,
    starts: Longs,
    degrees: Longs,
    slots: Ints,
    words: Words,
    counts: Ints,
    touched: Ints,
    size: int,
) -> int:
    for i in range(len(log)):
        start = starts[log[i, 0]]
        for edge in range(start, start + degrees[log[i, 0]]):
            slot = np.uint32(slots[np.uint64(edge)])
            if counts[slot]:
                combine(registers, log, i, words, slot)
            else:
                keep(registers, log, i, words, slot)
                counts[slot] = 1
                touched[np.uint64(size)] = slot
                size += 1
    return size


def push(log: Words, starts: Longs, degrees: Longs, slots: Ints, words: Longs) -> int:
    for i in range(len(log)):
        start, message = np.uint64(starts[log[i, 0]]), log[i, 1]
        for edge in range(start, start + np.uint64(degrees[log[i, 0]])):
            slot = np.uint32(slots[edge])
            words[slot] = merged(words[slot], message)
    return 0


def pull(messages: Longs, counts: Ints, rows: Ints, words: Longs) -> int:
    """Each slot combines the messages of the rows that lead to it."""
    stop = np.uint64(0)
    for slot in range(len(words)):
        start, word = stop, ABSENT
        stop += np.uint64(counts[slot])
        for edge in range(start, stop):
            word = merged(word, messages[np.uint32(rows[edge])])
        words[slot] = word
    return 0


def soak(link: Ints, messages: Longs, words: Longs) -> int:
    """Take in a dense block. An absent message changes nothing, so it needs no test."""
    for i in range(len(link)):
        vertex = np.uint32(link[i])
        words[vertex] = merged(words[vertex], messages[i])
    return 0


@opaque
class _Merge(Callee):
    """Combines two messages of one word each."""

    def __init__(self, reducer: Reducer) -> None:
        super().__init__("merged")
        self.reducer = reducer

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return typing.signature(types.int64, types.int64, types.int64)

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        held, new = (cgutils.alloca_once_value(builder, word) for word in arguments)
        Records(context, builder).combine(self.reducer, None, new, held)
        return builder.load(held)


@opaque
class _Step(Callee):
    """Keeps or combines the message with which `source[i]` ends, in `target[place]`."""

    def __init__(self, reducer: Reducer, function: Any, combining: bool) -> None:
        super().__init__("combine" if combining else "keep")
        self.reducer, self.function, self.combining = reducer, function, combining

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return typing.signature(types.none, arguments[0], arguments[1], types.int64, arguments[3], types.int64)

    def emit(self, context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        registers, source, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 1, 3)
        )
        records, layout = Records(context, builder, registers.data), self.reducer.layout
        end = builder.mul(builder.add(arguments[2], arguments[2].type(1)), builder.extract_value(source.shape, 1))
        record = records.at(records.at(source.data, end), -layout.width)
        place = records.at(target.data, arguments[4], layout.width)
        if self.combining:
            records.combine(self.reducer, self.function, record, place)
        else:
            records.keep(layout, record, place)
        return context.get_dummy_value()


def add_combiner(emitter: Emitter, reducer: Reducer, function: Any) -> None:
    constants = {
        "combine": _Step(reducer, function, True),
        "keep": _Step(reducer, function, False),
        "merged": _Merge(reducer),
        "ABSENT": reducer.absent or 0,
    }
    for kernel in (fold, broadcast) if reducer.absent is None else (fold, broadcast, push, pull, soak):
        emitter.add_kernel(kernel.__name__, kernel, **constants)


def build_combiner(reducer: Reducer) -> Code:
    with Emitter() as emitter:
        add_combiner(emitter, reducer, None)
        return emitter.finish()
