"""Whether a program's files tie the `random` module's draws to each other, outside the functions being compiled."""

from __future__ import annotations

import ast
import functools
import random
from collections.abc import Callable, Collection
from types import FunctionType
from typing import Any, NamedTuple

_SETTERS = {"seed", "setstate"}


class Seeding(NamedTuple):
    seeds: bool  # somewhere
    draws_elsewhere: bool  # in a function that is not among these, and does not seed for itself


def seeding_of(functions: Collection[FunctionType], text_of: Callable[[Any], str]) -> Seeding:
    seeds = draws_elsewhere = False
    own = {(function.__code__.co_filename, function.__name__) for function in functions}
    for filename, function in {function.__code__.co_filename: function for function in functions}.items():
        text = text_of(function)
        if "random" not in text or not any(name in text for name in _SETTERS):
            continue
        for owner, calls in _calls(text):
            used = {_method(call, function.__globals__) for call in calls} - {None}
            seeds |= bool(used & _SETTERS)
            draws_elsewhere |= bool(owner and used and not used & _SETTERS and (filename, owner) not in own)
    return Seeding(seeds, draws_elsewhere)


@functools.lru_cache(16)
def _calls(text: str) -> list[tuple[str, list[ast.expr]]]:
    """What is called in the whole file, which has no name, and in each function that is not inside another."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return []
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    inner = {each for node in functions for each in ast.walk(node) if each is not node}
    return [
        (getattr(node, "name", ""), [each.func for each in ast.walk(node) if isinstance(each, ast.Call)])
        for node in (tree, *functions)
        if node not in inner
    ]


def _method(callee: ast.expr, scope: dict[str, Any]) -> str | None:
    """Its name, if it is a method of the module's one generator."""
    found = None
    match callee:
        case ast.Name(name):
            found = scope.get(name)
        case ast.Attribute(ast.Name(module), name) if scope.get(module, module) is random or (
            module == "random" and module not in scope
        ):
            found = getattr(random, name, None)
    return found.__name__ if found is not None and getattr(found, "__self__", None) is random._inst else None
