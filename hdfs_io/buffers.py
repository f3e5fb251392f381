"""Between NumPy, Python and Arrow by way of buffers.

pyarrow's own converters import pandas wherever it is installed, which takes longer than a small job.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa


def from_numpy(values: np.ndarray) -> pa.Array:
    if values.dtype == bool:
        return pa.Array.from_buffers(
            pa.bool_(), len(values), [None, pa.py_buffer(np.packbits(values, bitorder="little"))]
        )
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(array: pa.Array) -> np.ndarray:
    """Booleans, signed integers or floats. What stands at a null is undefined."""
    if pa.types.is_boolean(array.type):
        start, skipped = divmod(array.offset, 8)
        bits = np.frombuffer(array.buffers()[1] or b"", np.uint8)[start:]
        return np.unpackbits(bits, count=skipped + len(array), bitorder="little")[skipped:].view(bool)
    dtype = np.dtype(f"{'f' if pa.types.is_floating(array.type) else 'i'}{array.type.byte_width}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def cut(data: bytes, offsets: np.ndarray) -> pa.Array:
    """The strings between these offsets, neither copied nor checked to be UTF-8."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def from_bytes(items: Sequence[bytes]) -> pa.Array:
    return cut(b"".join(items), offsets_of(np.fromiter(map(len, items), np.int64, len(items))))


def from_text(items: Sequence[str]) -> pa.Array:
    return from_bytes([item.encode(errors="backslashreplace") for item in items])


def literal(text: str) -> pa.Scalar:
    return from_text([text])[0]


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate(([0], np.cumsum(lengths)))


def contents(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes behind an array of strings, and its offsets into them."""
    _, offsets, data = strings.buffers()
    if not len(strings):
        return np.empty(0, np.uint8), np.zeros(1, np.int32)
    return np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int32, len(strings) + 1, strings.offset * 4)


def joined(strings: pa.Array) -> bytes:
    data, offsets = contents(strings)
    return data[offsets[0] : offsets[-1]].tobytes()


def take(array: pa.Array, positions: np.ndarray) -> pa.Array:
    """The items at these positions, or where this mask is true."""
    return array.filter(from_numpy(positions)) if positions.dtype == bool else array.take(from_numpy(positions))


def take_or_null(array: pa.Array, positions: np.ndarray, present: np.ndarray) -> pa.Array:
    buffers = [from_numpy(present).buffers()[1], pa.py_buffer(np.where(present, positions, 0).astype(np.int64))]
    return array.take(pa.Array.from_buffers(pa.int64(), len(positions), buffers))


def whole(column: pa.ChunkedArray) -> pa.Array:
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)
