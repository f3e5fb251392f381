"""Parsers say what is wrong with a chunk, or with one of its rows. This finds the line."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from hdfs_io.chunks import CHUNK_BYTES, BadLine, LineTooLong, as_utf8, read_chunks, record_ends
from hdfs_io.errors import InputError
from hdfs_io.layout import Layout, is_wide
from hdfs_io.locations import Location
from hdfs_io.streams import Damaged, excerpt, line_number

_MOST_COUNTED = 8 << 30  # bytes that a worker reads only to name a line in a warning
_counting = threading.Lock()


def _bounds(chunk: bytes, layout: Layout) -> Any:
    if b"\r" in chunk or layout.quoted and b'"' in chunk:
        return sorted({0, *record_ends(chunk, layout), len(chunk)})
    return np.union1d([0, len(chunk)], np.flatnonzero(np.frombuffer(chunk, np.uint8) == 10) + 1).tolist()


def quoting(chunk: bytes, position: int, cause: str) -> str:
    text = b"".join(chunk[position : position + 400].splitlines()[:1]).decode(errors="replace")
    return f"{cause}\n  {excerpt(text)}"


def find_culprit(parse: Callable[[bytes], Any], layout: Layout, chunk: bytes, error: BadLine) -> tuple[int, str]:
    """Halve the chunk until its first bad record stands alone, so that no parser needs a second, slow form."""
    bounds = _bounds(chunk, layout)
    low, high = 0, len(bounds) - 1
    while low < high:
        middle = max(low + 1, (low + high) // 2)
        try:
            parse(as_utf8(chunk[bounds[low] : bounds[middle]], layout))
        except BadLine as narrower:
            error, high = narrower, middle
            if middle == low + 1:
                return bounds[low], quoting(chunk, bounds[low], str(error))
        else:
            low = middle
    return bounds[high], str(error)


def find_row(count_rows: Callable[[bytes], int], layout: Layout, chunk: bytes, row: int, rows: int) -> int:
    """Where one of a chunk's `rows` starts, among comments and blank lines."""
    bounds = _bounds(chunk, layout)
    low, high = (row, row + 1) if len(bounds) - 1 == rows else (0, len(bounds) - 1)
    while high - low > 1:
        middle = (low + high) // 2
        if (ahead := count_rows(as_utf8(chunk[bounds[low] : bounds[middle]], layout))) > row:
            high = middle
        else:
            low, row = middle, row - ahead
    return int(bounds[low])


def line_error(location: Location, layout: Layout, offset: int | None, cause: str) -> InputError:
    return InputError(f"{location}, line {line_number(location, layout.compression, layout.encoding, offset)}: {cause}")


def chunks_of(location: Location, layout: Layout, start: int, end: int | None) -> Iterator[tuple[int, bytes]]:
    """`read_chunks`, with the line at which it fails."""
    try:
        yield from read_chunks(location, layout, start, end)
    except (Damaged, LineTooLong) as error:
        raise line_error(location, layout, getattr(error, "offset", None), str(error)) from None


def placed(location: Location, layout: Layout, offset: int, cause: str) -> str:
    """For a warning, which each split of a file may give: the process counts the file's lines once for them all."""
    if layout.compression or is_wide(layout.encoding) or offset < CHUNK_BYTES:
        return str(line_error(location, layout, offset, cause))
    if offset > _MOST_COUNTED:
        return f"{location}, the line at byte {offset:,}: {cause}"
    with _counting, location.open() as file:
        counts = _line_counts(location.uri, location.status())
        position = max(known for known in counts if known <= offset)
        file.seek(position)
        count, last = counts[position], b""
        while block := file.read(min(CHUNK_BYTES, offset - position)):
            count += block.count(b"\n") - (last + block[:1] == b"\r\n")
            if b"\r" in block:
                count += block.count(b"\r") - block.count(b"\r\n")
            position, last = position + len(block), block[-1:]
            if last != b"\r":
                counts[position] = count
    return f"{location}, line {count + 1}: {cause}"


@lru_cache(maxsize=16)
def _line_counts(uri: str, status: object) -> dict[int, int]:
    """How many lines end before each of some offsets."""
    return {0: 0}
