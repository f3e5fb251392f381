"""The comparisons that `functools.total_ordering` derives from the one that a class has."""

from __future__ import annotations

import functools
from typing import Any

from giraphy.compiler.language.registry import stands_for


def _derived(root: str, opposite: bool, includes_equal: bool | None) -> Any:
    """With None, equal items are already on the right side."""

    def method(self: Any, other: Any) -> Any:
        found = getattr(type(self), root)(self, other)
        if found is NotImplemented:
            return found
        found = not found if opposite else found
        if includes_equal is None:
            return found
        return (found or self == other) if includes_equal else (found and self != other)

    return method


for _root, _methods in vars(functools)["_convert"].items():
    for _name, _function in _methods:
        _opposite, _inclusive = _name[2] != _root[2], _name[3] == "e"
        _is_negation = _opposite and _name[3] != _root[3]
        stands_for(_function)(_derived(_root, _opposite, None if _is_negation else _inclusive))
