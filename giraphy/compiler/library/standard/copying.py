"""`copy`, and the functions of `dataclasses` that copy."""

from __future__ import annotations

import collections
import copy
import dataclasses
import datetime
import enum
import types
from typing import Any

import numpy as np

from giraphy.compiler.datatypes.shapes import field_names
from giraphy.compiler.language.classes import is_ours, title_of
from giraphy.compiler.language.kinds import Object
from giraphy.compiler.language.registry import builds, by_kind, folded, primitive, stands_for
from giraphy.compiler.language.values import Value
from giraphy.compiler.library.machine import address_of
from giraphy.compiler.library.translating import give_up, is_fixed, make, mistyped, refuse, responds, unrolled

_UNCHANGING = (type(None), int, float, str, bytes, range, type, enum.Enum, np.generic, types.FunctionType)
_UNCHANGING += (complex, datetime.date, datetime.time, datetime.timedelta)  # type: ignore[assignment]
_CONTAINERS = (list, set, dict, collections.deque, np.ndarray)
_OWN_WAYS = ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__getnewargs__", "__new__")


@primitive
def _instance_copy(t: Any, original: Value, copier: Value, *arguments: Value) -> Value:
    kind = original.kind
    if not isinstance(kind, Object) or is_ours(kind.cls) or any(t.has_method(original, name) for name in _OWN_WAYS):
        t.refuse(f"copying a {title_of(kind)} does not compile: make a new one from its parts")
    made = t.blank(kind.cls)
    for name in sorted(kind.root.slots):
        t.set_field(made, name, t.call(copier, [t.field(original, name), *arguments]))
    return made


def _itself(value: Any) -> Any:
    return value


@stands_for(copy.copy)
@builds
@by_kind
def _copy(x: Any) -> Any:
    if responds(x, "__copy__"):
        return x.__copy__()
    if isinstance(x, (_UNCHANGING, tuple, frozenset)):
        return x
    if isinstance(x, np.ndarray):
        return np.copy(x)
    return x.copy() if isinstance(x, _CONTAINERS) else _instance_copy(x, _itself)


@stands_for(copy.deepcopy)
def _deepcopy(x: Any) -> Any:
    return _deep(x, set())


def _each(items: Any, convert: Any, *arguments: Any) -> Any:
    """A tuple of the same class."""
    if not is_fixed(items):
        return tuple([convert(item, *arguments) for item in items])
    converted: Any = ()
    for item in unrolled(items):
        converted = (*converted, convert(item, *arguments))
    return make(type(items), *converted)


@builds
@by_kind
def _deep(value: Any, met: Any) -> Any:
    if responds(value, "__deepcopy__"):
        refuse("__deepcopy__ does not compile: call a method of your own that makes the copy")
    if isinstance(value, _UNCHANGING):
        return value
    if isinstance(value, tuple):
        return _each(value, _deep, met)
    if isinstance(value, frozenset):
        return frozenset([_deep(item, met) for item in value])
    address = address_of(value.data if isinstance(value, np.ndarray) else value)
    if address in met:
        give_up("deepcopy meets one object twice")
    met.add(address)
    if isinstance(value, np.ndarray):
        return np.copy(value)  # which keeps the order in memory, and so that of later sums
    if isinstance(value, dict):
        table = type(value)(value.default_factory) if isinstance(value, collections.defaultdict) else type(value)()
        for key, item in value.items():
            table[_deep(key, met)] = _deep(item, met)
        return table
    if not isinstance(value, _CONTAINERS):
        return _instance_copy(value, _deep, met)
    items = [_deep(item, met) for item in value]
    if isinstance(value, collections.deque):
        return collections.deque(items, value.maxlen)
    return set(items) if isinstance(value, set) else items


@folded
def _fields(cls: Any) -> Any:
    return field_names(cls) if dataclasses.is_dataclass(cls) else None


@builds
@by_kind
def _plain(value: Any, named: bool) -> Any:
    """With a dict or a tuple in the place of each dataclass."""
    if _fields(type(value)) is not None:
        made: Any = {} if named else ()
        for name in unrolled(_fields(type(value))):
            if named:
                made[name] = _plain(getattr(value, name), named)
            else:
                made = (*made, _plain(getattr(value, name), named))
        return made
    if isinstance(value, tuple):
        return _each(value, _plain, named)
    if isinstance(value, list):
        return [_plain(item, named) for item in value]
    if not isinstance(value, dict):
        return copy.deepcopy(value)
    if type(value) is not dict:
        refuse("asdict and astuple do not compile for a field that is a ", type(value).__name__, ": use a dict")
    return {_plain(key, named): _plain(item, named) for key, item in value.items()}


@stands_for(dataclasses.asdict)
@by_kind
def _asdict(obj: Any) -> Any:
    return mistyped() if _fields(type(obj)) is None else _plain(obj, True)


@stands_for(dataclasses.astuple)
@by_kind
def _astuple(obj: Any) -> Any:
    return mistyped() if _fields(type(obj)) is None else _plain(obj, False)
