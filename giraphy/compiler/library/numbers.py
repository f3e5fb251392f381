"""What `int`, `bool` and `float` do beyond the operators that the translator has."""

from __future__ import annotations

import math
from typing import Any

from giraphy.compiler.abi import OVERFLOW
from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.numbers import EXACT
from giraphy.compiler.language.registry import by_kind, folded, outlined, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import (
    bits_of,
    exactly,
    float_of,
    instruction,
    low_word,
    narrow,
    native,
    to_float,
    truncated,
    unsigned,
)
from giraphy.compiler.library.translating import give_up, is_known, is_wide, mistyped, responds, upto, wants_wide, wraps

_MODULUS = 2**61 - 1  # of Python's hashes
_WORDS = 4  # in the widest integer


def is_number(value: Any) -> bool:
    """Whether it is one of Python's own, and no NumPy scalar or member of an enum."""
    return type(value) is int or type(value) is float or type(value) is bool


@by_kind
def as_float(value: Any) -> float:
    """A real number as `math` takes it."""
    if is_number(value):
        return to_float(value)
    return value.__float__() if responds(value, "__float__") else to_float(value.__index__())


def whole(value: float) -> int:
    """A float's whole part."""
    if not abs(value) < 2.0**63:
        if value != value:
            raise ValueError
        if abs(value) == math.inf:
            raise OverflowError
        give_up(OVERFLOW)
    return truncated(value)


def floor(value: float) -> float:
    """The baseline processor has no instruction for it."""
    if not abs(value) < 2.0**52:
        return value
    below = native("llvm.copysign.f64", float, to_float(truncated(value)), value)
    return below - 1.0 if below > value else below


