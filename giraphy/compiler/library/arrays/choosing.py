"""Functions that work item by item and are no ufuncs: choosing, clipping, rounding and comparing."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.registry import by_kind, primitive
from giraphy.compiler.language.values import Value, static
from giraphy.compiler.library.arrays.elementwise import CLIP, mapped
from giraphy.compiler.library.arrays.gathering import as_operand
from giraphy.compiler.library.arrays.general import ArrayLike, Operand, natively
from giraphy.compiler.library.arrays.scalars import BOOLEAN, FLOAT64, Real, Whole, cast, type_of
from giraphy.compiler.library.arrays.strided import is_packed, unwrapped
from giraphy.compiler.library.machine import native
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up

_EXACT_POWERS = 22  # of ten, as floats


@primitive
def _result_type(t: Any, *operands: Value) -> Value:
    types = map(type_of, operands)
    return static(np.result_type(*(each if isinstance(each, np.dtype) else each(0) for each in types)))


@natively("where")
def _where(condition: ArrayLike, /, *choices: Any) -> Any:
    if len(choices) != 2:
        return NotImplemented if choices else np.nonzero(condition)
    return _chosen(condition, as_operand(choices[0]), as_operand(choices[1]))


@by_kind
def _chosen(condition: Any, if_so: Any, if_not: Any) -> Any:
    dtype = _result_type(if_so, if_not)
    return mapped(dtype, _either, dtype, condition, if_so, if_not)


def _either(dtype: Any, condition: Any, if_so: Any, if_not: Any) -> Any:
    one, other = cast(if_so, dtype), cast(if_not, dtype)
    return one if condition else other


@natively("clip")
def _clip(a: ArrayLike, a_min: Any, a_max: Any) -> Any:
    return _clipped(a, a_min, a_max)


@natively("ndarray.clip")
def _clipped(a: Any, /, min: Any = None, max: Any = None) -> Any:
    if min is None:
        return NotImplemented if max is None else np.minimum(a, max)
    return np.maximum(a, min) if max is None else CLIP(a, min, max)


@natively("round", "around", "ndarray.round")
def _round(a: ArrayLike, decimals: Any = 0) -> Any:
    if a.dtype.kind != "f" or (a.ndim > 1 and not is_packed(a)):
        return NotImplemented
    return unwrapped(mapped(a.dtype, _rounded, index_of(decimals), a))


def _rounded(decimals: int, item: Any) -> Any:
    if abs(decimals) > _EXACT_POWERS:
        give_up("a float is rounded to very many places")
    scale = native("pow", float, 10.0, float(abs(decimals)))
    return np.rint(item * scale) / scale if decimals >= 0 else np.rint(item / scale) * scale


def _round_float(item: Any, digits: Any = None) -> Any:
    return round(item.raw) if digits is None else _rounded(digits, item)


def _round_integer(item: Any, digits: Any = None) -> Any:
    return item.item() if digits is None else item if digits >= 0 else np.round(item, digits)


Real.__round__, Whole.__round__ = _round_float, _round_integer  # type: ignore[attr-defined]


@natively("isclose")
def _isclose(a: Operand, b: Operand, rtol: Any = 1e-05, atol: Any = 1e-08) -> Any:
    if not (is_number(rtol) and is_number(atol)):
        return NotImplemented
    return unwrapped(mapped(BOOLEAN, _is_close, rtol, atol, a, b))


def _is_close(rtol: Any, atol: Any, one: Any, other: Any) -> Any:
    other = float(other) if is_number(other) else other if isinstance(other, Real) else cast(other, FLOAT64)
    return (abs(one - other) <= atol + rtol * abs(other) and np.isfinite(other)) or one == other


@natively("allclose")
def _allclose(a: Operand, b: Operand, rtol: Any = 1e-05, atol: Any = 1e-08) -> Any:
    close = _isclose(a, b, rtol, atol)
    return NotImplemented if close is NotImplemented else bool(np.all(close))


@natively("array_equal")
def _array_equal(a1: ArrayLike, a2: ArrayLike) -> bool:
    return a1.ndim == a2.ndim and a1.shape == a2.shape and bool(np.all(a1 == a2))


@natively("diff")
def _diff(a: ArrayLike) -> Any:
    if a.ndim == 0:
        raise ValueError
    return a[..., 1:] != a[..., :-1] if a.dtype is BOOLEAN else a[..., 1:] - a[..., :-1]
