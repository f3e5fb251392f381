"""Reads one of the equal shares of a planned input. One after another, the shares hold every record in file order."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.batches import Request
from hdfs_io.blame import find_culprit, line_error
from hdfs_io.buffers import from_numpy, from_text, take, to_numpy
from hdfs_io.chunks import BadLine, LineTooLong, as_utf8, read_chunks, record_ends
from hdfs_io.datasets.columns import MISSING, choose_titles, inspect_table, is_orc, is_parquet
from hdfs_io.errors import InputError
from hdfs_io.layout import LIST_LIMIT, Layout, ReadOptions
from hdfs_io.locations import Location, locate
from hdfs_io.parsers import Parser, cells
from hdfs_io.parsers.fields import lengths, read_fields
from hdfs_io.reading import read_piece
from hdfs_io.streams import Damaged, Head, line_number, read_head

_TYPES = {"int": pa.int64(), "float": pa.float64(), "text": pa.string()}
_ENTRIES = pa.schema([("row", pa.int64()), ("column", pa.int64()), ("value", pa.float64())])
_PARQUET_BATCH_ROWS = 1 << 16


class _Range(NamedTuple):
    head: Head
    start: int
    end: int
    size: int  # of the whole file


class _Batch(NamedTuple):
    rows: pa.Table
    place: Callable[[int], str]  # of one of them


class Share:
    def __init__(self, plan: dict[str, Any], index: int, shares: int, hdfs_client: str = "native") -> None:
        self._files, self._hdfs_client = plan["files"], hdfs_client
        self._options = ReadOptions(**plan["options"])
        self._start, self._end = plan["size"] * index // shares, plan["size"] * (index + 1) // shares
        self.size = self._end - self._start

    def lines(self) -> Iterator[str]:
        for piece in self._ranges():
            if is_parquet(piece.head) or is_orc(piece.head):
                format = "ORC" if is_orc(piece.head) else "Parquet"
                raise InputError(f"{piece.head.location} is {format}, and this program reads lines of text")
            for _, _, lines in _parsed(piece, _LineParser(piece.head.layout("lines", "", line_limit=LIST_LIMIT), True)):
                yield from lines

    def batches(self) -> Iterator[pa.Table]:
        """The first is empty, so that a share without rows has columns too."""
        yield pa.Table.from_batches([], self._first[1])
        yield from (batch.rows for batch in self._batches())

    def place(self, row: int) -> str:
        for batch in self._batches():
            if 0 <= row < len(batch.rows):
                return batch.place(row)
            row -= len(batch.rows)
        raise IndexError("there is no such row in this share")

    @staticmethod
    def join(batches: Sequence[pa.Table]) -> pa.Table:
        """A column of integers turns to floats where a later batch has a fraction."""
        try:
            return pa.concat_tables(batches, promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"the input's files disagree on the type of a column: {error}") from None

    def _head(self, uri: str, size: int) -> Head:
        location = locate(uri, self._hdfs_client)
        if (now := location.size()) != size:
            raise InputError(f"{location} changed while the job ran: it had {size:,} bytes and has {now:,}")
        return read_head(location, self._options, takes_orc=True)

    def _ranges(self) -> Iterator[_Range]:
        offset = 0
        for uri, size in self._files:
            start, end = max(0, self._start - offset), min(size, self._end - offset)
            if start < end:
                yield _Range(self._head(uri, size), start, end, size)
            offset += size

    @cached_property
    def _first(self) -> tuple[Layout | None, pa.Schema]:
        """The first file that has rows, which settles the columns for all shares."""
        layout, schema = None, pa.schema([])
        for uri, size in self._files:
            found = inspect_table(head := self._head(uri, size), self._options)
            if found.format == "parquet":
                from hdfs_io.formats.parquet import open_parquet

                with open_parquet(head.location) as file:
                    schema = pa.schema(_plain(f) for f in file.schema_arrow if not f.name.startswith("__index_level_"))
                break
            if found.format == "orc":
                from hdfs_io.formats import orc

                schema = pa.schema(map(_plain, orc.schema(head.location)))
                break
            if found.format == "mtx":
                schema = _ENTRIES
                break
            if found.columns:
                layout, schema = found, pa.schema((t, _TYPES[kind]) for t, kind in found.details["kinds"].items())
            if found.details["has_rows"]:
                break
        if self._options.columns and schema.names:
            schema = pa.schema(map(schema.field, choose_titles(schema.names, self._options.columns)))
        return layout, schema

    def _batches(self) -> Iterator[_Batch]:
        first, schema = self._first
        for piece in self._ranges():
            layout = inspect_table(piece.head, self._options, first)
            if layout.format == "parquet":
                yield from _parquet_batches(piece, schema)
            elif layout.format == "orc":
                yield from _orc_batches(piece, schema)
            elif layout.format == "mtx":
                _check_titles(piece.head.location, _ENTRIES.names, schema)
                yield from _matrix_batches(piece, layout, schema)
            elif layout.details["has_rows"]:
                _check_titles(piece.head.location, list(layout.columns), schema)
                yield from _text_batches(piece, layout, schema)


class _LineParser(Parser):
    def parse(self, chunk: bytes) -> Any:
        try:
            return [line.decode() for line in chunk.splitlines()]
        except UnicodeDecodeError:
            raise BadLine("the text is not UTF-8: name its code page with --encoding") from None


class _TableParser(Parser):
    def __init__(self, layout: Layout, schema: pa.Schema) -> None:
        super().__init__(layout, True)
        self._schema = schema

    def parse(self, chunk: bytes) -> Any:
        fields, width = read_fields(chunk, self.layout), self.layout.max_width or 0
        if (widest := fields.widths.max(initial=0)) > width:
            raise BadLine(f"expected {width} fields and found {widest}")
        columns = []
        for field in self._schema:
            index = self.layout.columns[field.name]
            columns.append(self._convert(fields.column(index), fields.widths > index, field))
        return pa.Table.from_arrays(columns, self._schema.names)

    def _convert(self, texts: pa.Array, present: np.ndarray, field: pa.Field) -> pa.Array:
        is_text = not (pa.types.is_integer(field.type) or pa.types.is_floating(field.type))
        filled = lengths(texts) > 0 if is_text else ~to_numpy(pc.is_in(pc.ascii_lower(texts), from_text(MISSING)))
        if not filled.all():
            texts = take(texts, filled)
            present[present] = filled
        values = cells.text(texts) if is_text else self._numbers(texts, field)
        if present.all():
            return values
        return pc.replace_with_mask(pa.nulls(len(present), values.type), from_numpy(present), values)

    def _numbers(self, texts: pa.Array, field: pa.Field) -> pa.Array:
        if pa.types.is_integer(field.type):
            try:
                return texts.cast(pa.int64())
            except pa.ArrowInvalid:
                pass
        hint = f", as the others in column {field.name!r} are"
        return from_numpy(cells.floats(texts, self.layout.decimal, "value", hint))


def _parsed(piece: _Range, parser: Parser) -> Iterator[tuple[int, bytes, Any]]:
    """Each chunk's offset, bytes and contents. A file that cannot be split goes to the share in which it starts."""
    location, layout = piece.head.location, parser.layout
    if piece.start and not layout.splittable:
        return
    try:
        for offset, chunk in read_chunks(location, layout, piece.start, None if piece.end == piece.size else piece.end):
            try:
                yield offset, chunk, parser.parse(as_utf8(chunk, layout))
            except BadLine as error:
                position, cause = find_culprit(parser.parse, layout, chunk, error)
                raise line_error(location, layout, offset + position, cause) from None
    except (Damaged, LineTooLong) as error:
        raise line_error(location, layout, getattr(error, "offset", None), str(error)) from None


