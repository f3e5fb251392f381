"""A byte range of one file as Rows, and the line to blame when that fails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np

from hdfs_io.blame import find_culprit, line_error, placed
from hdfs_io.chunks import BadLine, LineTooLong, as_utf8, read_chunks
from hdfs_io.findings import Finding, told
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.parsers import Parser, cells
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection
from hdfs_io.streams import Damaged
from hdfs_io.tables.ids import no_rows
from hdfs_io.tables.parsed import SelectingParser
from hdfs_io.tables.reading import read_table

_DECLARED_BATCH = 1 << 20
_TYPED_BYTES = 1 << 12  # people leave out the last line end; the programs that write longer files do not


def read_piece(
    location: Location, layout: Layout, start: int, end: int | None, names: bool, selection: Selection | None = None
) -> Iterator[Rows]:
    """The records that start in this range. An `end` of None is the end of the file."""
    if layout.reader:
        yield from read_table(location, layout, start, end, names, selection or Selection())
        return
    for _, batches in parse_piece(location, layout, start, end, names, selection or Selection()):
        yield from batches


def parse_piece(
    location: Location, layout: Layout, start: int, end: int | None, names: bool, selection: Selection
) -> Iterator[tuple[Rows | None, list[Rows]]]:
    """For a format that is no table: what its parser gives for each chunk, and what the selection makes of that."""
    parser: Parser = resolve_name(layout.parser)(layout, names)
    selecting = SelectingParser(parser, location, selection)
    edges, offset, chunk = 0, 0, b"\n"
    try:
        if start:
            parser.seek(chunk for _, chunk in read_chunks(location, layout, 0, start))
        for offset, chunk in read_chunks(location, layout, start, end):
            try:
                count, batches = selecting.parse(as_utf8(chunk, layout))
            except BadLine as error:
                selecting.names = True  # a name on the way is no reason to stop
                position, cause = find_culprit(selecting.parse, layout, chunk, error)
                raise line_error(location, layout, offset + position, cause) from None
            edges += count
            yield selecting.parsed, list(filter(None, selecting.placed(batches, offset, chunk)))
    except (Damaged, LineTooLong) as error:
        raise line_error(location, layout, getattr(error, "offset", None), str(error)) from None
    findings = parser.conclude(location, edges, end is None)
    if start == 0 and end is None:
        told(findings)  # there is no need to wait for other splits
    if layout.vertex_count and offset + len(chunk) > _TYPED_BYTES and chunk[-1:] not in b"\r\n\x1a":
        cause = "the last line has no line end, so it may have been cut short: if it is whole, add one"
        findings.append(
            Finding(f"cut {location.uri}", placed(location, layout, offset + chunk.rfind(b"\n") + 1, cause))
        )
    if findings:
        yield None, [replace(no_rows(names), findings=findings)]
    if end is None and not layout.columns.keys() & {"value"}:
        yield from ((None, [rows]) for rows in _declared_vertices(layout.vertex_count or 0, names))


def _declared_vertices(count: int, names: bool) -> Iterator[Rows]:
    for first in range(1, count + 1, _DECLARED_BATCH):
        vertices = cells.numbered(np.arange(first, min(first + _DECLARED_BATCH, count + 1)), names)
        yield Rows(vertices[:0], vertices[:0], None, vertices)
