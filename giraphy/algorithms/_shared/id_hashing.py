"""Hashing ids inside `compute`. Compiled, this table over an array is much quicker than a dict or a sort."""

import numpy as np

from giraphy import FloatArray, IdArray, IntArray, VertexId

ABSENT = -1
MULTIPLIER = 0x2545F4914F6CDD1D


def bucket_of(id: VertexId, factor: int, buckets: int) -> int:
    """Which of so many even buckets an id falls in. Each large, odd `factor` deals them differently."""
    return ((int(id) * factor >> 32) & 0x7FFFFFFF) * buckets >> 31  # the same bits whether or not the product wraps


def hash_table(keys: IdArray) -> IntArray:
    """The table in which `find` looks these keys up."""
    table = empty_table(len(keys))
    for position in range(len(keys)):
        table[cell_of(table, keys, keys[position])] = position
    return table


def find(table: IntArray, keys: IdArray, key: int) -> int:
    """The position of `key` in `keys`, or ABSENT."""
    return table[cell_of(table, keys, key)]


def sum_by_key(keys: IdArray, amounts: FloatArray) -> tuple[IdArray, FloatArray]:
    """The distinct keys, in order of appearance, and each one's total. Both arguments are overwritten."""
    table, distinct = empty_table(len(keys)), 0
    for position in range(len(keys)):
        cell = cell_of(table, keys, keys[position])
        if table[cell] == ABSENT:
            table[cell], keys[distinct], amounts[distinct] = distinct, keys[position], amounts[position]
            distinct += 1
        else:
            amounts[table[cell]] += amounts[position]
    return keys[:distinct], amounts[:distinct]


def empty_table(count: int) -> IntArray:
    """With room for the positions of so many keys."""
    size = 4
    while size < 4 * count:
        size *= 2
    return np.full(size, ABSENT)


def cell_of(table: IntArray, keys: IdArray, key: int) -> int:
    """Where the table has the position of `key`, or else has ABSENT and room for it."""
    mask = len(table) - 1
    cell = bucket_of(key, MULTIPLIER, len(table))
    while table[cell] != ABSENT and keys[table[cell]] != key:
        cell = (cell + 1) & mask
    return cell


class Places:
    """Distinct keys, to be intersected with many lists. The table is so sparse that a search seldom has to branch."""

    def __init__(self, keys: IdArray) -> None:
        self.table = np.zeros(8 << len(keys).bit_length(), np.int32)  # places in `self.keys`
        self.keys = np.empty(len(keys) + 1, np.int64)  # place 0, where empty cells lead, holds the key that is sought
        self.own, self.theirs = np.empty(len(keys) + 1, np.int64), np.empty(len(keys) + 1, np.int64)
        for place, key in enumerate(keys):
            self.keys[place + 1] = key
            self.table[self._cell_of(int(key))] = place + 1

    def shared_with(self, others: IdArray) -> tuple[IntArray, IntArray]:
        """The positions here and in `others`, which are distinct too, of the keys in both. Good until the next call."""
        found = 0
        for position, key in enumerate(others):
            place = int(self.table[self._cell_of(int(key))])
            self.own[found], self.theirs[found] = place - 1, position
            found += place > 0
        return self.own[:found], self.theirs[:found]

    def _cell_of(self, key: int) -> int:
        self.keys[0], mask = key, len(self.table) - 1
        cell = (key * MULTIPLIER >> 32) & 0x7FFFFFFF & mask
        while self.keys[self.table[cell]] != key:
            cell = (cell + 1) & mask
        return cell
