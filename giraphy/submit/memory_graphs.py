"""Each kind of graph in the caller's memory as columns of ids, weights and values."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from giraphy.errors import InputError
from giraphy.submit import frames
from hdfs_io.inspection.headers import ROLES, chosen_columns, edge_columns
from hdfs_io.layout import SIDES, ReadOptions
from hdfs_io.selection import Selection

_KINDS = "a path, a NetworkX graph, a pandas or Polars frame, an Arrow table, a SciPy sparse matrix or a list of tuples"


@dataclass
class MemoryGraph:
    sources: Any
    targets: Any
    weights: Any = None
    vertices: Any = None
    values: Any = None
    undirected: bool = False
    edge_columns: frames.Columns = field(default_factory=dict)
    vertex_columns: frames.Columns = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)  # by role, where the user's columns have any
    shape: tuple[int, ...] = ()  # of a matrix


def role_columns(graph: MemoryGraph, selection: Selection) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """The columns that make the edges and the vertices, and the labels."""
    (sources, targets, vertices), labels = _id_columns(
        selection.skips_nulls, graph.sources, graph.targets, graph.vertices
    )
    edges, nodes = {"source": sources, "target": targets}, {}
    if graph.weights is not None:
        edges["weight"] = _weights(
            graph.weights, selection.weights == "used" and not selection.skips_nulls and not selection.where
        )
    if graph.shape and selection.bipartite:
        nodes = {
            "id": pa.array(
                [f"{side}:{id}" for side, size in zip(SIDES, graph.shape, strict=True) for id in range(size)],
                pa.string(),
            )
        }
    elif len(vertices) and selection.bipartite:
        raise InputError("the nodes of a NetworkX graph are one space already: leave out bipartite")
    elif len(vertices):
        nodes = {"id": vertices} | ({} if graph.values is None else {"value": _values(graph.values)})
    return edges, nodes, labels


def as_graph(given: Any, options: ReadOptions) -> MemoryGraph:
    if frame := frames.frame_columns(given):
        return _from_columns(*frame, options.columns)
    if frames.is_a(given, "networkx", "Graph"):
        return _from_networkx(given)
    if frames.is_a(given, "scipy.sparse", "sparray", "spmatrix"):
        return _from_matrix(given, options.bipartite)
    if isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
        return _from_tuples(given)
    raise InputError(f"a graph is {_KINDS}, not {type(given).__name__}")


def _from_columns(titles: Sequence[str], columns: Sequence[Any], wanted: Sequence[str]) -> MemoryGraph:
    def is_numeric(index: int) -> bool:
        return np.asarray(columns[index][:1]).dtype.kind in "iuf"

    further = frames.lazily(titles, columns)
    if any("+" in name and name not in titles for name in wanted):
        return MemoryGraph(None, None, edge_columns=further)
    try:
        if wanted:
            chosen = chosen_columns(titles, wanted)
        elif titles in (["0", "1"], ["0", "1", "2"]):  # a frame made from bare rows
            chosen = dict(zip(ROLES, range(len(titles)), strict=False))
        else:
            chosen = edge_columns(titles, is_numeric, known_only=False)
    except ValueError as error:
        raise InputError(str(error).replace("--columns ", "columns=")) from None
    ends, weights = (columns[chosen["source"]], columns[chosen["target"]]), chosen.get("weight")
    graph = MemoryGraph(*ends, None if weights is None else columns[weights], edge_columns=further)
    used = [titles[index] for index in chosen.values()]
    graph.titles = {
        role: titles[index]
        for role, index in chosen.items()
        if used.count(titles[index]) == 1 and titles[index].strip()
    }
    return graph


def _from_networkx(graph: Any) -> MemoryGraph:
    edges = list(graph.edges(data=True))
    weights = [attributes.get("weight") for _, _, attributes in edges]
    values = [value for _, value in graph.nodes(data="value")]
    return MemoryGraph(
        [source for source, _, _ in edges],
        [target for _, target, _ in edges],
        [1 if each is None else each for each in weights] if any(each is not None for each in weights) else None,
        list(graph),
        values if any(value is not None for value in values) else None,
        not graph.is_directed(),
        frames.attribute_columns([attributes for _, _, attributes in edges]),
        frames.attribute_columns([attributes for _, attributes in graph.nodes(data=True)]),
        {"weight": "weight"},
    )


def _from_matrix(matrix: Any, bipartite: bool) -> MemoryGraph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] and not bipartite:
        raise InputError(f"an adjacency matrix is square, but this one's shape is {matrix.shape}")
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    entries = entries.tocoo()
    return MemoryGraph(entries.row, entries.col, entries.data, np.arange(matrix.shape[0]), shape=matrix.shape)


def _from_tuples(given: Iterable[Any]) -> MemoryGraph:
    edges = given.tolist() if isinstance(given, np.ndarray) else list(given)
    for index, edge in enumerate(edges):
        if not isinstance(edge, tuple | list) or len(edge) not in (2, 3):
            hint = ": give an adjacency matrix as scipy.sparse.csr_array(matrix)" * isinstance(given, np.ndarray)
            raise InputError(f"edge {index} is {edge!r:.80}, not (source, target) or (source, target, weight){hint}")
    weights = list(map(_weight_of, edges)) if any(len(edge) == 3 for edge in edges) else None
    graph = MemoryGraph([edge[0] for edge in edges], [edge[1] for edge in edges], weights, titles={"weight": "weight"})
    if weights and any(type(edge[-1]) is dict for edge in edges):
        graph.edge_columns = frames.attribute_columns([edge[-1] if type(edge[-1]) is dict else {} for edge in edges])
    return graph


def _weight_of(edge: Sequence[Any]) -> Any:
    third = edge[2] if len(edge) == 3 else 1
    return third.get("weight", 1) if type(third) is dict else third  # NetworkX's edges(data=True)


def _id_columns(skips_nulls: bool, *columns: Any) -> tuple[list[Any], dict[str, Any]]:
    columns = tuple([] if column is None else column for column in columns)
    arrays = [_plain_ids(column, skips_nulls) if len(column) else None for column in columns]
    kinds = {
        None if array is None else array.type for array, column in zip(arrays, columns, strict=True) if len(column)
    }
    if len(kinds) <= 1 and None not in kinds:
        empty = pa.array([], kinds.pop() if kinds else pa.int64())
        return [empty if array is None else array for array in arrays], {}
    names: dict[Any, str] = {}
    labels: dict[str, Any] = {}

    def name_of(row: int, id: Any) -> str | None:
        try:
            if id not in names:
                if id is None or _is_missing(id):
                    if skips_nulls:
                        return None
                    raise InputError(f'edge {row} lacks an end: it has {id!r} for an id. nulls="skip" leaves it out')
                names[id] = repr(id) if repr(id) not in labels else f"{id!r} #{len(labels)}"
                labels[names[id]] = id
        except TypeError:
            raise InputError(f"edge {row} has {id!r} for an id, which is not hashable") from None
        return names[id]

    lists = (column.to_pylist() if isinstance(column, pa.ChunkedArray) else column for column in columns)
    return [pa.array([name_of(*each) for each in enumerate(ids)], pa.string()) for ids in lists], labels


def _is_missing(id: Any) -> bool:
    return type(id).__name__ in ("NAType", "NaTType") or isinstance(id, numbers.Real) and id != id


def _plain_ids(column: Any, with_nulls: bool) -> Any:
    """The column as int64 or text, or None if it holds anything else."""
    try:
        if isinstance(column, list) or getattr(column, "dtype", None) == np.dtype(object):
            # Arrow would turn True into 1, and bytes into text.
            column = [None if with_nulls and _is_missing(id) else id for id in column] if with_nulls else column
            kinds = set(map(type, column)) - ({type(None)} if with_nulls else set())
            if not (
                all(issubclass(k, str) for k in kinds) or all(k is int or issubclass(k, np.integer) for k in kinds)
            ):
                return None
        array = column if isinstance(column, pa.ChunkedArray) else pa.array(column)
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        if array.null_count and not with_nulls:
            return None
        if pa.types.is_integer(array.type) or array.null_count and pa.types.is_floating(array.type):  # as in pandas
            return array.cast(pa.int64())
        if array.type not in (pa.string(), pa.large_string(), pa.string_view()):
            return None
        text = array.cast(pa.large_string())
        return (
            text if with_nulls or pc.min(pc.binary_length(text)).as_py() else None
        )  # in a file, an empty name is a mistake
    except (pa.ArrowException, OverflowError, UnicodeError):
        return None


def _weights(column: Any, needed: bool) -> np.ndarray:
    try:
        if np.iscomplexobj(column):
            raise TypeError("they are complex")
        weights = np.asarray(column, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the edges' weights must be numbers: {error}") from None
    if needed and len(missing := np.flatnonzero(np.isnan(weights))):
        raise InputError(f"the weight of edge {missing[0]} is missing or NaN. nulls='skip' leaves it out")
    return weights


def _values(values: list[Any]) -> pa.Array:
    if not all(value is None or isinstance(value, numbers.Real | str) for value in values):
        raise InputError("the nodes' `value` attributes must be numbers or text")
    try:
        return pa.array([int(value) if isinstance(value, bool) else value for value in values])
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values])
