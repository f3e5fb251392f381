"""Graphs in the caller's memory, written as Parquet for the tasks to read like any other input."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from giraphy.api.parameter_types import map_ids, mentions_ids
from giraphy.api.program import Program, parameters_of
from giraphy.errors import InputError
from giraphy.submit import frames
from hdfs_io.buffers import to_numpy, whole
from hdfs_io.inspection.headers import ROLES, chosen_columns, edge_columns
from hdfs_io.layout import SIDES, ReadOptions
from hdfs_io.locations import Location
from hdfs_io.selection import CHOICES, Selection
from hdfs_io.sql.trees import columns_in

_ROWS_PER_GROUP = 1 << 20
_UNTITLED = {"source": "1st", "target": "2nd", "weight": "3rd"}  # no field of a program can have these titles
_OPTIONS = {"columns", "vertices", "wanted", "normalize", *CHOICES}
_KINDS = "a path, a NetworkX graph, a pandas or Polars frame, an Arrow table, a SciPy sparse matrix or a list of tuples"


@dataclass
class _Graph:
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
    selection = Selection.of(options)
    graph = _as_graph(given, options)
    rest = {name: value for name, value in reading.items() if name != "columns"}
    rest["wanted"] = {**rest.get("wanted", {}), "names_weight": selection.names_weight}
    titles = _UNTITLED | {role: title for role, title in graph.titles.items() if title in graph.edge_columns}
    # Ids of several columns have no roles yet: they are made as they are for a file.
    edges, nodes, labels = ({}, {}, {}) if graph.sources is None else _roles(graph, selection)
    rest["columns"] = tuple(titles[role] for role in edges) or options.columns
    if "vertices" in reading and (labels or nodes):
        cause = "give its nodes attributes instead" if nodes else "its ids are not all integers or all text"
        raise InputError(f"this graph cannot have a table of vertices: {cause}")
    tables = {"edges": edges, "vertices": nodes}
    wanted = _names_in_use(selection, "edges") + (options.titles(False) if graph.sources is None else [])
    others = {title: each for title, each in graph.edge_columns.items() if title not in map(titles.get, edges)}
    further = {"edges": frames.in_use(others, wanted), "vertices": {}}
    if nodes:
        nodes_wanted = _names_in_use(selection, "vertices")
        further["vertices"] = frames.in_use(
            {t: c for t, c in graph.vertex_columns.items() if t not in nodes}, nodes_wanted
        )
    hasher, uris = hashlib.sha256(b"" if edges else ascii(options.columns).encode()), {}
    for name, unread in (("edges", graph.edge_columns), ("vertices", graph.vertex_columns)):
        if columns := [*tables[name].items(), *further[name].items()]:
            table = pa.table([column for _, column in columns], [title for title, _ in columns])
            _add_to_fingerprint(hasher, name, table)
            if name == "edges":
                table = table.rename_columns([*map(titles.get, edges), *further[name]])
            asks = selection.condition(name) or (selection.keep and name == "vertices")
            # The titles of the others serve to name an unknown one. A `value` keeps any other from being taken for it.
            blank = [*(unread if asks else ()), *["value"] * (name == "vertices" and bool(further[name]))]
            for title in dict.fromkeys(title for title in blank if title not in table.column_names):
                table = table.append_column(title, pa.nulls(len(table)))
            uris[name] = _write(name, table, directory)
    count = len(next(iter({**edges, **further["edges"]}.values())))
    description = f"{'an undirected' if graph.undirected else 'a'} graph in memory with {count:,} edges"
    staged = StagedGraph(
        [uris["edges"]], rest | {"format": "parquet"}, description, hasher.hexdigest(), graph.undirected
    )
    staged.labels, staged.files = {} if selection.bipartite else labels, list(uris.values())
    if "vertices" in uris:
        staged.reading["vertices"] = uris["vertices"]
    return staged


def stage_vertices(given: Any, directory: Location) -> tuple[str, str]:
    """A frame of vertices: its file, and its fingerprint. A column that Arrow cannot hold is left out."""
    columns: dict[str, Any] = {}
    for title, column in frames.vertex_frame(given).items():
        with suppress(InputError) if columns else nullcontext():
            columns[title] = frames.as_arrow(title, column())
    _add_to_fingerprint(hasher := hashlib.sha256(), "vertices", table := pa.table(columns))
    return _write("vertex-frame", table, directory), hasher.hexdigest()


def _names_in_use(selection: Selection, holds: str) -> list[str]:
    kept = selection.keep if holds == "vertices" else ()
    return [*columns_in(selection.condition(holds)), *(field.name for field in selection.fields(holds)), *kept]


def _roles(graph: _Graph, selection: Selection) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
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


def _as_graph(given: Any, options: ReadOptions) -> _Graph:
    if frame := frames.frame_columns(given):
        return _from_columns(*frame, options.columns)
    if frames.is_a(given, "networkx", "Graph"):
        return _from_networkx(given)
    if frames.is_a(given, "scipy.sparse", "sparray", "spmatrix"):
        return _from_matrix(given, options.bipartite)
    if isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
        return _from_tuples(given)
    raise InputError(f"a graph is {_KINDS}, not {type(given).__name__}")


def _from_columns(titles: Sequence[str], columns: Sequence[Any], wanted: Sequence[str]) -> _Graph:
    def is_numeric(index: int) -> bool:
        return np.asarray(columns[index][:1]).dtype.kind in "iuf"

    further = frames.lazily(titles, columns)
    if any("+" in name and name not in titles for name in wanted):
        return _Graph(None, None, edge_columns=further)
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
    graph = _Graph(*ends, None if weights is None else columns[weights], edge_columns=further)
    used = [titles[index] for index in chosen.values()]
    graph.titles = {
        role: titles[index]
        for role, index in chosen.items()
        if used.count(titles[index]) == 1 and titles[index].strip()
    }
    return graph


def _from_networkx(graph: Any) -> _Graph:
    edges = list(graph.edges(data=True))
    weights = [attributes.get("weight") for _, _, attributes in edges]
    values = [value for _, value in graph.nodes(data="value")]
    return _Graph(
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


def _from_matrix(matrix: Any, bipartite: bool) -> _Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] and not bipartite:
        raise InputError(f"an adjacency matrix is square, but this one's shape is {matrix.shape}")
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    entries = entries.tocoo()
    return _Graph(entries.row, entries.col, entries.data, np.arange(matrix.shape[0]), shape=matrix.shape)


def _from_tuples(given: Iterable[Any]) -> _Graph:
    edges = given.tolist() if isinstance(given, np.ndarray) else list(given)
    for index, edge in enumerate(edges):
        if not isinstance(edge, tuple | list) or len(edge) not in (2, 3):
            hint = ": give an adjacency matrix as scipy.sparse.csr_array(matrix)" * isinstance(given, np.ndarray)
            raise InputError(f"edge {index} is {edge!r:.80}, not (source, target) or (source, target, weight){hint}")
    weights = list(map(_weight_of, edges)) if any(len(edge) == 3 for edge in edges) else None
    graph = _Graph([edge[0] for edge in edges], [edge[1] for edge in edges], weights, titles={"weight": "weight"})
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
