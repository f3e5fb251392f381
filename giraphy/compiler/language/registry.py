"""How the library says what it stands in for, and how its functions are to be translated."""

from __future__ import annotations

import typing
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

STAND_INS: dict[int, tuple[Any, Any]] = {}  # by the id of Python's own function or class, which is kept alive here
POSES: dict[type, type] = {}  # the Python class of each of the library's
HOOKS: dict[Any, Any] = {}


def stands_for(*originals: Any) -> Callable[[T], T]:
    """Compiled code gets this function or class wherever it names one of the originals."""

    def register(stand_in: T) -> T:
        for original in originals:
            STAND_INS[id(original)] = original, stand_in
        if isinstance(stand_in, type):
            POSES[stand_in] = originals[0]
        return stand_in

    return register


def stand_in(original: Any) -> Any:
    return STAND_INS.get(id(original), (None, None))[1]


def poses_as(original: type) -> Callable[[T], T]:
    """For `isinstance` and `type`, where calling the original makes something else."""

    def register(cls: Any) -> Any:
        POSES[cls] = original
        return cls

    return register


def hook(name: str | type) -> Callable[[T], T]:
    """For what the translator itself needs of the library. A class names what makes a Value of its constants."""

    def register(function: T) -> T:
        HOOKS[name] = function
        return function

    return register


@typing.dataclass_transform(eq_default=False)
def value_class(cls: type[T]) -> type[T]:
    """Its annotated fields never change, and travel in registers. Calling it with them, in order, makes one."""
    marked: Any = cls
    marked.is_value_class = True
    marked._fields = (*getattr(cls, "_fields", ()), *vars(cls).get("__annotations__", ()))
    return cls


def _trait(name: str) -> Callable[[T], T]:
    def mark(function: T) -> T:
        vars(function)[name] = True
        return function

    return mark


unchecked = _trait("is_unchecked")
"""Its own integers wrap at 64 bits: for indices, addresses and hashes."""

outlined = _trait("is_outlined")
"""It is large or rare, and becomes one machine function for each set of kinds. It takes no generator."""

builds = _trait("is_building")
"""What it and the library's functions under it write to is new, so none of that counts as changing an object."""

by_kind = _trait("is_by_kind")
"""It is translated once for each member of any argument that is a union."""


class Primitive:
    """A function that is given the translator and Values, and emits code."""

    def __init__(self, emit: Callable[..., Any], splits: bool = True) -> None:
        self.emit, self.splits = emit, splits
        self.takes_tuples = False  # in the place of lists that are written out as its arguments


def primitive(emit: Callable[..., Any]) -> Any:
    """It never sees a union: it is called for each member."""
    return Primitive(emit)


def whole_primitive(emit: Callable[..., Any]) -> Any:
    return Primitive(emit, splits=False)


def folded(function: T) -> T:
    """Python runs it while translating, on arguments that must be constants, and its result is a constant."""

    def emit(translator: Any, *arguments: Any, **keywords: Any) -> Any:
        plain: Any = function
        named = {name: translator.known(value) for name, value in keywords.items()}
        return translator.constant(plain(*map(translator.known, arguments), **named))

    return primitive(emit)


class Special:
    """A constant whose attributes the translator asks it for."""

    cls: type = object

    def get(self, translator: Any, name: str) -> Any:
        raise NotImplementedError

    def set(self, translator: Any, name: str, value: Any) -> None:
        raise NotImplementedError
