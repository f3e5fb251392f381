"""Graphs in the caller's memory, written as Parquet for the tasks to read like any other input."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from giraphy.api.parameter_types import map_ids, mentions_ids
from giraphy.api.program import Program, parameters_of
from giraphy.errors import InputError
from giraphy.submit import frames
from giraphy.submit.memory_graphs import as_graph, role_columns
from hdfs_io.buffers import to_numpy, whole
from hdfs_io.layout import ReadOptions
from hdfs_io.locations import Location
from hdfs_io.selection import CHOICES, Selection
from hdfs_io.sql.trees import columns_in

_ROWS_PER_GROUP = 1 << 20
_UNTITLED = {"source": "1st", "target": "2nd", "weight": "3rd"}  # no field of a program can have these titles
_OPTIONS = {"columns", "vertices", "wanted", "normalize", *CHOICES}


@dataclass
class StagedGraph:
    uris: list[str]
    reading: dict[str, Any]
    description: str
    fingerprint: str
    undirected: bool = False
    # The engine's ids are 64-bit integers or text. Any others, or a mixture, travel under names that lead back to them.
    labels: dict[str, Any] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)  # all that the fingerprint stands for

    def rename_parameters(self, program: Program) -> None:
        if not self.labels:
            return
        names = {id: name for name, id in self.labels.items()}
        for name, kind, _, _ in parameters_of(type(program)).values():
            if hasattr(program, name) and mentions_ids(kind):
                setattr(program, name, map_ids(getattr(program, name), kind, lambda id: names.get(id, repr(id))))


def stage_graph(given: Any, directory: Location, reading: Mapping[str, Any]) -> StagedGraph:
    if unused := sorted(reading.keys() - _OPTIONS):
        raise InputError(f"the option {unused[0]} is for files, and this graph is in memory")
    options = ReadOptions(**{name: value for name, value in reading.items() if name != "vertices"})
    selection, graph = Selection.of(options), as_graph(given, options)
    # Ids of several columns have no roles yet: they are made as they are for a file.
    roles, nodes, labels = ({}, {}, {}) if graph.sources is None else role_columns(graph, selection)
    if "vertices" in reading and (labels or nodes):
        cause = "give its nodes attributes instead" if nodes else "its ids are not all integers or all text"
        raise InputError(f"this graph cannot have a table of vertices: {cause}")
    hasher = hashlib.sha256(b"" if roles else ascii(options.columns).encode())
    titles = [
        own if (own := graph.titles.get(role)) and own in graph.edge_columns else _UNTITLED[role] for role in roles
    ]
    parts = [] if roles else options.titles(False)
    edges = _table("edges", roles, titles, graph.edge_columns, parts, selection, hasher)
    files = [_write("edges", edges, directory)]
    reading = {**reading, "format": "parquet", "columns": tuple(titles) or options.columns}
    reading["wanted"] = {**reading.get("wanted", {}), "names_weight": selection.names_weight}
    if nodes:
        vertices = _table("vertices", nodes, list(nodes), graph.vertex_columns, [], selection, hasher)
        if vertices.num_columns > 1 and "value" not in vertices.column_names:  # or another would be taken for it
            vertices = vertices.append_column("value", pa.nulls(len(vertices)))
        files.append(_write("vertices", vertices, directory))
        reading["vertices"] = files[1]
    description = f"{'an undirected' if graph.undirected else 'a'} graph in memory with {len(edges):,} edges"
    labels = {} if selection.bipartite else labels
    return StagedGraph(files[:1], reading, description, hasher.hexdigest(), graph.undirected, labels, files)


def _table(
    holds: str,
    roles: dict[str, Any],
    titles: list[str],
    columns: frames.Columns,
    parts: list[str],
    selection: Selection,
    hasher: Any,
) -> pa.Table:
    """The roles under these titles, and then the other columns that are in use."""
    others = {title: column for title, column in columns.items() if title not in titles}
    named = [*parts, *columns_in(selection.condition(holds)), *(selection.keep if holds == "vertices" else ())]
    named += selection.carried(holds)
    used = frames.in_use(others, [*named, *(field.name for field in selection.fields(holds))])
    table = pa.table([*roles.values(), *used.values()], [*roles, *used])
    _add_to_fingerprint(hasher, holds, table)
    table = table.rename_columns([*titles, *used])
    for title in others if named else ():  # so that a misspelt one gets its suggestion
        table = table if title in used else table.append_column(title, pa.nulls(len(table)))
    return table


def stage_vertices(given: Any, directory: Location) -> tuple[str, str]:
    """A frame of vertices: its file, and its fingerprint. A column that Arrow cannot hold is left out."""
    columns: dict[str, Any] = {}
    for title, column in frames.vertex_frame(given).items():
        with suppress(InputError) if columns else nullcontext():
            columns[title] = frames.as_arrow(title, column())
    _add_to_fingerprint(hasher := hashlib.sha256(), "vertices", table := pa.table(columns))
    return _write("vertices-frame", table, directory), hasher.hexdigest()


def stage_records(given: Any, directory: Location, reading: Mapping[str, Any]) -> StagedGraph:
    """A table for a peer program, whole."""
    try:
        table = pa.table(given).replace_schema_metadata()
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"a peer program reads paths, a frame or an Arrow table: {error}") from None
    _add_to_fingerprint(hasher := hashlib.sha256(), "records", table)
    description = f"a table in memory with {len(table):,} rows"
    return StagedGraph([_write("records", table, directory)], dict(reading), description, hasher.hexdigest())


def _write(name: str, table: pa.Table, directory: Location) -> str:
    directory.mkdirs()
    buffer = pa.BufferOutputStream()
    group = min(_ROWS_PER_GROUP, max(1024, len(table) // 16))  # a split is made of whole groups
    pq.write_table(table, buffer, row_group_size=group, use_dictionary=False, write_statistics=False)
    (file := directory / f"{name}.parquet").write_bytes(buffer.getvalue().to_pybytes())
    return file.uri


def _add_to_fingerprint(hasher: Any, name: str, table: pa.Table) -> None:
    for title, column in zip(table.column_names, table.columns, strict=True):
        for piece in (ascii((name, title, len(column))).encode(), *_contents(column)):
            hasher.update(piece)


def _contents(column: pa.ChunkedArray) -> list[Any]:
    """Bytes that depend on the values alone: Parquet's hold Arrow's version, and a checkpoint must outlive that."""
    if len(column) and not column.null_count:
        if column.type in (pa.int64(), pa.float64()):
            return [str(column.type).encode(), to_numpy(whole(column))]
        if column.type in (pa.string(), pa.large_string()):
            text = whole(column.cast(pa.large_string()))
            offsets = np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, 8 * text.offset)
            return [b"text", np.diff(offsets), (text.buffers()[2] or b"")[offsets[0] : offsets[-1]]]
    return [ascii(column.to_pylist()).encode()]
