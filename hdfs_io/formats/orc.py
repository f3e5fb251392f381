"""ORC. The stripes are dealt out evenly over the file's bytes, as Arrow does not tell where they lie."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.orc

from hdfs_io.batches import Request, by_row
from hdfs_io.buffers import from_numpy, to_numpy, whole
from hdfs_io.errors import InputError
from hdfs_io.formats import BATCH_ROWS, FIELD_ID, Run
from hdfs_io.locations import Location

_ACID = ["operation", "originaltransaction", "bucket", "rowid", "currenttransaction", "row"]
_TURNS = range(-4, 15)  # of a 64-bit count of nanoseconds, from the year 1 to the year 9999


@contextmanager
def _opened(location: Location) -> Iterator[tuple[pyarrow.orc.ORCFile, int]]:
    with location.open() as file:
        try:
            yield pyarrow.orc.ORCFile(file), file.seek(0, io.SEEK_END)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            if "zoneinfo" in str(error) or "time zone" in str(error).lower():
                raise InputError(f"{location} has times, which need the system's tzdata package ({error})") from None
            raise InputError(f"{location} is truncated, corrupt or not ORC ({error})") from None


def schema(location: Location) -> pa.Schema:
    with _opened(location) as (file, _):
        fields = list(file.schema)
    if [field.name.lower() for field in fields] == _ACID:
        raise InputError(
            f"{location} is part of a Hive ACID table, whose rows only Hive's metastore can tell: "
            "copy them into an external table"
        )
    ids = [(field.metadata or {}).get(b"iceberg.id") for field in fields]
    return pa.schema(f.with_metadata({FIELD_ID: id}) if id else f for f, id in zip(fields, ids, strict=True))


def _stripes(count: int, size: int, request: Request) -> range:
    """Stripe i stands at the byte `size * i // count`."""
    end = size if request.end is None else request.end
    return range(-(-request.start * count // size), -(-end * count // size))


def runs(location: Location, request: Request) -> Iterator[Run]:
    """Rows are counted from the start of the range."""
    with _opened(location) as (file, size):
        names, first = file.schema.names, 0
        titles = sorted({names[position] for position in request.columns} or names[:1])
        for index in _stripes(file.nstripes, size, request):
            stripe = file.read_stripe(index, titles)
            columns = {position: _mended(stripe.column(names[position])) for position in request.columns}
            for start in range(0, stripe.num_rows, BATCH_ROWS):
                length = min(BATCH_ROWS, stripe.num_rows - start)
                yield Run(first, length, {position: cells.slice(start, length) for position, cells in columns.items()})
                first += length


def blame(location: Location, request: Request, first: int, row: int, cause: str) -> str:
    ahead = sum(run.length for run in runs(location, Request(0, request.start, {})))
    return by_row(location, ahead + first)(row, cause)


def read_whole(data: bytes) -> pa.Table:
    table = pyarrow.orc.read_table(pa.BufferReader(data))
    return pa.Table.from_arrays([_mended(whole(column)) for column in table.columns], table.column_names)


def _mended(column: pa.Array) -> pa.Array:
    """Arrow counts nanoseconds, and wraps a time such as 9999-12-31 around. Its last three digits tell how often."""
    if not (pa.types.is_timestamp(column.type) and column.type.unit == "ns"):
        return column
    present = to_numpy(column.is_valid())
    micros, rest = np.divmod(np.where(present, to_numpy(column), 0), 1000)
    if not rest.any():
        return column
    for turns in _TURNS:
        whole, part = divmod(turns << 64, 1000)
        fits = (rest != 0) & (rest + part == 1000)
        micros[fits], rest[fits] = micros[fits] + whole + 1, 0
    if rest.any():  # true nanoseconds
        return column
    buffers = [from_numpy(present).buffers()[1], pa.py_buffer(micros)]
    return pa.Array.from_buffers(pa.timestamp("us", column.type.tz), len(column), buffers)
