"""Under --memory, what does not fit waits on local disk: partitions between turns, and blocks until they are read.

The files have no names, so they vanish with the last reference to what is in them, or with the process.
"""

from __future__ import annotations

import mmap
import os
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from giraphy.engine.coordination.records import write_error
from giraphy.rounds import Block

RESIDENT_SHARE = 0.5  # of the budget; the rest is for the partitions that are running, and what they send
FILE_BYTES = 256 << 20
MAPPED_BYTES = 1 << 20
ALIGNMENT = 64
TRUSTED_SECONDS = 0.005  # asking for the memory in use costs as much as a nearly empty superstep


class SpillFile:
    def __init__(self, directory: Path) -> None:
        self.descriptor, path = tempfile.mkstemp(dir=directory)
        os.unlink(path)
        self.size = 0

    def __del__(self) -> None:
        if hasattr(self, "size"):
            os.close(self.descriptor)


class Spilled(NamedTuple):
    file: SpillFile
    start: int
    length: int
    arrays: tuple[tuple[str, np.dtype, tuple[int, ...], int], ...]  # name, type, shape, offset

    def load(self) -> Block:
        """Large ones are mapped, copy-on-write, so a page is read only if it is used."""
        skip, descriptor = 0, self.file.descriptor
        if self.length >= MAPPED_BYTES:
            skip = self.start % mmap.ALLOCATIONGRANULARITY
            mapped = mmap.mmap(descriptor, skip + self.length, access=mmap.ACCESS_COPY, offset=self.start - skip)
            data = np.frombuffer(mapped, np.uint8)
        else:
            data = np.empty(self.length, np.uint8)
            os.preadv(descriptor, [data.data], self.start)
        return {name: np.ndarray(shape, dtype, data, skip + offset) for name, dtype, shape, offset in self.arrays}


def resident(block: Block | Spilled) -> Block:
    return block.load() if isinstance(block, Spilled) else block


class Spiller:
    def __init__(self, directory: Path, budget: int | None) -> None:
        self.bytes_spilled = 0
        self._directory = directory
        self._limit = budget and budget * RESIDENT_SHARE
        self._roomy_until = 0.0
        self._lock = threading.Lock()
        self._files: dict[bool, SpillFile] = {}
        if budget:
            import psutil

            self._process = psutil.Process()

    def is_tight(self) -> bool:
        if not self._limit or time.monotonic() < self._roomy_until:
            return False
        if self._process.memory_info().rss > self._limit:
            return True
        self._roomy_until = time.monotonic() + TRUSTED_SECONDS
        return False

    def put(self, block: Block, lasting: bool = False) -> Spilled:
        """What is `lasting` is kept apart, or it would keep whole files of dead blocks on the disk."""
        arrays, length = [], 0
        for name, array in block.items():
            arrays.append((name, array.dtype, array.shape, length))
            length += -(-array.nbytes // ALIGNMENT) * ALIGNMENT
        try:
            with self._lock:
                if lasting not in self._files or self._files[lasting].size > FILE_BYTES:
                    self._files[lasting] = SpillFile(self._directory)
                file = self._files[lasting]
                start, file.size = file.size, file.size + length
                self.bytes_spilled += length
                if length >= MAPPED_BYTES:
                    os.ftruncate(file.descriptor, file.size)  # the padding must be there to be mapped
            for array, (*_, offset) in zip(block.values(), arrays, strict=True):
                rest, at = np.ascontiguousarray(array).reshape(-1).view(np.uint8), start + offset
                while len(rest):
                    written = os.pwrite(file.descriptor, rest.data, at)
                    rest, at = rest[written:], at + written
        except OSError as error:
            raise write_error(error, "what exceeds --memory", str(self._directory), "TMPDIR or --memory") from error
        return Spilled(file, start, length, tuple(arrays))
