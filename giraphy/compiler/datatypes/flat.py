"""Python objects to the nodes that `tags` describes, and back."""

from __future__ import annotations

import math
import pickle
import struct
from array import array
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.classes import Classes
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, BareKeys, Ids, Name
from giraphy.compiler.datatypes.scalars import FROM_WORD, TO_WORD, Tagged
from giraphy.compiler.datatypes.tags import FLOAT, INT, LIST, header

PICKLE = 0x80
_DEEPEST = 100  # levels. Reading recurses, and must succeed wherever writing did
_LARGE = 4096  # bytes. Copies of a larger immutable object could take far more room than a pickle's references to it

_RUNS: dict[type, int] = {tuple: tags.TUPLE, list: LIST, set: tags.SET, frozenset: tags.FROZENSET, deque: tags.DEQUE}
_MAPPINGS: dict[type, int] = {dict: tags.DICT, Counter: tags.COUNTER, defaultdict: tags.DEFAULTDICT}
_MAPPINGS[OrderedDict] = tags.ORDERED_DICT
_CONTAINERS = {tag: cls for cls, tag in _RUNS.items()}
_PACKED: dict[type, tuple[int, str]] = {float: (FLOAT, "d"), int: (INT, "q"), bool: (tags.BOOL, "q")}
_DTYPES = tuple(map(np.dtype, tags.DTYPES))
_DTYPE_PLACES = {dtype.type: place for place, dtype in enumerate(_DTYPES)}
_word, _int_node, _float_node = (struct.Struct(form).pack for form in ("q", "qq", "qd"))


def dumps(value: Any) -> bytes:
    try:
        data = pickle.dumps(value, 5)
        if b"__main__" not in data:  # which is another module in another process
            return data
    except (pickle.PicklingError, AttributeError):
        pass
    import cloudpickle

    return cloudpickle.dumps(value, 5)


class _NoFlatForm(Exception):
    """A node would not give the same object back."""


