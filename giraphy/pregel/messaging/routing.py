"""Which partition owns a key."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.api.partitioners import RangePartitioner
from giraphy.compiler.schema import Schema
from giraphy.errors import InputError
from giraphy.pregel import array_loops
from giraphy.pregel.failures import blaming
from giraphy.pregel.storage.key_index import KeyIndex, group
from giraphy.rounds import Settings

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable


# The owners of keys, given the number of partitions. It stops short at the first key that gets no partition.
CompiledPartitioner = Callable[[np.ndarray, int], np.ndarray]


class Router:
    def __init__(
        self,
        program: Computation,
        schema: Schema,
        settings: Settings,
        compile_partitioner: Callable[[], CompiledPartitioner | None],
    ) -> None:
        self._compile_partitioner = compile_partitioner
        self._program, self._schema, self._settings = program, schema, settings
        self.partitions, self.selection = settings.partitions, settings.selection
        self.mirrors = settings.undirected or schema.direction == "undirected"
        self._ranges = np.array(() if settings.names else settings.ranges, np.int64)
        self.needs_text = settings.names and callable(schema.partitioner)

    def owners(self, keys: np.ndarray, names: NameTable | None) -> np.ndarray:
        partitioner = self._schema.partitioner
        if partitioner is None:
            owners = np.empty(len(keys), np.int32)
            if len(self._ranges):
                array_loops.range_owners(np.ascontiguousarray(keys), self._ranges, owners)
            else:
                array_loops.hash_owners(np.ascontiguousarray(keys), self.partitions, owners)
            return owners
        if isinstance(partitioner, RangePartitioner):
            if self._settings.names:
                raise InputError(f"{self._schema.title} has a RangePartitioner, which needs integer ids, not names")
            return np.searchsorted(np.array(partitioner.bounds(self.partitions), np.int64), keys, "right").astype("i4")
        compiled = not self._settings.names and self._compile_partitioner()
        if compiled and len(owners := compiled(keys, self.partitions)) == len(keys):
            return owners
        index = KeyIndex()
        numbers = index.add(keys)
        distinct = index.keys[: index.size].tolist()
        with blaming(self._schema, ".partitioner failed"):
            return np.array([self._ask(id) for id in (map(names.id, distinct) if names else distinct)], "i4")[numbers]

    def _ask(self, id: Any) -> int:
        owner = operator.index(self._schema.partitioner(id, self.partitions))
        if not 0 <= owner < self.partitions:
            raise ValueError(f"it gave no partition from 0 to {self.partitions - 1} for the id {id!r}")
        return owner

    def deal(self, keys: np.ndarray, names: NameTable | None) -> Iterator[tuple[int, np.ndarray]]:
        """Each partition that owns any of the keys, with their places in order."""
        order, cuts = group(self.owners(keys, names), self.partitions)
        bounds = cuts.tolist()
        return ((p, order[bounds[p] : bounds[p + 1]]) for p in range(self.partitions) if bounds[p] < bounds[p + 1])
