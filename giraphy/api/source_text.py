"""Finding the functions that a program reaches, and their source text."""

from __future__ import annotations

import dis
import functools
import inspect
import linecache
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that the code names, in its nested functions too."""
    return set(code.co_names).union(*(names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


@functools.lru_cache(1024)
def globals_in(code: CodeType) -> frozenset[str]:
    own = (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    return frozenset(own).union(*(globals_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def plain_function(member: Any) -> FunctionType | None:
    """The function behind a method of any kind, a property or a Numba dispatcher."""
    if type(member) is FunctionType and not member.__dict__:
        return member
    for attribute in ("__func__", "fget", "py_func"):
        if not isinstance(member, type) and inspect.getattr_static(member, attribute, None) is not None:
            member = getattr(member, attribute)
    return member if isinstance(member, FunctionType) else None


def free_variables(function: FunctionType) -> dict[str, Any]:
    """The globals and closure variables that the function may read."""
    scope = function.__globals__
    named = filter(str.isidentifier, sorted(globals_in(function.__code__)))  # not what pytest adds to an assert
    found = {name: scope[name] for name in named if name in scope}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return found


def reachable(cls: type, roots: Iterable[Any]) -> Iterator[FunctionType]:
    """The roots, and the methods of `cls` and the functions that they name, directly or not."""
    seen, pending = set(), list(roots)
    while pending:
        function = plain_function(pending.pop())
        if function is None or function in seen or is_library(function.__module__):
            continue
        seen.add(function)
        yield function
        pending += free_variables(function).values()
        for name in names_in(function.__code__):
            pending += [vars(base)[name] for base in cls.__mro__ if name in vars(base)]


def is_library(module: str | None) -> bool:
    """Whether a module belongs to Python, NumPy, Numba or the engine, and so not to a program."""
    name = module or ""
    if name.startswith("giraphy."):
        return not name.startswith("giraphy.algorithms")
    package = name.partition(".")[0]
    return package in ("numpy", "numba", "scipy") or package in sys.stdlib_module_names


def is_users(value: Any) -> bool:
    """Whether a module, class, function or instance is the program's own."""
    if isinstance(value, ModuleType):
        return not is_library(value.__name__) and value.__name__ != "giraphy"
    return not is_library((value if isinstance(value, (type, FunctionType)) else type(value)).__module__)


def text_of(function: FunctionType) -> str:
    """That of its whole file or notebook cell, or of `python -c`. Empty where Python has not kept it."""
    filename = function.__code__.co_filename
    if filename == "<string>" and function.__module__ == "__main__" and sys.argv[:1] == ["-c"]:
        return sys.orig_argv[-len(sys.argv)]
    return "".join(linecache.getlines(filename, function.__globals__))


def capture_sources(cls: type) -> dict[str, str]:
    """The text of the files and notebook cells that hold the class's code, and that of the classes it uses."""
    sources, seen, pending = {}, set(), [cls]
    while pending:
        seen.add(owner := pending.pop())
        members = list(vars(owner).values())
        for function in reachable(owner, members):
            members += free_variables(function).values()
            if function.__code__.co_filename not in sources and (text := text_of(function)):
                sources[function.__code__.co_filename] = text
        pending += {each for each in members if isinstance(each, type) and is_users(each)} - seen
    return dict(sorted(sources.items()))
