"""An id in a graph of names: its key, whose text is looked up when it is needed. A key with no text is an int."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.abi import NAMES
from giraphy.compiler.datatypes import ids, tags
from giraphy.compiler.language.registry import hook, outlined, poses_as, primitive, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import give_up, peek, register, responds
from giraphy.compiler.library.text import Str, hash_of_key, mix, order, text_at

_TABLE, _MASK, _KEYS, _OFFSETS, _TEXT = range(NAMES, NAMES + 5)
_NO_TEXT = "an id has no name here"


@primitive
def has_names(t: Any) -> Value:
    return number(t.notebook["names"])


@primitive
def _orders_by_key(t: Any) -> Value:
    return number(t.notebook["key_order"])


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


@outlined
def _order_of(key: int, other: int) -> int:
    (address, size), (other_address, other_size) = _bytes_of(key), _bytes_of(other)
    if size < 0 or other_size < 0:
        return -1 if key < other else 1
    return order(address, size, other_address, other_size)


def _comparison(compare: Any) -> Any:
    def method(self: Any, other: Any) -> Any:
        if isinstance(other, Name):
            if _orders_by_key() or compare is operator.eq or self.key == other.key:
                return compare(self.key, other.key)
            return compare(_order_of(self.key, other.key), 0)
        if not isinstance(other, Str):
            return compare(self.key, other)
        if _orders_by_key():
            return compare(self.key, other._key_())
        if compare is operator.eq and self.key != other._key_():
            return False
        return compare(self._text_(), other)

    return method


def _of_the_text(name: str) -> Any:
    def method(self: Any, *arguments: Any) -> Any:
        return getattr(self._text_(), name)(*arguments)

    return method


@poses_as(ids.Name)
@value_class
class Name:
    key: int

    __eq__, __lt__, __le__ = map(_comparison, (operator.eq, operator.lt, operator.le))
    __gt__, __ge__ = map(_comparison, (operator.gt, operator.ge))

    def __hash__(self) -> int:
        return hash_of_key(self.key)

    def __int__(self) -> int:
        return self.key

    def __bool__(self) -> bool:
        return self.key != 0

    @outlined
    def _text_(self) -> Any:
        address, size = _bytes_of(self.key)
        return text_at(address, size) if size >= 0 else give_up(_NO_TEXT)

    def _check_type_(self) -> None:
        self._text_()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._text_(), name)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._text_())

    __len__, __getitem__, __contains__ = map(_of_the_text, ("__len__", "__getitem__", "__contains__"))
    __add__, __mul__, __rmul__, __mod__ = map(_of_the_text, ("__add__", "__mul__", "__rmul__", "__mod__"))
    __str__, __repr__, __format__ = map(_of_the_text, ("__str__", "__repr__", "__format__"))
    _parsed_as_float_ = _of_the_text("_parsed_as_float_")

    def __radd__(self, other: Any) -> Any:
        return other + self._text_()

    def _as_word_(self) -> tuple[int, int, int]:
        return tags.NAME, 0, self.key


def as_text(value: Any) -> Any:
    """A str or a name as a Str."""
    return value._text_() if responds(value, "_text_") else value


def id_of(key: int) -> Any:
    return Name(key) if has_names() else key


def key_of_text(text: Any) -> int:
    """Only Python can file a new name."""
    key = text._key_()
    return key if Name(key)._text_() == text else give_up(_NO_TEXT)


@hook(ids.Name)
def _constant(t: Any, value: ids.Name) -> Value:
    return record(Name, [number(value.key)])


@flat.reads(tags.NAME)
def _read(form: Any, word: int) -> Any:
    return Name(word)
