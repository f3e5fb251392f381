"""A SequenceFile as lines of text, much as `hadoop fs -text` prints it, so that every dialect of text applies."""

from __future__ import annotations

import bz2
import io
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import BinaryIO

from hdfs_io.compression import LARGEST_BLOCK, Damaged, find_marker, read_exactly, unpack_whole, unpack_zstd
from hdfs_io.compression.blocks import hadoop_blocks

_Cells = list[bytes]
_ESCAPE = b"\xff" * 4  # stands where a record's length would, ahead of the sync marker
_READ_BYTES = 1 << 18
_SAMPLE = 50
_LENGTHS = struct.Struct(">ii")
_JAVA_OBJECT = b"\xac\xed\0\5"
_CONTROL = re.compile(rb"[\0\x0b\x0c\x0e-\x1f\x7f]")
_NUMBERS = re.compile(rb"[-+.\deE]+(?:([,;| ])[-+.\deE]+(?:\1[-+.\deE]+)*)?")


def _vint(data: bytes, at: int = 0) -> tuple[int, int]:
    """Hadoop's integer of variable length, and where it ends."""
    first = data[at] - 256 * (data[at] > 127)
    if first >= -112:
        return first, at + 1
    end = at + 1 + (-120 if first < -120 else -112) - first
    value = int.from_bytes(data[at + 1 : end], "big")
    return ~value if first < -120 else value, end


def _read_vint(file: BinaryIO) -> int:
    first = read_exactly(file, 1)
    return _vint(first + read_exactly(file, _vint(first)[1] - 1))[0]


def _read_text(file: BinaryIO) -> str:
    return read_exactly(file, _read_vint(file)).decode(errors="replace")


def _fixed(code: str, cells: _Cells) -> _Cells:
    return [b"%r" % number for number in struct.unpack(f">{len(cells)}{code}", b"".join(cells))]


def _variable(cells: _Cells) -> _Cells:
    return [b"%d" % _vint(cell)[0] for cell in cells]


def _texts(cells: _Cells) -> _Cells:
    return [cell[1:] if len(cell) <= 128 else cell[_vint(cell)[1] :] for cell in cells]


_WRITABLES: dict[str, Callable[[_Cells], _Cells]] = {
    "Text": _texts,
    "BytesWritable": lambda cells: [cell[4:] for cell in cells],
    "NullWritable": lambda cells: cells,
    "VIntWritable": _variable,
    "VLongWritable": _variable,
    "BooleanWritable": partial(_fixed, "b"),
    "ByteWritable": partial(_fixed, "b"),
    "ShortWritable": partial(_fixed, "h"),
    "IntWritable": partial(_fixed, "i"),
    "LongWritable": partial(_fixed, "q"),
    "FloatWritable": partial(_fixed, "f"),
    "DoubleWritable": partial(_fixed, "d"),
}


_CODECS: dict[str, Callable[[bytes], bytes]] = {
    "DefaultCodec": lambda data: unpack_whole(zlib.decompressobj(), data),
    "DeflateCodec": lambda data: unpack_whole(zlib.decompressobj(), data),
    "GzipCodec": lambda data: unpack_whole(zlib.decompressobj(31), data),
    "BZip2Codec": lambda data: unpack_whole(bz2.BZ2Decompressor(), data if data.startswith(b"BZ") else b"BZ" + data),
    "SnappyCodec": lambda data: b"".join(hadoop_blocks("snappy", io.BytesIO(data))),
    "Lz4Codec": lambda data: b"".join(hadoop_blocks("lz4", io.BytesIO(data))),
    "ZStandardCodec": unpack_zstd,
}


@dataclass(frozen=True)
class _Side:
    """How the keys, or the values, are printed."""

    writable: str
    as_hex: bool = False

    def printed(self, cells: _Cells) -> _Cells:
        try:
            texts = _WRITABLES[self.writable](cells)
        except (struct.error, IndexError):
            raise OSError(f"a record holds no {self.writable}") from None
        return [text.hex().encode() for text in texts] if self.as_hex else texts

    @classmethod
    def of(cls, writable: str, cells: _Cells) -> _Side:
        sample = cls(writable).printed(cells) if writable == "BytesWritable" else []
        if any(cell.startswith(_JAVA_OBJECT) for cell in sample):
            raise Damaged("the SequenceFile holds Java or Python objects: save them as Parquet or text")
        return cls(writable, not all(map(_is_text, sample)))


def _is_text(cell: bytes) -> bool:
    return not _CONTROL.search(cell) and cell.decode(errors="ignore").encode() == cell


