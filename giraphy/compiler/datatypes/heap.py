"""Where the arrays and pickles that records point at are kept. Addresses stay valid however much is added."""

from __future__ import annotations

import bisect

import numpy as np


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
