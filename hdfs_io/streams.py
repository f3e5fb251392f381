"""A text file's bytes, decompressed, and its first lines."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from hdfs_io.errors import InputError
from hdfs_io.layout import Layout, ReadOptions, is_wide
from hdfs_io.locations import Location

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "xz": rb"\xfd7zXZ\0",
}
_UNREADABLE = re.compile(r"\.(snappy|lz4|lzo|orc|avro|seq)$")  # Hadoop's other containers
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_HEAD_SIZES = (1 << 15, 1 << 20, 1 << 24)
_DATA_LINE = re.compile(rb"(?:^|[\r\n])[ \t]*(?!c\s)[^#%\s][^\r\n]*+(?=[\r\n])")


class Damaged(Exception):
    """A compressed or encoded stream cannot be read any further."""


class _Transcoded:
    def __init__(self, stream: Any, encoding: str) -> None:
        self._text = io.TextIOWrapper(stream, encoding, newline="")

    def read(self, size: int) -> bytes:
        return self._text.read(size).encode()


class _ThroughArrow(io.RawIOBase):
    def __init__(self, codec: str, file: Any) -> None:
        import pyarrow as pa

        self._stream = pa.CompressedInputStream(file, codec)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._stream.readinto(buffer)


_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_UNPACKERS |= {"zstd": partial(_ThroughArrow, "zstd"), "deflate": partial(_ThroughArrow, "gzip")}  # it knows both


@contextmanager
def open_stream(location: Location, compression: str | None, encoding: str = "utf-8") -> Iterator[Any]:
    """Something to `read(size)` from, in which a line ends as in ASCII. Seekable if nothing had to be undone."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(location.open())
        if compression:
            stream = stack.enter_context(_UNPACKERS[compression](stream))
        try:
            yield _Transcoded(stream, encoding) if is_wide(encoding) else stream
        except UnicodeError as error:
            raise Damaged(f"the text is not {encoding} ({error})") from None
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if not compression or getattr(error, "errno", None):
                raise
            raise Damaged(f"the {compression} data is truncated or corrupt ({error})") from None


def line_number(location: Location, compression: str | None, encoding: str, offset: int | None) -> int:
    """The line that holds this offset of the stream, or else the line at which the stream breaks."""
    number, position, last = 1, 0, b""
    try:
        with open_stream(location, compression, encoding) as stream:
            read = getattr(stream, "read1", stream.read)  # `read` would drop what it has when it meets damage
            while block := read(1 << 12 if offset is None else min(1 << 22, offset - position)):
                number += block.count(b"\n") + block.count(b"\r") - (last + block).count(b"\r\n")
                position, last = position + len(block), block[-1:]
    except Damaged:
        pass
    return number


def excerpt(text: str) -> str:
    return repr(text[:80]) + ("..." if len(text) > 80 else "")


class Line(NamedTuple):
    start: int
    end: int
    text: str  # stripped


@dataclass(frozen=True)
class Head:
    """The first whole lines of a file."""

    location: Location
    compression: str | None
    encoding: str
    data: bytes
    start: int  # past the byte-order mark and the lines that the user skips
    complete: bool

    @property
    def suffix(self) -> str:
        name = re.sub(r"\.(gz|gzip|bz2|zst|zstd|xz|deflate)$", "", self.location.name.lower())
        return name.rpartition(".")[2] if "." in name else ""

    def decode(self, data: bytes) -> str:
        return data.decode("utf-8" if is_wide(self.encoding) else self.encoding, "replace")

    @cached_property
    def lines(self) -> list[Line]:
        """Those that are not blank, up to a sample of those that are not comments."""
        found: list[Line] = []
        sampled = 0
        for match in re.compile(rb"([^\r\n]+)(?:\r\n?|\n|\Z)").finditer(self.data, self.start):
            if text := self.decode(match[1]).strip():
                found.append(Line(match.start(), match.end(), text))
                if (sampled := sampled + (not text.startswith(("#", "%", "c ")))) == 100:
                    break
        return found

    def layout(self, format: str, parser: str, **fields: Any) -> Layout:
        parser = parser if "." in parser else f"hdfs_io.parsers.{parser}"
        return Layout(format, parser, self.compression, self.encoding, **{"start": self.start, **fields})

    def error(self, offset: int, cause: str) -> InputError:
        number = len((self.data[:offset] + b".").splitlines())
        text = self.decode(b"".join(self.data[offset : offset + 400].splitlines()[:1]))
        return InputError(f"{self.location}, line {number}: {cause}" + (f"\n  {excerpt(text)}" if text else ""))


def _find_encoding(first: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS.items():
        if first.startswith(mark):
            return encoding
    if given not in (None, "utf-16"):
        return given
    # UTF-16 without a mark: the high bytes of digits, separators and line ends are zeros, all on one side.
    even, odd = first[0::2].count(0), first[1::2].count(0)
    if max(even, odd) > len(first) / 10 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-16-le" if given else "utf-8"


def read_head(location: Location, options: ReadOptions) -> Head:
    with location.open() as file:
        first = file.read(512)
    compression = next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, first)), None)
    if location.name.endswith(".deflate") and first.startswith(b"x"):  # Hadoop's default, whose mark is one letter
        compression = "deflate"
    encoding = "utf-8"
    try:
        if compression:
            with open_stream(location, compression) as stream:
                first = stream.read(512)
        if first.startswith(b"PAR1\x15"):
            return Head(location, compression, encoding, first, 0, False)
        if first.startswith(b"PK\3\4") or first[257:262] == b"ustar":
            raise InputError(f"{location} is an archive or a workbook: unpack it, or save the sheet as CSV")
        if not compression and (unread := _UNREADABLE.search(location.name)):
            raise InputError(f"{location}: {unread[0]} files are not read: save it as gzip, bzip2, zstd or Parquet")
        encoding = _find_encoding(first, options.encoding)
        data, complete = _read_lines(location, compression, encoding, options.skip_lines + 3)
    except Damaged as damage:
        raise InputError(f"{location}, line {line_number(location, compression, encoding, None)}: {damage}") from None
    start = sum(map(len, data.splitlines(True)[: options.skip_lines])) if options.skip_lines else 0
    head = Head(location, compression, encoding, data, start or 3 * data.startswith(codecs.BOM_UTF8), complete)
    if (zero := data.find(b"\0")) >= 0:
        start = max(data.rfind(b"\n", 0, zero), data.rfind(b"\r", 0, zero)) + 1
        raise head.error(start, "a zero byte: the file is damaged or not text, or needs --encoding")
    return head


def _read_lines(location: Location, compression: str | None, encoding: str, wanted: int) -> tuple[bytes, bool]:
    data = b""
    with open_stream(location, compression, encoding) as stream:
        for size in _HEAD_SIZES:
            while len(data) < size:
                if not (block := stream.read(size - len(data))):
                    return data.removesuffix(b"\x1a"), True
                data += block
            if sum(1 for _ in zip(range(wanted), _DATA_LINE.finditer(data), strict=False)) == wanted:
                break
    return data[: max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1 or None], False
