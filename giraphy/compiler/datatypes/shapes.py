"""The forms that a slot's value has been seen or foreseen to take. Machine code reads those, and checks each guess."""

from __future__ import annotations

import collections
import dataclasses
import datetime
import enum
import types
import typing
from typing import Any

import numpy as np

from giraphy.api.program import VertexId
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name
from giraphy.compiler.datatypes.words import field_types

ANY_LENGTH = -1  # the detail of a tuple's form that is not fixed
DEEPEST = 8
_LONGEST_FIXED = 8
_ATOMS: dict[Any, int] = {type(None): tags.NONE, float: tags.FLOAT, int: tags.INT, bool: tags.BOOL, Name: tags.NAME}
_ATOMS |= {str: tags.STR, bytes: tags.BYTES, np.float64: tags.NUMPY_FLOAT, np.int64: tags.NUMPY_INT}
_ATOMS |= {datetime.date: tags.DATE, datetime.datetime: tags.DATETIME, datetime.time: tags.TIME}
_ATOMS |= {datetime.timedelta: tags.TIMEDELTA, complex: tags.COMPLEX}
_SEQUENCES: dict[Any, int] = {list: tags.LIST, set: tags.SET, frozenset: tags.FROZENSET, collections.deque: tags.DEQUE}
_MAPPINGS: dict[Any, int] = {dict: tags.DICT, collections.Counter: tags.COUNTER}
_MAPPINGS[collections.OrderedDict] = tags.ORDERED_DICT


def field_names(cls: Any) -> tuple[str, ...]:
    return cls._fields if issubclass(cls, tuple) else tuple(field.name for field in dataclasses.fields(cls))


class Form:
    """The detail is a class's number, a tuple's length, a place in FACTORIES or DTYPES, or that and 256 * rank."""

    def __init__(self, tag: int, detail: int, count: int, depth: int) -> None:
        self.tag, self.detail = tag, detail
        self.parts = tuple(Shape(depth + 1) for _ in range(count))


