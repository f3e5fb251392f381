"""One data file of a Delta or Iceberg table, under the table's columns and without its deleted rows."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.batches import Batch, Bounds, Request
from hdfs_io.buffers import from_numpy, literal, take, to_numpy
from hdfs_io.errors import InputError
from hdfs_io.extras import require
from hdfs_io.formats import FIELD_ID, module_of
from hdfs_io.lakes import kind_of_named, reading_log, resolve
from hdfs_io.layout import Layout
from hdfs_io.locations import Location

_VECTOR_MARK = (1681511377).to_bytes(4, "little")
_TYPES = {"int": pa.int64(), "float": pa.float64(), "bool": pa.bool_(), "date": pa.date32(), "time": pa.time64("us")}


def read(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    details, format = layout.details, module_of(layout.format)
    partition = {p: cell for p in request.tested if (cell := _stated(layout, "partition", p)) is not None}
    known = {
        p: Bounds(cell[0].as_py(), cell[0].as_py(), bool(cell.null_count), not cell.null_count)
        for p, cell in partition.items()
    }
    if known and not request.may_match(dict.fromkeys(request.tested, Bounds()) | known):
        return
    schema = format.schema(location)
    stored = _stored_positions(location, layout, schema)
    _refuse_nested(location, layout, request)
    equalities = [_Equalities.of(location, layout, schema, *each) for each in details.get("equality_deletes", ())]
    wanted = {stored[position]: use for position, use in request.columns.items() if position in stored}
    wanted |= {position: "any" for deletes, positions in equalities for position in positions if position is not None}

    def may_match(bounds: Mapping[int, Bounds]) -> bool:
        return request.may_match({p: bounds.get(stored.get(p, -1), Bounds()) for p in request.tested})

    inner = Request(request.start, request.end, wanted, [stored[p] for p in request.tested if p in stored], may_match)
    deleted = _deleted_positions(location, details)
    for run in format.runs(location, inner):
        live = np.ones(run.length, bool)
        low, high = np.searchsorted(deleted, [run.first, run.first + run.length])
        live[deleted[low:high] - run.first] = False
        for deletes, positions in equalities:
            live &= ~deletes.matches([run.columns.get(position) for position in positions], run.length)
        columns = {}
        rows = np.flatnonzero(live)
        for position in request.columns:
            if position not in stored:
                columns[position] = take(_absent(layout, position), np.zeros(len(rows), np.int32))
            else:
                cells = run.columns[stored[position]]
                columns[position] = cells if len(rows) == run.length else take(cells, live)
        if len(rows):
            blame = partial(_blame, partial(format.blame, location, request, run.first), rows)
            yield Batch(len(rows), columns, blame)


def _blame(blame: Callable[[int, str], str], rows: np.ndarray, row: int, cause: str) -> str:
    return blame(int(rows[row]), cause)


def _positions_by_id(schema: pa.Schema) -> dict[int, int]:
    ids = ((field.metadata or {}).get(FIELD_ID) for field in schema)
    return {int(id): position for position, id in enumerate(ids) if id}


def _stored_positions(location: Location, layout: Layout, schema: pa.Schema) -> dict[int, int]:
    """Where the file has each of the table's columns. It lacks those that were added after it was written."""
    ids, names = layout.details.get("field_ids"), layout.details.get("stored_names")
    if ids and (by_id := _positions_by_id(schema)):
        return {position: by_id[id] for position, id in enumerate(ids) if id in by_id}
    if ids and not names:
        raise InputError(f"{location} lacks the field ids by which its table knows its columns")
    by_name = {name.lower(): position for position, name in enumerate(schema.names)}
    known = enumerate(names or [[title] for title in layout.titles])
    return {position: by_name[name.lower()] for position, each in known for name in each if name.lower() in by_name}


def _refuse_nested(location: Location, layout: Layout, request: Request) -> None:
    for position in request.columns:
        if layout.details.get("nested_may_differ") and layout.kinds[position].startswith("struct"):
            raise InputError(
                f"{location}: the column {layout.titles[position]!r} is a struct, "
                "which is not read from a table with column mapping or a changed schema"
            )


def _stated(layout: Layout, key: str, position: int) -> pa.Array | None:
    """The one value that Iceberg's metadata gives a column."""
    if not (values := layout.details.get(key)) or not (
        stated := values.get(str(layout.details["field_ids"][position]))
    ):
        return None
    name, value = stated
    if not isinstance(name, str):
        raise InputError(f"the Iceberg column {layout.titles[position]!r} has a nested default, which is not read")
    if (kind := kind_of_named(name)) == "binary":
        return pa.array([value and bytes.fromhex(value.replace("-", ""))], pa.binary(16 if name == "uuid" else -1))
    type = _TYPES.get(kind, pa.string())
    if kind == "timestamp":
        type = pa.timestamp("ns" if name.endswith("_ns") else "us", "UTC" if "tz" in name else None)
    return pa.array([value]).cast(type) if isinstance(value, str) else pa.array([value], type)


