"""The text of the names that a partition knows: its own vertices', their neighbours', and any that it is told."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.datatypes.heap import address_of
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.datatypes.words import Layout
from giraphy.errors import InputError
from giraphy.pregel.storage import name_loops
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex, with_room
from giraphy.rounds import Block
from hdfs_io.rows import Spans

_MOST_SHARED = 64


class NameTable:
    """Names are only ever appended, so a block or a snapshot can share its arrays."""

    def __init__(self) -> None:
        self._index = KeyIndex()
        self._offsets, self._text = np.zeros(1, np.int64), np.zeros(0, np.uint8)  # both with spare room
        self._chosen = np.zeros(1, np.uint8)
        self._objects: dict[int, Name] = {}  # those that Python code has seen
        self._unfiled: list[Name] = []  # those that it has made
        self._outgrown: list[np.ndarray] = []  # earlier texts, into which running machine code may still point
        self._heads = NO_LONGS
        self._shared, self._compared = _MOST_SHARED, 0  # bytes with which so many of the names all begin

    def learn(self, blocks: list[Block]) -> None:
        self._outgrown.clear()
        for block in blocks:
            if "name_offsets" in block:
                self._file(Spans.between(block["name_offsets"], block["name_text"]))

    def add(self, names: Any) -> np.ndarray:
        """File an Arrow array of names, or Spans, and return their keys."""
        return self._file(Spans.of(names)) if len(names) else NO_LONGS

    def _file(self, names: Spans) -> np.ndarray:
        keys, known = np.empty(len(names), np.int64), self._index.size
        given = names.starts, names.stops, names.text
        name_loops.hash_names(*given, keys, NO_LONGS)
        numbers = self._index.add(keys)
        if self._index.size > known:
            self._offsets = with_room(self._offsets, self._index.size + 1)
            # With a word to spare, since machine code reads whole ones.
            self._text = with_room(self._text, int(self._offsets[known] + (names.stops - names.starts).sum()) + 8)
        if (clash := name_loops.file_names(numbers, *given, self._offsets, self._text, known)) < len(keys):
            other = _decoded(np.array([names.starts[clash], names.stops[clash]]), names.text, 0)
            raise _collision(_decoded(self._offsets, self._text, numbers[clash]), other)
        return keys

    @property
    def has_unfiled(self) -> bool:
        return bool(self._unfiled)

    def _file_made(self) -> None:
        if self._unfiled:
            before = self._text
            texts, self._unfiled = [name.encode("utf-8", "surrogatepass") for name in self._unfiled], []
            self._file(Spans.between(np.cumsum([0, *map(len, texts)]), np.frombuffer(b"".join(texts), np.uint8)))
            if self._text is not before:
                self._outgrown.append(before)

    def _numbers(self, keys: np.ndarray) -> np.ndarray:
        self._file_made()
        return self._index.find(keys)

    def addresses(self) -> tuple[int, ...]:
        """For machine code: the hash table of `array_loops.number_keys`, its mask, the keys, the offsets and the text.

        Then the table in which `library.names` keeps the names' heads, its mask, how many bytes all names share,
        and their number. They hold until a name is next added or learnt. UTF-8 bytes have the order of the names.
        """
        self._file_made()
        table = self._index.table()
        keys, offsets, text = map(address_of, (self._index.keys, self._offsets, self._text))
        if self._compared < self._index.size or not len(self._heads):
            self._make_room_for_heads()
        heads = address_of(self._heads) + 16, len(self._heads) // 2 - 2, self._shared, self._index.size
        return address_of(table), len(table) - 1, keys, offsets, text, *heads

    def _make_room_for_heads(self) -> None:
        """Its pages take no memory unless names are ordered. Heads that were cut at another byte are dropped."""
        size = self._index.size
        bounds = self._offsets[self._compared : size + 1]
        limit = int(np.diff(bounds).min(initial=self._shared))
        differing = (at for at in range(limit) if size and (self._text[bounds[:-1] + at] != self._text[at]).any())
        shared = next(differing, limit)
        if shared < self._shared or 4 * size + 2 >= len(self._heads):
            self._heads = np.zeros(2 + (4 << size.bit_length()), np.int64)
        self._shared, self._compared = shared, size

    def knows(self, keys: np.ndarray) -> np.ndarray:
        return self._numbers(keys) >= 0

    def take(self, keys: np.ndarray) -> Any:
        """The names, with null for a key that has none here."""
        import pyarrow as pa

        from giraphy.pregel.storage.arrow_views import from_numpy

        numbers = self._numbers(keys)
        names = pa.LargeStringArray.from_buffers(self._index.size, *map(pa.py_buffer, self.block().values()))
        return names.take(from_numpy(numbers, valid=numbers >= 0))

    def block(self, words: np.ndarray | None = None) -> Block:
        """All names, or once each those whose keys are among the words."""
        if words is None:
            self._file_made()
            offsets = self._offsets[: self._index.size + 1]
            return {"name_offsets": offsets, "name_text": self._text[: offsets[-1]]}
        numbers = self._numbers(words)
        self._chosen = with_room(self._chosen, self._index.size + 1)
        numbers = numbers[: name_loops.choose_names(numbers, self._chosen)]
        offsets = np.empty(len(numbers) + 1, np.int64)
        text = np.empty(name_loops.measure_names(numbers, self._offsets, self._offsets[1:], offsets), np.uint8)
        name_loops.copy_names(numbers, self._offsets, self._text, offsets, text)
        return {"name_offsets": offsets, "name_text": text}

    def key(self, id: Any) -> int:
        key = int(id)
        if isinstance(id, Name) and (known := self.id(key)) is not id:
            if not isinstance(known, Name):
                self._objects[key] = id
                self._unfiled.append(id)
            elif str(known) != str(id):
                raise _collision(str(known), str(id))
        return key

    def id(self, key: int) -> Any:
        if (name := self._objects.get(key)) is None:
            if (number := self._index.find_one(key)) < 0:
                return key
            name = self._objects[key] = Name(_decoded(self._offsets, self._text, number), key)
        return name

    def named(self, layout: Layout, value: Any) -> Any:
        """A value that fits the layout, as it would be read back: a key where an id is declared becomes its name."""
        if layout.kind == "tuple" and layout.has_ids:
            return layout.make(map(self.named, layout.fields, value))
        return self.id(value) if layout.kind == "id" and not isinstance(value, Name) else value


def _decoded(offsets: np.ndarray, text: np.ndarray, number: int) -> str:
    return str(text.data[offsets[number] : offsets[number + 1]], "utf-8", "surrogatepass")


def _collision(first: str, second: str) -> InputError:
    return InputError(f"the names {first!r} and {second!r} have the same 64-bit hash: rename one of them")
