"""Values as Java prints them, and as Hadoop's Writables store them."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_io.buffers import from_numpy, from_text, to_numpy
from hdfs_io.printing import float_text, is_text, objects, rewrite

_PACKINGS = {"L": ">q", "I": ">i", "D": ">d", "F": ">f"}


def double_text(values: np.ndarray) -> pa.Array:
    """`Double.toString`: plain from 0.001 up to 10,000,000, and otherwise as in `1.0E-4`."""
    size = np.abs(values)
    plain_in_python = (size >= 1e-4) & (size < 1e-3) | (size >= 1e7) & (size < 1e16)
    text = rewrite(
        float_text(values),
        plain_in_python,
        lambda _: from_text([np.format_float_scientific(value, trim="0") for value in values[plain_in_python]]),
    )

    def respell(part: pa.Array) -> pa.Array:
        for pattern, spelling in (
            (r"^(-?\d)e", r"\1.0e"),
            (r"e\+?(-?)0?", r"E\1"),
            ("inf", "Infinity"),
            ("nan", "NaN"),
        ):
            part = pc.replace_substring_regex(part, pattern, spelling)
        return part

    return rewrite(text, ~((size >= 1e-3) & (size < 1e7) | (size == 0)), respell)


def column_text(column: pa.Array, field: pa.Field, kind: str) -> pa.Array:
    """`toString` of each. `kind` tells a float from a double, and a null from a placeholder."""
    if kind == "N":
        return from_text(["(null)"] * len(column))
    if not column.null_count:
        if pa.types.is_floating(column.type):
            if kind == "F":  # the double that has the float's own shortest digits
                column = from_numpy(to_numpy(column).astype(np.float32)).cast(pa.string())
            return double_text(to_numpy(column.cast(pa.float64())))
        if pa.types.is_primitive(column.type) or is_text(column):
            return column.cast(pa.string())
    values = objects(column, field)
    if all(type(value) is float for value in values):
        return double_text(np.array(values, float))
    return from_text([*map(to_string, values)])


def to_string(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if value is None:
        return "(null)"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return double_text(np.array([value]))[0].as_py()
    if isinstance(value, list | tuple | dict):
        return f"[{', '.join(map(to_string, value.values() if isinstance(value, dict) else value))}]"
    return str(value)


def pack(value: Any, kind: str) -> bytes:
    if kind == "N":
        return b""
    if kind != "T":
        return struct.pack(_PACKINGS[kind], int(value) if kind in "LI" else value)
    data = str(value).encode()
    if len(data) < 128:
        return bytes([len(data)]) + data
    width = (len(data).bit_length() + 7) // 8  # Hadoop's variable-length integer
    return struct.pack("b", -112 - width) + len(data).to_bytes(width) + data


def unpack(data: bytes, kind: str) -> tuple[Any, bytes]:
    """The first value, and the bytes after it."""
    if kind == "N":
        return None, data
    if kind != "T":
        return struct.unpack_from(_PACKINGS[kind], data)[0], data[struct.calcsize(_PACKINGS[kind]) :]
    start = 1 if data[0] < 128 else 145 - data[0]
    end = start + (data[0] if start == 1 else int.from_bytes(data[1:start]))
    return data[start:end].decode(), data[end:]
