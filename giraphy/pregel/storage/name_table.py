"""The text of the names that a partition knows: its own vertices', their neighbours', and any that it is told."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from giraphy.compiler.datatypes.ids import Name
from giraphy.errors import InputError
from giraphy.pregel import array_loops
from giraphy.pregel.storage.arrow_views import from_numpy
from giraphy.pregel.storage.key_index import KeyIndex
from giraphy.rounds import Block


def buffers_of(names: Any) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the bytes of a large_string array."""
    _, offsets, text = names.buffers()
    if not len(names):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    bounds = np.frombuffer(offsets, np.int64, len(names) + 1, 8 * names.offset)
    return bounds, np.frombuffer(text or b"", np.uint8, int(bounds[-1]))


def keys_of(names: Any) -> np.ndarray:
    keys = np.empty(len(names), np.int64)
    array_loops.hash_names(*buffers_of(names), keys)
    return keys


def names_block(names: Any) -> Block:
    offsets, text = buffers_of(names)
    return {"name_offsets": offsets, "name_text": text}


class NameTable:
    def __init__(self) -> None:
        self._index = KeyIndex()
        self._chunks: list[Any] = [pa.nulls(0, pa.large_string())]
        self._objects: dict[int, Name] = {}  # those that Python code has seen
        self._unfiled: list[Name] = []
        self.mentioned: set[int] = set()  # keys that Python code has put in messages, whose text must go with them

    def learn(self, blocks: list[Block]) -> None:
        arrays = [
            pa.LargeStringArray.from_buffers(
                len(block["name_offsets"]) - 1, pa.py_buffer(block["name_offsets"]), pa.py_buffer(block["name_text"])
            )
            for block in blocks
            if "name_offsets" in block
        ]
        if arrays:
            self.add(pa.concat_arrays(arrays))

    def add(self, names: Any) -> np.ndarray:
        """File an Arrow array of names, and return their keys."""
        if not len(names):
            return np.zeros(0, np.int64)
        names = names.cast(pa.large_string())
        known, keys = self._index.size, keys_of(names)
        numbers = self._index.add(keys)
        places = np.empty(self._index.size - known, np.int64)
        places[numbers[numbers >= known] - known] = np.flatnonzero(numbers >= known)
        self._chunks.append(names.take(from_numpy(places)))
        if len(places) < len(names):
            filed = self._text().take(from_numpy(numbers))
            if len(clashes := pc.indices_nonzero(pc.not_equal(filed, names))):
                at = clashes[0].as_py()
                raise _collision(filed[at].as_py(), names[at].as_py())
        return keys

    def _text(self) -> Any:
        if self._unfiled:
            names, self._unfiled = self._unfiled, []
            self.add(pa.array(map(str, names), pa.large_string()))
        if len(self._chunks) > 1:
            self._chunks = [pa.concat_arrays(self._chunks)]
        return self._chunks[0]

    def knows(self, keys: np.ndarray) -> np.ndarray:
        self._text()
        return self._index.find(keys) >= 0

    def take(self, keys: np.ndarray) -> Any:
        """The names, with null for a key that has none here."""
        text, numbers = self._text(), self._index.find(keys)
        return text.take(from_numpy(numbers, valid=numbers >= 0))

    def block(self, keys: np.ndarray | None = None) -> Block:
        """All names, or those of the keys that are known here."""
        return names_block(self._text() if keys is None else self.take(keys).drop_null())

    def key(self, id: Any) -> int:
        key = int(id)
        if isinstance(id, Name) and (known := self.id(key)) is not id:
            if not isinstance(known, Name):
                self._objects[key] = id
                self._unfiled.append(id)
            elif str(known) != str(id):
                raise _collision(str(known), str(id))
        self.mentioned.add(key)
        return key

    def id(self, key: int) -> Any:
        if (name := self._objects.get(key)) is None:
            if (number := self._index.find_one(key)) < 0:
                return key
            text = self._chunks[0] if number < len(self._chunks[0]) else self._text()
            name = self._objects[key] = Name(text[number].as_py(), key)
        return name


def _collision(first: str, second: str) -> InputError:
    return InputError(f"the names {first!r} and {second!r} have the same 64-bit hash: rename one of them")
