"""Small tools over flat arrays of keys."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.pregel import array_loops
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex, group
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable
    from hdfs_io.sql.evaluation import Value


def cells() -> Any:
    """The module. Counting a plain pattern needs no column, and so is spared the import of Arrow's functions."""
    return import_module("giraphy.patterns.cells")


def deal(keys: np.ndarray, partitions: int) -> Iterator[tuple[int, np.ndarray]]:
    """Each partition that owns any of the keys, with their places in order."""
    owners = np.empty(len(keys), np.int32)
    array_loops.hash_owners(np.ascontiguousarray(keys, np.int64), partitions, owners)
    order, cuts = group(owners, partitions)
    return ((p, order[cuts[p] : cuts[p + 1]]) for p in range(partitions) if cuts[p] < cuts[p + 1])


def end_to_end(blocks: Iterable[Block], name: str) -> np.ndarray:
    return np.concatenate([NO_LONGS, *(block[name] for block in blocks if name in block)])


def ranked(*columns: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The distinct keys in order, and each column as places among them."""
    index = KeyIndex()
    numbers = [index.add(keys) for keys in columns]
    order = np.argsort(index.keys[: index.size])
    ranks = np.empty(index.size, np.int32)
    ranks[order] = np.arange(index.size)
    return index.keys[order], [ranks[each] for each in numbers]


def distinct(*columns: np.ndarray) -> np.ndarray:
    index = KeyIndex()
    for keys in columns:
        index.add(keys)
    return np.sort(index.keys[: index.size])


def numbered(*columns: np.ndarray) -> np.ndarray:
    """Rows that are alike get one number, in order of first appearance."""
    numbers = np.zeros(len(columns[0]), np.int32)
    for column in columns:
        numbers = KeyIndex().add(numbers.astype(np.int64) << 32 | KeyIndex().add(column))
    return numbers


def firsts(numbers: np.ndarray) -> np.ndarray:
    """Where each of `numbered`'s first appears."""
    return np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0


def changes(ordered: np.ndarray) -> np.ndarray:
    """Whether each item differs from the one before."""
    changed = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=changed[1:])
    return changed


def as_value(array: np.ndarray, names: NameTable | None = None) -> Value:
    """With `names`, the keys' text."""
    import pyarrow as pa

    from hdfs_io.buffers import from_numpy
    from hdfs_io.sql.evaluation import Value

    return Value(names.take(array).cast(pa.string()) if names else from_numpy(array))


def codes_of(column: Any) -> np.ndarray:
    """Equal for equal cells of an Arrow array."""
    import pyarrow as pa

    from hdfs_io.buffers import from_text, to_numpy

    if pa.types.is_nested(column.type):
        column = from_text(list(map(repr, column.to_pylist())))
    return to_numpy(column.dictionary_encode(null_encoding="encode").indices)
