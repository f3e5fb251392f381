"""A ufunc of scalars. NumPy says what the dtypes are, and does the work wherever no instruction gives its result."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from giraphy.compiler.language.kinds import Number
from giraphy.compiler.language.registry import primitive, unchecked
from giraphy.compiler.language.values import Value, static
from giraphy.compiler.library.arrays import under_numba
from giraphy.compiler.library.arrays.loops import by_loop
from giraphy.compiler.library.arrays.scalars import BOOLEAN, UINT64, converted, exact, fitted, supported, type_of
from giraphy.compiler.library.machine import instruction, native
from giraphy.compiler.library.numbers import floor, nearest_even
from giraphy.compiler.library.protocols import below
from giraphy.compiler.machine.numpy_symbols import has_loop

COMPARISONS = {
    np.equal: "eq",
    np.not_equal: "ne",
    np.less: "lt",
    np.less_equal: "le",
    np.greater: "gt",
    np.greater_equal: "ge",
}


@unchecked
def _floor_divide(dtype: Any, top: int, bottom: int) -> int:
    if bottom == 0:
        return 0
    return instruction("udiv", top, bottom) if dtype.kind == "u" else -top if bottom == -1 else top // bottom


@unchecked
def _remainder(dtype: Any, top: int, bottom: int) -> int:
    if bottom == 0:
        return 0
    return instruction("urem", top, bottom) if dtype.kind == "u" else 0 if bottom == -1 else top % bottom


def _left_shift(dtype: Any, word: int, count: int) -> int:
    return instruction("shl", word, count) if below(count, 64) else 0


def _right_shift(dtype: Any, word: int, count: int) -> int:
    if dtype.kind == "u":
        return instruction("lshr", word, count) if below(count, 64) else 0
    return instruction("ashr", word, count if below(count, 64) else 63)


@unchecked
def _power(dtype: Any, base: int, exponent: int) -> int:
    if dtype.kind == "i" and exponent < 0:
        raise ValueError
    result = 1
    while exponent:
        result *= base if exponent & 1 else 1
        base, exponent = base * base, instruction("lshr", exponent, 1)
    return result


def _is_less(dtype: Any, one: int, other: int) -> bool:
    return below(one, other) if dtype is UINT64 else one < other


# For each kind of dtype, one of LLVM's instructions, or a function of the dtype and the raw values.
_LOGICAL = {np.bitwise_and: "and", np.bitwise_or: "or", np.bitwise_xor: "xor"}
_FOR_BOOLS: dict[Any, Any] = {
    **_LOGICAL,
    **dict.fromkeys((np.add, np.maximum, np.logical_or), "or"),
    **dict.fromkeys((np.multiply, np.minimum, np.logical_and), "and"),
    **dict.fromkeys((np.invert, np.logical_not), lambda _, x: not x),
}
_FOR_INTEGERS: dict[Any, Any] = {
    **_LOGICAL,
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.floor_divide: _floor_divide,
    np.remainder: _remainder,
    np.left_shift: _left_shift,
    np.right_shift: _right_shift,
    np.power: _power,  # whose loop would raise a Python exception
    np.minimum: lambda dtype, x, y: y if _is_less(dtype, y, x) else x,
    np.maximum: lambda dtype, x, y: y if _is_less(dtype, x, y) else x,
    np.negative: lambda _, x: instruction("sub", 0, x),
    np.positive: lambda _, x: x,
    np.absolute: lambda dtype, x: instruction("sub", 0, x) if dtype.kind == "i" and x < 0 else x,
    np.invert: lambda _, x: ~x,
    np.square: lambda _, x: instruction("mul", x, x),
}
_FOR_FLOATS: dict[Any, Any] = {  # rounding these twice, for float32, changes nothing
    np.add: "fadd",
    np.subtract: "fsub",
    np.multiply: "fmul",
    np.true_divide: "fdiv",
    np.negative: lambda _, x: -x,
    np.positive: lambda _, x: x,
    np.absolute: lambda _, x: abs(x),
    np.square: lambda _, x: x * x,
    np.reciprocal: lambda _, x: instruction("fdiv", 1.0, x),
    np.sqrt: lambda _, x: native("llvm.sqrt.f64", float, x),
    np.rint: lambda _, x: nearest_even(x),
    np.floor: lambda _, x: floor(x),
    np.ceil: lambda _, x: -floor(-x),
    np.isnan: lambda _, x: x != x,
    np.isinf: lambda _, x: abs(x) == math.inf,
    np.isfinite: lambda _, x: abs(x) < math.inf,
}
_KERNELS = {"b": _FOR_BOOLS, "i": _FOR_INTEGERS, "u": _FOR_INTEGERS, "f": _FOR_FLOATS}


@functools.lru_cache(None, typed=True)
def _resolved(ufunc: np.ufunc, *types: Any) -> tuple[np.dtype, ...] | None:
    try:
        return ufunc.resolve_dtypes((*(types if _has_a_dtype(types) else map(np.dtype, types)), None))
    except TypeError:
        return None


def _has_a_dtype(types: Any) -> bool:
    return any(isinstance(each, np.dtype) for each in types)


def _compares_integers(ufunc: np.ufunc, operands: Any) -> bool:
    """That is exact, whatever their sizes."""
    return ufunc in COMPARISONS and all(np.dtype(type_of(each)).kind in "iu" for each in operands)


def loop_types(t: Any, ufunc: np.ufunc, operands: Any) -> tuple[np.dtype, ...]:
    """Those that the operands are converted to, and that of the result."""
    under_numba.check_ufunc(t, ufunc, operands)
    if _compares_integers(ufunc, operands):
        return *(np.dtype(type_of(each)) for each in operands), BOOLEAN
    return tuple(supported(t, each) for each in _resolved(ufunc, *map(type_of, operands)) or t.mistyped())


def has_kernel(ufunc: np.ufunc, dtypes: tuple[np.dtype, ...]) -> bool:
    return ufunc in COMPARISONS or ufunc in _KERNELS[dtypes[0].kind]


def prepared(t: Any, ufunc: np.ufunc, operands: Any, dtypes: tuple[np.dtype, ...]) -> list[Value]:
    """With Python's numbers converted."""
    if _compares_integers(ufunc, operands):
        return list(operands)
    pairs = zip(operands, dtypes, strict=False)
    return [converted(t, each, dtype) if isinstance(each.kind, Number) else each for each, dtype in pairs]


@primitive
def computed(t: Any, given: Value, *operands: Value) -> Value:
    ufunc = given.const
    dtypes = loop_types(t, ufunc, operands)
    if not _compares_integers(ufunc, operands):
        operands = tuple(converted(t, each, dtype) for each, dtype in zip(operands, dtypes, strict=False))
    if ufunc in COMPARISONS:
        return fitted(t, t.compared(COMPARISONS[ufunc], *(exact(t, each) for each in operands)), BOOLEAN)
    under_numba.check_divisor(t, ufunc, operands[-1])
    kernel, raws = _KERNELS[dtypes[0].kind].get(ufunc), [each.ir[1] for each in operands]
    if kernel is None:
        return by_loop(t, ufunc, dtypes, list(operands)) if has_loop(ufunc, dtypes) else static(NotImplemented)
    if isinstance(kernel, str):
        return fitted(t, instruction.emit(t, static(kernel), *raws), dtypes[-1])
    return fitted(t, t.call(static(kernel), [static(dtypes[0]), *raws]), dtypes[-1])
