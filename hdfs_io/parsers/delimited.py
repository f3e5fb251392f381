"""Delimited text as a table: edge lists, CSV, Hive's text and printed tuples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.batches import Batch, Request, Use
from hdfs_io.blame import chunks_of, find_culprit, find_row, line_error, placed, quoting
from hdfs_io.buffers import contents, from_numpy, offsets_of, take, to_numpy
from hdfs_io.chunks import BadLine, as_utf8
from hdfs_io.dialects import HIVE_FIELDS, HIVE_ITEMS, HIVE_KEYS, hive_escapes
from hdfs_io.findings import Finding
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.locations import Location
from hdfs_io.parsers.columns import check_widths, read_regular, refuse_failed_formulas, unwrapped
from hdfs_io.parsers.comments import CommentWatch
from hdfs_io.parsers.fields import lengths, read_fields, substitute
from hdfs_io.printing import matches

_SHORT = "the row ends early, and what it lacks is read as null: if the file is whole, --columns reads it without that"


class _Cells(NamedTuple):
    length: int
    columns: dict[int, pa.Array]
    short: np.ndarray | None = None  # the rows that end before the source, the target or the weight


def read_delimited(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    reader = DelimitedReader(location, layout, request.columns)
    return starmap(reader.batch, chunks_of(location, layout, request.start, request.end))


class DelimitedReader:
    """For any of a file's chunks, in order."""

    def __init__(self, location: Location, layout: Layout, columns: Mapping[int, Use]) -> None:
        self._location, self._layout, self._about_short = location, layout, ""
        self._splitter, self._comments = _Splitter(layout, columns), CommentWatch(location, layout)

    def batch(self, offset: int, chunk: bytes) -> Batch:
        try:
            length, columns, short = self._splitter.split(as_utf8(chunk, self._layout))
        except BadLine as error:
            position, cause = find_culprit(self._splitter.split, self._layout, chunk, error)
            raise line_error(self._location, self._layout, offset + position, cause) from None
        findings, blame = self._comments.findings(offset, chunk), partial(self._blame, offset, chunk, length)
        if short is not None and short.any():
            self._about_short = self._about_short or blame(int(short.argmax()), _SHORT)
            findings.append(Finding("short rows", self._about_short, int(short.sum()), " ({count:,} rows in all)"))
        return Batch(length, columns, blame, findings)

    def _blame(self, offset: int, chunk: bytes, rows: int, row: int, cause: str) -> str:
        position = find_row(lambda part: self._splitter.split(part).length, self._layout, chunk, row, rows)
        return placed(self._location, self._layout, offset + position, quoting(chunk, position, cause))


class _Splitter:
    def __init__(self, layout: Layout, wanted: Mapping[int, Use]) -> None:
        details, self._keys = layout.details, list[str]()
        self._printed = details.get("printed_list", ())
        self._lists = {index for index in wanted if "".join(layout.kinds[index : index + 1]).endswith("[]")}
        self._wanted: dict[int, Use] = {
            index: "any" if index in self._lists or use == "id" and (layout.names or details.get("floated")) else use
            for index, use in wanted.items()
        }
        self._empty = details.get("empty_weights_hint", ())
        self._wanted |= dict.fromkeys(self._empty, "any")
        if details.get("attributes") and max(wanted) > 2:
            self._keys = layout.titles[3:]
        # Once unwrapped, these have quotes as CSV has them.
        quoted = layout.quoted or "tuples" in details or details.get("escapes") == "spark" or bool(self._keys)
        self._layout = replace(layout, quoted=quoted, max_width=len(layout.titles) if self._keys else layout.max_width)
        # Where titles say what a row lacks, it may end early. Between runs of spaces nothing says which field is gone.
        is_ragged = layout.delimiter == HIVE_FIELDS or layout.delimiter != WHITESPACE and any(layout.titles)
        self._fewest = min(2, layout.min_width) if is_ragged else layout.min_width

    def split(self, chunk: bytes) -> _Cells:
        layout = self._layout
        refuse_failed_formulas(chunk, layout)
        chunk = unwrapped(chunk, layout, self._keys)
        if columns := read_regular(chunk, layout, self._wanted):
            found = _Cells(len(next(iter(columns.values()))), columns)
        else:
            fields = read_fields(chunk, layout)
            check_widths(fields, layout, self._fewest)
            short = fields.counts <= max(layout.columns.values(), default=0) if layout.holds == "edges" else None
            found = _Cells(len(fields.widths), {index: fields.padded(index) for index in self._wanted}, short)
        for index in self._empty:
            if lengths(found.columns[index].drop_null()).any():
                ends = ",".join(str(layout.columns[role] + 1) for role in ("source", "target"))
                raise BadLine(
                    f"a weight, where the first rows have none: --columns {ends},{index + 1} reads the weights, "
                    f"and --columns {ends} leaves them out"
                )
        has_items = HIVE_ITEMS.encode() in chunk or HIVE_KEYS.encode() in chunk
        if has_items or self._lists or layout.details.get("escapes") == "hive":
            found.columns.update({index: self._finished(index, column) for index, column in found.columns.items()})
        return found

    def _finished(self, index: int, column: pa.Array) -> pa.Array:
        if column.type != pa.string():
            return column
        if index in self._printed:
            column = substitute(column, r"""^[\[{]\s*['"(]?|['")]?\s*[\]}]$""", "")
            column = substitute(column, r"""['")]?\s*,\s*['"(]?""", HIVE_ITEMS)
        data = contents(column)[0]
        if index not in self._lists and ord(HIVE_ITEMS) not in data and ord(HIVE_KEYS) not in data:
            return self._unescaped(column)
        filled = lengths(column) > 0
        filled[filled] = ~matches(take(column, filled), r"^\\N$")
        lists, counts = pc.split_pattern(take(column, filled), HIVE_ITEMS), np.zeros(len(column), np.int64)
        counts[filled] = np.diff(to_numpy(lists.offsets))
        offsets, items = from_numpy(offsets_of(counts).astype(np.int32)), lists.values
        if ord(HIVE_KEYS) not in data:
            return pa.ListArray.from_arrays(offsets, self._unescaped(items))
        halves = (substitute(items, pattern, "") for pattern in (f"(?s){HIVE_KEYS}.*", f"^[^{HIVE_KEYS}]*{HIVE_KEYS}?"))
        return pa.MapArray.from_arrays(offsets, *map(self._unescaped, halves))

    def _unescaped(self, text: pa.Array) -> pa.Array:
        if self._layout.details.get("escapes") == "hive":
            for _, stand_in, meaning in hive_escapes(self._layout.delimiter):
                if stand_in[0] in contents(text)[0]:
                    text = pc.replace_substring(text.view(pa.binary()), stand_in, meaning).view(pa.string())
        return text
