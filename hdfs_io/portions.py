"""A file's records in portions, which one thread cuts off in order and any thread may then make into Rows."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from importlib import import_module
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from hdfs_io import formats
from hdfs_io.blame import chunks_of
from hdfs_io.layout import BYTES_IN_A_ROW, DELIMITED_READER, Layout
from hdfs_io.locations import Location
from hdfs_io.plain_text import Scanner, may_be_plain, read_plain
from hdfs_io.rows import Rows, Spans
from hdfs_io.selection import Selection


class Portion(NamedTuple):
    size: int  # rows, roughly
    read: Callable[[], Rows]  # a thread must take its portions of a file in order

    @classmethod
    def of(cls, rows: Rows) -> Portion:
        return cls(len(rows.sources) + (0 if rows.vertices is None else len(rows.vertices)), lambda: rows)


def portions_of(
    location: Location,
    layout: Layout,
    start: int,
    end: int | None,
    names: bool,
    selection: Selection,
    scan: Scanner | None,
) -> Iterator[Portion]:
    if layout.reader != DELIMITED_READER:
        from hdfs_io.reading import read_piece

        yield from map(Portion.of, read_piece(location, layout, start, end, names, selection))
        return
    scan = scan if may_be_plain(layout, selection) else None
    own = threading.local()  # the readers remember the first line that each warning was about

    def read(offset: int, chunk: bytes) -> Rows:
        if scan and (rows := read_plain(chunk, layout, names, scan)):
            return rows
        if not hasattr(own, "table"):
            from hdfs_io.parsers.delimited import DelimitedReader
            from hdfs_io.tables.reading import TableReader

            own.table = TableReader(location, layout, names, selection)
            own.text = DelimitedReader(location, layout, own.table.request(start, end).columns)
        return own.table.rows(own.text.batch(offset, chunk))

    for offset, chunk in chunks_of(location, layout, start, end):
        yield Portion(len(chunk) // BYTES_IN_A_ROW, partial(read, offset, chunk))


def import_readers(layouts: Iterable[Layout], selection: Selection) -> None:
    """What these files are sure to need."""
    for layout in layouts:
        if layout.reader != DELIMITED_READER or not may_be_plain(layout, selection):
            import_module("hdfs_io.reading")
            import_module((layout.reader or layout.parser).partition(":")[0])
        if layout.reader == formats.READER:
            formats.module_of(layout.format)


def merged(batches: Iterable[Rows]) -> Iterator[Rows]:
    """The same records, with each run of batches that hold only edges of one form as one batch."""
    for form, run in groupby(filter(None, batches), _form):
        first, *rest = alike = list(run)
        if form is None or not rest:
            yield from alike
            continue
        yield Rows(
            _end_to_end([rows.sources for rows in alike]),
            _end_to_end([rows.targets for rows in alike]),
            None if first.weights is None else _end_to_end([rows.weights for rows in alike]),
            edge_columns={
                name: _end_to_end([rows.edge_columns[name] for rows in alike]) for name in first.edge_columns
            },
            findings=[finding for rows in alike for finding in rows.findings],
        )


def _form(rows: Rows) -> Any:
    if rows.vertices is not None or rows.kept is not None or rows.built:
        return None
    return type(rows.sources), rows.weights is None, {name: column.type for name, column in rows.edge_columns.items()}


def _end_to_end(columns: Sequence[Any]) -> Any:
    if isinstance(columns[0], np.ndarray):
        return np.concatenate(columns)
    if isinstance(columns[0], Spans):
        return Spans.joined(columns)
    import pyarrow as pa

    return pa.concat_arrays(columns)
