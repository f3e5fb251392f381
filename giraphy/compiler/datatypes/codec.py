"""Python values to records of words and back."""

from __future__ import annotations

import ctypes
import pickle
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, BareKeys, Ids
from giraphy.compiler.datatypes.words import DoesNotFit, Layout

# In place of an object's length these say that its first word is the number itself. The length of None is 0.
INLINE_FLOAT, INLINE_INT = -1, -2
_WORD, _FLOAT = struct.Struct("q"), struct.Struct("d")


def bits_of(number: float) -> int:
    return _WORD.unpack(_FLOAT.pack(number))[0]


def float_of(bits: int) -> float:
    return _FLOAT.unpack(_WORD.pack(bits))[0]


def dumps(value: Any) -> bytes:
    try:
        data = pickle.dumps(value, 5)
        if b"__main__" not in data:  # which is another module in another process
            return data
    except (pickle.PicklingError, AttributeError):
        pass
    import cloudpickle

    return cloudpickle.dumps(value, 5)


class Codec:
    """For one layout. Arrays are written to the arena; they are read as views of it if `live`, and else as copies."""

    def __init__(self, layout: Layout, role: str, ids: Ids | None, arena: Arena, live: bool = False) -> None:
        self.layout, self._role, self._arena, self._live = layout, role, arena, live
        self._names = ids is not None
        self._ids: Any = ids or BareKeys
        self._struct = struct.Struct(
            "".join("d" if leaf.kind == "float" else "q" * leaf.width for _, leaf in layout.leaves)
        )
        self._plain = layout.kind in ("int", "float") or (layout.kind == "id" and ids is None)

    def encode(self, value: Any, replaced: np.ndarray | None = None) -> bytes:
        """An array that is the very one in the `replaced` record stays where it is."""
        value = self.layout.fit(value, self._names, self._role)
        if self._plain:
            return self._struct.pack(value)
        words: list[Any] = []
        self._flatten(self.layout, value, words, replaced)
        return self._struct.pack(*words)

    def write(self, records: np.ndarray, index: int, value: Any) -> None:
        data = self.encode(value, records[index] if self.layout.addresses else None)
        struct.pack_into(f"{len(data)}s", records.data, index * len(data), data)

    def records(self, values: Any) -> np.ndarray:
        data = bytearray().join(map(self.encode, values))
        return np.frombuffer(data, np.int64).reshape(-1, self.layout.width)

    def read(self, records: np.ndarray, index: int) -> Any:
        """The value with which a record ends."""
        words = self._struct.unpack_from(records.data, 8 * records.shape[1] * (index + 1) - self._struct.size)
        return words[0] if self._plain else self._build(self.layout, iter(words))

    def read_all(self, records: np.ndarray) -> list[Any]:
        rows = self._struct.iter_unpack(records[:, -self.layout.width :].tobytes())
        return (
            [words[0] for words in rows] if self._plain else [self._build(self.layout, iter(words)) for words in rows]
        )

    def _flatten(self, layout: Layout, value: Any, words: list[Any], replaced: np.ndarray | None) -> None:
        if layout.kind == "tuple":
            for field, item in zip(layout.fields, value, strict=True):
                self._flatten(field, item, words, replaced)
        elif layout.kind == "array":
            if layout.dtype == "id" and self._ids is not BareKeys:
                self._ids.mentioned.update(value.tolist())
            place = [value.__array_interface__["data"][0], value.nbytes]
            unmoved = replaced is not None and replaced[len(words) : len(words) + 2].tolist() == place
            words += place if unmoved and value.flags.c_contiguous else self._put(value.tobytes())
        elif layout.kind != "object":
            words.append(self._ids.key(value) if layout.kind == "id" else value)
        elif type(value) is float:
            words += bits_of(value), INLINE_FLOAT
        elif type(value) is int and INT_MIN <= value <= INT_MAX:
            words += value, INLINE_INT
        else:
            words += self._put(b"" if value is None else dumps(value))

    def _put(self, data: bytes) -> tuple[int, int]:
        return (self._arena.put(data) if data else 0), len(data)

    def _build(self, layout: Layout, words: Iterator[Any]) -> Any:
        if layout.kind == "tuple":
            return layout.make([self._build(field, words) for field in layout.fields])
        word = next(words)
        if layout.width == 1:
            return self._ids.id(word) if layout.kind == "id" else bool(word) if layout.kind == "bool" else word
        length = next(words)
        if length < 0:
            return word if length == INLINE_INT else float_of(word)
        if length == 0:
            return layout.zero()
        if layout.kind == "object":
            return pickle.loads(ctypes.string_at(word, length))
        if self._live:
            return self._arena.view(word, length).view(layout.item)
        return np.frombuffer(bytearray(ctypes.string_at(word, length)), layout.item)


def weight_records(layout: Layout, weights: np.ndarray) -> np.ndarray:
    """Edge values that start as these weights."""
    kind = layout.leaves[0][1].kind
    if layout.kind == "float":
        return weights.view(np.int64).reshape(-1, 1)
    records = np.zeros((len(weights), layout.width), np.int64)
    if kind in ("float", "object"):
        records[:, 0] = weights.view(np.int64)
        records[:, 1:2] = INLINE_FLOAT if kind == "object" else 0
    elif kind in ("int", "bool"):
        with np.errstate(invalid="ignore"):
            records[:, 0] = weights if kind == "int" else weights != 0
        if kind == "int" and len(cut := np.flatnonzero(records[:, 0] != weights)):
            raise DoesNotFit(f"the weight {weights[cut[0]]} does not fit edge_type, which is {layout}")
    return records