def _text_batches(piece: _Range, layout: Layout, schema: pa.Schema) -> Iterator[_Batch]:
    for offset, chunk, rows in _parsed(piece, _TableParser(layout, schema)):

        def place(row: int, offset: int = offset, chunk: bytes = chunk) -> str:
            def rows_before(end: int) -> int:
                return len(read_fields(as_utf8(chunk[:end], layout), layout).widths)

            bounds = sorted({0, *record_ends(chunk, layout), len(chunk)})
            start = offset + bounds[bisect.bisect_right(bounds, row, lo=1, key=rows_before) - 1]
            location = piece.head.location
            return f"{location}, line {line_number(location, layout.compression, layout.encoding, start)}"

        yield _Batch(rows, place)


def _matrix_batches(piece: _Range, layout: Layout, schema: pa.Schema) -> Iterator[_Batch]:
    """Matrix Market's entries as SciPy gives them: counted from 0, and with both triangles of a symmetric matrix."""
    if piece.start and not layout.splittable:
        return
    location, end = piece.head.location, piece.end if piece.end < piece.size and layout.splittable else None
    for edges in read_piece(location, replace(layout, vertex_count=None), piece.start, end, False):
        rows, columns = edges.sources - 1, edges.targets - 1 - layout.details["ranges"]["target"][1]
        values = np.ones(len(rows)) if edges.weights is None else edges.weights
        mirrored = (rows != columns) & layout.undirected
        pairs = ((rows, columns), (columns, rows), (values, values))
        arrays = [from_numpy(np.concatenate((given, mirror[mirrored]))) for given, mirror in pairs]
        yield _Batch(pa.Table.from_arrays(arrays, schema=_ENTRIES).select(schema.names), lambda _: str(location))


