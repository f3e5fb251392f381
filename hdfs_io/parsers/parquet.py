"""Parquet. A row group belongs to the byte range in which it starts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hdfs_io.buffers import to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.errors import InputError, NamesFound
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.parsers import cells
from hdfs_io.printing import is_text
from hdfs_io.rows import Rows

if TYPE_CHECKING:
    from hdfs_io.rows import Ids

_BATCH_ROWS = 1 << 18


@contextmanager
def open_parquet(location: Location) -> Iterator[pq.ParquetFile]:
    with location.open() as file:
        try:
            yield pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        except (pa.ArrowException, OSError) as error:
            if getattr(error, "errno", None):
                raise
            raise InputError(f"{location} is truncated, corrupt or not Parquet ({error})") from None


def read_parquet(location: Location, layout: Layout, start: int, end: int | None, names: bool) -> Iterator[Rows]:
    with open_parquet(location) as file:
        titles = {role: file.schema_arrow.names[index] for role, index in layout.columns.items()}
        offset = row = 0
        for index in range(file.num_row_groups):
            group = file.metadata.row_group(index)
            if offset >= start and (end is None or offset < end):
                first = row
                for batch in file.iter_batches(_BATCH_ROWS, [index], sorted(set(titles.values())), use_threads=False):
                    yield _convert(batch, titles, names, location, first)
                    first += batch.num_rows
            offset += sum(group.column(column).total_compressed_size for column in range(group.num_columns))
            row += group.num_rows


def _convert(batch: pa.RecordBatch, titles: dict[str, str], names: bool, location: Location, first: int) -> Rows:
    try:
        return _rows({role: batch[title] for role, title in titles.items()}, names)
    except (BadLine, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        if batch.num_rows > 1:
            half = batch.num_rows // 2
            _convert(batch[:half], titles, names, location, first)
            _convert(batch[half:], titles, names, location, first + half)
        raise InputError(f"{location}, row {first + 1}: {error}") from None


def _rows(columns: dict[str, pa.Array], names: bool) -> Rows:
    columns = {role: c.dictionary_decode() if pa.types.is_dictionary(c.type) else c for role, c in columns.items()}
    for role, column in columns.items():
        if column.null_count and role != "value":
            raise BadLine(f"the {role} is null")
    if "id" in columns:
        vertices = _ids(columns["id"], names)
        return Rows(
            vertices[:0], vertices[:0], None, vertices, _values(columns["value"]) if "value" in columns else None
        )
    weights = cells.checked(to_numpy(columns["weight"].cast(pa.float64(), safe=False))) if "weight" in columns else None
    return Rows(_ids(columns["source"], names), _ids(columns["target"], names), weights)


def _ids(column: pa.Array, names: bool) -> Ids:
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        column = column.cast(pa.int64())  # refuses a fraction
    if names:
        return cells.ids(column.cast(pa.string()), True)
    try:
        numbers: np.ndarray = to_numpy(column.cast(pa.int64()))
    except pa.ArrowInvalid:  # unsigned, and past 2**63
        raise NamesFound from None
    return numbers


def _values(column: pa.Array) -> pa.Array:
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.cast(pa.int64())
    return column.cast(pa.string() if is_text(column) else pa.float64())
