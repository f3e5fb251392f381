"""A text file's bytes, decompressed, and its first lines."""

from __future__ import annotations

import codecs
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, BinaryIO, NamedTuple

from hdfs_io.compression import HADOOP_CODECS, MARKS, SEQUENCE_FILE, UNPACKERS, Damaged, Joined, QuickGzip
from hdfs_io.compression.blocks import (
    JAVA_SNAPPY,
    SNAPPY_FRAME,
    HadoopBlocks,
    hadoop_codec,
    java_snappy_blocks,
    snappy_frames,
)
from hdfs_io.errors import InputError
from hdfs_io.layout import Layout, ReadOptions, is_wide
from hdfs_io.locations import Location
from hdfs_io.marks import typed_format, why_unreadable

SPAN = 1 << 48  # an offset in a split of a SequenceFile is the split's start times this, plus the text's offset
_ARCHIVED, _SHEET = "archived", "xlsx"  # as a member's compression: there is nothing to undo, yet it cannot be split
_COMPRESSIONS = MARKS | {
    "framed snappy": re.escape(SNAPPY_FRAME),
    "snappy-java": re.escape(JAVA_SNAPPY),
    SEQUENCE_FILE: rb"SEQ[\x01-\x06][\s\S][a-z]+\.\w+\.",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_HEAD_SIZES = (1 << 15, 1 << 20, 1 << 24)
_DATA_LINE = re.compile(rb"(?:^|[\r\n])[ \t]*(?!c\s)[^#%\s][^\r\n]*+(?=[\r\n])")


class _Transcoded:
    def __init__(self, stream: Any, encoding: str) -> None:
        self._text = io.TextIOWrapper(stream, encoding, newline="")

    def read(self, size: int) -> bytes:
        return self._text.read(size).encode()


def _sequence_file(file: Any, start: int = 0, end: int | None = None) -> io.RawIOBase:
    from hdfs_io.compression.sequence_file import SequenceFile

    return Joined(SequenceFile(file).lines(start, end))


_UNPACKERS: dict[str, Any] = UNPACKERS | {
    **{codec: partial(HadoopBlocks, codec) for codec in HADOOP_CODECS},
    "framed snappy": lambda file: Joined(snappy_frames(file)),
    "snappy-java": lambda file: Joined(java_snappy_blocks(file)),
    SEQUENCE_FILE: _sequence_file,
    **dict.fromkeys((_ARCHIVED, _SHEET), lambda file: file),
}


@contextmanager
def open_stream(
    location: Location,
    compression: str | None,
    encoding: str = "utf-8",
    span: tuple[int, int | None] | tuple[()] = (),
    in_bulk: bool = False,
) -> Iterator[Any]:
    """Something to `read(size)` from, in which a line ends as in ASCII. Seekable if nothing had to be undone.

    `span` is the range of a SequenceFile's bytes whose records are wanted.
    """
    with ExitStack() as stack:
        stream: Any = stack.enter_context(location.open())
        try:
            if compression == "gzip" and in_bulk and not is_wide(encoding):
                stream = QuickGzip(stream)
            elif compression:
                stream = stack.enter_context(_UNPACKERS[compression](stream, *span))
            if isinstance(stream, Joined | HadoopBlocks):
                stream = io.BufferedReader(stream)
            yield _Transcoded(stream, encoding) if is_wide(encoding) else stream
        except UnicodeError as error:
            raise Damaged(f"the text is not {encoding} ({error})") from None
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if not compression or getattr(error, "errno", None):
                raise
            raise Damaged(f"the {compression} data is truncated or corrupt ({error})") from None


def line_number(location: Location, compression: str | None, encoding: str, offset: int | None) -> int:
    """The line that holds this offset of the stream, or else the line at which the stream breaks."""
    if compression == SEQUENCE_FILE and offset and offset >= SPAN:
        start, offset = divmod(offset, SPAN)
        ahead = _count_lines(open_stream(location, compression, encoding, (0, start)), 1 << 62)
        return 1 + ahead + _count_lines(open_stream(location, compression, encoding, (start, None)), offset)
    return 1 + _count_lines(open_stream(location, compression, encoding), offset)


def _count_lines(opened: AbstractContextManager[Any], offset: int | None) -> int:
    count, position, last = 0, 0, b""
    with suppress(Damaged), opened as stream:
        read = getattr(stream, "read1", stream.read)  # `read` would drop what it has when it meets damage
        while block := read(1 << 12 if offset is None else min(1 << 22, offset - position)):
            count += block.count(b"\n") + block.count(b"\r") - (last + block).count(b"\r\n")
            position, last = position + len(block), block[-1:]
    return count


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
        name = re.sub(r"\.(gz|gzip|bz2|zst|zstd|xz|deflate|snappy|sz|lz4)$", "", self.location.name.lower())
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


def _find_compression(location: Location, file: BinaryIO, first: bytes) -> str | None:
    if found := next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, first)), None):
        return found
    suffix = location.name.rpartition(".")[2] if "." in location.name else ""
    if suffix == "deflate" and first.startswith(b"x"):  # Hadoop's default, whose mark is one letter
        return suffix
    if first.startswith((b"x\x9c", b"x\x01")) and _inflates(first):
        return "deflate"
    if first == bytes(4):  # an empty part
        return HADOOP_CODECS[0]
    # The name comes second, so that damage is told as such.
    return hadoop_codec(file, first) or (suffix if suffix in HADOOP_CODECS else None)


def _inflates(first: bytes) -> bool:
    """Text may start with these letters too, and then has none of the bytes that packed data is full of."""
    with suppress(zlib.error):
        return bool(re.search(rb"[\0\x0e-\x1f]", first) and zlib.decompressobj().decompress(first, 16))
    return False


def read_head(location: Location, options: ReadOptions, takes_orc: bool = False) -> Head:
    with location.open() as file:
        compression = _find_compression(location, file, first := file.read(512))
    encoding = "utf-8"
    try:
        if compression:
            with open_stream(location, compression) as stream:
                first = stream.read(512)
        if first.startswith(b"PAR1\x15") or (takes_orc and not compression and typed_format(first) == "orc"):
            return Head(location, compression, encoding, first, 0, False)
        if format := typed_format(first):
            cure = f"unpack the {compression}" if compression else "only Parquet and text can be read this way"
            raise InputError(f"{location} holds {format}: {cure}")
        if cause := why_unreadable(first):
            raise InputError(f"{location} {cause}")
        if location.is_member and not compression:
            compression = _SHEET if location.is_workbook else _ARCHIVED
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
