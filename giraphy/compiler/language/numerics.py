"""What Numba lacks of `math` and of Python's numbers, and NumPy's functions of `messages`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, overload_method

from giraphy.compiler.language.handles import Span
from giraphy.compiler.language.library import Choice
from giraphy.compiler.machine.functions import Function

_NOT_POSITIVE = "math domain error"


@Function
def _log(x: Any) -> float:
    if x <= 0:
        raise ValueError(_NOT_POSITIVE)
    return math.log(x)


@Function
def _isclose(a: Any, b: Any, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    gap = abs(a - b)
    return a == b or (gap < math.inf and (gap <= rel_tol * abs(a) or gap <= rel_tol * abs(b) or gap <= abs_tol))


@Function
def _prod(items: Any, start: Any = 1) -> Any:
    product = start
    for item in items:
        product = product * item
    return product


_log_to_base = Function(lambda x, base: _log(x) / _log(base))

STAND_INS: dict[Any, Any] = {
    math.log: Choice("log", lambda arguments, keywords: _log_to_base if arguments[1:] else _log),
    math.isclose: _isclose,
    math.prod: _prod,
}


@overload(float)
def _float(truth: Any) -> Any:
    def of_bool(truth: Any) -> Any:
        return 1.0 if truth else 0.0

    return of_bool if isinstance(truth, types.Boolean) else None


@overload_method(types.Integer, "bit_length")
def _bit_length(number: Any) -> Any:
    def bit_length(number: Any) -> Any:
        rest, length = np.uint64(abs(number)), 0
        while rest:
            rest, length = rest >> np.uint64(1), length + 1
        return length

    return bit_length


@overload_method(types.Integer, "bit_count")
def _bit_count(number: Any) -> Any:
    def bit_count(number: Any) -> Any:
        rest, count = np.uint64(abs(number)), 0
        while rest:
            rest, count = rest & (rest - np.uint64(1)), count + 1
        return count

    return bit_count


def _take_messages(function: Any) -> None:
    @overload(function)
    def choose(items: Any) -> Any:
        def of_array(items: Any) -> Any:
            return function(np.array(items))

        return of_array if isinstance(items, Span) and items.layout.width == 1 else None


for _name in ("sum", "prod", "mean", "median", "std", "var", "min", "max", "argmin", "argmax", "sort", "unique"):
    _take_messages(getattr(np, _name))