@folded
def _by_python(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (ArithmeticError, TypeError, ValueError):
        return None


@stands_for(int)
class Integer:
    @by_kind
    def __new__(cls, value: Any = 0, base: Any = None) -> Any:
        if responds(value, "_parsed_as_int_"):
            return value._parsed_as_int_(base)
        if base is not None:
            mistyped()
        if type(value) is int:
            return value
        if type(value) is bool:
            return narrow(value)
        return value.__int__() if responds(value, "__int__") else value.__index__()

    def __int__(self: Any) -> int:
        return +self

    __index__ = __trunc__ = __floor__ = __ceil__ = conjugate = __int__
    real = numerator = property(__int__)
    imag = 0
    denominator = 1

    def __float__(self: Any) -> float:
        return to_float(self)

    def __abs__(self: Any) -> int:
        return -self if self < 0 else +self

    def __round__(self: Any, digits: Any = None) -> int:
        if digits is None or digits >= 0:
            return +self
        unit = _power(10, -digits)
        quotient, rest = self // unit, self % unit
        return (quotient + (2 * rest > unit or (2 * rest == unit and quotient & 1 == 1))) * unit

    def __truediv__(self: Any, other: Any) -> Any:
        if not is_number(other):
            return NotImplemented
        if -EXACT <= self <= EXACT and -EXACT <= other <= EXACT or wraps():
            return to_float(self) / to_float(other)
        if is_known(other) and other > 0 and other & (other - 1) == 0:
            return to_float(self) / to_float(other)
        if other == 0:
            raise ZeroDivisionError
        quotient = _rounded_quotient(abs(exactly("add", self, 0)), abs(exactly("add", other, 0)))
        return -quotient if (self < 0) != (other < 0) else quotient

    def __pow__(self: Any, other: Any) -> Any:
        if not is_number(other) or type(other) is float:
            return NotImplemented
        if other < 0:
            return _float_power(to_float(self), to_float(other))
        if is_known(other) and other <= 4:
            result = 1
            for _ in upto(other):
                result = exactly("mul", result, self) if wants_wide() else result * self
            return result
        return _power(exactly("mul", self, 2**64) >> 64 if wants_wide() else self, narrow(other))

    def __divmod__(self: Any, other: Any) -> Any:
        return (self // other, self % other) if is_number(other) else NotImplemented

    def bit_length(self: Any) -> int:
        rest, length = self, 0
        if is_wide(self):
            rest = abs(exactly("add", self, 0))
            while rest >> 64:
                rest, length = rest >> 64, length + 64
        word = low_word(rest) if is_wide(self) else native("llvm.abs.i64", int, narrow(self), False)
        return length + 64 - native("llvm.ctlz.i64", int, word, False)

    def bit_count(self: Any) -> int:
        if not is_wide(self):
            return native("llvm.ctpop.i64", int, native("llvm.abs.i64", int, narrow(self), False))
        count, size = 0, abs(exactly("add", self, 0))
        for at in upto(_WORDS):
            count += native("llvm.ctpop.i64", int, low_word(size >> 64 * at))
        return count

    def __hash__(self: Any) -> int:
        if not is_wide(self) and instruction("icmp ult", narrow(self), _MODULUS):
            return narrow(self)
        hashed = self % _MODULUS
        if self < 0 and hashed:
            hashed -= _MODULUS
        return -2 if hashed == -1 else hashed

    def _as_word_(self: Any) -> tuple[int, int, int]:
        return tags.INT, 0, self

    def _low_word_(self: Any) -> int:
        return low_word(self)

    def _write_(self: Any, shape: Any) -> None:
        """Only a wide integer comes here."""
        if -(2**63) <= self < 2**63:
            return flat.write(low_word(self), shape)
        flat.add(shape, tags.BIG_INT)
        flat.put_header(tags.BIG_INT, 0, _WORDS)
        for at in upto(_WORDS):
            flat.put(low_word(self >> 64 * at))


@stands_for(bool)
class Boolean(Integer):
    def __new__(cls, value: Any = False) -> Any:
        return not not value  # noqa: SIM208

    def _as_word_(self: Any) -> tuple[int, int, int]:
        return tags.BOOL, 0, narrow(self)


@stands_for(float)
class Float:
    @by_kind
    def __new__(cls, value: Any = 0.0) -> Any:
        if is_known(value) and isinstance(value, (str, int)) and _by_python(float, value) is not None:
            return _by_python(float, value)
        return value._parsed_as_float_() if responds(value, "_parsed_as_float_") else as_float(value)

    def __float__(self: Any) -> float:
        return self

    conjugate = __float__
    real = property(__float__)
    imag = 0.0

    def __int__(self: Any) -> int:
        return whole(self)

    __trunc__ = __int__

    def __floor__(self: Any) -> int:
        return whole(floor(self))

    def __ceil__(self: Any) -> int:
        return whole(-floor(-self))

    def __abs__(self: Any) -> float:
        return native("llvm.fabs.f64", float, self)

    def is_integer(self: Any) -> bool:
        return floor(self) == self and abs(self) != math.inf

    def __round__(self: Any, digits: Any = None) -> Any:
        if digits is None:
            return whole(nearest_even(self))
        if 0 <= digits <= 22 and abs(self) < math.inf:
            scale = native("pow", float, 10.0, to_float(digits))
            scaled = self * scale
            if abs(scaled) < 2.0**51:
                # Python rounds the exact value. The product's own rounding matters only where it made a tie.
                lost, low = native("fma", float, self, scale, -scaled), floor(scaled)
                nearest = low + (lost > 0) if scaled - low == 0.5 and lost != 0 else nearest_even(scaled)
                return native("llvm.copysign.f64", float, nearest / scale, self)
        return flat.in_python(round, float, self, digits)

    def __divmod__(self: Any, other: Any) -> Any:
        return _float_divmod(self, to_float(other)) if is_number(other) else NotImplemented

    def __rdivmod__(self: Any, other: Any) -> Any:
        return _float_divmod(to_float(other), self) if is_number(other) else NotImplemented

    def __floordiv__(self: Any, other: Any) -> Any:
        return _float_divmod(self, to_float(other))[0] if is_number(other) else NotImplemented

    def __rfloordiv__(self: Any, other: Any) -> Any:
        return _float_divmod(to_float(other), self)[0] if is_number(other) else NotImplemented

    def __mod__(self: Any, other: Any) -> Any:
        return _float_divmod(self, to_float(other))[1] if is_number(other) else NotImplemented

    def __rmod__(self: Any, other: Any) -> Any:
        return _float_divmod(to_float(other), self)[1] if is_number(other) else NotImplemented

    def __pow__(self: Any, other: Any) -> Any:
        return _float_power(self, to_float(other)) if is_number(other) else NotImplemented

    def __rpow__(self: Any, other: Any) -> Any:
        return _float_power(to_float(other), self) if is_number(other) else NotImplemented

    def __hash__(self: Any) -> int:
        return _float_hash(self)

    def _as_word_(self: Any) -> tuple[int, int, int]:
        return tags.FLOAT, 0, bits_of(self)


def nearest_even(value: float) -> float:
    if not abs(value) < 2.0**52:
        return value
    return native("llvm.copysign.f64", float, (abs(value) + 2.0**52) - 2.0**52, value)


def _power(base: int, exponent: int) -> int:
    result = 1
    while True:
        if exponent & 1:
            result = result * base
        exponent >>= 1
        if not exponent:
            return result
        base = base * base


@outlined
def _rounded_quotient(top: int, bottom: int) -> float:
    """The nearest float, from a quotient of 55 bits or more whose last says whether anything was left over."""
    shift = 56 - top.bit_length() + bottom.bit_length()
    scaled_top, scaled_bottom = exactly("lshift", top, max(shift, 0)), exactly("lshift", bottom, max(-shift, 0))
    quotient = narrow(scaled_top // scaled_bottom) | (scaled_top % scaled_bottom != 0)
    return to_float(quotient) * float_of((1023 - shift) << 52)


def _float_power(base: float, exponent: float) -> float:
    result = native("pow", float, base, exponent)
    if not abs(result) < math.inf and abs(base) < math.inf and abs(exponent) < math.inf:
        if base == 0:
            raise ZeroDivisionError
        if base < 0 and floor(exponent) != exponent:
            give_up("a negative number to a fractional power is complex")
        raise OverflowError
    return result


def _float_divmod(top: float, bottom: float) -> tuple[float, float]:
    if bottom == 0:
        raise ZeroDivisionError
    return floored_division(top, bottom)


def floored_division(top: float, bottom: float) -> tuple[float, float]:
    """The remainder takes the divisor's sign, and the quotient is the whole number that goes with it."""
    rest = native("fmod", float, top, bottom)
    times = instruction("fdiv", top - rest, bottom)
    if rest == 0:
        rest = native("llvm.copysign.f64", float, 0.0, bottom)
    elif (bottom < 0) != (rest < 0):
        rest, times = rest + bottom, times - 1.0
    if times == 0:
        return native("llvm.copysign.f64", float, 0.0, instruction("fdiv", top, bottom)), rest
    low = floor(times)
    return low + 1.0 if times - low > 0.5 else low, rest


@outlined
@unchecked
def _float_hash(value: float) -> int:
    """Its value modulo 2**61 - 1, in which doubling is a rotation."""
    if value != value:
        give_up("a NaN is hashed, and Python goes by which object it is")
    if abs(value) == math.inf:
        return 314159 if value > 0 else -314159
    exponent, digits = bits_of(value) >> 52 & 0x7FF, bits_of(value) & (2**52 - 1)
    turn = (max(exponent, 1) - 1075) % 61
    digits |= 2**52 if exponent else 0
    hashed = (digits << turn) & _MODULUS | digits >> (61 - turn)
    return hashed if value >= 0 else -2 if hashed == 1 else -hashed


@stands_for(pow)
@by_kind
def _pow(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return base**exp
    if not (isinstance(base, int) and isinstance(exp, int) and isinstance(mod, int)):
        mistyped()
    if exp < 0 or mod == 0:
        return flat.in_python(pow, int, base, exp, mod)
    result, base = 1 % mod, base % mod
    while exp:
        if exp & 1:
            result = result * base % mod
        base, exp = base * base % mod, exp >> 1
    return result


@flat.reads(tags.INT)
def _read_int(form: Any, word: int) -> int:
    return word


@flat.reads(tags.FLOAT)
def _read_float(form: Any, word: int) -> float:
    return float_of(word)


@flat.reads(tags.BOOL)
def _read_bool(form: Any, word: int) -> bool:
    return word != 0


@flat.reads(tags.BIG_INT)
def _read_big_int(form: Any, header: int) -> int:
    count, value, word = header >> 16, 0, 0
    if count > _WORDS:
        give_up(OVERFLOW)
    for at in upto(_WORDS):
        word = flat.next_word() if at < count else word >> 63
        value |= exactly("lshift", unsigned(word) if at < _WORDS - 1 else word, 64 * at)
    return value
