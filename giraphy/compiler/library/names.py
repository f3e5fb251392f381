"""An id in a graph of names: its key, whose text is looked up when it is needed. A key with no text is an int."""

from __future__ import annotations

import operator
from typing import Any

from giraphy.api.program import VertexId
from giraphy.compiler.abi import NAMES
from giraphy.compiler.datatypes import ids, tags
from giraphy.compiler.language.registry import hook, outlined, poses_as, primitive, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import instruction, native, now, peek, poke, register, select
from giraphy.compiler.library.text import Text, as_text, hash_of_key, mix, order, text_at
from giraphy.compiler.library.translating import give_up, note, noted

_TABLE, _MASK, _KEYS, _OFFSETS, _TEXT, _HEADS, _HEADS_MASK, _SHARED, _COUNT = range(NAMES, NAMES + 9)
_NO_TEXT = "an id has no name here"
AHEAD = 16  # names or edges
_EMPTY = ids.key_of("")
_SMALL = 2**48  # the keys with no text that programs make up, such as -1, are within this of 0 or of a word's limits


@primitive
def has_names(t: Any) -> Value:
    return number(t.notebook["names"])


@primitive
def orders_by_key(t: Any) -> Value:
    return number(t.notebook["key_order"])


@primitive
def prefetch(t: Any, address: Value) -> None:
    pointer = t.emit(f"inttoptr i64 {address.ir} to ptr")
    t.invoke("void", "llvm.prefetch.p0", ("ptr", pointer), ("i32", "1"), ("i32", "3"), ("i32", "1"))


@outlined
@unchecked
def _bytes_of(key: int) -> tuple[int, int]:
    """Their address and their number, which is negative where the key has no name."""
    at = mix(key) & register(_MASK)
    while place := peek(register(_TABLE), at, "int32", "fixed"):
        if peek(register(_KEYS), place - 1, "int64", "fixed") == key:
            start = peek(register(_OFFSETS), place - 1, "int64", "fixed")
            return register(_TEXT) + start, peek(register(_OFFSETS), place, "int64", "fixed") - start
        at = (at + 1) & register(_MASK)
    return 0, -1


@unchecked
def _entry(place: int) -> int:
    """The address of a key and its head. The word before the table counts the names that are in it."""
    return register(_HEADS) + 16 * (place & register(_HEADS_MASK))


def expect(key: int) -> None:
    """Have the processor fetch its head."""
    prefetch(_entry(key))


@unchecked
def head_of(key: int) -> int:
    """The first bytes after those that all names here share, as an odd number that keeps their order. 0 for no name."""
    entry = select(peek(_entry(key), 0, "int64", "heads") == key, _entry(key), _entry(key + 1))
    return peek(entry, 1, "int64", "heads") if peek(entry, 0, "int64", "heads") == key else _sought_head(key)


@unchecked
def _entry_for(key: int) -> int:
    place = key
    while peek(_entry(place), 1, "int64", "heads") and peek(_entry(place), 0, "int64", "heads") != key:
        place += 1
    return _entry(place)


@unchecked
def _head_at(place: int) -> int:
    """Of the name that has this number. A word may be read beyond the last name."""
    start = peek(register(_OFFSETS), place) + register(_SHARED)
    size, word = peek(register(_OFFSETS), place + 1) - start, peek(register(_TEXT) + start)
    word = native("llvm.bswap.i64", int, word) & select(size < 8, ~instruction("lshr", -1, 8 * size & 63), -1)
    return instruction("lshr", word, 1) | 1


@outlined
@unchecked
def _sought_head(key: int) -> int:
    """Names are entered only when some are ordered."""
    keys, count = register(_KEYS), register(_COUNT)
    for place in range(peek(register(_HEADS), -1, "int64", "heads"), count):
        expect(peek(keys, min(place + AHEAD, count - 1)))
        entry = _entry_for(peek(keys, place))
        poke(entry, 0, peek(keys, place), "int64", "heads")
        poke(entry, 1, _head_at(place), "int64", "heads")
        poke(register(_HEADS), -1, place + 1, "int64", "heads")
    return peek(_entry_for(key), 1, "int64", "heads")


@unchecked
def _order_of(key: int, other: int) -> int:
    note("orders names")
    head, other_head = head_of(key), head_of(other)
    if (head == other_head) & (head != 0) & (key != other):
        return _order_in_full(key, other)
    return select((head == 0) | (other_head == 0), (key > other) - (key < other), head - other_head)


@outlined
def _order_in_full(key: int, other: int) -> int:
    return order(*_bytes_of(key), *_bytes_of(other))


def _comparison(compare: Any) -> Any:
    def method(self: Any, other: Any) -> Any:
        if isinstance(other, Name):
            if orders_by_key() or compare is operator.eq:
                return compare(self.key, other.key)
            return compare(_order_of(self.key, other.key), 0)
        if not isinstance(other, str):
            return compare(self.key, other)
        text = as_text(other)
        if orders_by_key():
            return compare(self.key, text._key_())
        if compare is operator.eq and self.key != text._key_():
            return False
        return compare(self._text_(), text)

    return method


@poses_as(ids.Name)
@value_class
class Name(Text):
    key: int

    __eq__, __lt__, __le__ = map(_comparison, (operator.eq, operator.lt, operator.le))
    __gt__, __ge__ = map(_comparison, (operator.gt, operator.ge))

    @unchecked
    def __hash__(self) -> int:
        if instruction("icmp ult", 2 * (self.key + _SMALL), 4 * _SMALL):
            return _hash_of_small(self.key)
        return hash_of_key(self.key)

    def __int__(self) -> int:
        return self.key

    def _parsed_as_int_(self, base: Any) -> int:
        return self.key if base is None else int(self._text_(), base)

    def __bool__(self) -> bool:
        return self.key != 0 and self.key != _EMPTY

    def __len__(self) -> int:
        return len(self._text_())

    def _text_(self) -> Any:
        address, size = _bytes_of(self.key)
        return text_at(address, size) if size >= 0 else give_up(_NO_TEXT)

    def _check_type_(self) -> None:
        if _bytes_of(self.key)[1] < 0:
            give_up(_NO_TEXT)

    def _as_word_(self) -> tuple[int, int, int]:
        return tags.NAME, 0, self.key


@outlined
def _hash_of_small(key: int) -> int:
    return hash_of_key(key) if _bytes_of(key)[1] >= 0 else hash(key)


@unchecked
def look_ahead(edge: int) -> None:
    """Have the processor fetch the keys and the heads of the targets of later edges, which may soon be ordered."""
    if noted("orders names") and edge + 2 * AHEAD < now.edge_room:
        prefetch(now.slot_keys + 8 * peek(now.slots, edge + 2 * AHEAD, "uint32", "fixed"))
        if (slot := peek(now.slots, edge + AHEAD, "uint32", "fixed")) < now.slot_room:
            expect(peek(now.slot_keys, slot, "int64", "fixed"))


def id_of(key: int) -> Any:
    return Name(key) if has_names() else key


def key_of_text(text: Any) -> int:
    """Only Python can file a new name, or report that two have one key."""
    key = text._key_()
    address, size = _bytes_of(key)
    if size == text.size and order(address, size, text.address, size) == 0:
        return key
    return _filed(text)


@outlined
def _filed(text: Any) -> int:
    return flat.in_python(ids.Name, VertexId, text).key


@hook(ids.Name)
def _constant(t: Any, value: ids.Name) -> Value:
    return record(Name, [number(value.key)])


@flat.reads(tags.NAME)
def _read(form: Any, word: int) -> Any:
    return Name(word)
