"""A digest of Python objects that is the same in every process, which a pickle's bytes are not."""

from __future__ import annotations

import ast
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from giraphy.api.source_text import free_variables, plain_function
from giraphy.renamed import released_name

_CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_sources"}
_CLASS_BOOKKEEPING |= {"_field_hints"}


def source_digest(source: bytes) -> str:
    """Comments and layout do not count."""
    with suppress(SyntaxError, ValueError, RecursionError):
        source = ast.unparse(ast.parse(source)).encode()
    return hashlib.sha256(source).hexdigest()


def digest(value: object) -> str:
    """What can be imported counts by its released name. Classes and functions of `__main__` count by their code."""
    hasher = hashlib.sha256()
    for piece in _pieces(value, {}):
        hasher.update(b"%d:" % len(piece))
        hasher.update(piece)
    return hasher.hexdigest()


def _pieces(value: Any, open_objects: dict[int, int]) -> Iterator[bytes]:
    if isinstance(value, bytes | bytearray):
        yield bytes(value)
    elif type(value) in (type(None), bool, int, float, complex, str):
        yield ascii(value).encode()
    elif id(value) in open_objects:
        yield b"cycle %d" % open_objects[id(value)]
    else:
        open_objects[id(value)] = len(open_objects)
        yield b"(" + type(value).__name__.encode()
        if type(value) in (set, frozenset):
            yield from sorted(b" ".join(_pieces(item, open_objects)) for item in value)
        else:
            for part in _parts(value):
                yield from _pieces(part, open_objects)
        yield b")"
        del open_objects[id(value)]


def _parts(value: Any) -> Any:
    if type(value) in (list, tuple):
        return value
    if type(value) in (dict, MappingProxyType):
        return value.items()
    if isinstance(value, ModuleType):
        return [released_name(value.__name__)]
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, type | FunctionType) and _can_be_imported(value):
        return released_name(value.__module__), value.__qualname__
    if isinstance(value, type):
        members = {name: member for name, member in vars(value).items() if name not in _CLASS_BOOKKEEPING}
        return value.__name__, value.__bases__, members
    if isinstance(value, FunctionType):
        return value.__code__, value.__defaults__, value.__kwdefaults__, sorted(free_variables(value).items())
    if function := plain_function(value):
        return [function]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # a lock or a descriptor: its type is all there is to say
        return []
    return [reduced] if isinstance(reduced, str) else [list(p) if isinstance(p, Iterator) else p for p in reduced]


def _can_be_imported(value: Any) -> bool:
    if value.__module__ == "builtins":
        return True
    found: object = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    for word in value.__qualname__.split("."):
        found = getattr(found, word, None)
    return found is value