def _absent(layout: Layout, position: int) -> pa.Array:
    for key in ("partition", "defaults"):
        if (cell := _stated(layout, key, position)) is not None:
            return cell
    return pa.nulls(1, _TYPES.get(layout.kinds[position], pa.string()))


def _deleted_positions(location: Location, details: Mapping[str, Any]) -> np.ndarray:
    found = [np.empty(0, np.int64)]
    if vector := details.get("vector"):
        found.append(_vector(location, vector))
    for uri, format, path in details.get("position_deletes", ()):
        with reading_log(file := resolve(location, uri)):
            names = module_of(format).schema(file).names
            paths, rows = names.index("file_path"), names.index("pos")
            for run in module_of(format).runs(file, Request(0, None, {paths: "any", rows: "any"})):
                ours = pc.equal(run.columns[paths].cast(pa.string()), literal(path))
                found.append(to_numpy(run.columns[rows].filter(ours)))
    return np.sort(np.concatenate(found))


def _vector(location: Location, vector: Mapping[str, Any]) -> np.ndarray:
    """Delta and Iceberg store these alike: a length, a mark, a Roaring bitmap and a checksum."""
    roaring = require("delta", f"the deleted rows of {location}")
    with reading_log(file := resolve(location, vector.get("uri", location.uri))):
        if "inline" in vector:
            data = bytes.fromhex(vector["inline"])
        else:
            with file.open() as stream:
                stream.seek(vector["offset"])
                data = stream.read(min(int.from_bytes(stream.read(4), "big"), file.size()))
                if zlib.crc32(data).to_bytes(4, "big") != stream.read(4):
                    raise ValueError("a deletion vector's checksum is wrong")
        if not data.startswith(_VECTOR_MARK):
            raise ValueError("a deletion vector is of an unknown kind")
        rows = np.frombuffer(roaring.BitMap64.deserialize(data[len(_VECTOR_MARK) :]).to_array(), np.int64)
        if len(rows) != vector["count"]:
            raise ValueError(f"a deletion vector has {len(rows):,} rows, and the log says {vector['count']:,}")
    return rows


class _Equalities:
    """The rows of one of Iceberg's equality deletes. In these a null equals a null."""

    def __init__(self, columns: Sequence[pa.Array]) -> None:
        self._steps = []  # for each column, its distinct values, and the distinct rows of the columns so far
        codes = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            values = pc.unique(column)
            rows, codes = np.unique(codes * len(values) + _places(column, values), return_inverse=True)
            self._steps.append((values, rows))

    @staticmethod
    def of(
        location: Location, layout: Layout, schema: pa.Schema, uri: str, format: str, ids: Sequence[int]
    ) -> tuple[_Equalities, list[int | None]]:
        """With the positions of its columns in this data file."""
        by_id = _positions_by_id(schema)
        stated = layout.details["partition"].keys() | layout.details["defaults"].keys()
        if any(id not in by_id and (not by_id or str(id) in stated) for id in ids):
            raise InputError(f"{location} lacks a column of Iceberg's equality deletes in {uri}: compact the table")
        return _load_equalities(resolve(location, uri), format, tuple(ids)), [by_id.get(id) for id in ids]

    def matches(self, columns: Sequence[pa.Array | None], length: int) -> np.ndarray:
        codes, found = np.zeros(length, np.int64), np.ones(length, bool)
        for column, (values, rows) in zip(columns, self._steps, strict=True):
            if not len(values):
                return ~found
            places = _places(pa.nulls(length, values.type) if column is None else _comparable(column), values)
            joined = codes * len(values) + places
            codes = np.minimum(np.searchsorted(rows, joined), len(rows) - 1)
            found &= (places >= 0) & (rows[codes] == joined)
        return found


def _places(column: pa.Array, values: pa.Array) -> np.ndarray:
    return to_numpy(pc.index_in(column, values).fill_null(from_numpy(np.array([-1], np.int32))[0]))


def _comparable(column: pa.Array) -> pa.Array:
    """Files differ in how they store one type."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    if pa.types.is_fixed_size_binary(column.type):
        return column.cast(pa.binary())
    return column.cast(pa.int64()) if pa.types.is_integer(column.type) else column


@lru_cache(maxsize=16)
def _load_equalities(file: Location, format: str, ids: tuple[int, ...]) -> _Equalities:
    with reading_log(file):
        schema = module_of(format).schema(file)
        if not set(ids) <= (by_id := _positions_by_id(schema)).keys():
            raise InputError(f"{file} holds Iceberg's equality deletes by a nested column, which are not read")
        positions = [by_id[id] for id in ids]
        runs = list(module_of(format).runs(file, Request(0, None, dict.fromkeys(positions, "any"))))
    parts = [[run.columns[p] for run in runs] or [pa.nulls(0, schema.types[p])] for p in positions]
    return _Equalities([_comparable(pa.concat_arrays(each)) for each in parts])
