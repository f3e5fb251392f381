"""Numbers to digits and back, exactly. What would take more than 128 bits is left to Python."""

from __future__ import annotations

import math
from typing import Any

from giraphy.compiler.language.registry import outlined, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import allocate, bits_of, exactly, instruction, low_word, native, poke, to_float
from giraphy.compiler.library.protocols import below, index_of
from giraphy.compiler.library.strings.characters import byte, concatenated
from giraphy.compiler.library.strings.methods import method
from giraphy.compiler.library.text import Str
from giraphy.compiler.library.translating import is_known, is_wide

MOST_DECIMALS = 27  # 5**27 is the last power that fits in a word
_ROOM = 88  # bytes for 64 binary digits in groups, or all the decimals, and a sign
_LEADING_BIT = 2**52
_HEX_DIGITS_IN_A_WORD = 14
_INT_OR_NONE, _FLOAT_OR_NONE = int | None, float | None


@outlined
@unchecked
def digits(size: int, negative: bool, base: int, decimals: int, separator: int) -> Any:
    """Of a word without a sign. The last so many come after a point. The separator of groups is a byte, or 0."""
    address, at, place, group = allocate(_ROOM), _ROOM, -decimals, 3 if base == 10 else 4
    while size or place <= 0:
        mark = (
            ord(".") if place == 0 and decimals else separator if separator and place > 0 and place % group == 0 else 0
        )
        if mark:
            at -= 1
            poke(address, at, mark, "uint8")
        rest = instruction("udiv", size, 10) if base == 10 else instruction("udiv", size, base)
        digit, size, at, place = size - rest * base, rest, at - 1, place + 1
        poke(address, at, digit + (ord("0") if digit < 10 else ord("a") - 10), "uint8")
    if negative:
        at -= 1
        poke(address, at, ord("-"), "uint8")
    return Str(address + at, _ROOM - at, _ROOM - at)


def fits_a_word(whole: int) -> bool:
    """Whether `size_of` takes it."""
    return not is_wide(whole) or -(2**63) <= whole < 2**64


def size_of(whole: int) -> int:
    return instruction("sub", 0, low_word(whole)) if whole < 0 else low_word(whole)


def int_text(whole: int) -> Any:
    return digits(size_of(whole), whole < 0, 10, 0, 0) if fits_a_word(whole) else flat.in_python(str, str, whole)


@outlined
def scaled(size: float, decimals: int) -> tuple[int, bool]:
    """The nearest integer to `size * 10**decimals`, which must be under 2**61, and whether `size` is its nearest float.

    The second is False where that is hard to tell.
    """
    stored, fives = bits_of(size) >> 52, 1
    mantissa = bits_of(size) & (_LEADING_BIT - 1) | (_LEADING_BIT if stored else 0)
    for _ in range(decimals):
        fives *= 5
    shift = 1075 - stored - decimals  # the number is mantissa * fives / 2**shift
    if shift <= 0:
        return mantissa * fives << -shift, True
    product = exactly("mul", mantissa, fives)
    halves = low_word(product >> (shift - 1))
    is_tie = native("llvm.cttz.i64", int, mantissa, False) == shift - 1
    nearest = (halves >> 1) + (halves & 1 if not is_tie else halves & halves >> 1 & 1)
    if shift > 62:
        return nearest, False
    error = instruction("sub", instruction("shl", nearest, shift), low_word(product))
    # Below a power of two the floats are closer together.
    return nearest, error == 0 if mantissa == _LEADING_BIT else 2 * abs(error) < fives


@outlined
def significant(size: float, count: int) -> tuple[int, int]:
    """So many digits, up to 15, of 0 or a number from 10**(count - 26) to 10**18, and the first's power of ten."""
    if size == 0:
        return 0, 0
    power, beyond = (
        math.floor(math.log10(size)) - 1,
        _ten_to(count),
    )  # never too high, however the logarithm was rounded
    while (whole := _shifted(size, count - 1 - power)) >= beyond:
        power += 1
    return whole, power


def _ten_to(power: int) -> int:
    result = 1
    for _ in range(power):
        result *= 10
    return result


def _shifted(size: float, places: int) -> int:
    """The nearest integer to `size * 10**places`, and of two the even one."""
    if places >= 0:
        return scaled(size, places)[0]
    unit = _ten_to(-places)
    whole, rest = divmod(int(size), unit)
    return whole + (2 * rest > unit or (2 * rest == unit and (size % 1 > 0 or whole % 2 == 1)))


