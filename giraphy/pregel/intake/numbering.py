"""The ids at one end of a partition's edges as small numbers, by which tables can be indexed."""

from __future__ import annotations

import numpy as np

from giraphy.pregel import array_loops
from giraphy.pregel.intake import edge_loops
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex

_SPARSEST_MARKED = 64  # ids in the range for each edge, up to which a bit for each is cheaper than hashing


class Ends:
    """The numbers are the ids themselves where those are dense, else their ranks, else places in a hash table."""

    def __init__(self, columns: list[np.ndarray]) -> None:
        self.numbers, self._keys, self._in_order = columns, None, True
        narrow, count = all(column.dtype == np.int32 for column in columns), sum(map(len, columns))
        self.span = 1 + max((int(column.view(np.uint32).max()) for column in columns if narrow), default=0)
        if not narrow or self.span > min(_SPARSEST_MARKED * count, 2**31):
            index = KeyIndex()
            self.numbers = list(map(index.add, columns))
            self.span, self._keys, self._in_order = index.size, index.keys[: index.size], False
        elif self.span > count:
            self._rank(columns)

    def _rank(self, columns: list[np.ndarray]) -> None:
        ranks = np.zeros(self.span // 32 + 1, np.int64)
        for column in columns:
            edge_loops.mark_ids(column, ranks)
        self.span = edge_loops.list_marked(ranks, NO_LONGS)
        self._keys = np.empty(self.span, np.int64)
        edge_loops.list_marked(ranks, self._keys)
        self.numbers = np.split(np.empty(sum(map(len, columns)), np.int32), np.cumsum([*map(len, columns)])[:-1])
        for column, numbers in zip(columns, self.numbers, strict=True):
            edge_loops.rank_ids(column, ranks, numbers)

    def counts(self, blocks: slice) -> np.ndarray:
        counts = np.zeros(self.span, np.int64)
        for numbers in self.numbers[blocks]:
            array_loops.count_groups(numbers, counts)
        return counts

    def uses(self) -> np.ndarray:
        """Counts that stop at MUCH_USED."""
        uses = np.zeros(self.span, np.uint8)
        for numbers in self.numbers:
            edge_loops.count_targets(numbers, uses)
        return uses

    def used(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers that occur and their keys, in order of key."""
        if self._keys is None:
            return (numbers := np.flatnonzero(counts > 0)), numbers
        if self._in_order:
            return np.arange(self.span), self._keys
        return (numbers := np.argsort(self._keys)), self._keys[numbers]
