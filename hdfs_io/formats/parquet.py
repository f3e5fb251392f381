"""Parquet. The rows are dealt out evenly over the file's bytes, and a row group goes where its first row does."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from hdfs_io.batches import Bounds, Request, by_row
from hdfs_io.errors import InputError
from hdfs_io.formats import BATCH_ROWS, Run
from hdfs_io.locations import Location


@contextmanager
def _opened(location: Location) -> Iterator[tuple[pq.ParquetFile, int]]:
    with location.open() as file:
        try:
            # Hive's INT96 times, as nanoseconds, would wrap around after the year 2262.
            settings = {"coerce_int96_timestamp_unit": "us", "page_checksum_verification": True}
            yield pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False, **settings), file.seek(0, io.SEEK_END)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            raise InputError(f"{location} is truncated, corrupt or not Parquet ({str(error).strip()})") from None


@contextmanager
def open_parquet(location: Location) -> Iterator[pq.ParquetFile]:
    with _opened(location) as (file, _):
        yield file


def schema(location: Location) -> pa.Schema:
    with open_parquet(location) as file:
        return file.schema_arrow


def runs(location: Location, request: Request) -> Iterator[Run]:
    """Without the row groups whose statistics rule them out."""
    with _opened(location) as (file, size):
        names, metadata = file.schema_arrow.names, file.metadata
        titles = {position: names[position] for position in request.columns}
        if repeated := [title for title in titles.values() if names.count(title) > 1]:
            raise InputError(f"{location} has two columns of the title {repeated[0]!r}")
        flat = {position for position in request.tested if not pa.types.is_nested(file.schema_arrow.types[position])}
        columns = map(file.schema.column, range(len(file.schema) if flat else 0))
        leaves = {column.path: leaf for leaf, column in enumerate(columns) if column.path == column.name}
        tested = {position: leaves[names[position]] for position in flat if names[position] in leaves}
        groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
        total, row = sum(group.num_rows for group in groups), 0
        for number, group in enumerate(groups):
            first, row = row, row + group.num_rows
            if first == row or not request.start <= size * first // total < (request.end or size):
                continue
            if request.may_match({position: _bounds(group, leaf) for position, leaf in tested.items()}):
                wanted = sorted(set(titles.values())) or names[:1]
                for batch in file.iter_batches(BATCH_ROWS, [number], wanted, use_threads=False):
                    yield Run(first, batch.num_rows, {position: batch[title] for position, title in titles.items()})
                    first += batch.num_rows
                if first != row:
                    raise OSError(f"row group {number + 1} does not have the rows that it declares")


def blame(location: Location, request: Request, first: int, row: int, cause: str) -> str:
    return by_row(location, first)(row, cause)


def _bounds(group: pq.RowGroupMetaData, leaf: int) -> Bounds:
    if (statistics := group.column(leaf).statistics) is None:
        return Bounds()
    try:
        least, most = (statistics.min, statistics.max) if statistics.has_min_max else (None, None)
    except (OverflowError, ValueError):  # a year that Python lacks, or text that was cut inside a character
        least = most = None
    if not statistics.has_null_count:
        return Bounds(least, most)
    return Bounds(least, most, statistics.null_count > 0, statistics.null_count < group.num_rows)
