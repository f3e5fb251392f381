"""What a peer has written, and the columns on which all peers must agree before any part is stored."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import cloudpickle
import numpy as np

from giraphy.errors import ProgramError
from giraphy.peers.freezing import Frozen, freeze, thaw

if TYPE_CHECKING:
    import pyarrow as pa

# ("id", kind) and ("value", kind) for records, and ("table", a serialised schema) for tables.
Layout: TypeAlias = "list[tuple[str, Any]]"
_SCALARS = {bool: "bool", int: "int64", float: "double", str: "string", bytes: "large_binary"}


class Output:
    def __init__(self) -> None:
        self.parts: dict[str, list[Frozen]] = {"id": [], "value": [], "table": []}

    def write(self, key: Any, value: Any) -> None:
        key, value = freeze(_without_numpy(key)), freeze(_without_numpy(value))
        self.parts["id"].append(key)
        self.parts["value"].append(value)

    def write_table(self, table: Any) -> None:
        import pyarrow as pa

        if isinstance(table, dict):
            table = pa.Table.from_arrays(list(map(_as_column, table.values())), list(table))
        elif not isinstance(table, pa.Table):
            table = pa.table(table)
        self.parts["table"].append(freeze(table.replace_schema_metadata()))

    def layout(self) -> Layout:
        found = [(column, _kind(thaw(v))) for column in ("id", "value") for v in self.parts[column] if v is not None]
        found += [("table", thaw(table).schema.serialize().to_pybytes()) for table in self.parts["table"]]
        return list(dict.fromkeys(found))

    def table(self, layout: Layout) -> pa.Table:
        import pyarrow as pa

        schema = agreed_schema(layout)
        if self.parts["table"]:
            return pa.concat_tables(thaw(table).select(schema.names).cast(schema) for table in self.parts["table"])
        if not self.parts["id"]:
            return pa.Table.from_batches([], schema)
        columns = [_record_column(list(map(thaw, self.parts[field.name])), field) for field in schema]
        return pa.Table.from_arrays(columns, schema=schema)


def _as_column(values: Any) -> pa.Array:
    """Like `_record_column`, it keeps clear of `pa.array` where it can: that imports pandas."""
    import pyarrow as pa

    from hdfs_io.buffers import from_numpy

    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    is_numbers = type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "biuf"
    return from_numpy(values) if is_numbers else pa.array(values)


def _record_column(values: list[Any], field: pa.Field) -> pa.Array:
    import pyarrow as pa

    from hdfs_io.buffers import from_bytes, from_numpy, from_text

    if field.metadata:
        return from_bytes(list(map(cloudpickle.dumps, values))).cast(field.type)
    if None in values or pa.types.is_large_list(field.type):
        return pa.array(values, field.type)
    if pa.types.is_primitive(field.type):
        return from_numpy(np.array(values))
    return (from_text if field.type == pa.string() else from_bytes)(values).cast(field.type)


def agreed_schema(layout: Layout) -> pa.Schema:
    import pyarrow as pa

    schemas = [pa.ipc.read_schema(pa.py_buffer(schema)) for column, schema in layout if column == "table"]
    if not schemas:
        return pa.schema(_field(name, {kind for column, kind in layout if column == name}) for name in ("id", "value"))
    if len(schemas) < len(layout):
        raise ProgramError("the program called both peer.write() and peer.write_table(), but a job has one output")
    for schema in schemas:
        if sorted(schema.names) != sorted(schemas[0].names):
            raise ProgramError(f"peer.write_table() was given different columns: {schemas[0].names} and {schema.names}")
    try:
        return pa.unify_schemas(schemas, promote_options="permissive")
    except pa.ArrowException as error:
        raise ProgramError(f"peer.write_table() was given columns whose types do not fit together: {error}") from None


def _field(name: str, kinds: set[str]) -> pa.Field:
    import pyarrow as pa

    kind, *others = kinds or ["int64"]
    if others or kind == "object":
        return pa.field(name, pa.large_binary(), metadata={b"giraphy": b"pickle"})
    element = pa.type_for_alias(kind.removesuffix("[]"))
    return pa.field(name, pa.large_list(element) if kind.endswith("[]") else element)


def _kind(value: Any) -> str:
    if type(value) is list and len(kinds := set(map(_kind, value))) == 1 and kinds <= {"int64", "double"}:
        return f"{kinds.pop()}[]"
    if type(value) is int and not -(2**63) <= value < 2**63:
        return "object"
    return _SCALARS.get(type(value), "object")


def _without_numpy(value: Any) -> Any:
    """Arrays become lists, because `str` of a long array leaves numbers out."""
    if type(value) in (list, tuple):
        return type(value)(map(_without_numpy, value))
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