class Writer:
    """For one thread. Without a table of names, a value that holds one is pickled, which keeps the text."""

    def __init__(self, classes: Classes, ids: Ids | None) -> None:
        self._classes, self._ids = classes, None if ids is BareKeys else ids
        self._out = bytearray()
        self._seen: set[int] = set()

    def word(self, value: Any) -> Tagged | None:
        if convert := TO_WORD.get(type(value)):
            return convert(value)
        if type(value) is Name:
            return None if self._ids is None else (tags.NAME, self._ids.key(value))
        if (upper := self._classes.flags.get(type(value))) is not None:
            return None if value._value_ >> 32 else (tags.FLAG, upper << 32 | value._value_)
        word = self._classes.words.get(id(value))
        return None if word is None else (tags.ENUM, word)

    def blob(self, value: Any) -> bytes | bytearray:
        """A node, or else a pickle."""
        self._out, self._seen = bytearray(), set()
        try:
            self._node(value, 0)
        except _NoFlatForm:
            return dumps(value)
        return self._out

    def _node(self, value: Any, depth: int) -> None:
        cls, out = type(value), self._out
        if cls is float:
            out += _float_node(FLOAT, value)
            return
        if cls is int and INT_MIN <= value <= INT_MAX:
            out += _int_node(INT, value)
            return
        if depth > _DEEPEST:
            raise _NoFlatForm
        start, mutable = len(out), False
        if cls is str:
            self._bytes(tags.STR, value.encode("utf-8", "surrogatepass"))
        elif tag := _RUNS.get(cls):
            if cls is deque and value.maxlen is not None:
                if value.maxlen >= tags.MOST_COUNTED:
                    raise _NoFlatForm
                out += _word(header(tags.BOUNDED_DEQUE, 0, value.maxlen))
            if mutable := cls is not tuple and cls is not frozenset:
                self._once(value)
            self._run(tag, value, depth + 1)
        elif tag := _MAPPINGS.get(cls):
            mutable = True
            self._mapping(tag, value, depth + 1)
        elif cls in self._classes.records:
            mutable = self._record(value, depth + 1)
        elif value is None:
            out += _word(tags.NONE)
        elif tagged := self.word(value):
            out += _int_node(*tagged)
        elif mutable := cls is np.ndarray:
            self._array(value)
        else:
            self._rarity(value)
        if len(out) - start > _LARGE and not mutable:
            self._once(value)

    def _once(self, value: Any) -> None:
        if id(value) in self._seen:
            raise _NoFlatForm
        self._seen.add(id(value))

    def _bytes(self, tag: int, data: bytes) -> None:
        self._out += _word(tag | len(data) << 16) + data + bytes(-len(data) % 8)

    def _run(self, tag: int, items: Collection[Any], depth: int) -> None:
        out, types, head = self._out, set(map(type, items)), tag | len(items) << 16
        if len(types) == 1 and (packed := _PACKED.get(next(iter(types)))):
            try:
                out += _word(head | packed[0] << 8) + array(packed[1], items)
                return
            except OverflowError:
                pass
        elif types and types.isdisjoint(_PACKED) and self.word(next(iter(items))):
            tagged = [self.word(item) or (0, 0) for item in items]
            if len({kind for kind, _ in tagged}) == 1:
                out += _word(head | tagged[0][0] << 8) + array("q", [word for _, word in tagged])
                return
        out += _word(head)
        for item in items:
            self._node(item, depth)

    def _mapping(self, tag: int, value: Any, depth: int) -> None:
        self._once(value)
        detail = 0
        if tag == tags.DEFAULTDICT:
            if value.default_factory not in tags.FACTORIES:
                raise _NoFlatForm
            detail = tags.FACTORIES.index(value.default_factory)
        self._out += _word(header(tag, detail, len(value)))
        self._run(LIST, value.keys(), depth)
        self._run(LIST, value.values(), depth)

    def _record(self, value: Any, depth: int) -> bool:
        """Returns whether it could be told from a copy of itself."""
        number, names = self._classes.records[type(value)]
        attributes = getattr(value, "__dict__", {})
        if isinstance(value, tuple):
            fields: Any = value
            mutable, whole = False, not attributes and len(value) == len(names)
        else:
            fields = [getattr(value, name, _NoFlatForm) for name in names]  # a class, which has no node
            options = value.__dataclass_params__
            mutable, whole = not (options.frozen and options.eq), not attributes.keys() - names
        if not whole:
            raise _NoFlatForm
        if mutable:
            self._once(value)
        self._out += _int_node(header(tags.RECORD, 0, len(names)), number)
        for field in fields:
            self._node(field, depth)
        return mutable

    def _array(self, value: np.ndarray) -> None:
        self._once(value)
        place = _DTYPE_PLACES.get(value.dtype.type)
        if place is None or not value.dtype.isnative or value.dtype.metadata or value.flags.fnc:
            raise _NoFlatForm
        self._out += array("q", [header(tags.ARRAY, place, value.ndim), *value.shape])
        self._out += value.tobytes() + bytes(-value.nbytes % 8)

    def _rarity(self, value: Any) -> None:
        if type(value) is bytes:
            self._bytes(tags.BYTES, value)
        elif type(value) is complex:
            self._out += _word(tags.COMPLEX) + array("d", (value.real, value.imag))
        elif type(value) is int:
            count = (~value if value < 0 else value).bit_length() // 64 + 1
            self._out += _word(header(tags.BIG_INT, 0, count)) + value.to_bytes(8 * count, "little", signed=True)
        elif (place := _DTYPE_PLACES.get(type(value))) is not None:
            self._out += _word(header(tags.NUMPY_SCALAR, place)) + value.tobytes().ljust(8, b"\0")
        else:
            raise _NoFlatForm


