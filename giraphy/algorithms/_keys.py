"""Hashing ids inside `compute`. Compiled, this table over an array is much quicker than a dict or a sort."""

import numpy as np

from giraphy import FloatArray, IdArray, IntArray, VertexId

ABSENT = -1
PRIME, MULTIPLIER = 2**31 - 1, 950_706_376  # of a Lehmer generator


def scatter(id: VertexId, factor: int, groups: int) -> int:
    """Which of so many even groups an id falls in. Each `factor` below PRIME deals them differently."""
    return int(id) % PRIME * factor % PRIME * groups // PRIME


def index(keys: IdArray) -> IntArray:
    """The table in which `find` looks these keys up."""
    table = _empty_table(len(keys))
    for position in range(len(keys)):
        table[_cell(table, keys, keys[position])] = position
    return table


def find(table: IntArray, keys: IdArray, key: int) -> int:
    """The position of `key` in `keys`, or ABSENT."""
    return table[_cell(table, keys, key)]


def sum_by_key(keys: IdArray, amounts: FloatArray) -> tuple[IdArray, FloatArray]:
    """The distinct keys, in order of appearance, and each one's total. Both arguments are overwritten."""
    table, distinct = _empty_table(len(keys)), 0
    for position in range(len(keys)):
        cell = _cell(table, keys, keys[position])
        if table[cell] == ABSENT:
            table[cell], keys[distinct], amounts[distinct] = distinct, keys[position], amounts[position]
            distinct += 1
        else:
            amounts[table[cell]] += amounts[position]
    return keys[:distinct], amounts[:distinct]


def _empty_table(count: int) -> IntArray:
    size = 4
    while size < 4 * count:
        size *= 2
    return np.full(size, ABSENT)


def _cell(table: IntArray, keys: IdArray, key: int) -> int:
    mask = len(table) - 1
    cell = (int(key) * 0x2545F4914F6CDD1D >> 32) & mask  # these bits are the same whether or not the product wraps
    while table[cell] != ABSENT and keys[table[cell]] != key:
        cell = (cell + 1) & mask
    return cell
