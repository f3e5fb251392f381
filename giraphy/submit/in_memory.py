"""Graphs in the caller's memory, written as Parquet for the tasks to read like any other input."""

from __future__ import annotations

import hashlib
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from giraphy.api.parameter_types import map_ids, mentions_ids
from giraphy.api.program import Program, parameters_of
from giraphy.errors import InputError
from hdfs_io.buffers import to_numpy, whole
from hdfs_io.inspection.headers import ROLES, chosen_columns, edge_columns
from hdfs_io.layout import ReadOptions
from hdfs_io.locations import Location

_ROWS_PER_GROUP = 1 << 20
_KINDS = "a path, a NetworkX graph, a pandas or Polars frame, an Arrow table, a SciPy sparse matrix or a list of tuples"


@dataclass
class _Graph:
    sources: Any
    targets: Any
    weights: Any = None
    vertices: Any = None
    values: Any = None
    undirected: bool = False


@dataclass
class StagedGraph:
    uris: list[str]
    reading: dict[str, Any]
    description: str
    fingerprint: str
    undirected: bool = False
    # The engine's ids are 64-bit integers or text. Any others, or a mixture, travel under names that lead back to them.
    labels: dict[str, Any] = field(default_factory=dict)

    def rename_parameters(self, program: Program) -> None:
        if not self.labels:
            return
        names = {id: name for name, id in self.labels.items()}
        for name, kind, _, _ in parameters_of(type(program)).values():
            if hasattr(program, name) and mentions_ids(kind):
                setattr(program, name, map_ids(getattr(program, name), kind, lambda id: names.get(id, repr(id))))


def stage_graph(given: Any, directory: Location, reading: Mapping[str, Any]) -> StagedGraph:
    if unused := sorted(reading.keys() - {"columns"}):
        raise InputError(f"the option {unused[0]} is for files, and this graph is in memory")
    graph = _as_graph(given, reading.get("columns"))
    (sources, targets, vertices), labels = _id_columns(graph.sources, graph.targets, graph.vertices)
    tables = {"edges": {"source": sources, "target": targets}}
    if graph.weights is not None:
        tables["edges"]["weight"] = _weights(graph.weights)
    if len(vertices):
        tables["vertices"] = {"id": vertices} | ({} if graph.values is None else {"value": _values(graph.values)})
    (edges, *others), fingerprint = _write({name: pa.table(columns) for name, columns in tables.items()}, directory)
    description = f"{'an undirected' if graph.undirected else 'a'} graph in memory with {len(sources):,} edges"
    reading = {"format": "parquet"} | ({"vertices": others[0]} if others else {})
    return StagedGraph([edges], reading, description, fingerprint, graph.undirected, labels)


def stage_records(given: Any, directory: Location, reading: Mapping[str, Any]) -> StagedGraph:
    """A table for a peer program, whole."""
    try:
        table = pa.table(given).replace_schema_metadata()
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"a peer program reads paths, a frame or an Arrow table: {error}") from None
    uris, fingerprint = _write({"records": table}, directory)
    return StagedGraph(uris, dict(reading), f"a table in memory with {len(table):,} rows", fingerprint)


