"""Where the arrays and pickles that records point at are kept, and how they travel.

In memory a record holds addresses, which stay valid however much is added. In a block or a snapshot it holds offsets
into one heap that goes with it.
"""

from __future__ import annotations

import bisect

import numpy as np

from giraphy.pregel import kernels
from giraphy.pregel.key_index import NO_LONGS
from giraphy.pregel.layout import Layout
from giraphy.rounds import Block


def address_of(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


class Arena:
    """Memory that is only added to, and freed all at once."""

    def __init__(self) -> None:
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
        chunk = np.zeros(max(words, 512, min(self.size // 16, 1 << 20)), np.int64)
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
    columns = [records.shape[1] - layout.width + at for at in layout.addresses]
    size = sum(kernels.gather_arrays(records, column, NO_LONGS, 0, 0) for column in columns)
    heap, used = np.empty(size, np.int64), 0
    for column in columns if size else ():
        used = kernels.gather_arrays(records, column, heap, address_of(heap), used)
    return {name: records.reshape(-1), f"{name}_heap": heap}


def unpack(name: str, block: Block, layout: Layout, head: int = 0, arena: Arena | None = None) -> np.ndarray:
    """The records again, each with `head` words before its value. They point into the block, or a copy in `arena`."""
    records = block[name].reshape(-1, head + layout.width)
    if layout.addresses and len(heap := block[f"{name}_heap"]):
        if arena is None and address_of(heap) % 8:
            raise ValueError("the arrays of a block must be aligned")
        base = address_of(heap) if arena is None else arena.adopt(heap.copy())
        records = records.copy()
        for at in layout.addresses:
            records[:, head + at] += base * (records[:, head + at + 1] > 0)
    return records
