"""How a declared type is stored: as a record of 64-bit words.

A number takes one word. An array takes two, an address and a length in bytes, and so does the slot of any other
object, which `tags` describes. A tuple is its fields, end to end.
"""

from __future__ import annotations

import dataclasses
import numbers
import typing
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from giraphy.api.program import VertexId
from giraphy.compiler.datatypes.classes import Classes
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name

_SCALARS: dict[Any, str] = {int: "int", float: "float", bool: "bool", VertexId: "id"}
_SCALARS |= {np.int64: "int", np.float64: "float", np.bool_: "bool"}
_NO_CLASSES = Classes()


class DoesNotFit(TypeError):
    """A value is not of its declared type."""


@dataclass(frozen=True)
class Layout:
    kind: str  # int, float, bool, id, array, tuple or object
    fields: tuple[Layout, ...] = ()
    cls: Any = None  # a tuple's NamedTuple, or the class that an object must have
    dtype: str = ""  # of an array; "id" for one of ids
    hint: Any = dataclasses.field(default=None, compare=False)  # as declared. Nothing checks an object against it
    classes: Classes = dataclasses.field(default_factory=lambda: _NO_CLASSES, compare=False, repr=False)

    @cached_property
    def leaves(self) -> tuple[tuple[int, Layout], ...]:
        """Everything in it that is no tuple, each with the number of its first word."""
        if self.kind != "tuple":
            return ((0, self),)
        return tuple((start + at, leaf) for start, field in self.placed for at, leaf in field.leaves)

    @cached_property
    def placed(self) -> list[tuple[int, Layout]]:
        return [(sum(field.width for field in self.fields[:index]), field) for index, field in enumerate(self.fields)]

    @cached_property
    def width(self) -> int:
        return sum(field.width for field in self.fields) or (2 if self.kind in ("array", "object") else 1)

    @cached_property
    def codes(self) -> str:
        """A record's words, as `struct` spells them."""
        return "".join("d" if leaf.kind == "float" else "q" * leaf.width for _, leaf in self.leaves)

    @cached_property
    def numbers(self) -> tuple[type, ...]:
        """The fields' types, if it is a tuple of ints and floats alone."""
        plain = all(field.kind in ("int", "float") for field in self.fields)
        return tuple(int if field.kind == "int" else float for field in self.fields) if plain else ()

    @cached_property
    def addresses(self) -> tuple[int, ...]:
        """The words that point outside the record."""
        return tuple(at for at, leaf in self.leaves if leaf.width == 2)

    @cached_property
    def addresses_from_end(self) -> np.ndarray:
        return np.array(self.addresses, np.int64) - self.width

    @cached_property
    def has_objects(self) -> bool:
        return any(leaf.kind == "object" for _, leaf in self.leaves)

    @cached_property
    def has_ids(self) -> bool:
        return any("id" in (leaf.kind, leaf.dtype) for _, leaf in self.leaves)

    @cached_property
    def item(self) -> np.dtype:
        return np.dtype("int64" if self.dtype == "id" else self.dtype)

    @property
    def field_names(self) -> tuple[str, ...]:
        return self.cls._fields if self.cls else tuple(map(str, range(len(self.fields))))

    def __str__(self) -> str:
        if self.kind == "tuple":
            fields = (f"{name}: {field}" for name, field in zip(self.field_names, self.fields, strict=True))
            return f"{(self.cls or tuple).__name__}({', '.join(fields)})"
        if self.kind == "array":
            return f"array of {self.dtype}"
        return "VertexId" if self.kind == "id" else self.cls.__name__ if self.cls else self.kind

    def make(self, fields: Any) -> Any:
        return tuple.__new__(self.cls or tuple, fields)

    def zero(self) -> Any:
        if self.kind == "tuple":
            return self.make(field.zero() for field in self.fields)
        return (
            np.zeros(0, self.item)
            if self.kind == "array"
            else {"object": None, "bool": False, "float": 0.0}.get(self.kind, 0)
        )

    def is_exceeded_by(self, value: Any) -> bool:
        """Whether a value that fits in every other way has an int beyond 64 bits."""
        if self.kind == "tuple":
            return any(map(Layout.is_exceeded_by, self.fields, value))
        return self.kind == "int" and not INT_MIN <= value <= INT_MAX

    def fit(self, value: Any, names: bool, role: str, beyond: Callable[[int], int] | None = None) -> Any:
        """The value in the exact form of this type. Nothing is rounded, cut short or wrapped on the way.

        An int of more than 64 bits fits an `int` only if `beyond` is there to say what becomes of it.
        """
        try:
            return self._fit(value, names, beyond)
        except (TypeError, ValueError, OverflowError):
            hint = ": declare VertexId for an id" if isinstance(value, Name) and self.kind == "int" else ""
            huge = isinstance(value, int) and value.bit_length() > 256  # Python refuses to print the longest
            shown = f"an int of {value.bit_length():,} bits" if huge else f"{value!r:.80}"
            raise DoesNotFit(f"{shown} does not fit {role}, which is {self}{hint}") from None

    def _fit(self, value: Any, names: bool, beyond: Callable[[int], int] | None = None) -> Any:
        kind = self.kind
        if kind == "float":
            if type(value) is float or isinstance(value, (numbers.Real, np.bool_)):
                return float(value)
        elif kind == "object":
            if self.cls is None or value is None or isinstance(value, self.cls):
                return value
        elif kind == "tuple":
            if isinstance(value, tuple):
                fields = zip(self.fields, value, strict=True)
                return self.make([field._fit(item, names, beyond) for field, item in fields])
        elif kind == "array":
            return self._fit_array(value, names)
        elif isinstance(value, str):
            if kind == "id" and names:
                return value if isinstance(value, Name) else Name(value)
        elif (whole := int(value)) == value and INT_MIN <= whole <= INT_MAX:
            if kind != "bool":
                return whole
            if whole in (0, 1):
                return bool(whole)
        elif beyond and kind == "int" and isinstance(value, int):
            return beyond(whole)
        raise TypeError

    def _fit_array(self, value: Any, names: bool) -> np.ndarray:
        if self.dtype == "id" and not (isinstance(value, np.ndarray) and value.dtype.kind in "iu"):
            value = np.array([int(ID._fit(id, names)) for id in value], np.int64)
        given = np.asarray(value)
        if given.ndim != 1 or given.dtype.kind not in "biuf":
            raise TypeError
        if given.dtype == self.item:
            return given
        with np.errstate(all="ignore"):
            array = given.astype(self.item)
        if self.item.kind != "f" and not np.array_equal(array, given):
            raise ValueError
        return array


