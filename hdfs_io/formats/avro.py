"""Avro's container files. A block belongs to the byte range in which the sync marker ahead of it starts."""

from __future__ import annotations

import bz2
import io
import json
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pyarrow as pa

from hdfs_io.batches import Request, by_row
from hdfs_io.compression import LARGEST_BLOCK, find_marker, read_exactly, unpack_whole, unpack_zstd
from hdfs_io.compression.blocks import expand
from hdfs_io.errors import InputError
from hdfs_io.extras import require
from hdfs_io.formats import FIELD_ID, Run
from hdfs_io.formats.avro_types import Types
from hdfs_io.locations import Location

_SYNC_BYTES = 16
_BATCH_BYTES = 1 << 18  # as Python objects they take forty times that


def _snappy(data: bytes) -> bytes:
    if zlib.crc32(plain := expand("snappy", data[:-4])) != int.from_bytes(data[-4:], "big"):
        raise OSError("a block's checksum is wrong")
    return plain


_CODECS: dict[str, Callable[[bytes], bytes]] = {
    "null": bytes,
    "deflate": lambda data: unpack_whole(zlib.decompressobj(-15), data),
    "bzip2": lambda data: unpack_whole(bz2.BZ2Decompressor(), data),
    "xz": lambda data: unpack_whole(lzma.LZMADecompressor(), data),
    "snappy": _snappy,
    "zstandard": unpack_zstd,
    "lz4": lambda data: expand("lz4", data[4:], int.from_bytes(data[:4], "little")),  # fastavro's own
}


class _Container:
    """The library decodes the records. It cannot start in the middle of a file, so the blocks are found here."""

    def __init__(self, location: Location, file: BinaryIO) -> None:
        self._library, self._file = require("avro", f"the Avro file {location}"), file
        if file.read(4) != b"Obj\1":
            raise OSError("its mark is missing")
        metadata = {}
        while count := self._number():
            if count < 0:
                self._number()
            for _ in range(abs(count)):
                key = read_exactly(file, self._number())
                metadata[key] = read_exactly(file, self._number())
        self._first, self._sync = file.tell(), read_exactly(file, _SYNC_BYTES)
        if (codec := metadata.get(b"avro.codec", b"null").decode()) not in _CODECS:
            raise InputError(f"{location} is packed with {codec!r:.80}, and not one of {', '.join(_CODECS)}")
        self._unpack, self.schema = _CODECS[codec], json.loads(metadata[b"avro.schema"])

    def _number(self) -> int:
        number: int = self._library.schemaless_reader(self._file, "long")
        return number

    def blocks(self, start: int, end: int | None) -> Iterator[tuple[int, bytes]]:
        """Each as its number of records and its packed bytes."""
        position = find_marker(self._file, self._sync, max(start, self._first), end)
        size = self._file.seek(0, io.SEEK_END)
        while position is not None and position + _SYNC_BYTES < size and (end is None or position < end):
            self._file.seek(position + _SYNC_BYTES)
            count, data = self._number(), read_exactly(self._file, self._number())
            position = self._file.tell()
            if read_exactly(self._file, _SYNC_BYTES) != self._sync or not 0 <= count <= LARGEST_BLOCK:
                raise OSError("a block is not where it should be")
            yield count, data

    def batches(self, schema: Any, start: int = 0, end: int | None = None) -> Iterator[list[Any]]:
        """A block is laid out as an array is, so one call decodes all its records."""
        array = self._library.parse_schema({"type": "array", "items": schema})
        batch, size = [], 0
        for count, data in self.blocks(start, end):
            if not count:
                continue
            if count > len(plain := self._unpack(data)):
                raise OSError(f"a block of {len(plain):,} bytes claims {count:,} records")
            self._library.schemaless_writer(block := io.BytesIO(), "long", count)
            length = block.tell() + block.write(plain + b"\0")
            block.seek(0)
            batch += self._library.schemaless_reader(block, array)
            if block.tell() != length:
                raise OSError("a block is longer than its records")
            if (size := size + length) >= _BATCH_BYTES:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch


@contextmanager
def _opened(location: Location) -> Iterator[_Container]:
    with location.open() as file:
        try:
            yield _Container(location, file)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the library raises whatever damaged bytes lead it to
            if getattr(error, "errno", None):
                raise
            raise InputError(
                f"{location} is truncated, corrupt or not Avro ({str(error) or 'it ends early'})"
            ) from None


def records(location: Location) -> list[dict[str, Any]]:
    """Dates and times are the integers that they are stored as."""
    with _opened(location) as container:
        return [record for batch in container.batches(Types(container.schema).plain) for record in batch]


def schema(location: Location) -> pa.Schema:
    with _opened(location) as container:
        columns = Types(container.schema).columns
    return pa.schema(pa.field(c.name, c.type, metadata=c.id and {FIELD_ID: str(c.id)}) for c in columns)


def runs(location: Location, request: Request) -> Iterator[Run]:
    """Rows are counted from the start of the range."""
    with _opened(location) as container:
        types, first = Types(container.schema), 0
        for batch in container.batches(types.plain, request.start, request.end):
            yield Run(first, len(batch), {position: types.columns[position].of(batch) for position in request.columns})
            first += len(batch)


def blame(location: Location, request: Request, first: int, row: int, cause: str) -> str:
    with _opened(location) as container:
        ahead = sum(count for count, _ in container.blocks(0, request.start))
    return by_row(location, ahead + first, "record")(row, cause)
