"""Avro's types as Arrow's."""

from __future__ import annotations

from typing import Any, NamedTuple

import pyarrow as pa

from hdfs_io.formats.values import column_of

_PRIMITIVES = {
    "null": pa.null(),
    "boolean": pa.bool_(),
    "int": pa.int32(),
    "long": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "bytes": pa.binary(),
    "string": pa.string(),
    "enum": pa.string(),
}
# These stay the integers that they are stored as, which Arrow takes faster than Python's dates, and in any year.
_COUNTED = {
    ("int", "date"): pa.date32(),
    ("int", "time-millis"): pa.time32("ms"),
    ("long", "time-micros"): pa.time64("us"),
    **{
        ("long", f"{local}timestamp-{word}"): pa.timestamp(unit, zone)
        for word, unit in {"millis": "ms", "micros": "us", "nanos": "ns"}.items()
        for local, zone in {"": "UTC", "local-": None}.items()
    },
}
_MOST_DIGITS = 38


class Column(NamedTuple):
    name: str
    type: pa.DataType
    id: int | None
    is_loose: bool  # no one Arrow type holds its values, so they are looked at

    def of(self, records: list[Any]) -> pa.Array:
        values = [record[self.name] for record in records]
        return column_of(values) if self.is_loose else pa.array(values, self.type)


class Types:
    def __init__(self, schema: Any) -> None:
        while isinstance(schema, list) and len(schema) == 1:
            schema = schema[0]
        if not (isinstance(schema, dict) and schema.get("type") == "record"):
            raise ValueError("its rows are not records")
        self._named: dict[str, pa.DataType | None] = {}
        self.plain = _without_conversions(schema)
        self.columns = []
        for field in schema["fields"]:
            type = self._type(field["type"])
            self.columns.append(
                Column(field["name"], pa.string() if type is None else type, field.get("field-id"), type is None)
            )

    def _type(self, schema: Any) -> pa.DataType | None:
        """None for a union of unlike types and for a record that holds itself."""
        if isinstance(schema, list):
            return _common([self._type(branch) for branch in schema])
        if isinstance(schema, str):
            return _PRIMITIVES.get(schema, self._named.get(schema.rpartition(".")[2]))
        type = self._described(schema)
        if "name" in schema:
            self._named[schema["name"].rpartition(".")[2]] = type
        return type

    def _described(self, schema: dict[str, Any]) -> pa.DataType | None:
        kind, logical = schema["type"], schema.get("logicalType", "")
        if not isinstance(kind, str):
            return self._type(kind)
        if (kind, logical) in _COUNTED:
            type = _COUNTED[kind, logical]
            return pa.timestamp(type.unit) if schema.get("adjust-to-utc") is False else type
        if logical == "decimal" and kind in ("bytes", "fixed"):
            decimal = pa.decimal128 if schema["precision"] <= _MOST_DIGITS else pa.decimal256
            return decimal(schema["precision"], schema.get("scale", 0))
        if kind == "fixed":
            return pa.binary(schema["size"])
        if kind == "array":
            return None if (item := self._type(schema["items"])) is None else pa.list_(item)
        if kind == "map":
            return None if (item := self._type(schema["values"])) is None else pa.map_(pa.string(), item)
        if kind in ("record", "error"):
            fields = [(field["name"], self._type(field["type"])) for field in schema["fields"]]
            return None if any(type is None for _, type in fields) else pa.struct(fields)
        return self._type(kind)


def _common(branches: list[pa.DataType | None]) -> pa.DataType | None:
    types = set(branches) - {pa.null()}
    if len(types) < 2:
        return types.pop() if types else pa.null()
    if types == {pa.int32(), pa.int64()}:
        return pa.int64()
    return pa.float64() if types <= {pa.int32(), pa.int64(), pa.float32(), pa.float64()} else None


def _without_conversions(schema: Any) -> Any:
    """The schema with no logical type but decimals."""
    if isinstance(schema, list):
        return list(map(_without_conversions, schema))
    if not isinstance(schema, dict):
        return schema
    dropped = {"default"} | ({"logicalType"} if schema.get("logicalType") != "decimal" else set())
    return {key: _without_conversions(value) for key, value in schema.items() if key not in dropped}
