"""Records as arrays of a block or a snapshot: in place of addresses they hold offsets into one heap that goes along."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.words import Layout
from giraphy.pregel import array_loops
from giraphy.pregel.storage.key_index import NO_LONGS
from giraphy.rounds import Block


def pack(name: str, records: np.ndarray, layout: Layout) -> Block:
    """Records that end with a value of the layout, as arrays of a block. The records themselves may be changed."""
    if not layout.addresses:
        return {name: records.reshape(-1)}
    return next(pack_runs(name, records, layout, [0, len(records)]), (0, {name: NO_LONGS, f"{name}_heap": NO_LONGS}))[1]


def pack_runs(name: str, records: np.ndarray, layout: Layout, cuts: list[int]) -> Iterator[tuple[int, Block]]:
    """The same for each run of records between two cuts that has any, with the run's number."""
    heap, ends = NO_LONGS, cuts
    if layout.addresses:
        bounds = np.zeros(len(cuts), np.int64)
        arguments = records, layout.addresses_from_end, np.array(cuts), bounds
        heap = np.empty(array_loops.gather_arrays(*arguments, NO_LONGS), np.int64)
        array_loops.gather_arrays(*arguments, heap)
        ends = bounds.tolist()
    words, width = records.reshape(-1), records.shape[1]
    for run in range(len(cuts) - 1):
        if cuts[run] < cuts[run + 1]:
            block = {name: words[width * cuts[run] : width * cuts[run + 1]]}
            if layout.addresses:
                block[f"{name}_heap"] = heap[ends[run] : ends[run + 1]]
            yield run, block


def unpack(name: str, block: Block, layout: Layout, head: int = 0, arena: Arena | None = None) -> np.ndarray:
    """The records again, each with `head` words before its value. They point into the block, or a copy in `arena`."""
    records = block[name].reshape(-1, head + layout.width)
    if layout.addresses and len(heap := block[f"{name}_heap"]):
        records = records.copy()
        if arena is not None:
            arena.adopt(heap := heap.copy())
        if array_loops.point_into(records, layout.addresses_from_end, heap):
            raise ValueError("the arrays of a block must be aligned")
    return records
