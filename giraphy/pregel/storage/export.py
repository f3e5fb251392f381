"""A partition's vertices or edges as an Arrow table."""

from __future__ import annotations

import collections
import ctypes
import pickle
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from giraphy.api.fields import declared_fields
from giraphy.compiler.abi import GONE
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.flat import dumps, keys_in
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.datatypes.words import Layout
from giraphy.errors import ProgramError
from giraphy.pregel.storage.arrow_views import from_numpy
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import ranges
from giraphy.pregel.storage.parcels import pack

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_PLAIN = {"int": pa.int64(), "float": pa.float64(), "bool": pa.bool_(), "text": pa.large_string()}


def present(graph: Graph) -> np.ndarray:
    """The vertices that exist, by key."""
    vertices = np.flatnonzero(graph.status != GONE)
    return vertices[np.argsort(graph.index.keys[vertices])]


def edge_records(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The keys of each edge's ends, and its value."""
    vertices = present(graph)
    rows = vertices * graph.schema.lanes
    edges = graph.edges_of(rows)
    values = np.repeat(graph.default_edge, len(edges), 0) if graph.edge_values is None else graph.edge_values[edges]
    return np.repeat(graph.index.keys[vertices], graph.degrees[rows]), graph.slot_keys[graph.slots[edges]], values


def vertex_table(graph: Graph, names: NameTable | None) -> Any:
    vertices, schema = present(graph), graph.schema
    ends = {"id": graph.index.keys[vertices]}
    table = _table(graph, ends, schema.value, graph.values[vertices], schema.output, names)
    return _in_lines(table, graph, vertices) if schema.output_lines else table


def _in_lines(table: Any, graph: Graph, vertices: np.ndarray) -> Any:
    """Cut each value by the lengths in the field `output_lines`."""
    schema, whole = graph.schema, table["value"].chunk(0)
    counts, lengths = array_items(*_selected(schema.value, graph.values[vertices], schema.output_lines))
    rows, cuts = (np.concatenate([[0], np.cumsum(each)]) for each in (counts, lengths))
    if (lengths < 0).any() or not whole.offsets.equals(from_numpy(cuts[rows])):
        raise ProgramError(f"{schema.title}: a vertex's {schema.output_lines} do not add up to all its {schema.output}")
    lines = pa.LargeListArray.from_arrays(
        from_numpy(rows), pa.LargeListArray.from_arrays(from_numpy(cuts), whole.values)
    )
    return table.set_column(1, pa.field("value", lines.type, metadata={b"giraphy": b"lines"}), lines)


def edge_table(graph: Graph, names: NameTable | None) -> Any:
    sources, targets, values = edge_records(graph)
    ends = {"source": sources, "target": targets}
    return _table(graph, ends, graph.schema.edge, values, graph.schema.edge_output, names)


def keys_held(graph: Graph) -> np.ndarray:
    """The distinct keys in values, and at the ends of added edges."""
    keys = [graph.slot_keys[graph.bounds[-1] : graph.slot_count]]
    columns = [(graph.schema.value, graph.values[present(graph)])]
    if graph.schema.edge.has_ids or (graph.schema.edge.has_objects and graph.edge_values is not None):
        columns.append((graph.schema.edge, edge_records(graph)[2]))
    for layout, records in columns:
        keys += [records[:, at] for at, leaf in layout.leaves if leaf.kind == "id"]
        keys += [array_items(leaf, records[:, at : at + 2])[1] for at, leaf in layout.leaves if leaf.dtype == "id"]
        keys += [_keys_in_slots(records[:, at : at + 2]) for at, leaf in layout.leaves if leaf.kind == "object"]
    return np.unique(np.concatenate(keys))


def _keys_in_slots(slots: np.ndarray) -> np.ndarray:
    inner = (key for slot in slots[slots[:, 1] > 0].tolist() for key in keys_in(ctypes.string_at(*slot)))
    return np.concatenate([slots[slots[:, 1] == -tags.NAME, 0], np.fromiter(inner, np.int64)])


def _selected(layout: Layout, records: np.ndarray, chosen: str | tuple[str, ...] | None) -> tuple[Layout, np.ndarray]:
    if chosen is None or layout.kind != "tuple":
        return layout, records
    fields = [
        layout.placed[layout.field_names.index(name)] for name in ([chosen] if isinstance(chosen, str) else chosen)
    ]
    records = np.hstack([records[:, at : at + field.width] for at, field in fields])
    if isinstance(chosen, str):
        return fields[0][1], records
    return Layout("tuple", tuple(field for _, field in fields), _output_tuple(chosen), classes=layout.classes), records


def _output_tuple(fields: tuple[str, ...]) -> Any:
    return collections.namedtuple("Output", fields, rename=True)


def _attributes(values: list[Any], chosen: str | tuple[str, ...]) -> list[Any]:
    """Of dataclasses, or of None where one was never assigned."""
    if isinstance(chosen, str):
        return [getattr(value, chosen, None) for value in values]
    return list(map(_output_tuple(chosen), *(_attributes(values, name) for name in chosen)))


def _typed_attributes(graph: Graph, declared: Layout, values: list[Any], chosen: str | tuple[str, ...]) -> Any:
    """A dataclass's numbers, truths and text are columns of those types, as a NamedTuple's are. Else None."""
    names = [chosen] if isinstance(chosen, str) else list(chosen)
    kinds = {field.name: _PLAIN.get(field.kind) for field in declared_fields(declared.hint)}
    if not all(kinds.get(name) for name in names):
        return None
    columns = []
    for name in names:
        try:
            columns.append(pa.array(_attributes(values, name)).cast(kinds[name]))
        except (pa.ArrowException, OverflowError, TypeError) as error:
            raise ProgramError(f"{graph.schema.title}: the field {name} does not fit its type: {error}") from None
    return columns[0] if isinstance(chosen, str) else pa.StructArray.from_arrays(columns, names=names)


def _table(
    graph: Graph,
    ends: dict[str, np.ndarray],
    declared: Layout,
    records: np.ndarray,
    chosen: str | tuple[str, ...] | None,
    names: NameTable | None,
) -> Any:
    layout, records = _selected(declared, records, chosen)
    columns = [_ids(keys, names, required=True) for keys in ends.values()]
    metadata = None
    if not layout.has_objects:
        columns.append(_column(layout, records, names))
    else:
        values = Codec(layout, "", names, graph.arena).read_all(records)
        typed = None
        if chosen and declared.kind == "object":
            typed = _typed_attributes(graph, declared, values, chosen)
            values = _attributes(values, chosen) if typed is None else values
        if typed is not None:
            columns.append(typed)
        elif layout.cls is str:
            columns.append(pa.array([None if text is None else str(text) for text in values], pa.large_string()))
        else:
            pickles = [pickle.dumps(str(value)) if isinstance(value, Name) else dumps(value) for value in values]
            offsets = np.cumsum([0, *map(len, pickles)], dtype=np.int64)
            buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(pickles))]
            columns.append(pa.Array.from_buffers(pa.large_binary(), len(pickles), buffers))
            metadata = {b"giraphy": b"pickle"}
    fields = [pa.field(name, column.type) for name, column in zip(ends, columns, strict=False)]
    schema = pa.schema([*fields, pa.field("value", columns[-1].type, metadata=metadata)])
    return pa.Table.from_arrays(columns, schema=schema)


