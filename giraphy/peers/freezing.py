"""Values as they travel and are stored. The contents of arrays and Arrow tables are raw bytes, never pickled.

A *frozen* value is one that nobody can change: a plain value as it is, anything else as an array of bytes. That holds
the length of a pickle, the pickle, and then the buffers that the pickle points to.
"""

from __future__ import annotations

import io
import pickle
import sys
from typing import Any, TypeAlias

import cloudpickle
import numpy as np

from giraphy.rounds import Block

Frozen: TypeAlias = Any
_PROTOCOL = 5
_PREFIX_BYTES = 8
_ATOMS = frozenset({type(None), bool, int, float, str, bytes})


def freeze(value: Any) -> Frozen:
    if _is_plain(value):
        return value
    skeleton = io.BytesIO()
    pickler = _Pickler(skeleton)
    pickler.dump(value)
    prefix = skeleton.tell().to_bytes(_PREFIX_BYTES, "little")
    return np.frombuffer(b"".join([prefix, skeleton.getbuffer(), *pickler.buffers]), np.uint8)


def thaw(frozen: Frozen) -> Any:
    """A new copy of the value, which its receiver may change."""
    if type(frozen) is not np.ndarray:
        return frozen
    end = _PREFIX_BYTES + int.from_bytes(frozen[:_PREFIX_BYTES].tobytes(), "little")
    return _Unpickler(frozen[_PREFIX_BYTES:end].tobytes(), frozen[end:]).load()


def pack(parts: dict[str, list[Frozen]]) -> Block:
    """Lists of frozen values as two arrays. In the index, a list of one length stands for an array of bytes."""
    index = {name: [[len(v)] if type(v) is np.ndarray else v for v in values] for name, values in parts.items()}
    arrays = [value for values in parts.values() for value in values if type(value) is np.ndarray]
    data = arrays[0] if len(arrays) == 1 else np.concatenate([np.empty(0, np.uint8), *arrays])
    return {"index": np.frombuffer(pickle.dumps(index, _PROTOCOL), np.uint8), "data": data}


def unpack(block: Block) -> dict[str, list[Frozen]]:
    parts: dict[str, list[Frozen]] = pickle.loads(block["index"].data)
    data, offset = np.asarray(block["data"]), 0
    for values in parts.values():
        for position, value in enumerate(values):
            if type(value) is list:
                values[position] = data[offset : offset + value[0]]
                offset += value[0]
    return parts


def _is_plain(value: Any) -> bool:
    return type(value) in _ATOMS or type(value) is tuple and all(map(_is_plain, value))


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, _PROTOCOL)
        self.buffers: list[memoryview] = []
        self._size = 0
        self._seen: dict[int, tuple[Any, tuple[Any, ...]]] = {}  # holds each object, so that its id is not reused
        arrow = sys.modules.get("pyarrow")
        self._raw_types = {np.ndarray, getattr(arrow, "Table", None), getattr(arrow, "RecordBatch", None)}

    def persistent_id(self, value: Any) -> tuple[Any, ...] | None:
        if type(value) not in self._raw_types:
            return None
        if type(value) is np.ndarray and (value.dtype.hasobject or not value.dtype.itemsize):
            return None
        if id(value) not in self._seen:
            buffer, layout = _array_bytes(value) if type(value) is np.ndarray else _table_bytes(value)
            self._seen[id(value)] = value, (len(self.buffers), self._size, len(buffer), *layout)
            self.buffers.append(buffer)
            self._size += len(buffer)
        return self._seen[id(value)][1]


class _Unpickler(pickle.Unpickler):
    def __init__(self, skeleton: bytes, data: np.ndarray) -> None:
        super().__init__(io.BytesIO(skeleton))
        self._data = data
        self._made: dict[int, Any] = {}

    def persistent_load(self, reference: tuple[Any, ...]) -> Any:
        serial, offset, length, kind, *layout = reference
        if serial not in self._made:
            raw = self._data[offset : offset + length].copy()  # aligned, and the receiver's own
            self._made[serial] = _array_from(raw, *layout) if kind == "array" else _table_from(raw, kind)
        return self._made[serial]


def _array_bytes(array: np.ndarray) -> tuple[memoryview, tuple[Any, ...]]:
    # The order is kept because BLAS rounds differently in each, and a restored peer must compute the same bits.
    fortran = np.isfortran(array)
    raw = np.ascontiguousarray(array.T if fortran else array).reshape(-1).view(np.uint8)
    return raw.data, ("array", np.lib.format.dtype_to_descr(array.dtype), array.shape, "F" if fortran else "C")


def _array_from(raw: np.ndarray, descr: Any, shape: tuple[int, ...], order: Any) -> np.ndarray:
    return raw.view(np.lib.format.descr_to_dtype(descr)).reshape(shape, order=order)


def _table_bytes(table: Any) -> tuple[memoryview, tuple[Any, ...]]:
    import pyarrow as pa

    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write(table)
    return memoryview(sink.getvalue()), ("table" if isinstance(table, pa.Table) else "batch",)


def _table_from(raw: np.ndarray, kind: str) -> Any:
    import pyarrow as pa

    reader = pa.ipc.open_stream(pa.py_buffer(raw))
    return reader.read_all() if kind == "table" else reader.read_next_batch()
