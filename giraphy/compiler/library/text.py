"""`str`: UTF-8 bytes, whose order is that of the characters."""

from __future__ import annotations

import operator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.ids import wrapped
from giraphy.compiler.language.kinds import INT
from giraphy.compiler.language.registry import hook, outlined, stands_for, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import instruction, peek

_MIXERS = wrapped(0xBF58476D1CE4E5B9), wrapped(0x94D049BB133111EB)


@unchecked
def mix(word: int) -> int:
    """As `ids.mix` does."""
    word = (word ^ instruction("lshr", word, 30)) * _MIXERS[0]
    word = (word ^ instruction("lshr", word, 27)) * _MIXERS[1]
    return word ^ instruction("lshr", word, 31)


def hash_of_key(key: int) -> int:
    """That of a text, and so of a name. In Python it is not that of the key as an int."""
    return instruction("lshr", key, 2)


def _comparison(compare: Any) -> Any:
    def method(self: Any, other: Any) -> Any:
        return (
            compare(order(self.address, self.size, other.address, other.size), 0)
            if isinstance(other, Str)
            else NotImplemented
        )

    return method


@stands_for(str)
@value_class
class Str:
    address: int
    size: int  # in bytes
    length: int  # in characters. It is ASCII if the two are equal

    def __len__(self) -> int:
        return self.length

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, Str):
            return NotImplemented
        return self.size == other.size and order(self.address, self.size, other.address, self.size) == 0

    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))

    def __hash__(self) -> int:
        return hash_of_key(self._key_())

    def _key_(self) -> int:
        return _key_of(self.address, self.size)

    def _write_(self, shape: Any) -> None:
        flat.add(shape, tags.STR)
        flat.put_header(tags.STR, 0, self.size)
        flat.put_bytes(self.address, self.size)


@unchecked
def order(one: int, one_size: int, other: int, other_size: int) -> int:
    """Below, at or above zero, as the first bytes come before, with or after the second."""
    at, shorter = 0, one_size if one_size < other_size else other_size
    while at + 8 <= shorter and peek(one + at) == peek(other + at):
        at += 8
    while at < shorter:
        if gap := peek(one, at, "uint8") - peek(other, at, "uint8"):
            return gap
        at += 1
    return one_size - other_size


@outlined
@unchecked
def _key_of(address: int, size: int) -> int:
    """As `ids.key_of` does."""
    key = mix(size + 1)
    for at in range(size >> 3):
        key = mix(key ^ peek(address, at))
    last = 0
    for at in range(size & 7):
        last |= peek(address + (size & -8), at, "uint8") << 8 * at
    return mix(key ^ last) if size & 7 else key


@unchecked
def text_at(address: int, size: int) -> Any:
    length = 0
    for at in range(size):
        length += peek(address, at, "uint8") & 0xC0 != 0x80
    return Str(address, size, length)


@hook(str)
def _constant(t: Any, value: str) -> Value:
    encoded = value.encode("utf-8", "surrogatepass")
    return record(Str, (Value(INT, t.module.data(encoded)), number(len(encoded)), number(len(value))))


@flat.reads(tags.STR)
def _read(form: Any, header: int) -> Any:
    return text_at(flat.next_bytes(header >> 16), header >> 16)
