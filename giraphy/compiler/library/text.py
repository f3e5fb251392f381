"""`str`: UTF-8 bytes, whose order is that of the characters. The package `strings` has its methods."""

from __future__ import annotations

import operator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.ids import key_of, wrapped
from giraphy.compiler.language.kinds import INT
from giraphy.compiler.language.registry import by_kind, folded, hook, outlined, stands_for, unchecked, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import instruction, peek
from giraphy.compiler.library.translating import is_known, mistyped, responds

_MIXERS = wrapped(0xBF58476D1CE4E5B9), wrapped(0x94D049BB133111EB)
_key_of_constant: Any = folded(key_of)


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
        if not isinstance(other, _own_base(self)):
            return NotImplemented
        if compare is operator.eq and self.size != other.size:
            return False
        return compare(order(self.address, self.size, other.address, other.size), 0)

    return method


def _own_base(value: Any) -> Any:
    return Str if isinstance(value, Str) else bytes


class Bytewise:
    """What text and bytes share, given an `address` and a `size`."""

    __eq__, __lt__, __le__ = map(_comparison, (operator.eq, operator.lt, operator.le))
    __gt__, __ge__ = map(_comparison, (operator.gt, operator.ge))

    def __hash__(self) -> int:
        return hash_of_key(self._key_())

    def _key_(self: Any) -> int:
        if is_known(self) and isinstance(self, Str):
            return _key_of_constant(self)
        return _key_of(self.address, self.size)

    def _write_(self: Any, shape: Any) -> None:
        tag = tags.STR if isinstance(self, Str) else tags.BYTES
        flat.add(shape, tag)
        flat.put_header(tag, 0, self.size)
        flat.put_bytes(self.address, self.size)


class Text:
    """A str or a name. `strings.methods` puts the methods that they share here."""


@stands_for(str)
@value_class
class Str(Bytewise, Text):
    address: int
    size: int  # in bytes
    length: int  # in characters. It is ASCII if the two are equal

    def __len__(self) -> int:
        return self.length


@by_kind
def as_text(value: Any) -> Any:
    """A name, or a member of an enum of texts, as a Str. Anything else stays as it is."""
    if responds(value, "_text_"):
        return value._text_()
    is_member = isinstance(value, str) and not isinstance(value, Str)
    return value.value if is_member else value


@by_kind
def text_of(value: Any) -> Any:
    """For where Python takes nothing but text."""
    return as_text(value) if isinstance(value, str) else mistyped()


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


@outlined
@unchecked
def length_of(address: int, size: int) -> int:
    """In characters."""
    length = 0
    while size:
        size -= 1
        length += peek(address, size, "uint8") & 0xC0 != 0x80
    return length


def text_at(address: int, size: int) -> Any:
    return Str(address, size, length_of(address, size))


@hook(str)
def _constant(t: Any, value: str) -> Value:
    encoded = value.encode("utf-8", "surrogatepass")
    return record(Str, (Value(INT, t.module.data(encoded)), number(len(encoded)), number(len(value))))


@flat.reads(tags.STR)
def _read(form: Any, header: int) -> Any:
    return text_at(flat.next_bytes(header >> 16), header >> 16)
