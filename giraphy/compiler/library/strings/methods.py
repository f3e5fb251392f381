"""How a function becomes a method of text, is worked out on constants, or is left to Python."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Callable
from typing import Any

from giraphy.compiler.language.classes import class_of, python_class
from giraphy.compiler.language.registry import whole_primitive
from giraphy.compiler.language.values import Value, static
from giraphy.compiler.library import flat
from giraphy.compiler.library.dicts import pairs_of
from giraphy.compiler.library.text import Str, Text, as_text

_DATES = (datetime.date, datetime.datetime, datetime.time, datetime.timedelta)
_PLAIN = (str, bytes, int, float, bool, type(None), *_DATES)
_LONGEST = 4096  # characters that are worth compiling in
_MOST_ITEMS = 16


def _is_plain(value: Any) -> bool:
    if type(value) is tuple:
        return len(value) <= _MOST_ITEMS and all(map(_is_plain, value))
    return type(value) in _PLAIN and not (isinstance(value, (str, bytes)) and len(value) > _LONGEST)


def _by_python(t: Any, original: Any, arguments: Any, keywords: dict[str, Value]) -> Value | None:
    if not all(each.known and _is_plain(each.const) for each in (*arguments, *keywords.values())):
        return None
    result: Any = NotImplemented
    with contextlib.suppress(Exception):  # which is for when the call is made, if it ever is
        result = original(*(each.const for each in arguments), **{name: v.const for name, v in keywords.items()})
    if type(result) is list and _is_plain(tuple(result)):
        return t.call(static(list), [t.constant(tuple(result))])
    return t.constant(result) if _is_plain(result) else None


def folding(original: Any, converts: bool = False) -> Callable[[Any], Any]:
    """Calls on constants get the original's result. Others are split by kind; `converts` makes names Strs."""

    def given(t: Any, value: Value) -> Value:
        is_other_text = converts and issubclass(python_class(value.kind), str) and class_of(value.kind) is not Str
        return t.call(static(as_text), [value]) if is_other_text else value

    def wrap(function: Any) -> Any:
        def emit(t: Any, *arguments: Value, **keywords: Value) -> Value:
            def call(*values: Value) -> Value:
                plain = [given(t, value) for value in values]
                named = dict(zip(keywords, plain[len(arguments) :], strict=True))
                return t.call(static(function), plain[: len(arguments)], named)

            return _by_python(t, original, arguments, keywords) or t.split(call, *arguments, *keywords.values())

        return whole_primitive(emit)

    return wrap


def method(name: str, converts: bool = True) -> Callable[[Any], Any]:
    """Make it a method of strs and names. One that may give back an argument itself must see the names."""

    def install(function: Any) -> Any:
        setattr(Text, name, folding(getattr(str, name, None), converts)(function))
        return function

    return install


def ask_python(result: Any, owner: Any, name: str, *arguments: Any, **options: Any) -> Any:
    """Call a method, whose result fits this annotation or Shape."""
    return flat.in_python("giraphy.compiler.escapes:method_result", result, owner, name, arguments, pairs_of(options))


def left_to_python(name: str, result: Any) -> Any:
    def asking(self: Any, *arguments: Any, **options: Any) -> Any:
        return ask_python(result, self, name, *arguments, **options)

    return asking
