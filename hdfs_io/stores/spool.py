"""What has been written to a file, kept so that it can be sent more than once."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from typing import IO

MEMORY_BYTES = 2 << 20
PIECE_BYTES = 1 << 20


class Spool:
    """A small file stays in memory. A larger one goes to a temporary file without a name."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._stored = 0
        self._tail: list[bytes] = []
        self._tail_bytes = 0

    def add(self, data: bytes) -> None:
        """If the local disk is full this raises, with all the data still held."""
        self._tail.append(data)
        self._tail_bytes += len(data)
        if self._tail_bytes > MEMORY_BYTES:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - see close
            rest = memoryview(b"".join(self._tail))
            while rest:
                rest = rest[self._file.write(rest) :]
            self._stored += self._tail_bytes
            self._tail, self._tail_bytes = [], 0

    def pieces(self) -> Iterator[bytes]:
        for start in range(0, self._stored, PIECE_BYTES):
            assert self._file
            yield os.pread(self._file.fileno(), min(PIECE_BYTES, self._stored - start), start)
        tail = b"".join(self._tail)
        yield from (tail[start : start + PIECE_BYTES] for start in range(0, len(tail), PIECE_BYTES))

    def close(self) -> None:
        self._tail = []
        if self._file:
            self._file.close()
