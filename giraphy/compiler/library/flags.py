"""`enum.Flag` and `IntFlag`."""

from __future__ import annotations

import enum
import operator
from collections.abc import Iterator
from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.classes import is_plain_flag
from giraphy.compiler.language.registry import by_kind, folded, hook, primitive, stands_for
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import narrow
from giraphy.compiler.library.records import Member, class_numbered, number_of_class
from giraphy.compiler.library.strings.methods import ask_python
from giraphy.compiler.library.translating import field, give_up, is_known, make, mistyped, refuse, unrolled

_UNNAMED = "a Flag is given bits that none of its members has alone"
_NAME = str | None
_INVERT = enum.Flag.__invert__


@primitive
def _check(t: Any, cls: Value) -> None:
    _check_class(t, cls.const)


def _check_class(t: Any, cls: Any) -> None:
    if not is_plain_flag(cls):
        t.refuse(f"{cls.__name__} does not compile: give a Flag values from 0 to 2**63 - 1, and no way to make more")


@hook(enum.Flag)
def _constant(t: Any, flag: Any) -> Value:
    _check_class(t, type(flag))
    if not 0 <= flag.value < 2**63:
        t.give_up(_UNNAMED)
    return record(type(flag), [number(int(flag.value))], flag)


def _single_bits(cls: Any) -> tuple[int, ...]:
    return tuple(member.value for member in cls)


_singles = folded(_single_bits)


@folded
def _mask(cls: Any) -> int:
    return sum(_single_bits(cls))


@folded
def _named(cls: Any) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(cls.__members__.values()))


@folded
def _keeps_any_bits(cls: Any) -> bool:
    return cls._boundary_ is enum.KEEP


@folded
def _inverts_within_mask(cls: Any) -> bool:
    """Where its members leave gaps, that depends on the boundary and on the version of Python."""
    mask = sum(_single_bits(cls))
    return all(_INVERT(cls(bits)) is cls(mask ^ bits) for bits in (0, mask, *_single_bits(cls)))


@folded
def _by_python(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except ValueError:
        return None


@folded
def _is_overridden(cls: Any, name: str) -> bool:
    return is_users(getattr(cls, name))


@folded
def _shows_its_number(cls: Any) -> bool:
    return cls.__str__ is int.__repr__


def _with_bits(cls: Any, bits: int) -> Any:
    if is_known(bits) and _by_python(cls, bits) is not None:
        return _by_python(cls, bits)
    if bits & ~_mask(cls) == 0 or (_keeps_any_bits(cls) and bits >= 0):
        return make(cls, narrow(bits))
    for member in unrolled(_named(cls)):
        if member.value == bits:
            return member
    give_up(_UNNAMED)


def _is_int(value: Any) -> bool:
    return isinstance(value, int)


def _bitwise(operate: Any, reflected: bool) -> Any:
    def method(self: Any, other: Any) -> Any:
        if type(other) is type(self):
            return _with_bits(type(self), operate(self.value, other.value))
        if not (_is_int(self) and _is_int(other)):
            return NotImplemented
        if type(other) is bool and reflected:  # which Python asks first
            return operate(other, self.value)
        return _with_bits(type(self), operate(self.value, other)) if type(other) in (int, bool) else mistyped()

    return method


@stands_for(enum.Flag)
class Flags(Member):
    """It is its bits."""

    @by_kind
    def __new__(cls, value: Any) -> Any:
        _check(cls)
        if type(value) is cls:
            return value
        return _with_bits(cls, value) if type(value) is int else mistyped()

    value = _value_ = property(lambda self: field(self, 0))

    @property
    def name(self) -> Any:
        for member in unrolled(_named(type(self))):
            if self is member:
                return _by_python(getattr, member, "name")
        return ask_python(_NAME, self, "__getattribute__", "name")

    def __getattr__(self, name: str) -> Any:
        return getattr(self.value, name) if isinstance(self, int) and hasattr(int, name) else mistyped()

    __and__, __or__, __xor__ = (_bitwise(each, False) for each in (operator.and_, operator.or_, operator.xor))
    __rand__, __ror__, __rxor__ = (_bitwise(each, True) for each in (operator.and_, operator.or_, operator.xor))

    def __invert__(self) -> Any:
        if is_known(self):
            return _by_python(_INVERT, self)
        if _inverts_within_mask(type(self)) and self.value & ~_mask(type(self)) == 0:
            return make(type(self), _mask(type(self)) ^ self.value)
        return flat.in_python("enum:Flag.__invert__", type(self), self)

    def __bool__(self) -> bool:
        return self.value != 0

    def __len__(self) -> int:
        return self.value.bit_count()

    @by_kind
    def __contains__(self, other: Any) -> bool:
        return other.value & ~self.value == 0 if type(other) is type(self) else mistyped()

    def __iter__(self) -> Iterator[Any]:
        if self.value & ~_mask(type(self)):
            give_up(_UNNAMED)
        for bit in _singles(type(self)):
            if self.value & bit:
                yield make(type(self), bit)

    def _shown(self, show: Any) -> Any:
        if _is_overridden(type(self), "__" + show.__name__ + "__"):  # so this is by way of super()
            mistyped()
        if show is not repr and _shows_its_number(type(self)):
            return str(self.value)
        for member in unrolled(_named(type(self))):
            if self is member:
                return _by_python(show, member)
        return flat.in_python(show, str, self)

    def _as_word_(self) -> tuple[int, int, int]:
        stored_number = number_of_class(self)
        if stored_number is None:
            refuse("a ", type(self).__name__, " cannot be stored or sent by compiled code: use its value")
        if self.value >> 32:
            give_up("a Flag of over 32 bits is stored or sent: use its value")
        return tags.FLAG, stored_number, stored_number >> 16 << 32 | self.value


@flat.reads(tags.FLAG)
def _read(form: Any, word: int) -> Any:
    return make(class_numbered(form.detail), word & 0xFFFFFFFF)
