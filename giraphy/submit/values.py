"""A job's output as the Python values that its program declared."""

from __future__ import annotations

import ast
import collections
import dataclasses
import functools
import typing
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from giraphy.api.program import Program

_named_tuple: Any = collections.namedtuple  # of fields that a type checker cannot know


def written_type(program: Program, edges: bool) -> Any:
    """The declared type, or what `output` makes of it: one field's type, or a named tuple of several."""
    declared = getattr(program, "edge_type" if edges else "value_type", None)
    chosen = getattr(program, "edge_output" if edges else "output", None)
    if not edges and getattr(program, "output_lines", None):
        return None  # lists, as Arrow gives them
    if not (chosen and (fields := _fields(declared))):
        return declared
    if isinstance(chosen, str):
        return fields[chosen]
    return declared if list(chosen) == list(fields) else _selection(declared, tuple(chosen))


def is_compound(kind: Any) -> bool:
    return bool(_fields(kind)) or _item_type(kind) is not None


def restored(values: list[Any], stored: pa.DataType, kind: Any) -> list[Any]:
    """Arrow gives dicts and lists for records and arrays, and a text file gives them as they were printed."""
    if kind and isinstance(stored, pa.ListType | pa.LargeListType):
        return [np.array(value, stored.value_type.to_pandas_dtype()) for value in values]
    if not is_compound(kind):
        return values
    return [_restore(_parsed(value) if isinstance(value, str) else value, kind) for value in values]


def relabelled(value: Any, labels: Mapping[str, Any]) -> Any:
    """With the ids of a graph in memory in place of the names under which they travelled."""
    if isinstance(value, str):
        return labels.get(value, value)
    if type(value) is dict:
        return {relabelled(key, labels): relabelled(item, labels) for key, item in value.items()}
    if type(value) in (list, tuple, set, frozenset) or hasattr(value, "_make"):
        return getattr(value, "_make", type(value))(relabelled(item, labels) for item in value)
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "OU":
        return np.fromiter((relabelled(item, labels) for item in value.tolist()), object, len(value))
    return value


@functools.lru_cache(maxsize=64)
def _fields(kind: Any) -> dict[str, Any]:
    if not isinstance(kind, type):
        return {}
    names = (
        [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else getattr(kind, "_fields", ())
    )
    hints = getattr(kind, "__annotations__", {})
    with suppress(NameError, TypeError):
        hints = typing.get_type_hints(kind, include_extras=True)
    return {name: hints.get(name) for name in names}


@functools.lru_cache(maxsize=64)
def _selection(declared: type, chosen: tuple[str, ...]) -> type:
    cls: Any = _named_tuple(declared.__name__, chosen, rename=True)
    cls.__annotations__ = {name: _fields(declared)[field] for name, field in zip(cls._fields, chosen, strict=True)}
    cls.__reduce__ = lambda self: (tuple, (tuple(self),))  # no module has this class
    return cls


def _item_type(kind: Any) -> Any:
    """Of an array, and None for any other type."""
    if typing.get_origin(kind) is typing.Annotated:
        kind = typing.get_args(kind)[0]
    if typing.get_origin(kind) is not np.ndarray:
        return None
    return next(iter(typing.get_args(typing.get_args(kind)[-1])), float)


def _restore(value: Any, kind: Any) -> Any:
    fields = _fields(kind)
    items = list(value.values()) if isinstance(value, dict) else value
    if fields and isinstance(items, list | tuple) and len(items) == len(fields):
        restored_items = list(map(_restore, items, fields.values()))
        if issubclass(kind, tuple):
            return kind(*restored_items)
        record = object.__new__(kind)  # its __post_init__ has had its turn
        for name, item in zip(fields, restored_items, strict=True):
            object.__setattr__(record, name, item)
        return record
    if isinstance(value, list) and (_item_type(kind) or kind is None):
        return np.array(value, None if value else _item_type(kind))
    return value


class _Floats(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.Constant:
        return ast.Constant(float(node.id))  # inf or nan


def _parsed(text: str) -> Any:
    try:
        return ast.literal_eval(_Floats().visit(ast.parse(text, mode="eval")))
    except (ValueError, SyntaxError):
        return text
