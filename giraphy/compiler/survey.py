"""All that a piece of compiled code depends on, found without Numba: the functions that it reaches, and their digest.

Numba freezes globals into the code, so the digest covers their values too, through modules and classes of the user's.
"""

from __future__ import annotations

import enum
import hashlib
import inspect
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from giraphy.api.program import Program
from giraphy.api.source_text import free_variables, is_library, names_in, plain_function
from giraphy.compiler.datatypes.words import Layout, layout_of

_PLAIN = (int, float, complex, str, bytes, range, np.generic, np.dtype, type(None), type(...))


def is_users(value: Any) -> bool:
    """Whether the compiler looks inside it, rather than leave it to Numba."""
    if isinstance(value, ModuleType):
        return not is_library(value.__name__) and value.__name__ != "giraphy"
    return not is_library((value if isinstance(value, (type, FunctionType)) else type(value)).__module__)


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields")


class Methods:
    """Stands for a program's class as `self` reaches it: the values of its other attributes are not compiled in."""

    def __init__(self, cls: type) -> None:
        self.cls = cls


class Survey:
    def __init__(self, roots: Iterable[Any]) -> None:
        self.names: set[str] = set()  # every attribute and global that any of the functions names
        roots, known = list(roots), -1
        while known < len(self.names):  # an attribute of a module met early may be named only in a function met later
            known = len(self.names)
            self.functions: dict[FunctionType, int] = {}
            self._hash = hashlib.sha256()
            self._seen: dict[int, tuple[int, Any]] = {}  # holding each object, so that its id stays its own
            for root in roots:
                self._add(root)
        self.digest = self._hash.hexdigest()

    def members(self, owner: Any) -> dict[str, Any]:
        """Those of a module, class or object that the code may read."""
        found = {name: inspect.getattr_static(owner, name, self) for name in sorted(self.names) if name[:2] != "__"}
        return {name: member for name, member in found.items() if member is not self}

    def _write(self, *facts: Any) -> None:
        self._hash.update(repr(facts).encode())

    def _add(self, value: Any) -> None:
        if isinstance(value, enum.Enum):
            self._write(value.name)
            self._add(type(value))
        elif isinstance(value, _PLAIN):
            self._write(type(value).__name__, value)
        elif isinstance(value, np.ndarray):
            self._write(value.dtype, value.shape)
            self._hash.update(value.tobytes())
        elif isinstance(value, Layout):
            self._write(str(value))
            self._add((value.cls if value.kind == "tuple" else None, *value.fields))
        elif isinstance(value, (tuple, list, set, frozenset, dict)):
            self._write(type(value).__name__, len(value))
            if is_named_tuple(type(value)):
                self._add(type(value))
            items = sorted(value, key=repr) if isinstance(value, (set, frozenset)) else value
            for item in (each for pair in value.items() for each in pair) if isinstance(value, dict) else items:
                self._add(item)
        elif isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            lines = [line for *_, line in value.co_lines()]
            self._write(value.co_code, value.co_names, value.co_exceptiontable, arguments, lines)
            self._add(value.co_consts)
        elif id(value) in self._seen:
            self._write(self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _add_object(self, value: Any) -> None:
        function = plain_function(value)
        if function is not None and is_users(function):
            self._write(type(value).__name__)
            self.functions.setdefault(function, len(self.functions))
            self.names |= names_in(function.__code__)
            self._add((function.__code__, function.__defaults__, function.__kwdefaults__, free_variables(function)))
        elif isinstance(value, Methods):
            for base in filter(is_users, value.cls.__mro__):  # each of them, for the sake of super()
                methods = {name: vars(base)[name] for name in sorted(self.names & vars(base).keys())}
                self._add({name: method for name, method in methods.items() if plain_function(method)})
        elif isinstance(value, type) and issubclass(value, Program):
            self._add(
                (Methods(value), {name: each for name, each in self.members(value).items() if not callable(each)})
            )
        elif not is_users(value):
            self._write(type(value).__name__, *(getattr(value, name, None) for name in ("__module__", "__name__")))
            self._add(inspect.getattr_static(value, "__wrapped__", None))  # as by numba.vectorize
        elif isinstance(value, enum.EnumMeta):
            members: Any = value.__members__
            self._add([issubclass(value, int), {name: member.value for name, member in members.items()}])
        else:
            if is_named_tuple(value):
                self._add((str(layout_of(value)), value._field_defaults))
            self._add(self.members(value))
