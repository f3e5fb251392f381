"""Which class a kind has, and where compiled code finds that class's methods."""

from __future__ import annotations

import dataclasses
import enum
import functools
import inspect
from typing import Any

from giraphy.api.source_text import is_library, plain_function
from giraphy.compiler.language.kinds import Kind, Static
from giraphy.compiler.language.registry import HOOKS, POSES, stand_in
from giraphy.compiler.survey import is_named_tuple

LIBRARY = "giraphy.compiler.library"
MISSING: Any = object()


def is_ours(value: Any) -> bool:
    return (getattr(value, "__module__", None) or "").startswith(LIBRARY)


def class_of(kind: Any) -> type:
    if isinstance(kind, Static):  # most of the library's classes have no use for Python's own instance
        cls = type(kind.value)
        stand_ins = [found for base in cls.__mro__[:-1] if (found := stand_in(base))]
        return object if stand_ins and not hasattr(stand_ins[0], "serves_constants") else cls
    return kind.cls if isinstance(kind.cls, type) else HOOKS[kind.cls.title]


def python_class(kind: Kind) -> type:
    """What `type` would say in the interpreter."""
    cls = type(kind.value) if isinstance(kind, Static) else class_of(kind)
    if choose := getattr(cls, "python_class", None) if is_ours(cls) else None:
        return choose(*(field.value for field in kind.fields if isinstance(field, Static)))
    return next((POSES[base] for base in cls.__mro__ if base in POSES), cls) if is_ours(cls) else cls


def title_of(kind: Kind) -> str:
    return python_class(kind).__name__


@functools.lru_cache(512)
def _ancestry(cls: type) -> list[type]:
    """Its method resolution order, with the library's classes in the places of Python's."""
    found: list[type] = []
    for base in cls.__mro__:
        if issubclass(cls, enum.Enum) and base in (
            int,
            float,
            str,
        ):  # a member is no number, and passes on to its value
            continue
        if base is tuple and is_named_tuple(cls):
            found.append(HOOKS["named tuple"])
        if is_ours(base) or not is_library(base.__module__):
            found.append(base)
        elif base is not object and isinstance(substitute := stand_in(base), type):
            found += substitute.__mro__
    return [*dict.fromkeys(base for base in found if base is not object), HOOKS["object"]]


def lookup(cls: type, name: str, after: type | None = None) -> Any:
    """A class's attribute as it is in the class's dict, or MISSING."""
    ancestry = _ancestry(cls)
    for base in ancestry[ancestry.index(after) + 1 if after else 0 :]:
        member = vars(base).get(name, MISSING)
        if member is MISSING or type(member).__name__ in ("member_descriptor", "_tuplegetter"):
            continue
        if issubclass(base, enum.Enum) and inspect.ismethoddescriptor(member) and hasattr(member, "__objclass__"):
            continue  # as a StrEnum is given str's own __format__
        if is_ours(base):
            return member
        function = plain_function(member)
        if function is None or not _is_generated(function):
            return member
        if function.__module__ == "functools":
            return stand_in(function) or MISSING
        if dataclasses.is_dataclass(base) and name in vars(HOOKS["dataclass"]):
            return vars(HOOKS["dataclass"])[name]
    return MISSING


def _is_generated(function: Any) -> bool:
    """By `dataclass`, `NamedTuple` or `Enum`, which the library has its own forms of."""
    function = getattr(function, "__wrapped__", function) if function.__name__ == "__repr__" else function
    is_new = (function.__module__ or "").startswith("namedtuple_")
    return is_new or function.__code__.co_qualname.startswith("__create_fn__") or is_library(function.__module__)


def foreign_base(cls: type) -> type | None:
    """A base of a user's class whose instances are laid out in a way that compiled code does not know."""
    plain = ("typing", "abc")
    bases = (base for base in cls.__mro__[:-1] if is_library(base.__module__) and base.__module__ not in plain)
    return next(bases, None)
