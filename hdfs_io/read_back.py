"""A part of a job's output as a table again. Text does not say its types, so they are told from the cells."""

from __future__ import annotations

import json
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hdfs_io.buffers import from_numpy, whole
from hdfs_io.printing import matches, rewrite

_IDS = ("id", "source", "target")


def read_table(format: str, data: bytes, edges: bool, names: bool) -> pa.Table:
    if format == "arrow":
        return pa.ipc.open_file(pa.py_buffer(data)).read_all()
    if format == "parquet":
        import pyarrow.parquet as pq

        return pq.ParquetFile(pa.BufferReader(data)).read()
    if format == "orc":
        from hdfs_io.formats.orc import read_whole

        return read_whole(data)
    titles = ["source", "target", "value"] if edges else ["id", "value"]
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
    return pa.Table.from_arrays(
        [text if names and title in _IDS else _typed(text) for title, text in zip(titles, columns, strict=True)], titles
    )


def _with_infinities(record: dict[str, object]) -> dict[str, object]:
    return {key: value if key in _IDS else _as_float(value) for key, value in record.items()}


def _as_float(value: object) -> object:
    if isinstance(value, list):
        return list(map(_as_float, value))
    return float(str(value)) if value in ("Infinity", "-Infinity", "NaN") else value


def _unprotected(text: pa.Array) -> pa.Array:
    return rewrite(text, matches(text, r"^'+[=+\-@\t\r]"), lambda part: pa.compute.binary_replace_slice(part, 0, 1, ""))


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