class Reader:
    """For one thread."""

    def __init__(self, classes: Classes, ids: Ids) -> None:
        self._classes = classes
        flags = {upper: cls for cls, upper in classes.flags.items()}
        self.from_word: dict[int, Callable[[int], Any]] = {
            **FROM_WORD,
            tags.NAME: ids.id,
            tags.ENUM: classes.members.__getitem__,
            tags.FLAG: lambda word: flags[word >> 32](word & 0xFFFFFFFF),
        }

    def blob(self, data: bytes) -> Any:
        if data[0] == PICKLE:
            return pickle.loads(data)
        view = memoryview(data)
        self._data, self._words, self._floats, self._at = data, view.cast("q"), view.cast("d"), 0
        return self._node()

    def _node(self) -> Any:
        at = self._at + 1
        head = self._words[at - 1]
        if head < tags.NONE:
            self._at = at + 1
            if head == FLOAT:
                return self._floats[at]
            return self._words[at] if head == INT else self.from_word[head](self._words[at])
        tag, detail, count = head & 255, head >> 8 & 255, head >> 16
        self._at = at
        if cls := _CONTAINERS.get(tag):
            if not detail:
                items = [self._node() for _ in range(count)]
            else:
                self._at += count
                items = (self._floats if detail == FLOAT else self._words)[at : at + count].tolist()
                if detail > INT:
                    items = list(map(self.from_word[detail], items))
            return items if tag == LIST else cls(items)
        if tag == tags.STR:
            return self._bytes(count).decode("utf-8", "surrogatepass")
        if tag == tags.RECORD:
            self._at += 1
            return self._record(self._classes[self._words[at]], [self._node() for _ in range(count)])
        if tag == tags.COMPLEX:
            self._at += 2
            return complex(self._floats[at], self._floats[at + 1])
        if tag == tags.BOUNDED_DEQUE:
            return deque(self._node(), count)
        if tag >= tags.DICT:
            pairs = dict(zip(self._node(), self._node(), strict=True))
            if tag == tags.DEFAULTDICT:
                return defaultdict(tags.FACTORIES[detail], pairs)
            return Counter(pairs) if tag == tags.COUNTER else OrderedDict(pairs) if tag == tags.ORDERED_DICT else pairs
        return None if tag == tags.NONE else self._rarity(tag, detail, count)

    def _bytes(self, size: int) -> bytes:
        start = 8 * self._at
        self._at += (size + 7) // 8
        return self._data[start : start + size]

    def _record(self, cls: type, fields: list[Any]) -> Any:
        if issubclass(cls, tuple):
            return tuple.__new__(cls, fields)
        record: Any = object.__new__(cls)
        for name, field in zip(self._classes.records[cls][1], fields, strict=True):
            object.__setattr__(record, name, field)
        return record

    def _rarity(self, tag: int, detail: int, count: int) -> Any:
        if tag == tags.BYTES:
            return self._bytes(count)
        if tag == tags.BIG_INT:
            return int.from_bytes(self._bytes(8 * count), "little", signed=True)
        dtype = _DTYPES[detail]
        if tag == tags.NUMPY_SCALAR:
            return np.frombuffer(self._bytes(dtype.itemsize), dtype)[0]
        shape = array("q", self._bytes(8 * count)).tolist()
        return np.frombuffer(self._bytes(math.prod(shape) * dtype.itemsize), dtype).reshape(shape).copy()


def keys_in(blob: bytes) -> list[int]:
    """Of the names in a node. A pickle has the text of its own."""
    if blob[0] == PICKLE:
        return []
    words, keys, at = memoryview(blob).cast("q"), list[int](), 0
    while at < len(words):  # a node's children follow it, so one pass meets every header
        tag, detail, count = words[at] & 255, words[at] >> 8 & 255, words[at] >> 16
        at += 1
        if tag in tags.WORD_KINDS or (tag in _CONTAINERS and detail):
            kind, count = (detail, count) if detail else (tag, 1)
            keys += words[at : at + count] if kind == tags.NAME else ()
            at += count
        elif tag in (tags.STR, tags.BYTES):
            at += (count + 7) // 8
        elif tag == tags.COMPLEX:
            at += 2
        elif tag == tags.ARRAY:
            at += count + (math.prod(words[at : at + count]) * _DTYPES[detail].itemsize + 7) // 8
        else:
            at += count if tag == tags.BIG_INT else tag in (tags.RECORD, tags.NUMPY_SCALAR)
    return keys
