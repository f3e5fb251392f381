"""Aggregators: what vertices give them in one superstep is reduced, and read by all in the next.

Values are reduced in each partition, and then along a fixed tree, so a sum of floats is the same in every run.
An `int` total is exact at any size, unless the program sets `machine_integers`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Aggregator:
    """An aggregator of the user's own: `Aggregator(int, math.gcd, initial=0)`.

    `type` is any type that a value may have, and `reduce` an associative function of two such values. `initial` is
    reduced once with what the vertices gave, and is the result where they gave nothing; left out, that result is the
    operation's identity, or else the type's zero, with arrays empty. A `persistent` aggregator goes on from its last
    value instead of starting afresh in each superstep. A `scratch` one only steers the program: the report has it,
    and the closing lines and the page do not.
    """

    scratch = False

    def __init__(
        self,
        type: Any,
        reduce: Callable[[Any, Any], Any] | str,
        *,
        initial: Any = None,
        persistent: bool = False,
        scratch: bool = False,
    ) -> None:
        self.type, self.reduce, self.initial, self.persistent = type, reduce, initial, persistent
        if scratch:  # --resume knows a script's program by all attributes, and older checkpoints lack this one
            self.scratch = True


class _BuiltIn(Aggregator):
    default_type: type = float

    def __init__(
        self, type: Any = None, *, initial: Any = None, persistent: bool = False, scratch: bool = False
    ) -> None:
        kind = self.default_type if type is None else type
        super().__init__(kind, self.operation, initial=initial, persistent=persistent, scratch=scratch)

    operation: str


class Sum(_BuiltIn):
    """Of numbers, of tuples field by field, or of arrays element by element."""

    operation = "sum"


class Product(_BuiltIn):
    """Of numbers, of tuples field by field, or of arrays element by element."""

    operation = "product"


class Min(_BuiltIn):
    """Of numbers, of tuples in Python's order, or of arrays element by element. Of nothing: inf, or the largest int."""

    operation = "min"


class Max(_BuiltIn):
    """The counterpart of `Min`."""

    operation = "max"


class And(_BuiltIn):
    """Of bools, or bit by bit of ints."""

    operation, default_type = "and", bool


class Or(_BuiltIn):
    """Of bools, or bit by bit of ints."""

    operation, default_type = "or", bool


class Overwrite(_BuiltIn):
    """One of the values given, the same one in every run."""

    operation = "overwrite"
