"""Combiners and aggregators as Python runs them. `library.reducing` does the same in machine code."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, wrapped
from giraphy.compiler.datatypes.words import Layout

_OF_NUMBERS: dict[str, Any] = {"sum": operator.add, "product": operator.mul, "and": operator.and_, "or": operator.or_}
_OF_NUMBERS |= {"min": min, "max": max}
OF_ARRAYS: dict[str, Any] = {"sum": np.add, "product": np.multiply, "and": np.bitwise_and, "or": np.bitwise_or}
OF_ARRAYS |= {"min": np.minimum, "max": np.maximum}
UNEQUAL_LENGTHS = "arrays of different lengths cannot be combined element by element"


@dataclass(frozen=True)
class Reducer:
    layout: Layout
    operation: str | Callable[[Any, Any], Any]  # one that is built in, or the user's function
    wraps: bool = False  # whether a declared `int` wraps at 64 bits, rather than grow

    def check(self) -> None:
        """Raise ValueError unless the operation makes sense for the layout."""
        for _, leaf in self.layout.leaves:
            floats = leaf.kind == "float" or leaf.dtype.startswith("float")
            unordered = leaf.kind == "array" and leaf is not self.layout
            if (
                (self.operation in ("and", "or") and floats)
                or (self.operation in ("sum", "product") and leaf.kind == "bool")
                or (self.operation in ("min", "max") and unordered)
            ):
                raise ValueError(f"{self.operation} is not defined for {self.layout}")

    def fit(self, total: Any, names: bool, role: str) -> Any:
        """As `Layout.fit`, but an int may be beyond 64 bits, and then has no record."""
        return self.layout.fit(total, names, role, wrapped if self.wraps else int)

    @cached_property
    def shortcut(self) -> tuple[type | None, Any]:
        """A type whose values need no fitting, if there is one, and the operation on two of them."""
        exact = {"float": float, "bool": bool, "int": None if self.wraps else int}.get(self.layout.kind)
        operation = _OF_NUMBERS.get(self.operation) if isinstance(self.operation, str) else None
        return exact if operation else None, operation

    def __call__(self, left: Any, right: Any) -> Any:
        if callable(self.operation):
            return self.operation(left, right)
        if self.operation == "overwrite":
            return right
        return self._built_in(self.operation, self.layout, left, right)

    def _built_in(self, operation: str, layout: Layout, left: Any, right: Any) -> Any:
        if layout.kind == "tuple" and operation not in ("min", "max"):
            fields = zip(layout.fields, left, right, strict=True)
            return layout.make([self._built_in(operation, *each) for each in fields])
        if layout.kind == "array":
            if not len(left) or not len(right):
                return left if len(left) else right
            if len(left) != len(right):
                raise ValueError(UNEQUAL_LENGTHS)
            return OF_ARRAYS[operation](left, right)
        result = _OF_NUMBERS[operation](left, right)
        return wrapped(result) if self.wraps and layout.kind == "int" else result

    def identity(self, layout: Layout | None = None) -> Any:
        layout = layout or self.layout
        if layout.kind == "tuple":
            return layout.make(map(self.identity, layout.fields))
        whole = {"product": 1, "min": INT_MAX, "max": INT_MIN, "and": -1}
        identities: dict[str, dict[Any, Any]] = {
            "int": whole,
            "id": whole,
            "float": {"product": 1.0, "min": math.inf, "max": -math.inf},
            "bool": {"and": True, "min": True},
        }
        return identities.get(layout.kind, {}).get(self.operation, layout.zero())

    @cached_property
    def absent(self) -> int | None:
        """A word that changes no message when combined with it, and that other messages never combine into.

        Where there is one, a block can be bare values, with this word for a slot that has no message.
        """
        if self.operation == "sum" and self.layout.kind == "float":
            return INT_MIN  # the bits of -0.0
        if self.operation in ("min", "max") and self.layout.kind in ("int", "id", "float"):
            return int(np.array(self.identity()).view(np.int64))
        return None
