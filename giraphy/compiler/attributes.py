"""How compiled code reads the attributes of `self`. Their forms are compiled in; their values come with each sweep."""

from __future__ import annotations

import enum
import types
import typing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena, address_of
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, BareKeys, Name
from giraphy.compiler.datatypes.words import BOOL, FLOAT, ID, INT, OBJECT, Layout, layout_of


@dataclass(frozen=True)
class Attribute:
    form: str  # value, array, sequence, set, dict, constant, or unsupported
    layout: Layout = INT  # of the value, or of each item
    keys: Layout = INT
    rank: int = 0
    optional: bool = False
    constant: Any = None

    @property
    def width(self) -> int:
        """In words, the first of which says whether it is there."""
        return 1 + {"value": self.layout.width, "array": 1 + self.rank}.get(self.form, 3)

    def words(self, value: Any, arena: Arena, keep: list[Any]) -> list[int]:
        """What they point at goes into the arena, or is added to `keep`."""
        if value is None or self.form in ("constant", "unsupported"):
            return [0] * self.width
        codec = Codec(self.layout, "an attribute", BareKeys, arena)
        if self.form == "value":
            return [1, *codec.records([value])[0].tolist()]
        if self.form == "array":
            keep.append(np.ascontiguousarray(value))
            return [1, address_of(keep[-1]), *value.shape]
        if self.form == "sequence":
            keep.append(codec.records(value))
            return [1, address_of(keep[-1]), 0, len(value)]
        keep += self.table(value, arena)
        return [1, address_of(keep[-2]), address_of(keep[-1]), len(value)]

    def table(self, value: Any, arena: Arena) -> list[np.ndarray]:
        """A set's or a dict's keys, and the values beside them: first sorted, and then again in Python's order."""
        keys = list(value)
        order = sorted(range(len(keys)), key=keys.__getitem__)
        columns = (self.keys, keys), (self.layout, value.values() if self.form == "dict" else [])
        records = [Codec(layout, "an attribute", BareKeys, arena).records(items) for layout, items in columns]
        return [np.concatenate([column[order], column]) if len(column) else column for column in records]


class Reading:
    """An attribute's form and words, worked out once for as long as it is the same object: a table may be large."""

    def __init__(self, value: Any, annotation: Any) -> None:
        self.value, self.attribute = value, describe(value, annotation)
        self._arena, self._kept = Arena(), list[Any]()
        self.words = self.attribute.words(value, self._arena, self._kept)


def describe(value: Any, annotation: Any = None) -> Attribute:
    """The annotation gives a parameter that is None, or empty, the form that it would have otherwise."""
    choices = typing.get_args(annotation) if typing.get_origin(annotation) in (typing.Union, types.UnionType) else ()
    if len(choices) == 2 and types.NoneType in choices:
        inner = choices[choices[0] is types.NoneType]
        found = _declared(inner) if value is None else describe(value, inner)
        return replace(found, optional=True) if found.form not in ("constant", "unsupported") else found
    if annotation is float and isinstance(value, int):
        return Attribute("value", FLOAT)
    if isinstance(value, np.ndarray):
        plain = value.dtype.kind in "biuf" and value.dtype.isnative and value.ndim
        return Attribute("array", Layout("array", dtype=value.dtype.name), rank=value.ndim) if plain else _UNSUPPORTED
    if type(value) in (tuple, list, range) and not len(value) and _declared(annotation).form == "sequence":
        return _declared(annotation)
    if type(value) in (tuple, list, range) and not (items := _common(value)).has_objects:
        return Attribute("sequence", items)
    if isinstance(value, (set, frozenset)) or type(value) is dict:
        keys, items = _common(value), _common(value.values()) if isinstance(value, dict) else INT
        if keys.addresses or items.has_objects:
            return _UNSUPPORTED
        return Attribute("dict" if isinstance(value, dict) else "set", items, keys)
    if not (layout := _layout_of_value(value)).has_objects:
        return Attribute("value", layout)
    texts = isinstance(value, tuple) and all(isinstance(item, str) for item in value)
    if (
        value is None
        or texts
        or isinstance(value, (str, enum.Enum, type, types.FunctionType, types.BuiltinFunctionType))
    ):
        return Attribute("constant", constant=value)
    return _UNSUPPORTED


_UNSUPPORTED = Attribute("unsupported")


def _declared(annotation: Any) -> Attribute:
    arguments = typing.get_args(annotation)
    is_sequence = typing.get_origin(annotation) in (tuple, list, typing.get_origin(typing.Sequence[int]))
    if is_sequence and arguments and arguments[1:] in ((), (Ellipsis,)):
        found = Attribute("sequence", layout_of(arguments[0]))
    else:
        found = Attribute("value", layout_of(annotation))
    return Attribute("constant") if found.layout.has_objects else found


def _layout_of_value(value: Any) -> Layout:
    if isinstance(value, enum.Enum):
        return OBJECT
    if isinstance(value, (bool, np.bool_)):
        return BOOL
    if isinstance(value, (int, np.integer)):
        return INT if INT_MIN <= value <= INT_MAX else OBJECT
    if isinstance(value, (float, np.floating)):
        return FLOAT
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biuf":
        return Layout("array", dtype=value.dtype.name)
    if isinstance(value, tuple) and value:
        if not hasattr(value, "_fields"):
            return Layout("tuple", tuple(map(_layout_of_value, value)))
        declared = layout_of(type(value))
        return Layout("tuple", tuple(map(_layout_of_value, value)), type(value)) if declared.has_objects else declared
    return ID if isinstance(value, Name) else OBJECT


def _common(items: Any) -> Layout:
    layouts = set(map(_layout_of_value, items)) or {INT}
    if len(layouts) == 1:
        return layouts.pop()
    return FLOAT if layouts == {INT, FLOAT} else ID if layouts == {INT, ID} else OBJECT
