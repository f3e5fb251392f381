"""A table in the types that Parquet or ORC can hold, and that Spark and Hive then read."""

from __future__ import annotations

from contextlib import suppress

import pyarrow as pa

from hdfs_io.buffers import whole
from hdfs_io.printing import as_text, is_pickled


def storable(table: pa.Table, format: str) -> pa.Table:
    for index, field in enumerate(table.schema):
        if is_pickled(field):
            table = table.set_column(index, field.name, as_text(whole(table.column(index)), field))
        elif (type := _type(field.type, format)) != field.type:
            with suppress(pa.ArrowInvalid):  # nanoseconds that are in use stay
                table = table.set_column(index, field.name, table.column(index).cast(type))
    return table


def _type(type: pa.DataType, format: str) -> pa.DataType:
    types = pa.types
    if types.is_struct(type):
        return pa.struct([field.with_type(_type(field.type, format)) for field in type])
    if types.is_list(type) or types.is_large_list(type):
        listed = pa.list_ if types.is_list(type) else pa.large_list
        return listed(type.value_field.with_type(_type(type.value_type, format)))
    if types.is_time(type) or types.is_null(type):
        return pa.string()
    if format == "parquet":
        return pa.timestamp("us", type.tz) if types.is_timestamp(type) and type.unit == "ns" else type
    if types.is_dictionary(type):
        return _type(type.value_type, format)
    if types.is_unsigned_integer(type):
        return pa.decimal128(20, 0) if type == pa.uint64() else pa.int64()
    if types.is_decimal256(type):
        return pa.string()
    return pa.float32() if types.is_float16(type) else pa.int64() if types.is_duration(type) else type
