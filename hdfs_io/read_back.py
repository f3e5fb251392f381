"""A part of a job's output as a table again. Text does not say its types, so they are told from the cells."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pkgutil import resolve_name

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hdfs_io.batches import Batch, Request
from hdfs_io.buffers import contents, from_numpy, whole
from hdfs_io.conversion import is_null, nulled, spread
from hdfs_io.kinds import kind_of
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.printing import matches, rewrite

_IDS = ("id", "source", "target")
_UNTYPED = {b"giraphy": b"untyped"}


def read_table(format: str, data: bytes, edges: bool, names: bool, kept: Sequence[str] = ()) -> pa.Table:
    if format == "arrow":
        return pa.ipc.open_file(pa.py_buffer(data)).read_all()
    if format == "parquet":
        import pyarrow.parquet as pq

        return pq.ParquetFile(pa.BufferReader(data)).read()
    if format == "orc":
        from pyarrow import orc

        return orc.read_table(pa.BufferReader(data))
    kept = () if edges else kept
    titles = ["source", "target", "value"] if edges else ["id", "value", *kept]
    if not data:
        return pa.Table.from_arrays([from_numpy(np.empty(0, np.int64)) for _ in titles], titles)
    if format == "jsonl":
        return pa.Table.from_pylist([json.loads(line, object_hook=_with_infinities) for line in data.splitlines()])
    has_header = format == "csv"
    parsing = pyarrow.csv.ParseOptions(delimiter="," if has_header else "\t", newlines_in_values=True)
    reading = pyarrow.csv.ReadOptions(autogenerate_column_names=not has_header, block_size=1 << 26)
    found = pyarrow.csv.open_csv(pa.py_buffer(data), reading, parsing).schema.names
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(found, pa.string()))
    table = pyarrow.csv.read_csv(pa.py_buffer(data), reading, parsing, as_text)
    if has_header or len(found) != len(titles):
        titles = found
    columns = [_unprotected(whole(column)) if has_header else whole(column) for column in table.columns]
    own = len(titles) - len(kept)
    typed = [
        text if names and title in _IDS else _typed(text) for title, text in zip(titles[:own], columns, strict=False)
    ]
    table = pa.Table.from_arrays(typed, titles[:own])
    for title, text in zip(kept, columns[own:], strict=True):
        table = table.append_column(pa.field(title, pa.string(), metadata=_UNTYPED), nulled(text, matches(text, "^$")))
    return table


def read_typed(format: str, data: bytes, types: Mapping[str, str]) -> pa.Table:
    """A part whose titles and types are known. In text, a type that Arrow cannot parse stays text."""
    if format not in ("text", "csv", "jsonl"):
        return read_table(format, data, False, False)
    schema = pa.schema((title, _parseable(name)) for title, name in types.items())
    columns = [pa.nulls(0, pa.string())] * len(schema)
    if format == "jsonl":
        records = [json.loads(line).values() for line in data.splitlines()]
        spelt = (
            [c if isinstance(c, str | None) else json.dumps(c) for c in each] for each in zip(*records, strict=True)
        )
        columns = [pa.array(cells, pa.string()) for cells in spelt] or columns
    elif data:
        delimiter, as_text = "," if format == "csv" else "\t", dict.fromkeys(types, pa.string())
        parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False)
        reading = pyarrow.csv.ReadOptions(column_names=list(types), block_size=1 << 26)
        converting = pyarrow.csv.ConvertOptions(column_types=as_text, null_values=[""], strings_can_be_null=True)
        table = pyarrow.csv.read_csv(pa.py_buffer(data), reading, parsing, converting)
        columns = [_unprotected(whole(each)[1:]) if format == "csv" else whole(each) for each in table.columns]
    return pa.Table.from_arrays([c.cast(field.type) for c, field in zip(columns, schema, strict=True)], schema=schema)


def _parseable(name: str) -> pa.DataType:
    with suppress(ValueError):
        if kind_of(type := pa.type_for_alias(name)) in ("int", "float", "bool", "date", "timestamp"):
            return type
    return pa.string()


def with_kept_types(table: pa.Table) -> pa.Table:
    """Only all the parts together can tell what a column of --keep holds."""
    for index, field in enumerate(table.schema):
        if field.metadata == _UNTYPED and (text := whole(table.column(index))).null_count < len(text):
            table = table.set_column(index, field.name, spread(_typed(text.drop_null()), ~is_null(text)))
    return table


def read_own_csv(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    """A job's CSV as an input, without the apostrophes that kept its text from being formulas."""
    for batch in resolve_name(layout.details["reader_hint"])(location, layout, request):
        columns = {at: _unprotected(c) if c.type == pa.string() else c for at, c in batch.columns.items()}
        yield batch._replace(columns=columns)


def _with_infinities(record: dict[str, object]) -> dict[str, object]:
    return {key: value if key in _IDS else _as_float(value) for key, value in record.items()}


def _as_float(value: object) -> object:
    if isinstance(value, list):
        return list(map(_as_float, value))
    return float(str(value)) if value in ("Infinity", "-Infinity", "NaN") else value


def _unprotected(text: pa.Array) -> pa.Array:
    if ord("'") not in contents(text)[0]:
        return text
    protected = matches(text, r"^'+[=+\-@\t\r]") & ~is_null(text)
    return rewrite(text, protected, lambda part: pa.compute.binary_replace_slice(part, 0, 1, ""))


def _typed(text: pa.Array) -> pa.Array:
    kinds = {
        r"^(0|-?[1-9]\d*)$": pa.int64(),
        r"^(-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?|-?inf|nan)$": pa.float64(),
        r"^(True|False)$": pa.bool_(),
    }
    for pattern, kind in kinds.items():
        if matches(text, pattern).all():
            with suppress(pa.ArrowInvalid):
                return text.cast(kind)
            break
    return text
