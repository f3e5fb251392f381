"""One file of a prepared graph: a mark, arrays, an index of them in JSON, and that index's length and CRC-32."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hdfs_io.errors import InputError
from hdfs_io.locations import Location
from hdfs_io.marks import PREPARED_PART

try:
    from isal.isal_zlib import crc32
except ImportError:  # the same sums, more slowly
    from zlib import crc32

_TAIL = struct.Struct("<QI")
_SMALLER = {"int64": ("<i4",), "float64": ("u1", "<f4")}
_TYPES = {"uint8", "int32", "int64", "float32", "float64"}
_PIECE_BYTES = 1 << 20  # which are summed while they are still in the processor's cache
_REMOTE_PIECE_BYTES = 8 << 20


class Seal(NamedTuple):
    """What the manifest holds of a part. The index has the checksums of all the rest."""

    name: str
    size: int
    crc32: int


class Stored(NamedTuple):
    offset: int
    length: int  # in items
    stored_as: str
    type: str
    crc32: int


def damaged(location: Location | str, how: str) -> InputError:
    return InputError(f"{location} {how}: the prepared graph is damaged, so prepare it again")


class PartWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, 0
        self._recent: dict[tuple[str, int], tuple[np.ndarray, Stored]] = {}
        self._write(PREPARED_PART)

    def _write(self, data: Any) -> None:
        self._file.write(data)
        self._size += len(data)

    def put(self, array: np.ndarray) -> Stored:
        """In the smallest type that loses nothing, and only once until `forget`."""
        narrow = _narrowed(np.ascontiguousarray(array).reshape(-1))
        data = narrow.view(np.uint8)
        stored = Stored(self._size, len(narrow), narrow.dtype.name, array.dtype.name, crc32(data))
        earlier, place = self._recent.setdefault((stored.stored_as, stored.crc32), (data, stored))
        if earlier is not data and np.array_equal(earlier, data):
            return stored._replace(offset=place.offset)
        self._write(data.data)
        return stored

    def forget(self) -> None:
        self._recent.clear()

    def finish(self, index: Any) -> None:
        self._write(text := json.dumps(index).encode())
        self._write(_TAIL.pack(len(text), crc32(text)))


def _narrowed(array: np.ndarray) -> np.ndarray:
    for smaller in _SMALLER.get(array.dtype.name, ()):
        with np.errstate(all="ignore"):
            narrow = array.astype(smaller)
        if np.array_equal(narrow.astype(array.dtype).view(np.int64), array.view(np.int64)):
            return narrow
    return array


def seal_of(directory: Location, name: str) -> Seal:
    with (directory / name).open() as file:
        size = file.seek(-_TAIL.size, 2) + _TAIL.size
        return Seal(name, size, _TAIL.unpack(file.read())[1])


class PartReader:
    def __init__(self, location: Location, file: BinaryIO, seal: Seal) -> None:
        self._location, self._file = location, file
        if file.read(len(PREPARED_PART)) != PREPARED_PART:
            raise damaged(location, "has lost its mark")
        file.seek(seal.size - _TAIL.size)
        length, crc = _TAIL.unpack(file.read(_TAIL.size).ljust(_TAIL.size))
        if crc != seal.crc32 or length > seal.size - _TAIL.size:
            raise damaged(location, "is not the part that the manifest describes")
        self.index = json.loads(self.get((seal.size - _TAIL.size - length, length, "uint8", "uint8", crc)).tobytes())

    def get(self, place: Any) -> np.ndarray:
        stored = Stored(*place)
        if not {stored.stored_as, stored.type} <= _TYPES:
            raise damaged(self._location, "has an array of an unknown type")
        array, crc = np.empty(stored.length, stored.stored_as), 0
        data, step = array.view(np.uint8), _REMOTE_PIECE_BYTES if self._location.root else _PIECE_BYTES
        self._file.seek(stored.offset)
        for start in range(0, len(data), step):
            if self._file.readinto(piece := data[start : start + step].data) != len(piece):  # type: ignore[attr-defined]
                raise damaged(self._location, "is cut short")
            crc = crc32(piece, crc)
        if crc != stored.crc32:
            raise damaged(self._location, "fails its checksum")
        return array.astype(stored.type, copy=False)


@contextmanager
def open_part(location: Location, seal: Seal) -> Iterator[PartReader]:
    with location.open() as file:
        yield PartReader(location, file, seal)
