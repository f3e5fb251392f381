"""Cases and classes of characters. Beyond ASCII they take Unicode's tables, which Python has."""

from __future__ import annotations

import string
from typing import Any

from giraphy.compiler.language.registry import outlined, stands_for, unchecked
from giraphy.compiler.library.machine import allocate, data, peek, poke
from giraphy.compiler.library.strings.characters import byte, is_ascii
from giraphy.compiler.library.strings.methods import ask_python, left_to_python, method
from giraphy.compiler.library.text import Str, Text

_ASCII = "".join(map(chr, range(128)))
_LOWER, _UPPER, _SWAPPED = (text.encode() for text in (_ASCII.lower(), _ASCII.upper(), _ASCII.swapcase()))
_TRANSLATION = dict[int, int | str | None]


def _table(test: str) -> bytes:
    return bytes(getattr(character, test)() for character in _ASCII)


_IS_LETTER, _IS_LOWER, _IS_UPPER = map(_table, ("isalpha", "islower", "isupper"))


@outlined
def _asked(text: Any, name: Any, result: Any) -> Any:
    return ask_python(result, text, name)


@outlined
@unchecked
def _mapped(text: Any, first: int, after_a_letter: int, after_another: int) -> Any:
    """Each byte goes through one of three tables."""
    address, table = allocate(text.size), first
    for at in range(text.size):
        poke(address, at, peek(table, byte(text, at), "uint8"), "uint8")
        table = after_a_letter if peek(data(_IS_LETTER), byte(text, at), "bool") else after_another
    return Str(address, text.size, text.size)


def _changing_case(name: str, first: bytes, after_a_letter: bytes, after_another: bytes) -> None:
    @method(name)
    def changed(self: Any) -> Any:
        if is_ascii(self):
            return _mapped(self, data(first), data(after_a_letter), data(after_another))
        return _asked(self, name, str)


for _name, _every in {"lower": _LOWER, "casefold": _LOWER, "upper": _UPPER, "swapcase": _SWAPPED}.items():
    _changing_case(_name, _every, _every, _every)
_changing_case("capitalize", _UPPER, _LOWER, _LOWER)
_changing_case("title", _UPPER, _LOWER, _UPPER)


@outlined
@unchecked
def _how_many(text: Any, table: int) -> int:
    count = 0
    for at in range(text.size):
        count += peek(table, byte(text, at), "uint8")
    return count


def _testing(name: str, test: Any) -> None:
    @method(name)
    def holds(self: Any) -> bool:
        return test(self) if is_ascii(self) else _asked(self, name, bool)


def _all_in(table: bytes, if_empty: bool) -> Any:
    return lambda text: _how_many(text, data(table)) == text.size if text.size else if_empty


def _only_case(wanted: bytes, other: bytes) -> Any:
    return lambda text: _how_many(text, data(wanted)) > 0 and _how_many(text, data(other)) == 0


for _name in ("isalpha", "isalnum", "isdecimal", "isdigit", "isnumeric", "isspace", "isprintable"):
    _testing(_name, _all_in(_table(_name), getattr("", _name)()))
_testing("islower", _only_case(_IS_LOWER, _IS_UPPER))
_testing("isupper", _only_case(_IS_UPPER, _IS_LOWER))
_testing("istitle", lambda text: _how_many(text, data(_IS_LETTER)) > 0 and text.title() == text)
method("isascii")(is_ascii)

for _name, _result in {"isidentifier": bool, "expandtabs": str, "translate": str}.items():
    method(_name)(left_to_python(_name, _result))


def _maketrans(*arguments: Any) -> Any:
    return ask_python(_TRANSLATION, "", "maketrans", *arguments)


Text.maketrans = staticmethod(_maketrans)  # type: ignore[attr-defined]


@stands_for(string.capwords)
def _capwords(s: Any, sep: Any = None) -> Any:
    return (sep or " ").join([word.capitalize() for word in s.split(sep)])
