"""The input's columns in a partition, and SQL on them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from giraphy.errors import InputError
from giraphy.pregel.storage import arrow_blocks
from hdfs_io.buffers import contents, from_numpy, take_or_null, whole
from hdfs_io.chunks import BadLine
from hdfs_io.sql.evaluation import Value, holds
from hdfs_io.sql.trees import Tree
from hdfs_io.tables.kept import unified

Result = TypeVar("Result")
Cells = dict[str, Value]  # by title, or by leaf

_UNTYPED = b"untyped"  # in a field's metadata, with the decimal mark


def packed(cells: Mapping[str, Value]) -> np.ndarray:
    fields = [
        pa.field(title, value.data.type, metadata={_UNTYPED: value.decimal or ""} if value.untyped else None)
        for title, value in cells.items()
    ]
    return arrow_blocks.packed(pa.RecordBatch.from_arrays([v.data for v in cells.values()], schema=pa.schema(fields)))


def unpacked(data: np.ndarray) -> Cells:
    batch = arrow_blocks.unpacked(data)
    marks = ((field.metadata or {}).get(_UNTYPED) for field in batch.schema)
    return {
        title: Value(column, False, mark is not None, (mark or b"").decode() or None)
        for title, column, mark in zip(batch.schema.names, batch.columns, marks, strict=True)
    }


def typed(parts: Sequence[pa.RecordBatch | int], titles: Sequence[str], decimal: str | None) -> Cells:
    """As for --keep, a column of text gets the type of all its cells. A number stands for rows without columns."""
    cells = {}
    for title in titles:
        batches = [
            part.select([title])
            if not isinstance(part, int) and title in part.schema.names
            else arrow_blocks.batch_of({title: pa.nulls(part if isinstance(part, int) else len(part))})
            for part in parts or [0]
        ]
        try:
            column = whole(unified(batches)[title])
        except InputError as error:
            raise InputError(str(error).removeprefix("--keep: ")) from None
        is_cells = any(b.schema[0].metadata for b in batches) or all(b.schema[0].type == pa.null() for b in batches)
        cells[title] = Value(column, False, column.type == pa.string() and is_cells, decimal)
    return cells


def taken(cells: Mapping[str, Value], places: np.ndarray, present: np.ndarray | None = None) -> Cells:
    if present is not None:
        return {title: v._replace(data=take_or_null(v.data, places, present)) for title, v in cells.items()}
    indexes = from_numpy(places) if cells else None
    return {title: value._replace(data=value.data.take(indexes)) for title, value in cells.items()}


def joined(parts: Sequence[Mapping[str, Value]]) -> Cells:
    return {t: value._replace(data=pa.concat_arrays([part[t].data for part in parts])) for t, value in parts[0].items()}


def widest(cells: Mapping[str, Value]) -> dict[str, int]:
    """The bytes of each column's largest cell, or for a nested one a guess."""
    return {
        title: 8 + int(np.diff(contents(data)[1]).max(initial=0))
        if data.type in (pa.string(), pa.binary())
        else 8 + data.nbytes // max(1, len(data)) * 4 * pa.types.is_nested(data.type)
        for title, (data, *_) in cells.items()
    }


def evaluated(flag: str, work: Callable[[Cells, int], Result], cells: Cells, length: int) -> Result:
    """An error quotes the first cell, so the rows are halved until the culprit is first."""
    try:
        return work(cells, length)
    except BadLine as error:
        cause, low, high = str(error), 0, length
    while low < high:
        middle = max(low + 1, (low + high) // 2)
        try:
            work({title: v._replace(data=v.data[low:middle]) for title, v in cells.items()}, middle - low)
            low = middle
        except BadLine as error:
            cause, high = str(error), low if middle == low + 1 else middle
    raise InputError(f"{flag}: {cause}")


def passing(condition: Tree, cells: Cells, length: int) -> np.ndarray:
    return evaluated("--having", lambda some, count: holds(condition, some, count), cells, length)
