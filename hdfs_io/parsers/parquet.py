"""Parquet. A row group belongs to the byte range in which it starts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from hdfs_io.batches import Batch, Bounds, Request, by_row
from hdfs_io.errors import InputError
from hdfs_io.kinds import kind_of
from hdfs_io.layout import Layout
from hdfs_io.locations import Location

READER = f"{__name__}:read_parquet"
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


def inspect_parquet(location: Location) -> Layout:
    with open_parquet(location) as file:
        schema = file.schema_arrow
    return Layout("parquet", "", reader=READER, titles=schema.names, kinds=list(map(kind_of, schema.types)))


def read_parquet(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    with open_parquet(location) as file:
        titles = {index: file.schema_arrow.names[index] for index in request.columns}
        leaves = {file.schema.column(leaf).path: leaf for leaf in range(len(file.schema))}
        tested = {index: leaves[titles[index]] for index in request.tested if titles[index] in leaves}
        offset = row = 0
        for number in range(file.num_row_groups):
            group, first = file.metadata.row_group(number), row
            inside = offset >= request.start and (request.end is None or offset < request.end)
            if inside and request.may_match({index: _bounds(group, leaf) for index, leaf in tested.items()}):
                for batch in file.iter_batches(_BATCH_ROWS, [number], sorted(set(titles.values())), use_threads=False):
                    columns = {index: batch[title] for index, title in titles.items()}
                    yield Batch(batch.num_rows, columns, by_row(location, first))
                    first += batch.num_rows
            offset += sum(group.column(column).total_compressed_size for column in range(group.num_columns))
            row += group.num_rows


def _bounds(group: pq.RowGroupMetaData, leaf: int) -> Bounds:
    if (statistics := group.column(leaf).statistics) is None:
        return Bounds()
    ends = (statistics.min, statistics.max) if statistics.has_min_max else (None, None)
    if not statistics.has_null_count:
        return Bounds(*ends)
    return Bounds(*ends, statistics.null_count > 0, statistics.null_count < group.num_rows)
