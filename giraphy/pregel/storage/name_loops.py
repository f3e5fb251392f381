"""The loops of a `NameTable`. Names lie end to end in `text`, and name n runs from `offsets[n]` to `offsets[n + 1]`."""

from __future__ import annotations

import numpy as np

from giraphy.compiler.machine.kernel import Kernels
from giraphy.compiler.machine.signatures import Bytes, Ints, Longs, prefetch

AHEAD = 8  # names

kernel = Kernels(__file__)


@kernel
def file_names(numbers: Ints, bounds: Longs, given: Bytes, offsets: Longs, text: Bytes, size: int) -> int:
    """Append each given name whose number is the next after `size`, for which there must be room.

    Returns the place of the first that is not the name already filed under its number, or else how many were given.
    """
    for i in range(len(numbers)):
        if i + 2 * AHEAD < len(numbers):
            prefetch(offsets, numbers[i + 2 * AHEAD])
            prefetch(text, offsets[numbers[i + AHEAD]])
        number, length = numbers[i], bounds[i + 1] - bounds[i]
        source, place = np.uint64(bounds[i]), np.uint64(offsets[number])
        if number == size:
            for byte in range(np.uint64(length)):
                text[place + byte] = given[source + byte]
            offsets[number + 1] = offsets[number] + length
            size += 1
        elif offsets[number + 1] - offsets[number] != length:
            return i
        else:
            difference = 0
            for byte in range(np.uint64(length)):
                difference |= text[place + byte] ^ given[source + byte]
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
def measure_names(numbers: Ints, offsets: Longs, bounds: Longs) -> int:
    """Fill in the offsets that these names will have in a text of their own, and return its length."""
    bounds[0] = 0
    for i in range(len(numbers)):
        bounds[i + 1] = bounds[i] + offsets[numbers[i] + 1] - offsets[numbers[i]]
    return bounds[len(numbers)]


@kernel
def copy_names(numbers: Ints, offsets: Longs, text: Bytes, bounds: Longs, copy: Bytes) -> int:
    for i in range(len(numbers)):
        if i + AHEAD < len(numbers):
            prefetch(text, offsets[numbers[i + AHEAD]])
        source, place = np.uint64(offsets[numbers[i]]), np.uint64(bounds[i])
        for byte in range(np.uint64(bounds[i + 1] - bounds[i])):
            copy[place + byte] = text[source + byte]
    return 0
