"""Numbering 64-bit keys, and other small tools over flat arrays."""

from __future__ import annotations

import numpy as np

from giraphy.pregel import array_loops

NO_INTS, NO_LONGS = np.zeros(0, np.int32), np.zeros(0, np.int64)
_STRIDE = 1 << 15  # keys added between checks that the table has room


class KeyIndex:
    """Gives keys the numbers 0, 1, 2... in order of first appearance."""

    def __init__(self, distinct: np.ndarray = NO_LONGS) -> None:
        self.keys = distinct  # with spare room after `size`. What is there already is never written to
        self.size = len(distinct)
        self._table = NO_INTS

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The keys' numbers, -1 for an unknown one."""
        self._reserve(0)
        numbers = np.empty(len(keys), np.int32)
        array_loops.number_keys(np.ascontiguousarray(keys, np.int64), numbers, self._table, self.keys, self.size, 0)
        return numbers

    def table(self) -> np.ndarray:
        """The hash table that `array_loops.number_keys` probes. It is good until a key is added."""
        self._reserve(0)
        return self._table

    def find_one(self, key: int) -> int:
        return int(self.find(np.array([key]))[0])

    def add(self, keys: np.ndarray) -> np.ndarray:
        numbers = np.empty(len(keys), np.int32)
        for at in range(0, len(keys), _STRIDE):
            some = np.ascontiguousarray(keys[at : at + _STRIDE], np.int64)
            self._reserve(len(some))
            self.size = array_loops.number_keys(some, numbers[at : at + _STRIDE], self._table, self.keys, self.size, 1)
        return numbers

    def _reserve(self, more: int) -> None:
        needed = self.size + more
        if needed >= 2**31 - 1:
            raise MemoryError("a partition has over two billion distinct ids: raise --partitions")
        self.keys = with_room(self.keys, needed)
        if 2 * needed >= len(self._table):
            self._table = np.zeros(4 << needed.bit_length() - (needed > _STRIDE), np.int32)
            known = self.keys[: self.size]
            array_loops.number_keys(known, np.empty(self.size, np.int32), self._table, np.empty_like(known), 0, 1)


def with_room(array: np.ndarray, length: int) -> np.ndarray:
    """The array, or if it is too short a copy that is followed by zeros, longer by enough to make growth cheap."""
    if length <= len(array):
        return array
    longer = np.zeros((max(length, len(array) * 3 // 2), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def starts_of(lengths: np.ndarray) -> np.ndarray:
    return np.cumsum(lengths) - lengths


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """All the numbers of several ranges, end to end."""
    return np.repeat(starts - starts_of(lengths), lengths) + np.arange(lengths.sum())


def group(groups: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The stable order that sorts small int32 numbers, and where in it each number starts, with the end last."""
    cuts, order = np.zeros(count + 2, np.int64), np.empty(len(groups), np.int64)
    array_loops.count_groups(groups, cuts[2:])
    np.cumsum(cuts, out=cuts)
    array_loops.order_groups(groups, cuts[1:], order)
    return order, cuts[:-1]
