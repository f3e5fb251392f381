"""The fields of a program's edge type or value type, as the input's columns see them."""

from __future__ import annotations

import dataclasses
import datetime
import decimal
import enum
import types
import typing
from typing import Any, NamedTuple

from giraphy.api.program import VertexId
from hdfs_io.selection import Field

_KINDS: dict[Any, str] = {int: "int", float: "float", bool: "bool", str: "text", VertexId: "id"}
_KINDS |= {datetime.date: "date", datetime.datetime: "timestamp", datetime.time: "time", decimal.Decimal: "digits"}
_NUMPY_KINDS = {"b": "bool", "i": "int", "u": "int", "f": "float"}
NO_DEFAULT: Any = object()


class Declared(NamedTuple):
    name: str
    kind: str  # as in `selection.Field`
    type: Any  # without `| None`
    optional: bool
    default: Any

    @property
    def for_null(self) -> Any:
        """NO_DEFAULT if nothing can stand for a null."""
        if self.optional:
            return None
        if self.default is NO_DEFAULT and self.kind.endswith("[]"):
            return self.from_items([])
        return "" if self.default is NO_DEFAULT and self.kind == "text" and self.type is str else self.default

    def from_items(self, items: list[Any]) -> Any:
        container = typing.get_origin(self.type)
        if container in (list, set, frozenset, tuple):
            return container(items)
        import numpy as np

        return np.array(items, _item_of(self.type))

    def as_field(self) -> Field:
        members = self.type if self.kind == "enum" else ()
        choices = [[str(member.value), member.name] for member in members]
        return Field(self.name, self.kind, self.for_null is not NO_DEFAULT, choices)


def record_class(declared: Any) -> Any:
    """The NamedTuple or dataclass, if it is one of the user's. A built-in's records are its working state."""
    cls = _without_none(declared)[0]
    is_record = isinstance(cls, type) and (hasattr(cls, "_fields") or dataclasses.is_dataclass(cls))
    return cls if is_record and not cls.__module__.startswith("giraphy.algorithms") else None


def declared_fields(declared: Any) -> list[Declared]:
    if (cls := record_class(declared)) is None:
        return []
    if dataclasses.is_dataclass(cls):
        defaults = {field.name: _default_of(field) for field in dataclasses.fields(cls)}
    else:
        defaults = {name: cls._field_defaults.get(name, NO_DEFAULT) for name in cls._fields}
    hints = _hints(cls)
    found = ((name, *_without_none(hints.get(name)), default) for name, default in defaults.items())
    return [Declared(name, _kind(hint), hint, optional, default) for name, hint, optional, default in found]


def _hints(cls: Any) -> dict[str, Any]:
    """Resolved once and kept on the class: a notebook's travels without its module."""
    if "_field_hints" not in vars(cls):
        import giraphy.api.arrays

        for names in (None, vars(giraphy.api.arrays)):
            try:
                cls._field_hints = typing.get_type_hints(cls, localns=names, include_extras=True)
                break
            except NameError:
                continue
    return getattr(cls, "_field_hints", {})


def _default_of(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return NO_DEFAULT if field.default is dataclasses.MISSING else field.default


def _without_none(hint: Any) -> tuple[Any, bool]:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        others = [each for each in typing.get_args(hint) if each is not types.NoneType]
        if len(others) == 1:
            return others[0], True
    return hint, False


def _kind(hint: Any) -> str:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return "other" if VertexId in arguments[1:] else _kind(arguments[0])
    if origin in (list, set, frozenset) and arguments or origin is tuple and arguments[1:] == (...,):
        item = _kind(arguments[0])
        return f"{item}[]" if item in ("int", "float", "bool", "text", "date", "timestamp", "time") else "other"
    if isinstance(hint, type) and issubclass(hint, enum.Enum):
        return "other" if issubclass(hint, enum.Flag) else "enum"
    if isinstance(hint, type) and hint in _KINDS:
        return _KINDS[hint]
    if getattr(origin or hint, "__module__", "").startswith("numpy"):
        if getattr(hint, "__name__", "") in ("int64", "float64", "bool"):
            return hint.__name__.removesuffix("64")
        if (item := _item_of(hint)) and item.kind in _NUMPY_KINDS:
            return f"{_NUMPY_KINDS[item.kind]}[]"
    return "other"


def _item_of(array: Any) -> Any:
    """The dtype of an array's annotation."""
    import numpy as np

    if typing.get_origin(array) is typing.Annotated:
        return _item_of(typing.get_args(array)[0])
    if not (arguments := typing.get_args(array)):
        return np.dtype(float) if array is np.ndarray else None
    item = (typing.get_args(arguments[-1]) or arguments)[-1]
    return np.dtype(item) if isinstance(item, type) else None
