"""The enums, NamedTuples and dataclasses that a program can reach, by the numbers that its flat values hold."""

from __future__ import annotations

import dataclasses
import enum
import inspect
import sys
import typing
from collections import Counter
from collections.abc import Iterable
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import Any

from giraphy.api.source_text import free_variables, is_library, names_in, plain_function
from giraphy.compiler.datatypes.tags import class_number

_PICKLING = ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__getnewargs_ex__")


class Classes(dict[int, type]):
    """Those of the candidates that have a flat form, and a number that is theirs alone."""

    def __init__(self, candidates: Iterable[type] = ()) -> None:
        numbers = {cls: class_number(cls) for cls in candidates if _has_flat_form(cls)}
        uses = Counter(number >> 16 for number in numbers.values())  # which is all that a Flag's word has
        super().__init__(sorted((number, cls) for cls, number in numbers.items() if uses[number >> 16] == 1))
        self.members: dict[int, enum.Enum] = {}  # by their words
        self.records: dict[type, tuple[int, tuple[str, ...]]] = {}  # the number and the fields
        self.flags: dict[type, int] = {}  # the upper half of their words
        for number, cls in self.items():
            if issubclass(cls, enum.Flag):
                self.flags[cls] = number >> 16
            elif issubclass(cls, enum.Enum):
                self.members |= {number << 16 | place: member for place, member in enumerate(cls)}
            else:
                self.records[cls] = number, fields_of(cls)
        self.words = {id(member): word for word, member in self.members.items()}  # members may be unhashable


def fields_of(cls: Any) -> tuple[str, ...]:
    return cls._fields if issubclass(cls, tuple) else tuple(field.name for field in dataclasses.fields(cls))


def is_plain_flag(cls: Any) -> bool:
    """Whether its values are words, from which `enum` alone makes its instances."""
    makers = (getattr(cls, name, None) for name in ("_missing_", "_new_member_", "__init__"))
    values = [member.value for member in cls.__members__.values()]
    is_own = any(not is_library(getattr(maker, "__module__", None) or "enum") for maker in makers)
    return bool(values) and not is_own and all(type(value) is int and 0 <= value < 1 << 63 for value in values)


def _has_flat_form(cls: Any) -> bool:
    if is_library(cls.__module__):  # whose members may come in another order in the Python that resumes
        return False
    if issubclass(cls, enum.Flag):
        return is_plain_flag(cls) and all(member.value < 1 << 32 for member in cls.__members__.values())
    if issubclass(cls, enum.Enum):
        return len(cls) <= 1 << 16
    bases = cls.__mro__
    for method in (getattr(cls, name, None) for name in _PICKLING):
        if isinstance(method, FunctionType) and method.__module__ != "dataclasses":
            return False
    if issubclass(cls, tuple):
        return hasattr(cls, "_fields") and hasattr(cls, "_make")
    if not dataclasses.is_dataclass(cls) or inspect.getattr_static(cls, "__new__") is not vars(object)["__new__"]:
        return False
    members = {name: member for base in reversed(bases) for name, member in vars(base).items()}
    slots = {name for name, member in members.items() if isinstance(member, MemberDescriptorType)}
    fields = set(fields_of(cls))
    return slots <= fields and not any(hasattr(type(members.get(name)), "__set__") for name in fields - slots)


def classes_reached(program: type, declared: Iterable[Any]) -> Classes:
    """The same in every task, and whatever has run there: so it never looks inside a container, which may grow."""
    packages = {base.__module__.partition(".")[0] for base in program.__mro__}

    def is_own(module: str | None) -> bool:
        if not module or module == "giraphy" or is_library(module):
            return False
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        return module.partition(".")[0] in packages or not ("site-packages" in file or "dist-packages" in file)

    found: set[type] = set()
    seen: dict[int, Any] = {}
    pending = [program, *declared]
    while pending:
        if id(item := pending.pop()) in seen:
            continue
        seen[id(item)] = item
        if origin := typing.get_origin(item):
            pending += origin, *typing.get_args(item)
        elif isinstance(item, type):
            found.add(item)
            if is_own(item.__module__):
                pending += *item.__bases__, *vars(item).values(), *inspect.get_annotations(item).values()
        elif (function := plain_function(item) or _wrapped(item)) is None:
            pending.append(type(item))
        elif is_own(function.__module__):
            named, names = [*free_variables(function).values()], names_in(function.__code__)
            for each in named:  # which grows by what the code may take from each module
                if isinstance(each, ModuleType) and is_own(each.__name__):
                    members = [member for name, member in vars(each).items() if name in names]
                    named += [member for member in members if not any(member is known for known in named)]
            pending += *named, *(function.__defaults__ or ()), *function.__annotations__.values()
            if function.__module__ != "__main__":  # of which the tasks get only what the code names
                defined = (each for each in list(function.__globals__.values()) if isinstance(each, type))
                found.update(cls for cls in defined if is_own(cls.__module__))
    return Classes(found)


def _wrapped(item: Any) -> FunctionType | None:
    """As by `functools.cache`."""
    return plain_function(inspect.getattr_static(item, "__wrapped__", None))
