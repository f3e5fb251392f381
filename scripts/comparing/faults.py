"""Faults to plant in the compiler, which show that the comparison can fail."""

from __future__ import annotations

import ctypes
from typing import Any

from giraphy.compiler.language.numbers import Numbers
from giraphy.compiler.language.objects import Objects
from giraphy.compiler.language.operators import Operators


def _wrapping() -> None:
    """Sums and products are not checked."""
    checked = Numbers._growing

    def growing(self: Any, name: str, left: Any, right: Any, wide: bool) -> Any:
        wraps, self.activation.frame.wraps = self.activation.frame.wraps, self.activation.frame.wraps or not wide
        try:
            return checked(self, name, left, right, wide)
        finally:
            self.activation.frame.wraps = wraps

    Numbers._growing = growing


def _lost_writes() -> None:
    """A change in place is not noticed, and so not stored."""
    Objects.writing = lambda self, owner: None


def _strict() -> None:
    """The program's own `<=` is `<`."""
    right = Operators.comparison

    def comparison(self: Any, name: str, *operands: Any) -> Any:
        return right(self, "lt" if name == "le" and self.activation.frame.origin >= 0 else name, *operands)

    Operators.comparison = comparison


def _crash() -> None:
    """The process dies while it compiles."""
    Operators.binary = lambda *_, **__: ctypes.string_at(0)


FAULTS = {"wrapping": _wrapping, "lost-writes": _lost_writes, "strict": _strict, "crash": _crash}
