"""Rows and Arrow's columns as arrays of a part. Edges need no Arrow to be read back."""

from __future__ import annotations

from typing import Any

import numpy as np

from hdfs_io.findings import Finding
from hdfs_io.prepared.parts import PartReader, PartWriter
from hdfs_io.rows import Rows, Spans

_IDS, _OTHERS, _NAMED = ("sources", "targets", "vertices"), ("weights", "values"), ("edge_columns", "vertex_columns")


def put_column(writer: PartWriter, column: Any, holds_ids: bool = False) -> dict[str, Any]:
    """Ids are stored bare, so that a table's cells and the edges made of them are one array."""
    if isinstance(column, np.ndarray):
        return {"numbers": writer.put(column)}
    import pyarrow as pa

    from hdfs_io.buffers import to_numpy

    if holds_ids and not column.null_count and column.type == pa.int64():
        return {"integers": writer.put(to_numpy(column))}
    if holds_ids and not column.null_count and column.type == pa.string():
        spans = Spans.of(column)
        return {"text": writer.put(spans.text), "lengths": writer.put(spans.stops - spans.starts)}
    batch, sink = pa.RecordBatch.from_arrays([column], [""]), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, batch.schema, options=options) as stream:
        stream.write(batch)
    return {"arrow": writer.put(np.frombuffer(sink.getvalue(), np.uint8))}


def get_column(reader: PartReader, place: dict[str, Any], as_spans: bool = False) -> Any:
    if "numbers" in place:
        return reader.get(place["numbers"])
    if "text" in place:
        offsets, text = np.concatenate([[0], np.cumsum(reader.get(place["lengths"]))]), reader.get(place["text"])
        if as_spans:
            return Spans.between(offsets, text)
    import pyarrow as pa

    from hdfs_io.buffers import cut, from_numpy

    if "arrow" in place:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        return pa.ipc.open_stream(pa.py_buffer(reader.get(place["arrow"])), options=options).read_next_batch()[0]
    return from_numpy(reader.get(place["integers"])) if "integers" in place else cut(text.data, offsets)  # type: ignore[arg-type]


def put_rows(writer: PartWriter, rows: Rows) -> dict[str, Any]:
    given = {name: column for name in (*_IDS, *_OTHERS) if (column := getattr(rows, name)) is not None}
    places: dict[str, Any] = {name: put_column(writer, column, name in _IDS) for name, column in given.items()}
    for name in _NAMED:
        places[name] = {title: put_column(writer, column) for title, column in getattr(rows, name).items()}
    return places | {"listed": rows.listed, "findings": list(rows.findings)}


def get_rows(reader: PartReader, places: dict[str, Any], as_spans: bool = False, with_edges: bool = True) -> Rows:
    wanted = (*_IDS, *_OTHERS) if with_edges else ("vertices", "values")
    fields: dict[str, Any] = dict.fromkeys(_IDS[:2], np.zeros(0, np.int64))
    fields |= {name: get_column(reader, places[name], as_spans) for name in wanted if name in places}
    for name in _NAMED:
        fields[name] = {title: get_column(reader, place) for title, place in places[name].items()}
    return Rows(**fields, listed=places["listed"], findings=list(map(Finding._make, places["findings"])))