class Shape:
    """It only grows."""

    def __init__(self, depth: int = 0) -> None:
        self.depth = depth
        self._forms: dict[tuple[int, int], Form] = {}

    @property
    def forms(self) -> tuple[Form, ...]:
        """A tuple of any length comes after the fixed ones."""
        return tuple(self._forms[key] for key in sorted(self._forms, key=lambda key: (key[0], -key[1])))

    @property
    def word_kind(self) -> int:
        """The one that all its values have, or 0."""
        found = {tag for tag, _ in self._forms}
        return found.pop() if len(found) == 1 and found <= set(tags.WORD_KINDS) else 0

    @property
    def is_blank(self) -> bool:
        return all(tag == tags.NONE for tag, _ in self._forms)

    def add(self, tag: int, detail: int = 0, count: int = 0) -> tuple[Shape, ...]:
        """Admit a form, and give the shapes of its parts."""
        if (tag, detail) not in self._forms:
            self._forms[tag, detail] = Form(tag, detail, count, self.depth)
        return self._forms[tag, detail].parts

    def plain(self) -> list[Any]:
        return [[form.tag, form.detail, [part.plain() for part in form.parts]] for form in self.forms]

    def absorb(self, plain: list[Any]) -> Shape:
        for tag, detail, parts in plain:
            for shape, part in zip(self.add(tag, detail, len(parts)), parts, strict=False):
                shape.absorb(part)
        return self

    def observe(self, values: Any, classes: dict[int, type], fixed: bool = True) -> bool:
        """Admit the forms of these values. False if one has no flat form. Without `fixed`, (1, 2) is of any length."""
        groups = collections.defaultdict[type, list[Any]](list)
        if len(found := set(map(type, values))) == 1:
            groups[found.pop()] = values
        else:
            for value in values:
                groups[type(value)].append(value)
        flat = [self._observe(cls, each, classes, fixed) for cls, each in groups.items()]
        return all(flat) and self.depth < DEEPEST

    def _observe(self, cls: Any, values: Any, classes: dict[int, type], fixed: bool) -> bool:
        def observed(tag: int, detail: int, *columns: Any) -> bool:
            shapes = self.add(tag, detail, len(columns))
            return self.depth < DEEPEST and all(
                shape.observe(list(column), classes, fixed) for shape, column in zip(shapes, columns, strict=True)
            )

        def chained(groups: Any) -> list[Any]:
            return [item for group in groups for item in group]

        if cls is int and not INT_MIN <= min(values) <= max(values) <= INT_MAX:
            return observed(tags.INT, 0) and observed(tags.BIG_INT, 0)
        if cls is datetime.datetime:
            return all(observed(tags.UTC_DATETIME if zone else tags.DATETIME, 0) for zone in {v.tzinfo for v in values})
        if cls in _ATOMS:
            return observed(_ATOMS[cls], 0)
        if cls is collections.deque:
            found = {tags.DEQUE if value.maxlen is None else tags.BOUNDED_DEQUE for value in values}
            return all(observed(tag, 0, chained(values)) for tag in sorted(found))
        if cls in _SEQUENCES:
            return observed(_SEQUENCES[cls], 0, chained(values))
        if cls in _MAPPINGS or cls is collections.defaultdict:
            factories = {getattr(value, "default_factory", int) for value in values}
            columns = chained(values), chained(value.values() for value in values)
            tag = _MAPPINGS.get(cls, tags.DEFAULTDICT)
            return all(
                each in tags.FACTORIES and observed(tag, tags.FACTORIES.index(each), *columns) for each in factories
            )
        if cls is tuple:
            lengths, items = set(map(len, values)), chained(values)
            mixed = len(set(map(type, items))) > 1 or self.depth > 0
            if len(lengths) == 1 and 0 < (length := lengths.pop()) <= _LONGEST_FIXED and (fixed or mixed):
                return observed(tags.TUPLE, length, *zip(*values, strict=True))
            return observed(tags.TUPLE, ANY_LENGTH, items)
        if issubclass(cls, (np.ndarray, np.generic)):
            tag, kinds = (
                tags.ARRAY if cls is np.ndarray else tags.NUMPY_SCALAR,
                {(v.dtype.name, v.ndim) for v in values},
            )
            return all(
                name in tags.DTYPES and observed(tag, tags.DTYPES.index(name) + 256 * rank) for name, rank in kinds
            )
        if id(classes.get(number := tags.class_number(cls))) != id(cls):
            return False
        if issubclass(cls, enum.Flag):
            return observed(tags.FLAG, number) and not any(value.value >> 32 for value in values)
        if issubclass(cls, enum.Enum):
            return observed(tags.ENUM, number)
        return observed(tags.RECORD, number, *([getattr(v, name, None) for v in values] for name in field_names(cls)))

    def foresee(self, hint: Any, names: bool) -> Shape:
        """Admit the forms that an annotation allows, as far as it says."""
        origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
        parts: Any = ()
        if self.depth >= DEEPEST:
            return self
        if origin in (typing.Union, types.UnionType, typing.Annotated):
            arguments = arguments[:1] if origin is typing.Annotated else arguments
            parts = [self] * len(arguments)
        elif origin is typing.Literal:
            self.observe(arguments, {})
        elif hint is VertexId:
            self.add(tags.NAME if names else tags.INT)
        elif origin in _ATOMS:
            self.add(_ATOMS[origin])
        elif origin in _SEQUENCES:
            parts = self.add(_SEQUENCES[origin], 0, 1)
        elif origin in _MAPPINGS:
            parts, arguments = self.add(_MAPPINGS[origin], 0, 2), (*arguments, int)
        elif origin is tuple:
            fixed = arguments and Ellipsis not in arguments
            parts = (
                self.add(tags.TUPLE, len(arguments), len(arguments)) if fixed else self.add(tags.TUPLE, ANY_LENGTH, 1)
            )
        elif origin is np.ndarray:
            item = (typing.get_args(arguments[-1]) or arguments)[-1] if arguments else float
            if isinstance(item, type) and np.dtype(item).name in tags.DTYPES:
                self.add(tags.ARRAY, tags.DTYPES.index(np.dtype(item).name) + 256)
        elif isinstance(hint, enum.EnumMeta):
            self.add(tags.FLAG if issubclass(hint, enum.Flag) else tags.ENUM, tags.class_number(hint))
        elif isinstance(hint, type) and (dataclasses.is_dataclass(hint) or hasattr(hint, "_fields")):
            arguments = tuple(field_types(hint).get(name) for name in field_names(hint))
            parts = self.add(tags.RECORD, tags.class_number(hint), len(arguments))
        for part, argument in zip(parts, arguments, strict=False):
            part.foresee(argument, names)
        return self
