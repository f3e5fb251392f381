"""The types that a parameter may have, and Python values or the text of `-p` as values of them, without loss."""

from __future__ import annotations

import contextlib
import copy
import csv
import enum
import numbers
import os
import re
import types
import typing
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    VertexId: TypeAlias = Any  # an int or a str, by the input: a union would make every comparison a type error
else:

    class VertexId:
        """The type of a vertex's id, for parameters, values and messages: an integer, or a name in a graph of names."""

        __module__ = "giraphy.api.program"  # as stored pickles and digests know it


_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_SEQUENCES = (list, tuple, set, frozenset, Sequence)
_MAPPINGS = (dict, Mapping)
_UNIONS = (typing.Union, types.UnionType)
_ENTRY = r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+?))\s*:\s*([^,:]+?)\s*(?:,|$)"""


def describe_type(kind: Any) -> str:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in _UNIONS:
        return " or ".join(map(describe_type, arguments))
    if origin is typing.Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin in _SEQUENCES:
        return "a comma-separated list" + (f", each {describe_type(arguments[0])}" if arguments else "")
    if (origin or kind) in _MAPPINGS:
        return "a mapping " + ("{{{}: {}, ...}}".format(*map(describe_type, arguments)) if arguments else "in braces")
    if isinstance(kind, enum.EnumMeta):
        return "one of " + ", ".join(kind.__members__)
    words = {int: "an integer", float: "a number", bool: "true or false", str: "text", VertexId: "a vertex id"}
    return "none" if kind is types.NoneType else words.get(kind, getattr(kind, "__name__", str(kind)))


def convert(value: Any, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in _UNIONS:
        return _convert_union(value, arguments)
    if origin is typing.Literal:
        return {str(choice): choice for choice in arguments}[str(value)]
    if (origin or kind) in _SEQUENCES:
        return _convert_sequence(value, origin or kind, arguments)
    if (origin or kind) in _MAPPINGS:
        return _convert_mapping(value, *(arguments or (Any, Any)))
    if kind is VertexId:
        if value is None or not isinstance(value, Hashable):  # a NetworkX node can be anything else
            raise TypeError
        return int(value) if isinstance(value, numbers.Integral) else value
    if kind is bool:
        return _BOOLEANS[str(value).strip().lower()]
    if kind is int:
        return _integer(value)
    if kind is float:
        return _float(value)
    if isinstance(kind, enum.EnumMeta):
        return kind[value] if isinstance(value, str) else kind(value)
    if isinstance(value, str):
        return kind(value) if isinstance(kind, type) and kind not in (Any, object, str) else value
    if (kind is str or hasattr(kind, "__fspath__")) and not isinstance(value, os.PathLike):
        raise TypeError
    return str(value) if kind is str else value


def _integer(value: Any) -> int:
    from decimal import Decimal

    if isinstance(value, str):
        try:
            return int(value)
        except ValueError:
            int(float(value))  # refuses what is no number, or has an exponent too large to spell out
            value = Decimal(value)  # 1e6
    if not isinstance(value, numbers.Real | Decimal) or value != (whole := int(typing.cast(float, value))):
        raise ValueError
    return whole


def _float(value: Any) -> float:
    from decimal import Decimal

    if isinstance(value, numbers.Complex) and value.imag:
        raise TypeError
    number = float(value)
    if isinstance(value, numbers.Integral) and int(value) not in (number, Decimal(repr(number))):
        raise ValueError  # 2**53 + 1
    return number


def _convert_union(value: Any, kinds: tuple[Any, ...]) -> Any:
    could_be_text = VertexId in kinds or str in kinds  # a vertex may well be named "None"
    if types.NoneType in kinds and (value is None or not could_be_text and str(value).lower() in ("none", "")):
        return None
    for kind in kinds:
        if kind is not types.NoneType:
            try:
                return convert(value, kind)
            except (ValueError, TypeError, KeyError, OverflowError):
                continue
    raise ValueError


def _convert_sequence(value: Any, container: Any, kinds: tuple[Any, ...]) -> Any:
    if isinstance(value, str):  # quoted as in CSV, so that a name can hold a comma
        value = next(csv.reader([value], skipinitialspace=True), [])
    # Iterating would drop a mapping's values or a frame's rows. NetworkX's `graph.nodes` is a set as well.
    keyed = isinstance(value, Mapping) and not isinstance(value, Set) and value
    if keyed or hasattr(value, "columns") or isinstance(value, bytes) and int not in kinds:
        raise TypeError
    items = list(value) if isinstance(value, Iterable) else [value]
    if container is not tuple or not kinds or kinds[-1] is Ellipsis:
        kinds = (kinds[0] if kinds else Any,) * len(items)
    converted = (convert(item, kind) for item, kind in zip(items, kinds, strict=True))
    return (tuple if container is Sequence else container)(converted)


def _convert_mapping(value: Any, key_kind: Any, item_kind: Any) -> Any:
    if not isinstance(value, str | Mapping) or isinstance(value, Set):
        raise TypeError
    entries = _entries(value) if isinstance(value, str) else list(value.items())
    converted = {convert(key, key_kind): convert(item, item_kind) for key, item in entries}
    if len(converted) != len(entries):
        raise ValueError
    given = dict(entries) if isinstance(value, str) else value
    # As it was given where that is as good, since `--resume` knows a program by its parameters' exact types.
    same = all(key in converted and _is_same(item, converted[key]) for key, item in entries)
    return given if same and isinstance(given, dict) else converted


def _is_same(given: Any, converted: Any) -> bool:
    return given is converted or (given == converted) is True


def _entries(text: str) -> list[tuple[Any, Any]]:
    """JSON, or the same without quotes: `{1: 0.9, ann: 0.1}`."""
    import json

    try:
        return list(dict(json.loads(text)).items())
    except ValueError:
        inside = re.fullmatch(r"\s*\{(.*?)\s*\}\s*", text, re.S)
        if not inside or not re.fullmatch(f"(?>{_ENTRY})*", inside[1]):
            raise
    entries = []
    for *key, item in re.findall(_ENTRY, inside[1]):
        with contextlib.suppress(ValueError):
            item = json.loads(item)
        entries.append(("".join(key), item))
    return entries


def mentions_ids(kind: Any) -> bool:
    return kind is VertexId or any(map(mentions_ids, typing.get_args(kind)))


def map_ids(value: Any, kind: Any, change: Callable[[Any], Any]) -> Any:
    """A parameter's value, with `change` applied wherever its type has a VertexId."""
    if value is None or not mentions_ids(kind):
        return value
    origin, kinds = typing.get_origin(kind), typing.get_args(kind)
    if kind is VertexId:
        return change(value)
    if origin in _UNIONS:
        shapes = [] if isinstance(value, str | numbers.Integral) else [typing.get_origin(k) or k for k in kinds]
        fitting = (
            k for k, shape in zip(kinds, shapes, strict=False) if isinstance(shape, type) and isinstance(value, shape)
        )
        return map_ids(value, next(fitting, VertexId if VertexId in kinds else kinds[0]), change)
    if isinstance(value, Mapping) and len(kinds) == 2:
        entries = [(map_ids(key, kinds[0], change), map_ids(item, kinds[1], change)) for key, item in value.items()]
        mapped = copy.copy(value) if isinstance(value, dict) else {}  # a defaultdict stays one
        mapped.clear()
        for key, item in entries:
            mapped[key] = item
        return mapped
    if not isinstance(value, tuple | list | set | frozenset):
        return value
    if origin is not tuple or Ellipsis in kinds:
        kinds = kinds[:1] * len(value)
    return type(value)(map_ids(item, each, change) for item, each in zip(value, kinds, strict=False))
