"""What text may be wrapped in: the usual codecs, Hadoop's own, and SequenceFiles."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO

MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "xz": rb"\xfd7zXZ\0",
    "framed lz4": rb"\x04\x22\x4d\x18",
}
SEQUENCE_FILE = "SequenceFile"
HADOOP_CODECS = ("snappy", "lz4")
SPLITTABLE = (SEQUENCE_FILE, *HADOOP_CODECS)
LARGEST_BLOCK = 1 << 30  # Hadoop's are 1 MB or less: a larger length is damage, and is not allocated
_WINDOW = 1 << 18


class Damaged(Exception):
    """A compressed or encoded stream cannot be read any further."""


def read_exactly(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= LARGEST_BLOCK:
        raise OSError(f"a block claims {size:,} bytes")
    if len(data := file.read(size)) < size:
        raise EOFError("it ends inside a block")
    return data


def unpack_whole(unpacker: Any, data: bytes) -> bytes:
    """One block, by a decompressor object of zlib, bz2 or lzma."""
    plain: bytes = unpacker.decompress(data, LARGEST_BLOCK)
    if not unpacker.eof:
        raise EOFError("a compressed block does not end")
    return plain


def unpack_zstd(data: bytes) -> bytes:
    stream, plain = _ThroughArrow("zstd", io.BytesIO(data)), bytearray()
    while block := stream.read(1 << 16):
        if len(plain) > LARGEST_BLOCK:
            raise EOFError("a compressed block does not end")
        plain += block
    return bytes(plain)


def find_marker(file: BinaryIO, marker: bytes, start: int, end: int | None) -> int | None:
    """Where the first sync marker starts in this range."""
    while end is None or start < end:
        file.seek(start)
        window = file.read(_WINDOW + len(marker) - 1)
        if (found := window.find(marker)) >= 0:
            return start + found if end is None or start + found < end else None
        if len(window) < _WINDOW:
            break
        start += _WINDOW
    return None


class _ThroughArrow(io.RawIOBase):
    def __init__(self, codec: str, file: Any) -> None:
        import pyarrow as pa

        self._stream = pa.CompressedInputStream(file, codec)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._stream.readinto(buffer)


class QuickGzip:
    """ISA-L is faster than zlib, and seldom wants the GIL. At any fault zlib takes over, to tell where and why."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._position = file, 0
        self._quick: Any = None
        self._sure: Any = None
        with suppress(ImportError):  # it is built for the usual processors only
            from isal import igzip

            self._quick = igzip.open(file)

    def read(self, size: int) -> bytes:
        if self._quick:
            try:
                self._position += len(data := self._quick.read(size))
                return data
            except Exception:
                self._quick = None
        if not self._sure:
            self._file.seek(0)
            self._sure = gzip.open(self._file)  # noqa: SIM115 - it holds nothing but the file
            self._sure.seek(self._position)
        return self._sure.read(size)


UNPACKERS: dict[str, Any] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": partial(_ThroughArrow, "zstd"),
    "framed lz4": partial(_ThroughArrow, "lz4"),
    "deflate": partial(_ThroughArrow, "gzip"),  # it knows both
}


class Joined(io.RawIOBase):
    """Blocks as one stream."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._rest:
            if (block := next(self._blocks, None)) is None:
                return 0
            self._rest = memoryview(block)
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size