class SequenceFile:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        if (version := read_exactly(file, 4)[3]) < 5:
            raise Damaged(f"a SequenceFile of version {version} is too old to be read")
        classes = _read_text(file), _read_text(file)
        for name in classes:
            if "RCFile" in name:
                raise Damaged("Hive's RCFile is not read: store the table as ORC or Parquet")
            if name.removeprefix("org.apache.hadoop.io.") not in _WRITABLES:
                raise Damaged(f"the SequenceFile holds {name[:200]}, and only these are read: {', '.join(_WRITABLES)}")
        compressed, self._in_blocks = read_exactly(file, 2)
        codec = _read_text(file).rpartition(".")[2] if compressed else ""
        if codec and codec not in _CODECS:
            raise Damaged(f"the SequenceFile's {codec[:200]} is not read: use one of {', '.join(_CODECS)}")
        self._unpack = _CODECS.get(codec)
        for _ in range(2 * int.from_bytes(read_exactly(file, 4), "big") if version > 5 else 0):
            _read_text(file)
        self._sync = _ESCAPE + read_exactly(file, 16)
        self._first = file.tell()
        keys, values = (cells[:_SAMPLE] for cells in next(self._records(0, None), ([], [])))
        self._key = _Side.of(classes[0].rpartition(".")[2], keys)
        self._value = _Side.of(classes[1].rpartition(".")[2], values)
        self._settle(self._key.printed(keys), self._value.printed(values))

    def _settle(self, keys: _Cells, values: _Cells) -> None:
        """From the first records: whether the keys are part of the rows, and what stands between the two."""
        numbered = self._key.writable in ("IntWritable", "LongWritable", "VIntWritable", "VLongWritable")
        rows = numbered and any(re.search(rb"\S[\t ,;|]+\S", value) for value in values)
        line_ends = {int(b) - int(a) - len(v) for (a, b), v in zip(pairwise(keys), values, strict=False) if rows}
        are_offsets = line_ends in ({1}, {2}) and (len(keys) > 2 or keys[0] == b"0")  # TextInputFormat's keys
        hive_rows = self._key.writable != "Text" and any(b"\1" in value for value in values)
        self._skips_keys = are_offsets or hive_rows
        self._no_keys = not any(keys)
        self.keys_may_count_rows = rows and not self._skips_keys
        shapes = [_NUMBERS.fullmatch(value) for value in values if value]
        marks = {shape[1] if shape else b"\t" for shape in shapes} - {None}
        self._between = b"\1" if any(b"\1" in value for value in values) else marks.pop() if len(marks) == 1 else b"\t"

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[bytes]:
        """Of the records that follow the sync markers in this range. The first ones belong to the offset 0."""
        for keys, values in self._records(start, end):
            rows = [value.rstrip(b"\r\n") for value in self._value.printed(values)]
            if self._no_keys and any(self._key.printed(keys)):
                raise Damaged("the first keys of the SequenceFile are empty, and a later one is not")
            if not (self._no_keys or self._skips_keys):
                keys = self._key.printed(keys)
                pairs = map(self._between.join, zip(keys, rows, strict=True))
                rows = keys if self._value.writable == "NullWritable" else list(pairs)
            text = b"\n".join(rows) + b"\n"
            if text.count(b"\n") != len(rows) or b"\r" in text:
                whole = next(index for index, row in enumerate(rows) if re.search(rb"[\r\n]", row))
                yield b"".join(row + b"\n" for row in rows[:whole])
                raise Damaged("a record of the SequenceFile holds a line break")
            yield text

    def _records(self, start: int, end: int | None) -> Iterator[tuple[_Cells, _Cells]]:
        end = None if end is None else max(end, self._first + 1)
        position = find_marker(self._file, self._sync, max(start, self._first + 1), end) if start else self._first
        if position is not None:
            self._file.seek(position)
            yield from (self._blocks if self._in_blocks else self._singles)(position, end)

    def _blocks(self, position: int, end: int | None) -> Iterator[tuple[_Cells, _Cells]]:
        file, unpack = self._file, self._unpack or bytes
        while (end is None or position < end) and (marker := file.read(len(self._sync))):
            if marker != self._sync:
                raise OSError("a sync marker is missing")
            count = _read_vint(file)
            parts = [unpack(read_exactly(file, _read_vint(file))) for _ in range(4)]
            position = file.tell()
            if count:
                yield _cut(count, *parts[:2]), _cut(count, *parts[2:])

    def _singles(self, position: int, end: int | None) -> Iterator[tuple[_Cells, _Cells]]:
        data, wanted, done = b"", 0, False
        while not done and (more := self._file.read(max(_READ_BYTES, wanted))):
            data += more
            keys, values, at, size = [], [], 0, len(data)
            while at + 8 <= size:
                length, key_length = _LENGTHS.unpack_from(data, at)
                if length == -1:
                    if (done := end is not None and position + at >= end) or at + len(self._sync) > size:
                        break
                    if not data.startswith(self._sync, at):
                        raise OSError("a sync marker is wrong")
                    at += len(self._sync)
                    continue
                if not 0 <= key_length <= length <= LARGEST_BLOCK:
                    raise OSError(f"a record claims {length:,} bytes, and its key {key_length:,}")
                if (stop := at + 8 + length) > size:
                    wanted = stop - size
                    break
                keys.append(data[at + 8 : at + 8 + key_length])
                values.append(data[at + 8 + key_length : stop])
                at = stop
            data, position = data[at:], position + at
            if keys:
                yield keys, list(map(self._unpack, values)) if self._unpack else values
        if data and not done:
            raise EOFError("it ends inside a record")


def _cut(count: int, lengths: bytes, data: bytes) -> _Cells:
    sizes, at = list(lengths), 0
    if len(sizes) != count:
        sizes = []
        while at < len(lengths):
            size, at = _vint(lengths, at)
            sizes.append(size)
    if len(sizes) != count or sum(sizes) != len(data):
        raise OSError("a block's lengths do not add up")
    return list(map(io.BytesIO(data).read, sizes))
