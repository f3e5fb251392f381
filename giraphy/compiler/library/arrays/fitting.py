"""`np.polyfit`, through NumPy's own loop for least squares, and so through its LAPACK."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, outlined, unchecked
from giraphy.compiler.library.arrays.general import ArrayLike, natively
from giraphy.compiler.library.arrays.loops import run_loop
from giraphy.compiler.library.arrays.scalars import FLOAT32, FLOAT64
from giraphy.compiler.library.arrays.strided import as_type, empty, packed
from giraphy.compiler.library.machine import address_of, allocate, instruction, peek, poke
from giraphy.compiler.machine.numpy_symbols import LEAST_SQUARES

_DTYPES = (*[FLOAT64] * 5, np.dtype("int32"), FLOAT64)
_EPSILON = sys.float_info.epsilon


@natively("polyfit")
@builds
def _polyfit(x: ArrayLike, y: ArrayLike, deg: Any) -> Any:
    if LEAST_SQUARES is None or type(deg) is not int or x.dtype is FLOAT32 or y.dtype is FLOAT32:
        return NotImplemented
    if x.ndim != 1 or y.ndim != 1 or len(x) != len(y) or not 0 <= deg < len(x):
        return NotImplemented
    xs, ys, result = packed(as_type(x, FLOAT64)), packed(as_type(y, FLOAT64)), empty(FLOAT64, (deg + 1,))
    is_sound = _fitted(address_of(xs.data), address_of(ys.data), len(x), deg + 1, address_of(result.data))
    return result if is_sound else NotImplemented


@outlined
@unchecked
def _fitted(xs: int, ys: int, count: int, order: int, result: int) -> bool:
    """False where NumPy may warn or raise. Adding 0.0 drops the sign of a zero, as NumPy does."""
    powers, sides, scales = allocate(8 * count * order), allocate(8 * count), allocate(8 * order)
    for row in range(count):
        power = 1.0
        for column in range(order - 1, -1, -1):
            poke(powers, row * order + column, power, FLOAT64)
            power *= peek(xs, row, FLOAT64) + 0.0
        poke(sides, row, peek(ys, row, FLOAT64) + 0.0, FLOAT64)
        if not math.isfinite(peek(ys, row, FLOAT64)):
            return False
    for column in range(order):
        squares = 0.0
        for row in range(count):
            squares += peek(powers, row * order + column, FLOAT64) * peek(powers, row * order + column, FLOAT64)
        if not 0.0 < squares < math.inf:
            return False
        poke(scales, column, math.sqrt(squares), FLOAT64)
        for row in range(count):
            _divide(powers, row * order + column, peek(scales, column, FLOAT64))
    cutoff, residual, rank, singular = allocate(8), allocate(8), allocate(8), allocate(8 * order)
    poke(cutoff, 0, count * _EPSILON, FLOAT64)
    addresses, strides = (powers, sides, cutoff, result, residual, rank, singular), (8 * order, 8, 8, 8, 8, 8, 8, 8)
    run_loop(LEAST_SQUARES, _DTYPES, addresses, (1, count, order, 1, order), (0, 0, 0, 0, 0, 0, 0, *strides))
    for column in range(order):
        _divide(result, column, peek(scales, column, FLOAT64))
    return peek(rank, 0, "int32") == order


def _divide(address: int, at: int, divisor: float) -> None:
    poke(address, at, instruction("fdiv", peek(address, at, FLOAT64), divisor), FLOAT64)