def _ids(keys: np.ndarray, names: NameTable | None, required: bool = False) -> Any:
    if names is None:
        return from_numpy(keys)
    text = names.take(keys)
    if required and text.null_count:  # a vertex that a program made from a number
        import pyarrow.compute as pc

        return pc.coalesce(text, from_numpy(keys).cast(pa.large_string()))
    return text


def _column(layout: Layout, records: np.ndarray, names: NameTable | None) -> Any:
    if layout.kind == "tuple":
        fields = [_column(field, records[:, at : at + field.width], names) for at, field in layout.placed]
        return pa.StructArray.from_arrays(fields, names=list(layout.field_names))
    if layout.kind == "array":
        lengths, items = array_items(layout, records)
        offsets = from_numpy(np.concatenate([[0], np.cumsum(lengths)]))
        return pa.LargeListArray.from_arrays(offsets, _ids(items, names) if layout.dtype == "id" else from_numpy(items))
    words = np.ascontiguousarray(records[:, 0])
    if layout.kind == "id":
        return _ids(words, names)
    return from_numpy(words.view(float) if layout.kind == "float" else words != 0 if layout.kind == "bool" else words)


def array_items(layout: Layout, records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of the arrays, and their items end to end."""
    records = records.copy()
    heap = pack("arrays", records, layout)["arrays_heap"].view(layout.item)
    starts, lengths = (records // layout.item.itemsize).T
    return lengths, heap[ranges(starts, lengths)]
