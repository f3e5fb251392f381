"""Python values to records of words and back."""

from __future__ import annotations

import ctypes
import functools
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.flat import Reader, Writer, dumps
from giraphy.compiler.datatypes.heap import Arena, flat_view
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, BareKeys, Ids
from giraphy.compiler.datatypes.scalars import bits_of, float_of
from giraphy.compiler.datatypes.words import DoesNotFit, Layout

__all__ = ["Codec", "bits_of", "dumps", "float_of", "weight_records"]

_FLOAT_SLOT, _INT_SLOT = -tags.FLOAT, -tags.INT  # a slot's second word
_struct = functools.cache(struct.Struct)


class Codec:
    """For one layout, and one thread.

    Arrays and objects are written to the arena. Arrays are read as views of it if `live`, and else as copies. If
    `sharing`, which is for what is never changed in place, equal objects in a row are written once.
    """

    def __init__(
        self, layout: Layout, role: str, ids: Ids | None, arena: Arena, live: bool = False, sharing: bool = False
    ) -> None:
        self.layout, self._role, self._arena, self._live, self._sharing = layout, role, arena, live, sharing
        self._names = ids is not None
        self._ids: Any = BareKeys if ids is None else ids
        self._struct = _struct(layout.codes)
        self._plain = layout.kind in ("int", "float") or (layout.kind == "id" and ids is None)
        anything = layout.kind == "object" and layout.cls is None
        self.takes_floats = anything or layout.kind == "float"  # as they are
        self.takes_ints = anything or (self._plain and layout.kind != "float")  # those of 64 bits
        if layout.has_objects:
            self._writer, self._reader = Writer(layout.classes, ids), Reader(layout.classes, self._ids)
            self._latest: tuple[Any, tuple[int, int]] = None, (0, 0)

    def fit(self, value: Any) -> Any:
        if type(value) is int and self.takes_ints and INT_MIN <= value <= INT_MAX:
            return value
        return self.layout.fit(value, self._names, self._role)

    def encode(self, value: Any, replaced: np.ndarray | None = None) -> bytes:
        """An array that is the very one in the `replaced` record stays where it is, and so does an unchanged object."""
        layout = self.layout
        if layout.numbers and isinstance(value, tuple) and tuple(map(type, value)) == layout.numbers:
            try:
                return self._struct.pack(*value)
            except struct.error:  # for `fit` to explain
                pass
        value = layout.fit(value, self._names, self._role)
        if self._plain:
            return self._struct.pack(value)
        words: list[Any] = []
        self._flatten(layout, value, words, replaced)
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
        if self.layout.numbers:
            return self.layout.make(words)
        return words[0] if self._plain else self._build(self.layout, iter(words))

    def read_all(self, records: np.ndarray) -> list[Any]:
        return self.run_reader(np.ascontiguousarray(records[:, -self.layout.width :]))(0, len(records))

    def reader(self, records: np.ndarray) -> Callable[[int], Any]:
        """A quicker `read`, for records that are values alone."""
        if self._plain:
            return flat_view(records, self.layout.codes).__getitem__
        if self.layout.kind != "object":
            return functools.partial(self.read, records)
        words, floats = flat_view(records, "q"), flat_view(records, "d")

        def read(index: int) -> Any:
            size = words[2 * index + 1]
            return floats[2 * index] if size == _FLOAT_SLOT else self.read_slot(words[2 * index], size)

        return read

    def writer(self, records: np.ndarray) -> Callable[[int, Any], None]:
        """A quicker `write`, for values that `fit` has passed."""
        if self._plain or self.layout.kind == "bool":
            return flat_view(records, self.layout.codes).__setitem__
        if self.layout.kind != "object":
            return functools.partial(self.write, records)
        words, floats = flat_view(records, "q"), flat_view(records, "d")

        def write(index: int, value: Any) -> None:
            at = 2 * index
            if type(value) is float:
                floats[at], words[at + 1] = value, _FLOAT_SLOT
            else:
                words[at], words[at + 1] = self.write_slot(value, words[at], words[at + 1])

        return write

    def run_reader(self, records: np.ndarray, kind: int = 0) -> Callable[[int, int], list[Any]]:
        """Gives the values from one index up to another. With a word kind, the records are bare words of it."""
        layout = self.layout
        if self._plain or kind in (tags.FLOAT, tags.INT):
            numbers = flat_view(records, "d" if kind == tags.FLOAT or layout.kind == "float" else "q")
            return lambda start, stop: numbers[start:stop].tolist()
        if kind or layout.kind in ("id", "bool"):
            words = flat_view(records, "q")
            convert = self._reader.from_word[kind] if kind else self._ids.id if layout.kind == "id" else bool
            return lambda start, stop: list(map(convert, words[start:stop]))
        data, size, rows = flat_view(records, "B"), self._struct.size, self._struct.iter_unpack
        if layout.numbers:
            make = functools.partial(tuple.__new__, layout.cls or tuple)
            return lambda start, stop: list(map(make, rows(data[size * start : size * stop])))
        if layout.kind == "object":
            return lambda start, stop: [self.read_slot(*slot) for slot in rows(data[size * start : size * stop])]
        return lambda start, stop: [self._build(layout, iter(row)) for row in rows(data[size * start : size * stop])]

    def _flatten(self, layout: Layout, value: Any, words: list[Any], replaced: np.ndarray | None) -> None:
        if layout.kind == "tuple":
            for field, item in zip(layout.fields, value, strict=True):
                self._flatten(field, item, words, replaced)
        elif layout.width == 1:
            words.append(self._ids.key(value) if layout.kind == "id" else value)
        else:
            before = [0, 0] if replaced is None else replaced[len(words) : len(words) + 2].tolist()
            words += self.write_slot(value, *before) if layout.kind == "object" else self._array(value, before)

    def _array(self, value: np.ndarray, before: list[int]) -> list[int]:
        if not value.nbytes:
            return [0, 0]
        if before[1] == value.nbytes and before[0] == value.__array_interface__["data"][0] and value.flags.c_contiguous:
            return before
        return [self._arena.put(value.tobytes()), value.nbytes]

    def write_slot(self, value: Any, old_address: int, old_size: int) -> tuple[int, int]:
        if value is None:
            return 0, 0
        if tagged := self._writer.word(value):
            return tagged[1], -tagged[0]
        data = self._writer.blob(value)
        if len(data) == old_size and data == ctypes.string_at(old_address, old_size):
            return old_address, old_size
        if not self._sharing or data != self._latest[0]:
            self._latest = data, (self._arena.put(data), len(data))
        return self._latest[1]

    def read_slot(self, word: int, size: int) -> Any:
        if size > 0:
            return self._reader.blob(ctypes.string_at(word, size))
        return word if size == _INT_SLOT else self._reader.from_word[-size](word) if size else None

    def _build(self, layout: Layout, words: Iterator[Any]) -> Any:
        if layout.kind == "tuple":
            return layout.make([self._build(field, words) for field in layout.fields])
        word = next(words)
        if layout.width == 1:
            return self._ids.id(word) if layout.kind == "id" else bool(word) if layout.kind == "bool" else word
        length = next(words)
        if layout.kind == "object":
            return self.read_slot(word, length)
        if length == 0:
            return layout.zero()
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
        records[:, 1:2] = _FLOAT_SLOT if kind == "object" else 0
    elif kind in ("int", "bool"):
        with np.errstate(invalid="ignore"):
            records[:, 0] = weights if kind == "int" else weights != 0
        if kind == "int" and len(cut := np.flatnonzero(records[:, 0] != weights)):
            raise DoesNotFit(f"the weight {weights[cut[0]]} does not fit edge_type, which is {layout}")
    return records
