"""All that compiled code depends on, found without translating: the functions that it reaches, and their digest.

Globals are compiled in, so the digest covers their values too, through modules and classes of the user's.
"""

from __future__ import annotations

import collections
import dataclasses
import enum
import functools
import gc
import hashlib
import inspect
import operator
import re
from collections.abc import Iterable, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from giraphy.api.program import Program
from giraphy.api.source_text import free_variables, is_users, names_in, plain_function
from giraphy.compiler.datatypes.words import Layout, layout_of

LONGEST_TUPLE = 16  # a longer constant one is kept in memory
_PLAIN = (int, float, complex, str, bytes, range, np.generic, np.dtype, type(None), type(...))
_BY_TEXT = ("getattr", "hasattr", "attrgetter", "methodcaller")  # beside these, any text may name an attribute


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
            self.constants: dict[int, Any] = {}  # by id: the containers, which machine code is given when it runs
            self._places: dict[int, int] = {}
            self._hash = hashlib.sha256()
            self._seen: dict[int, tuple[int, Any]] = {}  # holding each object, so that its id stays its own
            for root in roots:
                self._add(root)
        self.digest = self._hash.hexdigest()

    def members(self, owner: Any) -> dict[str, Any]:
        """Those of a module, class or object that the code may read."""
        found = {name: inspect.getattr_static(owner, name, self) for name in sorted(self.names) if name[:2] != "__"}
        if not isinstance(owner, type):
            found |= {name: getattr(owner, name, None) for name in found if inspect.ismemberdescriptor(found[name])}
        return {name: member for name, member in found.items() if member is not self}

    def _write(self, *facts: Any) -> None:
        self._hash.update(repr(facts).encode())

    def _add(self, value: Any) -> None:
        if _is_container(value):
            if id(value) in self.constants:
                return self._write(self._places[id(value)])
            self._places[id(value)], self.constants[id(value)] = len(self.constants), value
        if isinstance(value, enum.Enum):
            self._write(value.name, isinstance(value, enum.Flag) and value.value)
            self._add(type(value))
        elif isinstance(value, _PLAIN):
            self._write(type(value).__name__, value)
            if isinstance(value, str) and value.isidentifier() and not self.names.isdisjoint(_BY_TEXT):
                self.names.add(value)
        elif isinstance(value, re.Pattern):  # whose repr is cut short
            self._write("Pattern", value.pattern, value.flags)
        elif isinstance(value, np.ndarray):
            self._write(value.dtype, value.shape)
            self._hash.update(value.tobytes())
        elif isinstance(value, Layout):
            self._write(str(value), value.kind == "object" and repr(value.hint))
            self._add((value.cls, *value.fields))
        elif isinstance(value, (tuple, list, set, frozenset, dict, collections.deque)):
            self._write(type(value).__name__, len(value), getattr(value, "default_factory", None))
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
            self._add((getattr(value, "fset", None), value.__self__ if isinstance(value, MethodType) else None))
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
            if isinstance(owner := getattr(value, "__self__", None), np.ufunc):  # as of np.add.reduce
                self._add(owner)
            if isinstance(value, functools.partial):
                self._add((value.func, value.args, tuple(value.keywords.items())))
            elif isinstance(value, (operator.itemgetter, operator.attrgetter, operator.methodcaller)):
                self.names.update(re.findall(r"\w+", repr(value)))
                self._add(value.__reduce__())
            elif type(value).__name__ == "KeyWrapper":  # of cmp_to_key, which shows its function in no other way
                self._add(tuple(gc.get_referents(value)))
            elif not callable(value):
                self._add_data(value)
        elif isinstance(value, enum.EnumMeta):
            members: Any = value.__members__
            self._add(tuple((name, member.value, self.members(member)) for name, member in members.items()))
            self._add_class(value)
        elif isinstance(value, type):
            self._add_class(value)
        else:
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            self._add((type(value), self.members(value), *(getattr(value, field.name, None) for field in fields)))

    def _add_data(self, value: Any) -> None:
        """Of a library's module or object: `sys.argv`, `os.environ`, or the settings in a Namespace."""
        if isinstance(value, Mapping):
            self._add(tuple(value.items()))
        elif not isinstance(value, ModuleType):
            self._write(re.sub(" at 0x[0-9a-fA-F]+", "", repr(value)))
        held = getattr(value, "__dict__", {})
        for name in sorted(self.names & held.keys()):
            if not (isinstance(value, ModuleType) and callable(held[name])):
                self._add((name, held[name]))

    def _add_class(self, cls: Any) -> None:
        self._write(cls.__qualname__, [base.__name__ for base in cls.__mro__], getattr(cls, "__slots__", None))
        if is_named_tuple(cls):
            self._add((str(layout_of(cls)), cls._field_defaults))
        for field in getattr(cls, "__dataclass_fields__", {}).values():
            self._write(
                field.name,
                field.init,
                field.compare,
                field.hash,
                field.kw_only,
                str(field.type),
                cls.__dataclass_params__,
            )
            self._add((field.default, field.default_factory))
        for base in filter(is_users, cls.__mro__):
            for name, member in vars(base).items():
                if name in self.names or (name[:2] == "__" and (member is None or plain_function(member))):
                    self._add((name, None if isinstance(member, enum.Enum) else member))


def _is_container(value: Any) -> bool:
    if type(value) is tuple:
        return len(value) > LONGEST_TUPLE
    is_record = dataclasses.is_dataclass(value) and not isinstance(value, (type, Layout))
    return is_record or isinstance(value, (list, set, frozenset, dict, collections.deque, np.ndarray))
