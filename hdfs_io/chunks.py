"""A byte range of a text file as chunks of whole records. A record belongs to the range in which it starts."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from hdfs_io.compression import SEQUENCE_FILE
from hdfs_io.layout import ROW_LIMIT, Layout, is_wide
from hdfs_io.locations import Location
from hdfs_io.quoting import record_pattern
from hdfs_io.streams import SPAN, open_stream

CHUNK_BYTES = 4 << 20
_NUMBERS_REACH = 1 << 15
_LINE_END = re.compile(rb"\r\n?|\n")


class BadLine(Exception):
    """Some line of a chunk cannot be read. Whoever catches this finds out which."""


class LineTooLong(Exception):
    def __init__(self, offset: int, layout: Layout) -> None:
        unclosed = ", or a quote in it is never closed" if layout.quoted else ""
        super().__init__(f"the line is longer than the limit of {layout.line_limit >> 20} MiB{unclosed}")
        self.offset = offset


def read_chunks(location: Location, layout: Layout, start: int, end: int | None) -> Iterator[tuple[int, bytes]]:
    """Each chunk with its offset. An `end` of None is the end of the file."""
    by_records = layout.compression == SEQUENCE_FILE
    span: Any = (start, end) if by_records else ()
    with open_stream(location, layout.compression, layout.encoding, span, in_bulk=True) as stream:
        if by_records and start:
            yield from _cut(stream, layout, start * SPAN, None)
            return
        if layout.splittable and not by_records:
            if layout.compression:
                start, end = stream.raw.plain_offset(start), end and stream.raw.plain_offset(end)
            start = _record_start(stream, layout, start)
            end = None if end is None else _record_start(stream, layout, end)
            stream.seek(start)
            yield from _cut(stream, layout, start, end)
            return
        skipped = b""
        while len(skipped) < layout.start and (block := stream.read(layout.start - len(skipped))):
            skipped += block
        yield from _cut(stream, layout, layout.start, None, skipped[layout.start :])


def _cut(
    stream: BinaryIO, layout: Layout, offset: int, end: int | None, pending: bytes = b""
) -> Iterator[tuple[int, bytes]]:
    while True:
        size = max(CHUNK_BYTES, len(pending))
        block = stream.read(size if end is None else min(size, end - offset - len(pending)))
        if not (layout.quoted and (b'"' in pending or b'"' in block)) and (length := whole_records(block, layout)):
            chunk, pending = pending + memoryview(block)[:length], block[length:]  # the usual case, with one copy
            _check_lengths(chunk, layout, offset)
        else:
            pending += block
            _check_lengths(pending, layout, offset)
            if not block:
                break
            chunk = pending[: whole_records(pending, layout)]
            pending = pending[len(chunk) :]
        if chunk:
            yield offset, chunk
            offset += len(chunk)
        if len(pending) > layout.line_limit + 1:
            raise LineTooLong(offset, layout)
    if pending:
        yield offset, pending


def _check_lengths(data: bytes, layout: Layout, offset: int) -> None:
    start = 0
    while len(data) - start > layout.line_limit:
        stop = start + layout.line_limit + 1
        if (last := data.rfind(b"\n", start, stop)) < 0 and (last := data.rfind(b"\r", start, stop)) < 0:
            raise LineTooLong(offset + start, layout)
        start = last + 1


def whole_records(data: bytes, layout: Layout) -> int:
    """The length of the records that are certainly complete. A CR at the very end may be half of a CRLF."""
    length = data.rfind(b"\n") + 1
    length = data.rfind(b"\r", length, -1) + 1 or length
    if not layout.quoted or b'"' not in data or _quotes_pair_up(data[:length]):
        return length
    return max((end for end in record_ends(data, layout) if end <= length), default=0)


def record_ends(data: bytes, layout: Layout) -> Iterator[int]:
    """Stops at a quote that is not closed."""
    if not layout.quoted:
        yield from (match.end() for match in _LINE_END.finditer(data))
        return
    match_record, position = record_pattern(layout.delimiter, layout.comment).match, 0
    while position < len(data) and (match := match_record(data, position)):
        yield (position := match.end())


def _quotes_pair_up(lines: bytes) -> bool:
    """Whether every line holds an even number of quotes, so that none leaves a field open."""
    codes = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero((codes == 10) | (codes == 13))
    return not (np.searchsorted(np.flatnonzero(codes == 34), ends) & 1).any()


def _record_start(file: BinaryIO, layout: Layout, offset: int) -> int:
    """The first record at or after this offset. The ranges on both sides of it get the same answer."""
    if offset <= layout.start:
        return layout.start
    position = offset - 1
    file.seek(position)
    while block := file.read(1 << 16):
        if match := _LINE_END.search(block + file.read(1) if block.endswith(b"\r") else block):
            position += match.end()
            break
        position += len(block)
    return _outside_quotes(file, layout, position) if layout.quoted else position


def _outside_quotes(file: BinaryIO, layout: Layout, position: int) -> int:
    """The first record at or after this start of a line, which may lie inside a quoted field."""
    # Only text can span lines, and a field that is open here was opened within its reach.
    has_text = layout.names or layout.max_width != len(layout.columns)
    reach = ROW_LIMIT if has_text else _NUMBERS_REACH
    behind = max(layout.start, position - 2 * reach)
    file.seek(behind)
    window = file.read(position - behind)
    if behind > layout.start and (match := _LINE_END.search(window)):
        behind, window = behind + match.end(), window[match.end() :]
    if b'"' not in window or _quotes_pair_up(window):
        return position
    # The window starts either outside a field or inside one, and the two readings nearly always fall into step.
    window += file.read(reach + 2)
    answers = {
        next((origin + end for end in record_ends(text, layout) if origin + end >= position), None)
        for origin, text in [(behind, window), (behind - 1, b'"' + window)][: 1 + (behind > layout.start)]
    }
    if len(found := [answer for answer in answers if answer]) == 1 and found[0] <= position + reach:
        return found[0]
    file.seek(layout.start)
    for start, chunk in _cut(file, layout, layout.start, None):
        if start + len(chunk) >= position:
            ends = (start + end for end in record_ends(chunk, layout) if start + end >= position)
            return next(ends, start + len(chunk))
    return position


def as_utf8(chunk: bytes, layout: Layout) -> bytes:
    """Text in the default encoding is not checked here: stray bytes do no harm in a comment or an unused column."""
    if layout.encoding != "utf-8" and not is_wide(layout.encoding):
        try:
            chunk = chunk.decode(layout.encoding).encode()
        except UnicodeError:
            raise BadLine(f"the text is not {layout.encoding}") from None
    if b"\0" in chunk:
        raise BadLine("a zero byte: the file is damaged")
    if b"\xef" in chunk:  # files joined with `cat` keep their byte-order marks
        chunk = chunk.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return chunk.removesuffix(b"\x1a")
