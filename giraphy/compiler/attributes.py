"""How compiled code reads what it is given and may not change. Forms are compiled in; values come with each sweep."""

from __future__ import annotations

import enum
import functools
import json
import operator
import random
import re
import types
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.classes import Classes
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name
from giraphy.compiler.datatypes.shapes import Shape
from giraphy.compiler.datatypes.words import BOOL, FLOAT, ID, INT, OBJECT, Layout, layout_of

_NUMBERS = {bool: BOOL, float: FLOAT, Name: ID}
_CONSTANTS = (
    type,
    types.FunctionType,
    types.BuiltinFunctionType,
    types.ModuleType,
    np.dtype,
    range,
    re.Pattern,
    type(None),
)
_TOOLS = (functools.partial, operator.itemgetter, operator.attrgetter, operator.methodcaller, random.Random)


@dataclass(frozen=True)
class Attribute:
    form: str  # record, array, built, constant, or unsupported
    layout: Layout = INT
    shapes: str = "{}"  # of the layout's slots, as JSON
    rank: int = 0
    constant: Any = None

    @classmethod
    def of_record(cls, layout: Layout, shapes: dict[int, list[Any]]) -> Attribute:
        return cls("built" if layout.has_objects else "record", layout, json.dumps(shapes))

    def channel(self) -> dict[int, Shape]:
        return {int(at): Shape().absorb(plain) for at, plain in json.loads(self.shapes).items()}

    @property
    def width(self) -> int:
        """Of its words among a sweep's constants."""
        return {"record": self.layout.width, "array": 1 + 2 * self.rank}.get(self.form, 1)


_UNSUPPORTED = Attribute("unsupported")


def describe(value: Any, annotation: Any, classes: Classes, names: bool) -> Attribute:
    """The annotation gives a parameter that is empty the form that it would have otherwise."""
    if type(value) in _NUMBERS or (type(value) is int and INT_MIN <= value <= INT_MAX):
        return Attribute("record", _NUMBERS.get(type(value), INT))
    if type(value) is np.ndarray:
        plain = value.dtype.name in tags.DTYPES and value.dtype.isnative and value.ndim
        return Attribute("array", Layout("array", dtype=value.dtype.name), rank=value.ndim) if plain else _UNSUPPORTED
    if isinstance(value, (*_CONSTANTS, *_TOOLS, enum.Enum)) or (type(value) is int and annotation is not None):
        return Attribute("constant", constant=value)
    if type(value).__module__ == "numpy.random._generator":  # so that a draw is refused with the advice that fits
        return Attribute("constant", constant=value)
    shape = Shape()
    if isinstance(value, (tuple, list, set, frozenset, dict)) and not value:
        shape.foresee(annotation, names)
    if shape.observe([value], classes, fixed=False):
        return Attribute.of_record(layout_of(None, classes) if classes else OBJECT, {0: shape.plain()})
    is_constant = type(value) is tuple and all(isinstance(item, _CONSTANTS) for item in value)
    return Attribute("constant", constant=value) if is_constant else _UNSUPPORTED


class _NamesMet(list[Name]):
    def key(self, id: Any) -> int:
        self.extend([id] if isinstance(id, Name) else [])
        return int(id)

    def id(self, key: int) -> Any:
        return key


class Reading:
    """A value's form and words, worked out once for as long as it is the same object: a table may be large."""

    def __init__(self, value: Any, attribute: Attribute) -> None:
        self.value, self.attribute = value, attribute
        self.arena, self.names = Arena(), _NamesMet()
        self.filed: weakref.WeakSet[Any] = weakref.WeakSet()  # the tables that have been told its names
        self.built: dict[
            Any, tuple[int, np.ndarray]
        ] = {}  # by each unit that needs it built: its address and its memory

    @functools.cached_property
    def words(self) -> np.ndarray:
        if self.attribute.form == "array":
            # Its layout is kept, since that decides the order in which NumPy adds.
            self._array = array = np.require(self.value, requirements="A")
            steps = [stride // array.itemsize for stride in array.strides]
            return np.array([array.ctypes.data, *array.shape, *steps], np.int64)
        return Codec(self.attribute.layout, "a constant", self.names, self.arena).records([self.value])[0].copy()
