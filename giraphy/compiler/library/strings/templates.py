"""`%` and `str.format`. A constant template is taken apart while translating, and any other is left to Python."""

from __future__ import annotations

import re
import string
from typing import Any

from giraphy.compiler.language.registry import by_kind, folded
from giraphy.compiler.library.dicts import pairs_of
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.strings.characters import concatenated
from giraphy.compiler.library.strings.methods import ask_python, left_to_python, method
from giraphy.compiler.library.text import Str, text_of
from giraphy.compiler.library.translating import is_known, unrolled, upto

_CONVERSIONS = {"s": str, "r": repr, "a": ascii}
_PERCENT = r"%([-+ 0]*)([0-9]*)(\.[0-9]+)?([srafFdiuoxXeEgG])|%%|%"


@folded
def _fields(template: Any) -> tuple[Any, ...] | None:
    """For each: the text before it, its argument's place or name, attributes, a conversion and a specification."""
    try:
        parsed = list(string.Formatter().parse(template))
    except ValueError:
        return None
    fields, automatic, manual = list[Any](), 0, False
    for literal, name, spec, conversion in parsed:
        if name is None:
            fields.append((literal, None, (), None, ""))
            continue
        first, *attributes = name.split(".")
        if "[" in name or "{" in (spec or "") or not name.isascii() or conversion not in (None, *_CONVERSIONS):
            return None
        key = automatic if not first else int(first) if first.isdigit() else first
        automatic, manual = automatic + (not first), manual or first.isdigit()
        fields.append((literal, key, tuple(attributes), _CONVERSIONS.get(conversion or ""), spec))
    return None if automatic and manual else tuple(fields)


def _argument(key: Any, arguments: Any, named: Any) -> Any:
    if isinstance(key, int):
        return arguments[key]
    for name, value in unrolled(named):
        if name == key:
            return value
    raise KeyError


@method("format", converts=False)
def _format(self: Any, /, *arguments: Any, **named: Any) -> Any:
    fields = _fields(self) if is_known(self) and isinstance(self, Str) else None
    if fields is None:
        return ask_python(str, self, "format", *arguments, **named)
    parts: Any = ()
    for literal, key, attributes, convert, spec in unrolled(fields):
        parts = (*parts, literal) if literal else parts
        if key is not None:
            value = _argument(key, arguments, pairs_of(named))
            for attribute in unrolled(attributes):
                value = getattr(value, attribute)
            parts = (*parts, format(value if convert is None else convert(value), spec))
    return _written(parts)


def _written(parts: Any) -> Any:
    """Python gives back the last part itself, which may be a name, if nothing came before it."""
    texts: Any = ()
    for part in unrolled(parts):
        texts = (*texts, text_of(part))
    if len(parts) == 1:
        return parts[0]
    whole = concatenated(*texts)
    if parts and not isinstance(parts[-1], Str) and not (is_known(parts[0]) and parts[0]):
        return parts[-1] if whole.size == texts[-1].size else whole
    return whole


method("format_map", converts=False)(left_to_python("format_map", str))


@folded
def _percents(template: Any) -> tuple[Any, ...] | None:
    """The texts between the fields, and for each field its style and the specification that `format` would take."""
    texts, fields, at = [""], list[Any](), 0
    for match in re.finditer(_PERCENT, template):
        texts[-1] += template[at : match.start()]
        at, (flags, width, precision, style) = match.end(), match.groups("")
        if match[0] == "%%":
            texts[-1] += "%"
            continue
        if not style or (precision and style in "diuoxX"):
            return None
        if style in _CONVERSIONS:
            spec = f"{'<' if '-' in flags else '>'}{width}{precision}" if width or precision else ""
        else:
            sign, zero = "+" if "+" in flags else " " if " " in flags else "", "0" if "0" in flags else ""
            spec = f"<{sign}" if "-" in flags else f"{sign}{zero}"
            spec += f"{width}{precision}{'d' if style in 'iu' else style}"
        texts.append("")
        fields.append((_CONVERSIONS.get(style), spec, match[0]))
    texts[-1] += template[at:]
    return (tuple(texts), tuple(fields)) if fields else None


@method("__mod__", converts=False)
def _percent(self: Any, given: Any) -> Any:
    parsed = _percents(self) if is_known(self) and isinstance(self, Str) else None
    values = given if isinstance(given, tuple) else (given,)
    if parsed is None or len(values) != len(parsed[1]):
        return ask_python(str, self, "__mod__", given)
    texts, fields = parsed
    parts = texts[:1]
    for at in upto(len(fields)):
        parts = (*parts, _filled(values[at], *fields[at]), texts[at + 1])
    return concatenated(*parts)


@by_kind
def _filled(value: Any, convert: Any, spec: str, written: str) -> Any:
    if convert is not None:
        return format(text_of(convert(value)), spec)
    if not is_number(value) or (type(value) is float and spec[-1] in "oxX"):
        return ask_python(str, written, "__mod__", (value,))
    return format(int(value) if spec[-1] in "doxX" else float(value), spec)
