"""Where the arrays and objects that records point at are kept. Addresses stay valid however much is added."""

from __future__ import annotations

import bisect
from typing import Any

import numpy as np


def address_of(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def flat_view(array: np.ndarray, code: Any) -> Any:
    """The items of a contiguous array, by `struct`'s letter for them. Python indexes this faster than the array."""
    return array.data.cast("B").cast(code) if array.size else memoryview(b"").cast(code)


class Arena:
    """Memory that is only added to, and freed all at once."""

    def __init__(self, expected: int = 0) -> None:
        self._first_chunk = max(512, min(expected // 8, 1 << 17))
        self.size = 0  # in bytes
        self._addresses: list[int] = []
        self._chunks: dict[int, np.ndarray] = {}
        self._open = memoryview(b"")  # the chunk that `put` is filling
        self._open_address = self._used = 0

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

    def put(self, data: bytes | bytearray) -> int:
        start, padded = self._used, -len(data) % 8 + len(data)
        if start + padded > len(self._open):
            chunk = self.new_chunk(padded // 8)
            self._open, self._open_address, start = flat_view(chunk, "B"), address_of(chunk), 0
        self._open[start : start + len(data)] = data
        self._used = start + padded
        return self._open_address + start

    def view(self, address: int, length: int) -> np.ndarray:
        base = self._addresses[bisect.bisect_right(self._addresses, address) - 1]
        return self._chunks[base][address - base : address - base + length]