def _parquet_batches(piece: _Range, schema: pa.Schema) -> Iterator[_Batch]:
    """Dealt by rows, since most files are a single row group."""
    from hdfs_io.formats.parquet import open_parquet

    location = piece.head.location
    with open_parquet(location) as file:
        _check_titles(location, file.schema_arrow.names, schema)
        first, last = (file.metadata.num_rows * offset // piece.size for offset in (piece.start, piece.end))
        group_end = 0
        for group in range(file.num_row_groups):
            row, group_end = group_end, group_end + file.metadata.row_group(group).num_rows
            if group_end <= first or row >= last:
                continue
            for batch in file.iter_batches(_PARQUET_BATCH_ROWS, [group], schema.names, use_threads=False):
                low, high, row = max(first, row), min(last, row + len(batch)), row + len(batch)
                if low < high:
                    rows = pa.Table.from_batches([batch.slice(low - row + len(batch), high - low)]).select(schema.names)
                    yield _Batch(rows.cast(pa.schema(map(_plain, rows.schema))), _row_place(location, low))
                if row >= last:
                    break


def _orc_batches(piece: _Range, schema: pa.Schema) -> Iterator[_Batch]:
    """Dealt by rows too. Every share passes over the stripes before its own, whose lengths only reading tells."""
    from hdfs_io.formats import orc

    location = piece.head.location
    _check_titles(location, titles := orc.schema(location).names, schema)
    positions, count = list(map(titles.index, schema.names)), orc.row_count(location)
    first, last = (count * offset // piece.size for offset in (piece.start, piece.end))
    for row, length, columns in orc.runs(location, Request(0, None, dict.fromkeys(positions, "any"))):
        if (low := max(first, row)) < (high := min(last, row + length)):
            cells = [columns[position].slice(low - row, high - low) for position in positions]
            yield _Batch(pa.table(cells, schema.names), _row_place(location, low))
        if row + length >= last:
            break


def _row_place(location: Location, first: int) -> Callable[[int], str]:
    return lambda row: f"{location}, row {first + row + 1}"


def _plain(field: pa.Field) -> pa.Field:
    return pa.field(field.name, field.type.value_type if pa.types.is_dictionary(field.type) else field.type)


def _check_titles(location: Location, titles: list[str], schema: pa.Schema) -> None:
    if missing := [title for title in schema.names if title not in titles]:
        raise InputError(f"{location} has no column {missing[0]!r}, which the input's first file has")
