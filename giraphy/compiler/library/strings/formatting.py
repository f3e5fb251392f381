"""`format`, by a specification that is read while translating. One that is not a constant is left to Python."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from giraphy.compiler.language.registry import folded, outlined, stands_for
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import bits_of, to_float
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.strings.characters import concatenated, padded
from giraphy.compiler.library.strings.methods import folding, method
from giraphy.compiler.library.strings.numerals import (
    MOST_DECIMALS,
    digits,
    fits_a_word,
    float_text,
    scaled,
    significant,
    size_of,
)
from giraphy.compiler.library.strings.showing import checked
from giraphy.compiler.library.text import Str, text_of
from giraphy.compiler.library.translating import is_known, mistyped, responds

_SPEC = r"(?s)(?:(.)?([<>=^]))?([-+ ]?)(#?)(0?)([0-9]{0,9})([,_]?)(?:\.([0-9]{1,9}))?([a-zA-Z%]?)"
_BASES = {"": 10, "d": 10, "b": 2, "o": 8, "x": 16, "X": 16}
_SIGNIFICANT = ("e", "E", "g", "G")


class _Spec(NamedTuple):
    fill: str
    align: str
    plus: str  # what stands before a number that is not negative
    prefix: str
    width: int
    separator: int
    precision: int  # or -1
    style: str
    base: int  # or 0, unless it writes an integer


@folded
def _parsed(spec: str, cls: Any) -> _Spec | None:
    """None for what is rare, or wrong."""
    if not (match := re.fullmatch(_SPEC, spec)):
        return None
    fill, align, sign, alternate, zero, width, separator, precision, style = match.groups("")
    try:
        format(cls(), spec)
    except ValueError:
        return None
    fill, align = fill or zero or " ", align or ("<" if cls is str else "=" if zero else ">")
    base = _BASES.get(style, 0) if cls is int else 0
    if cls is not str and not base:
        precision = precision or ("6" if style else "")
        is_fixed = style in ("f", "F", "%") and int(precision) <= MOST_DECIMALS
        is_significant = style in _SIGNIFICANT and int(precision) < 15
        if alternate or not (is_fixed or is_significant or not (style or precision or separator)):
            return None
    if separator and (fill, align) == ("0", "="):  # the zeros are grouped too
        return None
    prefix = f"0{style}" if alternate and base != 10 else ""
    numbers = int(width or 0), ord(separator or "\0"), int(precision or -1)
    return _Spec(fill, align, sign.strip("-"), prefix, *numbers, style, base)


@folded
def _has_no_format(cls: Any) -> bool:
    return cls.__format__ is object.__format__


@stands_for(format)
@folding(format)
def _format(value: Any, format_spec: Any = "", /) -> Any:
    if not isinstance(format_spec, str):
        mistyped()
    if responds(value, "__format__"):
        return checked(value.__format__(format_spec))
    if _has_no_format(type(value)):
        return mistyped() if format_spec else str(value)
    if is_number(value) and is_known(format_spec):
        if format_spec == "":
            return str(value)
        spec = _parsed(format_spec, float if type(value) is float else int)
        if spec is not None:
            return _whole(value + 0, spec, format_spec) if spec.base else _real(to_float(value), spec, format_spec)
    return flat.in_python(format, str, value, format_spec)


@method("__format__", converts=False)
def _format_text(self: Any, format_spec: Any) -> Any:
    text = text_of(self)
    if format_spec == "":
        return text
    spec = _parsed(format_spec, str) if is_known(format_spec) else None
    if spec is None:
        result = flat.in_python(format, str, text, format_spec)
    else:
        result = _aligned("", text if spec.precision < 0 else text[: spec.precision], spec)
    # Python gives back a name itself, where there was nothing to do to it.
    return (
        self if not isinstance(self, Str) and text.size and result.length == text.length and result == text else result
    )


def _aligned(sign: Any, body: Any, spec: Any) -> Any:
    spare = spec.width - len(sign) - len(body)
    if spec.align == "=":
        return concatenated(sign, padded(body, spec.fill, spare, 0))
    text = body if is_known(sign) and not sign else concatenated(sign, body)
    before = spare if spec.align == ">" else spare // 2 if spec.align == "^" else 0
    return padded(text, spec.fill, before, spare - before) if spec.width else text


def _whole(value: int, spec: Any, format_spec: str) -> Any:
    if not fits_a_word(value):
        return flat.in_python(format, str, value, format_spec)
    body = digits(size_of(value), False, spec.base, 0, spec.separator)
    sign = "-" + spec.prefix if value < 0 else spec.plus + spec.prefix
    return _aligned(sign, body.upper() if spec.style == "X" else body, spec)


def _real(value: float, spec: Any, format_spec: str) -> Any:
    size = abs(value * 100.0 if spec.style == "%" else value)
    if spec.style in _SIGNIFICANT:
        if not (size == 0 or 10.0 ** (spec.precision - 24) < size < 1e18):
            return _rare(value, format_spec)
        body = _in_significant_digits(size, spec)
    elif not size < 2.0**60 / 10.0 ** max(spec.precision, 0):
        return _rare(value, format_spec)
    elif spec.style:
        body = digits(scaled(size, spec.precision)[0], False, 10, spec.precision, spec.separator)
    else:
        body = float_text(size)
    return _aligned("-" if bits_of(value) < 0 else spec.plus, body + "%" if spec.style == "%" else body, spec)


def _in_significant_digits(size: float, spec: Any) -> Any:
    is_general = spec.style in ("g", "G")
    count = max(spec.precision, 1) if is_general else spec.precision + 1
    whole, power = significant(size, count)
    is_plain = is_general and -4 <= power < count
    decimals = count - 1 - (power if is_plain else 0)
    while is_general and decimals and whole % 10 == 0:
        whole, decimals = whole // 10, decimals - 1
    body = digits(whole, False, 10, decimals, spec.separator)
    if is_plain:
        return body
    mark = concatenated("e" if spec.style in ("e", "g") else "E", "-" if power < 0 else "+")
    return concatenated(body, mark, padded(digits(abs(power), False, 10, 0, 0), "0", int(abs(power) < 10), 0))


@outlined
def _rare(value: float, format_spec: str) -> Any:
    return flat.in_python(format, str, value, format_spec)


def _in_base(original: Any, spec: str) -> None:
    @stands_for(original)
    @folding(original)
    def written(number: Any, /) -> Any:
        return format(number.__index__(), spec)


for _original, _spec in {bin: "#b", oct: "#o", hex: "#x"}.items():
    _in_base(_original, _spec)
