"""ORC. The stripes are dealt out evenly over the file's bytes, as Arrow does not tell where they lie."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.orc

from hdfs_io.batches import Request, by_row
from hdfs_io.errors import InputError
from hdfs_io.formats import BATCH_ROWS, FIELD_ID, Run
from hdfs_io.locations import Location

_ACID = ["operation", "originaltransaction", "bucket", "rowid", "currenttransaction", "row"]


@contextmanager
def _opened(location: Location) -> Iterator[tuple[pyarrow.orc.ORCFile, int]]:
    with location.open() as file:
        try:
            yield pyarrow.orc.ORCFile(file), file.seek(0, io.SEEK_END)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            if "out of range for nanosecond" in str(error):
                raise InputError(f"{location} has a time outside 1678 to 2261, which is not read from ORC") from None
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


def row_count(location: Location) -> int:
    with _opened(location) as (file, _):
        return file.nrows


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
            columns = {position: stripe.column(names[position]) for position in request.columns}
            for start in range(0, stripe.num_rows, BATCH_ROWS):
                length = min(BATCH_ROWS, stripe.num_rows - start)
                yield Run(first, length, {position: cells.slice(start, length) for position, cells in columns.items()})
                first += length


def blame(location: Location, request: Request, first: int, row: int, cause: str) -> str:
    ahead = sum(run.length for run in runs(location, Request(0, request.start, {})))
    return by_row(location, ahead + first)(row, cause)
