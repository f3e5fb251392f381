"""Where the arrays and pickles that records point at are kept, and how they travel.

In memory a record holds addresses, which stay valid however much is added. In a block or a snapshot it holds offsets
into one heap that goes with it.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterator

import numpy as np

from giraphy.compiler.datatypes import array_loops
from giraphy.compiler.datatypes.key_index import NO_LONGS
from giraphy.compiler.datatypes.words import Layout
from giraphy.rounds import Block


def address_of(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


class Arena:
    """Memory that is only added to, and freed all at once."""

    def __init__(self, expected: int = 0) -> None:
        self._first_chunk = max(512, min(expected // 8, 1 << 17))
        self.size = 0  # in bytes
        self._addresses: list[int] = []
        self._chunks: dict[int, np.ndarray] = {}
        self._free = np.zeros(0, np.uint8)
        self._next = 0

    def adopt(self, words: np.ndarray) -> int:
        address = address_of(words)
        bisect.insort(self._addresses, address)
        self._chunks[address] = words.view(np.uint8)
        self.size += words.nbytes
        return address

    def new_chunk(self, words: int) -> np.ndarray:
        chunk = np.zeros(max(words, min(self.size // 16, 1 << 20), 512 if self.size else self._first_chunk), np.int64)
        self.adopt(chunk)
        return chunk

    def put(self, data: bytes) -> int:
        padded = -len(data) % 8 + len(data)
        if padded > len(self._free):
            self._free = self.new_chunk(padded // 8).view(np.uint8)
            self._next = address_of(self._free)
        address = self._next
        self._free.data[: len(data)] = data
        self._free, self._next = self._free[padded:], address + padded
        return address

    def view(self, address: int, length: int) -> np.ndarray:
        base = self._addresses[bisect.bisect_right(self._addresses, address) - 1]
        return self._chunks[base][address - base : address - base + length]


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