@outlined
def float_text(value: float) -> Any:
    """The fewest digits that read back as it. Where 15 do, the nearest 15 end with zeros that can go."""
    size, negative = abs(value), bits_of(value) < 0
    if size == 0:
        return "-0.0" if negative else "0.0"
    if not size < math.inf:
        return "nan" if size != size else "-inf" if negative else "inf"
    if not 1e-8 <= size < 1e15:
        return flat.in_python(repr, str, value)
    decimals, grown = 0, size
    while grown < 1e14:
        decimals, grown = decimals + 1, grown * 10.0
    whole, reads_back = scaled(size, decimals)
    while not reads_back:
        if whole >= 10**16 or bits_of(size) & (_LEADING_BIT - 1) == 0:
            return flat.in_python(repr, str, value)
        decimals += 1
        whole, reads_back = scaled(size, decimals)
    while decimals and whole % 10 == 0:
        whole, decimals = whole // 10, decimals - 1
    if size >= 1e-4:
        return digits(whole if decimals else 10 * whole, negative, 10, max(decimals, 1), 0)
    shown = digits(whole, False, 10, 0, 0).size - 1
    return concatenated(digits(whole, negative, 10, shown, 0), "e-0", digits(decimals - shown, False, 10, 0, 0))


@outlined
@unchecked
def _plain_number(text: Any, base: int) -> tuple[int, int]:
    """What the digits after any sign come to, or -1 unless that is all, and how many follow a point: -1 for none."""
    size, count, decimals = 0, 0, -1
    for at in range(1 if text.size and byte(text, 0) in (ord("+"), ord("-")) else 0, text.size):
        code = byte(text, at)
        digit = code - ord("0") if below(code - ord("0"), 10) else (code | 32) - ord("a") + 10
        if code == ord(".") and decimals < 0:
            decimals = 0
        elif below(digit, base) and (digit >= 10 or code <= ord("9")) and size < 2**57:
            size, count, decimals = size * base + digit, count + 1, decimals + (decimals >= 0)
        else:
            return -1, -1
    return size if 0 < count < 640 else -1, decimals  # Python may refuse more digits, even zeros


def _starts_with_a_letter(text: Any) -> bool:
    return text.size > 0 and below((byte(text, 0) | 32) - ord("a"), 26)


@method("_parsed_as_int_")
def _parsed_as_int(self: Any, base: Any) -> int:
    if is_known(base) and base == 16 and self.size > _HEX_DIGITS_IN_A_WORD and is_hex(self):
        return _long_hex(self)
    return _int_of(self, 10 if base is None else index_of(base))


@outlined
@unchecked
def is_hex(text: Any) -> bool:
    """Whether it has only such digits."""
    for at in range(text.size):
        if not (below(byte(text, at) - ord("0"), 10) or below((byte(text, at) | 32) - ord("a"), 6)):
            return False
    return True


@unchecked
def hex_digit(code: int) -> int:
    return (code & 15) + 9 * (code >> 6)


@outlined
def _long_hex(text: Any) -> int:
    """Such as a digest, which may be wider than a word."""
    whole = 0
    for at in range(text.size):
        whole = exactly("lshift", whole, 4) | hex_digit(byte(text, at))
    return whole


@outlined
def _int_of(text: Any, base: int) -> int:
    size, decimals = _plain_number(text, base)
    if size >= 0 and decimals < 0 and 2 <= base <= 36:
        return -size if byte(text, 0) == ord("-") else size
    if not text.size or decimals >= 0 or (base == 10 and _starts_with_a_letter(text)):
        raise ValueError
    whole = flat.in_python("giraphy.compiler.escapes:parsed_int", _INT_OR_NONE, text, base)
    if whole is None:
        raise ValueError
    return whole


@method("_parsed_as_float_")
@outlined
def _float_of(text: Any) -> float:
    size, decimals = _plain_number(text, 10)
    if 0 <= size <= 2**53 and decimals <= 22:  # both are floats exactly, so their quotient is rounded once
        scale = 1.0
        for _ in range(decimals):
            scale *= 10.0
        return (-1.0 if byte(text, 0) == ord("-") else 1.0) * to_float(size) / scale
    if not text.size or (_starts_with_a_letter(text) and byte(text, 0) | 32 not in (ord("i"), ord("n"))):
        raise ValueError
    value = flat.in_python("giraphy.compiler.escapes:parsed_float", _FLOAT_OR_NONE, text)
    if value is None:
        raise ValueError
    return value