def _write(tables: Mapping[str, pa.Table], directory: Location) -> tuple[list[str], str]:
    directory.mkdirs()
    uris, hasher = [], hashlib.sha256()
    for name, table in tables.items():
        buffer = pa.BufferOutputStream()
        group = min(_ROWS_PER_GROUP, max(1024, len(table) // 16))  # a split is made of whole groups
        pq.write_table(table, buffer, row_group_size=group, use_dictionary=False, write_statistics=False)
        (file := directory / f"{name}.parquet").write_bytes(buffer.getvalue().to_pybytes())
        uris.append(file.uri)
        for title, column in zip(table.column_names, table.columns, strict=True):
            for piece in (ascii((name, title, len(column))).encode(), *_contents(column)):
                hasher.update(piece)
    return uris, hasher.hexdigest()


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


def _is(value: Any, module: str, *names: str) -> bool:
    """`isinstance`, for a library that only its users have imported."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in names))


def _as_graph(given: Any, columns: Any) -> _Graph:
    if _is(given, "polars", "LazyFrame"):
        given = given.collect()
    if _is(given, "pandas", "DataFrame"):
        return _from_columns(list(given.columns), [given.iloc[:, i] for i in range(given.shape[1])], columns)
    if hasattr(given, "__arrow_c_stream__"):
        table = given.to_arrow() if _is(given, "polars", "DataFrame") else pa.table(given)
        return _from_columns(table.column_names, table.columns, columns)
    if _is(given, "networkx", "Graph"):
        return _from_networkx(given)
    if _is(given, "scipy.sparse", "sparray", "spmatrix"):
        return _from_matrix(given)
    if isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
        return _from_tuples(given)
    raise InputError(f"a graph is {_KINDS}, not {type(given).__name__}")


def _from_columns(names: Sequence[Any], columns: Sequence[Any], wanted: Any) -> _Graph:
    def is_numeric(index: int) -> bool:
        return np.asarray(columns[index][:1]).dtype.kind in "iuf"

    titles = list(map(str, names))
    try:
        if wanted:
            chosen = chosen_columns(titles, ReadOptions(columns=wanted).columns)
        elif titles in (["0", "1"], ["0", "1", "2"]):  # a frame made from bare rows
            chosen = dict(zip(ROLES, range(len(titles)), strict=False))
        else:
            chosen = edge_columns(titles, is_numeric, known_only=False)
    except ValueError as error:
        raise InputError(str(error).replace("--columns ", "columns=")) from None
    return _Graph(*(columns[chosen[role]] for role in ROLES if role in chosen))


def _from_networkx(graph: Any) -> _Graph:
    edges = list(graph.edges(data="weight"))
    weights = [weight for _, _, weight in edges]
    values = [value for _, value in graph.nodes(data="value")]
    return _Graph(
        [source for source, _, _ in edges],
        [target for _, target, _ in edges],
        [1 if each is None else each for each in weights] if any(each is not None for each in weights) else None,
        list(graph),
        values if any(value is not None for value in values) else None,
        not graph.is_directed(),
    )


def _from_matrix(matrix: Any) -> _Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, but this one's shape is {matrix.shape}")
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    entries = entries.tocoo()
    return _Graph(entries.row, entries.col, entries.data, np.arange(matrix.shape[0]))


def _from_tuples(given: Iterable[Any]) -> _Graph:
    edges = given.tolist() if isinstance(given, np.ndarray) else list(given)
    for index, edge in enumerate(edges):
        if not isinstance(edge, tuple | list) or len(edge) not in (2, 3):
            hint = ": give an adjacency matrix as scipy.sparse.csr_array(matrix)" * isinstance(given, np.ndarray)
            raise InputError(f"edge {index} is {edge!r:.80}, not (source, target) or (source, target, weight){hint}")
    weights = list(map(_weight_of, edges)) if any(len(edge) == 3 for edge in edges) else None
    return _Graph([edge[0] for edge in edges], [edge[1] for edge in edges], weights)


def _weight_of(edge: Sequence[Any]) -> Any:
    third = edge[2] if len(edge) == 3 else 1
    return third.get("weight", 1) if type(third) is dict else third  # NetworkX's edges(data=True)


def _id_columns(*columns: Any) -> tuple[list[Any], dict[str, Any]]:
    columns = tuple([] if column is None else column for column in columns)
    arrays = [_plain_ids(column) if len(column) else None for column in columns]
    kinds = {
        None if array is None else array.type for array, column in zip(arrays, columns, strict=True) if len(column)
    }
    if len(kinds) <= 1 and None not in kinds:
        empty = pa.array([], kinds.pop() if kinds else pa.int64())
        return [empty if array is None else array for array in arrays], {}
    names: dict[Any, str] = {}
    labels: dict[str, Any] = {}

    def name_of(row: int, id: Any) -> str:
        try:
            if id not in names:
                if id is None or _is_missing(id):
                    raise InputError(f"edge {row} lacks an end: it has {id!r} for an id")
                names[id] = repr(id) if repr(id) not in labels else f"{id!r} #{len(labels)}"
                labels[names[id]] = id
        except TypeError:
            raise InputError(f"edge {row} has {id!r} for an id, which is not hashable") from None
        return names[id]

    lists = (column.to_pylist() if isinstance(column, pa.ChunkedArray) else column for column in columns)
    return [pa.array([name_of(*each) for each in enumerate(ids)], pa.string()) for ids in lists], labels


def _is_missing(id: Any) -> bool:
    return type(id).__name__ in ("NAType", "NaTType") or isinstance(id, numbers.Real) and id != id


def _plain_ids(column: Any) -> Any:
    """The column as int64 or text, or None if it holds anything else."""
    try:
        if isinstance(column, list) or getattr(column, "dtype", None) == np.dtype(object):
            # Arrow would turn True into 1, and bytes into text.
            kinds = set(map(type, column))
            if not (
                all(issubclass(k, str) for k in kinds) or all(k is int or issubclass(k, np.integer) for k in kinds)
            ):
                return None
        array = column if isinstance(column, pa.ChunkedArray) else pa.array(column)
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        if array.null_count:
            return None
        if pa.types.is_integer(array.type):
            return array.cast(pa.int64())
        if array.type not in (pa.string(), pa.large_string(), pa.string_view()):
            return None
        text = array.cast(pa.large_string())
        return text if pc.min(pc.binary_length(text)).as_py() else None  # in a file, an empty name is a mistake
    except (pa.ArrowException, OverflowError, UnicodeError):
        return None


def _weights(column: Any) -> np.ndarray:
    try:
        if np.iscomplexobj(column):
            raise TypeError("they are complex")
        weights = np.asarray(column, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the edges' weights must be numbers: {error}") from None
    if len(missing := np.flatnonzero(np.isnan(weights))):
        raise InputError(f"the weight of edge {missing[0]} is missing or NaN")
    return weights


def _values(values: list[Any]) -> pa.Array:
    if not all(value is None or isinstance(value, numbers.Real | str) for value in values):
        raise InputError("the nodes' `value` attributes must be numbers or text")
    try:
        return pa.array([int(value) if isinstance(value, bool) else value for value in values])
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values])
