"""The files in which a warehouse keeps a table.

Parquet, ORC and Avro each have `schema(location)`, `runs(location, request)`, and
`blame(location, request, first, row, cause)` for a row of the run that starts at `first`.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from hdfs_io.batches import Batch, Request
from hdfs_io.layout import Layout
from hdfs_io.locations import Location

if TYPE_CHECKING:
    import pyarrow as pa

READER = f"{__name__}:read"
BATCH_ROWS = 1 << 18
FIELD_ID = b"PARQUET:field_id"  # in a field's metadata, whatever the format


class Run(NamedTuple):
    first: int  # the number of rows ahead of it
    length: int
    columns: dict[int, pa.Array]


def module_of(format: str) -> Any:
    return import_module(f"{__name__}.{format}")


def read(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    format = module_of(layout.format)
    for run in format.runs(location, request):
        yield Batch(run.length, run.columns, partial(format.blame, location, request, run.first))
