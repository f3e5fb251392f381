"""Reads a finished job's output back on the client, a part at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from giraphy.errors import InputError
from hdfs_io.buffers import from_numpy, to_numpy, whole
from hdfs_io.locations import locate
from hdfs_io.outputs import OutputPlan, read_part
from hdfs_io.printing import is_pickled, is_text, objects
from hdfs_io.read_back import with_kept_types
from hdfs_io.tables.columns import kept_title

if TYPE_CHECKING:
    from giraphy.submit.pipeline import Ended

_MOST_BYTES_SORTED = 128 * 2**20
_KEYS = (["source", "target"], ["id"])


def parts(ended: Ended) -> Iterator[pa.Table]:
    job = ended.job
    plan = OutputPlan.from_json(job.output)
    if plan.format == "text" and not plan.edges and getattr(ended.program, "output_lines", None):
        raise InputError(f"the lines in {plan.uri} have no ids, so they cannot be read back: write jsonl or parquet")
    # The first name may come after the lines that the plan was made from.
    names = bool(ended.record["report"].get("names") or job.input and job.input.get("names"))
    kept = [kept_title(name) for name in (job.input or {}).get("selection", {}).get("keep", ())]
    for part in locate(plan.uri, job.hdfs_client).list():
        if part.name.startswith("part-"):
            yield read_part(plan, part, names, kept)


def key_columns(table: pa.Table) -> list[str]:
    return next((keys for keys in _KEYS if table.column_names[: len(keys)] == keys), [])


def combine(tables: Iterable[pa.Table]) -> pa.Table:
    """One table, in order of id. Peers' records keep their order."""
    tables = list(tables)
    filled = [table for table in tables if table.num_rows] or tables[:1]
    if not filled:
        return pa.Table.from_batches([], pa.schema([]))
    table = with_kept_types(pa.concat_tables(filled, promote_options="permissive"))
    keys = key_columns(table)
    return table.sort_by([(key, "ascending") for key in keys]) if keys else table


def for_printing(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The whole output in order of id or, where that would take much memory, part by part."""
    remaining, held = iter(tables), []
    for table in remaining:
        held.append(table)
        if sum(each.nbytes for each in held) > _MOST_BYTES_SORTED:
            yield from held
            yield from remaining
            return
    yield combine(held)


def highest(tables: Iterable[pa.Table], count: int) -> pa.Table:
    """The rows with the highest values, highest first. Ties go to the smaller id, and NaN comes last."""
    return _highest(combine(_highest(combine([_contenders(table, count)]), count) for table in tables), count)


def _contenders(table: pa.Table, count: int) -> pa.Table:
    """Sheds most rows of a table of numbers before it is sorted."""
    if table.num_rows <= count or (column := table.column(_ranked(table))).null_count or not _is_number(column.type):
        return table
    values = to_numpy(whole(column))
    comparable = values[values == values]
    if len(comparable) < count:
        return table
    return table.filter(from_numpy(values >= np.partition(comparable, -count)[-count]))


def _ranked(table: pa.Table) -> int:
    """The value comes after the key, and before any columns that were kept. Peers' tables rank by their last."""
    position = len(key_columns(table))
    return position if position and table.column_names[position : position + 1] == ["value"] else table.num_columns - 1


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_signed_integer(kind) or pa.types.is_floating(kind)


def _highest(table: pa.Table, count: int) -> pa.Table:
    if not table.num_rows:
        return table
    field, column = table.field(_ranked(table)), whole(table.column(_ranked(table)))
    if not is_pickled(field) and (_is_number(field.type) or is_text(column)):
        return table.sort_by([(field.name, "descending")]).slice(0, count)
    keys = [_sort_key(value) for value in objects(column, field)]
    try:
        order = sorted(range(len(keys)), key=keys.__getitem__, reverse=True)
    except TypeError as error:
        raise InputError(f"--top cannot compare this program's values: {error}") from None
    return table.take(from_numpy(np.array(order[:count])))


def _sort_key(value: Any) -> tuple[Any, ...]:
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return (0,) if value is None or value != value else (1, value)