INT, FLOAT, BOOL, ID, OBJECT = (Layout(kind) for kind in ("int", "float", "bool", "id", "object"))


def layout_of(declared: Any, classes: Classes = _NO_CLASSES) -> Layout:
    """An instance of a class that is not among `classes` is stored as a pickle."""
    return dataclasses.replace(_layout_of(declared, classes), hint=declared, classes=classes)


def _layout_of(declared: Any, classes: Classes) -> Layout:
    origin, arguments = typing.get_origin(declared), typing.get_args(declared)
    if origin is typing.Annotated:
        layout = layout_of(arguments[0], classes)
        return Layout("array", dtype="id") if layout.dtype == "int64" and VertexId in arguments else layout
    if isinstance(declared, type) and declared in _SCALARS:
        return Layout(_SCALARS[declared])
    if declared is np.ndarray:
        return Layout("array", dtype="float64")
    if origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
        item = (typing.get_args(arguments[-1]) or arguments)[-1]
        if isinstance(item, type) and np.dtype(item).kind in "biuf" and np.dtype(item).itemsize <= 8:
            return Layout("array", dtype=np.dtype(item).name)
    if origin is tuple and arguments and Ellipsis not in arguments:
        return Layout("tuple", tuple(layout_of(argument, classes) for argument in arguments))
    if isinstance(declared, type) and issubclass(declared, tuple) and (names := getattr(declared, "_fields", None)):
        hints = field_types(declared)
        return Layout("tuple", tuple(layout_of(hints.get(name), classes) for name in names), declared)
    cls = origin or declared
    checkable = isinstance(cls, type) and cls not in (object, Any) and cls.__name__ != "UnionType"
    return Layout("object", cls=cls if checkable else None)


def field_types(cls: Any) -> dict[str, Any]:
    """A NamedTuple's annotations, resolved once and kept on it: a notebook's class travels without its module."""
    if "_field_hints" not in vars(cls):
        import giraphy.api.arrays

        try:
            cls._field_hints = typing.get_type_hints(cls, include_extras=True)
        except NameError:
            cls._field_hints = typing.get_type_hints(cls, localns=vars(giraphy.api.arrays), include_extras=True)
    return cls._field_hints
