"""The loops of a `NameTable`. Names lie end to end in `text`, and name n runs from `offsets[n]` to `offsets[n + 1]`."""

from __future__ import annotations

import numpy as np

from giraphy.compiler.machine.kernel import Kernels
from giraphy.compiler.machine.signatures import Bytes, Ints, Longs, prefetch
from giraphy.pregel.array_loops import _mix

AHEAD = 8  # names
_EIGHT, _ODD = np.uint64(8), np.uint64(0x9E3779B97F4A7C15)

kernel = Kernels(__file__)


def _word(text, at):  # type: ignore[no-untyped-def]
    word = np.uint64(0)
    for byte in range(8):  # which LLVM makes one load
        word |= np.uint64(text[at + np.uint64(byte)]) << np.uint64(8 * byte)
    return word


def _last_word(text, at, stop):  # type: ignore[no-untyped-def]
    """Of one to seven bytes."""
    if stop >= _EIGHT:
        return _word(text, stop - _EIGHT) >> np.uint64(64) - _EIGHT * (stop - at)
    word = np.uint64(0)
    for byte in range(stop - at):
        word |= np.uint64(text[at + byte]) << _EIGHT * byte
    return word


def _copy(text, source, length, copy, place):  # type: ignore[no-untyped-def]
    """A word at a time, of which the last overlaps the one before it."""
    if length < _EIGHT:
        for byte in range(length):
            copy[place + byte] = text[source + byte]
    at = np.uint64(0)
    while length >= _EIGHT and at < length:
        at = min(at, length - _EIGHT)
        word = _word(text, source + at)
        for each in range(8):
            copy[place + at + np.uint64(each)] = word >> np.uint64(8 * each)
        at += _EIGHT


@kernel
def hash_names(starts: Longs, stops: Longs, text: Bytes, keys: Longs, stamps: Longs) -> int:
    """Keys are as `ids.key_of` makes them. Stamps, if there is room for them, differ also where two keys collide."""
    for i in range(len(keys)):
        at, stop = np.uint64(starts[i]), np.uint64(stops[i])
        key, other = _mix(stop - at + np.uint64(1)), stop - at
        while at < stop:
            word = _word(text, at) if at + _EIGHT <= stop else _last_word(text, at, stop)
            key, other = _mix(key ^ word), (other + word) * _ODD
            at += _EIGHT
        keys[i] = key
        if len(stamps):
            stamps[i] = key + other
    return 0


@kernel
def list_unsent(stamps: Longs, owners: Ints, marks: Longs, places: Ints, receivers: Ints) -> int:
    """List and count the names that `marks` does not show their receivers to have. The owners go round twice."""
    count, mask = np.uint64(0), np.uint64(len(marks) - 1)
    for first in range(0, len(stamps), len(owners)):
        for i in range(len(owners)):
            if i + 4 * AHEAD < len(owners):
                soon = np.uint64(i + 4 * AHEAD)
                prefetch(marks, np.uint64(stamps[np.uint64(first) + soon]) + np.uint64(owners[soon]) & mask)
            mark = np.uint64(stamps[np.uint64(first + i)]) + np.uint64(owners[i])
            places[count], receivers[count] = first + i, owners[i]
            count += np.uint64(np.uint64(marks[mark & mask]) != mark)
            marks[mark & mask] = mark
    return int(np.int64(count))


@kernel
def file_names(numbers: Ints, starts: Longs, stops: Longs, given: Bytes, offsets: Longs, text: Bytes, size: int) -> int:
    """Append each given name whose number is the next after `size`, for which there must be room.

    Returns the place of the first that is not the name already filed under its number, or else how many were given.
    """
    for i in range(len(numbers)):
        if i + 2 * AHEAD < len(numbers):
            prefetch(offsets, numbers[i + 2 * AHEAD])
            prefetch(text, offsets[numbers[i + AHEAD]])
        number, length = numbers[i], np.uint64(stops[i] - starts[i])
        source, place = np.uint64(starts[i]), np.uint64(offsets[number])
        if number == size:
            _copy(given, source, length, text, place)
            offsets[number + 1] = place + length
            size += 1
            continue
        if np.uint64(offsets[number + 1]) != place + length:
            return i
        difference, at = np.uint64(0), np.uint64(0)
        while at + _EIGHT <= length:
            difference |= _word(text, place + at) ^ _word(given, source + at)
            at += _EIGHT
        if at < length:
            difference |= _last_word(text, place + at, place + length) ^ _last_word(given, source + at, source + length)
        if difference:
            return i
    return len(numbers)


@kernel
def choose_names(numbers: Ints, chosen: Bytes) -> int:
    """Move the distinct numbers but -1 to the front, and count them. `chosen[n + 1]` is 0 before and after."""
    count, chosen[0] = 0, 1
    for i in range(len(numbers)):
        mark = np.uint32(numbers[i] + 1)
        numbers[count] = numbers[i]
        count += 1 - chosen[mark]
        chosen[mark] = 1
    for i in range(count):
        chosen[numbers[i] + 1] = 0
    return count


@kernel
def measure_names(numbers: Ints, starts: Longs, stops: Longs, bounds: Longs) -> int:
    """Fill in the offsets that these names will have in a text of their own, and return its length."""
    bounds[0] = 0
    for i in range(len(numbers)):
        bounds[i + 1] = bounds[i] + stops[numbers[i]] - starts[numbers[i]]
    return bounds[len(numbers)]


@kernel
def copy_names(numbers: Ints, starts: Longs, text: Bytes, bounds: Longs, copy: Bytes) -> int:
    for i in range(len(numbers)):
        if i + AHEAD < len(numbers):
            prefetch(text, starts[numbers[i + AHEAD]])
        _copy(text, np.uint64(starts[numbers[i]]), np.uint64(bounds[i + 1] - bounds[i]), copy, np.uint64(bounds[i]))
    return 0
