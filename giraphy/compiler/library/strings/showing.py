"""`str`, `repr` and `ascii` of any value."""

from __future__ import annotations

from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.language.registry import by_kind, folded, outlined, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.strings.characters import byte, concatenated, is_ascii
from giraphy.compiler.library.strings.methods import folding, method
from giraphy.compiler.library.strings.numerals import float_text, int_text
from giraphy.compiler.library.text import Str, text_of
from giraphy.compiler.library.translating import field, give_up, is_fixed, mistyped, responds, upto

_DEEPEST = 16
_VIEWS: tuple[type, ...] = (type({}.keys()), type({}.values()), type({}.items()))


@folded
def _str_is_repr(cls: Any) -> bool:
    return cls.__str__ is object.__str__


@folded
def _shows_its_address(cls: Any) -> bool:
    return is_users(cls) and cls.__repr__ is object.__repr__


@by_kind
def checked(result: Any) -> Any:
    """What a special method gave, which must be text."""
    return result if isinstance(result, str) else mistyped()


@folding(lambda cls, *arguments, **options: str(*arguments, **options))
def _new(cls: Any, object: Any = "", encoding: Any = None, errors: Any = None) -> Any:
    if encoding is not None or errors is not None:
        return object.decode(encoding or "utf-8", errors or "strict") if isinstance(object, bytes) else mistyped()
    if responds(object, "__str__"):
        return checked(object.__str__())
    return _shown(object, 0) if _str_is_repr(type(object)) else flat.in_python(str, str, object)


def _construct(cls: Any, *arguments: Any, **options: Any) -> Any:
    return _new(None, *arguments, **options)


Str.__new__ = staticmethod(_construct)  # type: ignore[method-assign]


@method("__str__")
def _itself(self: Any) -> Any:
    return self


@method("__repr__")
@outlined
@unchecked
def _quoted(self: Any) -> Any:
    for at in range(self.size):
        if not 32 <= byte(self, at) < 127 or byte(self, at) in (ord("'"), ord("\\")):
            return flat.in_python(repr, str, self)
    return concatenated("'", self, "'")


@stands_for(repr)
@folding(repr)
def _repr(value: Any, /) -> Any:
    return _shown(value, 0)


@stands_for(ascii)
@folding(ascii)
def _ascii(value: Any, /) -> Any:
    text = text_of(repr(value))
    return text if is_ascii(text) else text.encode("ascii", "backslashreplace").decode()


@by_kind
def _shown(value: Any, depth: int) -> Any:
    cls = type(value)
    if responds(value, "__repr__"):
        return checked(value.__repr__())
    if value is None:
        return "None"
    if cls is bool:
        return "True" if value else "False"
    if cls is int:
        return int_text(value)
    if cls is float:
        return float_text(value)
    if depth > _DEEPEST:
        give_up("a container that may hold itself is shown as text")
    if isinstance(value, tuple):
        return _tuple_text(value, depth + 1)
    if cls is list:
        return f"[{_listed(value, depth + 1)}]"
    if cls is dict:
        pairs = [f"{_shown(key, depth + 1)}: {_shown(item, depth + 1)}" for key, item in value.items()]
        return f"{{{', '.join(pairs)}}}"
    if cls is set:
        return f"{{{_listed(value, depth + 1)}}}" if value else "set()"
    if cls is frozenset:
        return f"frozenset({{{_listed(value, depth + 1)}}})" if value else "frozenset()"
    if isinstance(value, _VIEWS) and cls.__name__.startswith("dict"):
        return f"{cls.__name__}([{_listed(value, depth + 1)}])"
    if cls is range:
        return f"range({value.start}, {value.stop}{'' if value.step == 1 else f', {value.step}'})"
    if _shows_its_address(cls):
        give_up("an object with no __repr__ is shown as text, which holds its address")
    return flat.in_python(repr, str, value)


def _listed(items: Any, depth: int) -> Any:
    return ", ".join([_shown(item, depth) for item in items])


def _tuple_text(items: Any, depth: int) -> Any:
    if not is_fixed(items):
        return f"({_listed(items, depth)}{',' if len(items) == 1 else ''})"
    cls: Any = type(items)
    parts: Any = ()
    for at in upto(len(items)):
        label = f"{', ' if at else ''}{'' if cls is tuple else cls._fields[at] + '='}"
        parts = (*parts, label, text_of(_shown(field(items, at), depth)))
    if cls is tuple:
        return concatenated("(", *parts, ",)" if len(items) == 1 else ")")
    return concatenated(cls.__name__ + "(", *parts, ")")
