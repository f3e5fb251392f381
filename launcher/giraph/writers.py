"""Giraph's text output formats, and its names for the files."""

from __future__ import annotations

import base64
import bz2
import json
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import from_numpy, literal, offsets_of, to_numpy, whole
from hdfs_io.locations import Location
from hdfs_io.outputs import OutputPlan
from hdfs_io.printing import concatenate, lines, objects, separated
from launcher.giraph.writables import column_text, pack

_BATCH = 1 << 18  # vertices and edges
_COMPRESSORS: dict[str, Callable[[], Any]] = {
    ".deflate": zlib.compressobj,
    ".gz": lambda: zlib.compressobj(wbits=zlib.MAX_WBITS | 16),
    ".bz2": bz2.BZ2Compressor,
}


@dataclass(frozen=True)
class _Batch:
    """Some vertices, and their edges in the same order."""

    vertices: pa.Table
    edges: Any  # None for a format without them
    offsets: np.ndarray
    options: dict[str, Any]

    @property
    def ids(self) -> pa.Array:
        return _text(self.vertices, 0)

    @property
    def values(self) -> pa.Array:
        columns = range(1, self.vertices.num_columns)
        return (
            _text(self.vertices, 1, self.options["types"][1]) if len(columns) == 1 else _tuples(self.vertices, columns)
        )

    @property
    def weights(self) -> pa.Array:
        return _text(self.edges, 2, self.options["types"][2])

    def by_vertex(self, edges: pa.Array, separator: str = "") -> pa.Array:
        return pc.binary_join(pa.LargeListArray.from_arrays(from_numpy(self.offsets), edges), literal(separator))


def _text(table: pa.Table, index: int, kind: str = "?") -> pa.Array:
    return column_text(whole(table.column(index)), table.field(index), kind)


def _tuples(table: pa.Table, columns: range) -> pa.Array:
    return concatenate("[", *[part for index in columns for part in (", ", _text(table, index))][1:], "]")


def _id_with_value(batch: _Batch) -> bytes:
    columns = [batch.ids, batch.values]
    return separated(columns[::-1] if batch.options["reverse"] else columns, batch.options["delimiter"])


def _adjacency(batch: _Batch) -> bytes:
    mark = batch.options["delimiter"]
    return lines(
        batch.ids, mark, batch.values, batch.by_vertex(concatenate(mark, _text(batch.edges, 1), mark, batch.weights))
    )


def _json_numbers(text: pa.Array) -> pa.Array:
    """Giraph drops `.0`, and fails on the rest, which are written here as strings that its reader takes."""
    return pc.replace_substring_regex(pc.replace_substring_regex(text, r"\.0$", ""), "^(-?Infinity|NaN)$", r'"\1"')


def _json(batch: _Batch) -> bytes:
    edges = concatenate("[", _text(batch.edges, 1), ",", _json_numbers(_text(batch.edges, 2)), "]")
    return lines("[", batch.ids, ",", _json_numbers(batch.values), ",[", batch.by_vertex(edges, ","), "]]")


def _graphviz(batch: _Batch) -> bytes:
    _, value_type, edge_type = batch.options["types"]
    label = () if edge_type == "N" else (" [label=", batch.weights, " ];")
    edges = concatenate(_text(batch.edges, 0), ":id -> ", _text(batch.edges, 1), ":id", *label, "\n")
    value = () if value_type == "N" else ("|", batch.values)
    node = ('"', batch.ids, '" [label="<id> ', batch.ids, *value, '",shape=record,fillcolor="blue:orange"];')
    return lines(batch.by_vertex(edges), *node)


def _base64(batch: _Batch) -> bytes:
    def packed(table: pa.Table, index: int, kind: str) -> list[bytes]:
        values = objects(whole(table.column(index)), table.field(index))
        return [pack(v, kind if kind != "?" else {int: "L", float: "D"}.get(type(v), "T")) for v in values]

    def encode(data: bytes) -> str:
        return base64.b64encode(data).decode()

    id_type, value_type, edge_type = batch.options["types"]
    edges = [*map(encode, map(bytes.__add__, packed(batch.edges, 1, id_type), packed(batch.edges, 2, edge_type)))]
    vertices = zip(packed(batch.vertices, 0, id_type), packed(batch.vertices, 1, value_type), strict=True)
    records = (
        {
            "vertexId": encode(id),
            "edgeArray": edges[batch.offsets[i] : batch.offsets[i + 1]],
            "vertexValue": encode(value),
        }
        for i, (id, value) in enumerate(vertices)
    )
    return "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records).encode()


def _edges(batch: _Batch) -> bytes:
    columns = [_text(batch.edges, 0), _text(batch.edges, 1), batch.weights]
    return separated(columns[::-1] if batch.options["edge_reverse"] else columns, batch.options["edge_delimiter"])


_WITHOUT_EDGES = {"id with value": _id_with_value, "plain": lambda batch: separated([batch.ids, batch.values], "\t")}
_FORMATS = {**_WITHOUT_EDGES, "adjacency": _adjacency, "json": _json, "graphviz": _graphviz, "base64": _base64}
_FORMATS |= {"edges": _edges}


def _batches(vertices: pa.Table, edges: pa.Table | None, options: dict[str, Any]) -> Iterator[_Batch]:
    offsets = np.zeros(vertices.num_rows + 1, np.int64)
    if edges is not None and edges.num_rows:
        owners = to_numpy(pc.index_in(whole(edges.column(0)), value_set=whole(vertices.column(0))))
        edges = edges.take(from_numpy(np.argsort(owners, kind="stable")))
        offsets = offsets_of(np.bincount(owners, minlength=vertices.num_rows))
    sizes, start = offsets + np.arange(len(offsets)), 0
    while start < vertices.num_rows:
        end = min(vertices.num_rows, int(np.searchsorted(sizes, sizes[start] + _BATCH)))
        own = None if edges is None else edges[offsets[start] : offsets[end]]
        yield _Batch(vertices[start:end], own, offsets[start : end + 1] - offsets[start], options)
        start = end


def write_partition(plan: OutputPlan, directory: Location, index: int, table: Callable[[bool], pa.Table]) -> None:
    options = plan.options
    for format, subdirectory in options["outputs"]:
        target = directory
        for step in filter(None, subdirectory.split("/")):
            directory.status()  # once the master has taken it away, it must not be made anew
            (target := target / step).mkdirs()
        suffix = options["compression"]
        compressor = _COMPRESSORS[suffix]() if suffix else None
        with (target / f"part-m-{options['first_part'] + index:05d}{suffix}").create() as file:
            for batch in _batches(table(False), None if format in _WITHOUT_EDGES else table(True), options):
                text = _FORMATS[format](batch)
                file.write(compressor.compress(text) if compressor else text)
            if compressor:
                file.write(compressor.flush())
        if format == "graphviz" and index == 0:  # named to sort before and after the parts
            stamp = int(time.time() * 1000)
            (directory / f"____{stamp}").write_bytes(b"digraph g {\n")
            (directory / f"zzz_{stamp}").write_bytes(b"}\n")
