"""Sums, extremes and statistics, whole or along an axis. Floats are added in NumPy's order."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, by_kind, folded, unchecked
from giraphy.compiler.library.arrays.general import ArrayLike, natively
from giraphy.compiler.library.arrays.kernels import computed
from giraphy.compiler.library.arrays.loops import cell, run_loop
from giraphy.compiler.library.arrays.scalars import BOOLEAN, FLOAT64, INT64, cast, dtype_for, scalar_at
from giraphy.compiler.library.arrays.strided import (
    Array,
    as_type,
    empty,
    empty_like,
    fill,
    is_packed,
    moved,
    raveled,
    runs_across,
    transposed,
)
from giraphy.compiler.library.machine import address_of
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up, upto

_BUFFER, _ANY_LENGTH = 8192, 2**62  # items that NumPy's loop is given at a time, where it converts them and where not
_ALWAYS_BUFFERS = np.lib.NumpyVersion(np.__version__) < "2.3.0"
_NO_AXIS = "an array has no such axis"


@folded
def _total_type(ufunc: Any, dtype: Any) -> Any:
    return ufunc.reduce(np.ones(1, dtype)).dtype


@folded
def _identity(ufunc: Any, dtype: Any) -> Any:
    return None if ufunc.identity is None else ufunc.reduce(np.ones(0, dtype), dtype=dtype)


@unchecked
def _total(ufunc: Any, dtype: Any, in_pairs: bool, stretch: int, lane: Any) -> Any:
    """NumPy adds in pairs along the axis whose items are nearest in memory, and one by one along any other."""
    total, at = _identity(ufunc, dtype), 0
    if total is None:
        total, at = cast(lane._at_(0), dtype), 1
    if dtype.kind == "f" and in_pairs:
        held, stride = cell(0, total), lane.steps[0] * dtype.itemsize
        while at < len(lane):
            addresses, count = (held, address_of(lane.data) + at * stride, held), min(len(lane) - at, stretch)
            run_loop(ufunc, (dtype, dtype, dtype), addresses, (count,), (0, stride, 0))
            at += count
        return scalar_at(held, 0, dtype)
    while at < len(lane):
        total, at = computed(ufunc, total, cast(lane._at_(at), dtype)), at + 1
    return total


def _lanes(array: Any, axis: int) -> Any:
    """With that axis last."""
    shape, steps = array.shape, array.steps
    return moved(
        array, 0, (*shape[:axis], *shape[axis + 1 :], shape[axis]), (*steps[:axis], *steps[axis + 1 :], steps[axis])
    )


def _is_nearest(lanes: Any) -> bool:
    nearest = True
    for other in upto(lanes.ndim - 1):
        if lanes.shape[other] > 1 and lanes.shape[-1] > 1 and abs(lanes.steps[other]) == abs(lanes.steps[-1]):
            give_up("an array's items overlap")
        nearest &= not runs_across(lanes, lanes.ndim - 1, other)
    return nearest


def _is_whole(array: Any, axis: Any) -> bool:
    """Whether a reduction gives one number."""
    if axis is not None and array.ndim <= 1 and not -1 <= index_of(axis) <= 0:
        give_up(_NO_AXIS)
    return axis is None or array.ndim <= 1


def _kept(result: Any, array: Any, axis: Any) -> Any:
    """With a length of 1 for each axis that was reduced."""
    if isinstance(result, np.ndarray):
        return result[(*(slice(None),) * axis, None)]
    return np.full((1,) * array.ndim, result) if array.ndim else result


@builds
@by_kind
def reduced(ufunc: Any, array: Any, axis: Any, dtype: Any, keepdims: Any = False) -> Any:
    if isinstance(axis, tuple):
        return NotImplemented
    is_converted = dtype.kind == "f" and array.dtype is not dtype
    stretch = _BUFFER if is_converted or _ALWAYS_BUFFERS else _ANY_LENGTH
    if _is_whole(array, axis):
        if array.size == 0 and ufunc.identity is None:
            raise ValueError
        lane = _in_a_row(array, dtype)
        if lane is NotImplemented:
            return NotImplemented
        total = _total(ufunc, dtype, True, stretch, as_type(lane, dtype) if is_converted else lane)
        return _kept(total, array, axis) if keepdims else total
    for each in upto(array.ndim):
        if axis == each or axis == each - array.ndim:
            result = _along(ufunc, _lanes(as_type(array, dtype) if is_converted else array, each), dtype, stretch)
            return _kept(result, array, each) if keepdims else result
    give_up(_NO_AXIS)


def _in_a_row(array: Any, dtype: Any) -> Any:
    if array.ndim == 1:
        return array
    if dtype.kind != "f" or is_packed(array):
        return raveled(array)
    return raveled(transposed(array)) if is_packed(transposed(array)) else NotImplemented


def _along(ufunc: Any, lanes: Any, dtype: Any, stretch: int) -> Any:
    if lanes.shape[-1] == 0 and ufunc.identity is None:
        raise ValueError
    result = empty_like(dtype, lanes.shape[:-1], (moved(lanes, 0, lanes.shape[:-1], lanes.steps[:-1]),))
    fill(result, _total, ufunc, dtype, _is_nearest(lanes), stretch, lanes)
    return result


def _reduction(ufunc: Any, *names: str) -> None:
    def with_dtype(a: ArrayLike, axis: Any = None, dtype: Any = None, *, keepdims: Any = False) -> Any:
        return reduced(ufunc, a, axis, dtype_for(dtype, _total_type(ufunc, a.dtype)), keepdims)

    def without(a: ArrayLike, axis: Any = None, *, keepdims: Any = False) -> Any:
        return reduced(ufunc, a, axis, _total_type(ufunc, a.dtype), keepdims)

    natively(*names, f"ndarray.{names[0]}")(with_dtype if ufunc in (np.add, np.multiply) else without)


_reduction(np.add, "sum")
_reduction(np.multiply, "prod")
_reduction(np.maximum, "max", "amax")
_reduction(np.minimum, "min", "amin")
_reduction(np.logical_or, "any")
_reduction(np.logical_and, "all")


def _float_type(array: Any) -> Any:
    return array.dtype if array.dtype.kind == "f" else FLOAT64


@builds
@by_kind
def _averaged(total: Any, array: Any, axis: Any, lost: Any = 0) -> Any:
    """Divided by the number of its terms, less some."""
    if total is NotImplemented:
        return NotImplemented
    count = cast(max((array.size if _is_whole(array, axis) else array.shape[axis]) - lost, 0), FLOAT64)
    if not isinstance(total, Array):
        return cast(total / count, total.dtype)
    fill(total, computed, np.true_divide, total, count)
    return total


@natively("mean", "ndarray.mean")
def mean(a: ArrayLike, axis: Any = None, *, keepdims: Any = False) -> Any:
    return _averaged(reduced(np.add, a, axis, _float_type(a), keepdims), a, axis)


@natively("var", "ndarray.var")
def _var(a: ArrayLike, axis: Any = None, *, ddof: Any = 0, keepdims: Any = False) -> Any:
    middle = mean(a, axis, keepdims=not _is_whole(a, axis)) if not isinstance(axis, tuple) else NotImplemented
    if middle is NotImplemented:
        return NotImplemented
    return _averaged(reduced(np.add, np.asarray(np.square(a - middle)), axis, _float_type(a), keepdims), a, axis, ddof)


@natively("std", "ndarray.std")
def _std(a: ArrayLike, axis: Any = None, *, ddof: Any = 0, keepdims: Any = False) -> Any:
    variance = _var(a, axis, ddof=ddof, keepdims=keepdims)
    return NotImplemented if variance is NotImplemented else np.sqrt(variance)


@natively("average")
def _average(a: ArrayLike, axis: Any = None, weights: Any = None) -> Any:
    return (mean(a, axis) if a.size else NotImplemented) if weights is None else _weighed(a, axis, np.asarray(weights))


@by_kind
def _weighed(a: Any, axis: Any, weights: Any) -> Any:
    is_by_rows = a.ndim == 2 and axis == 0
    if (
        weights.ndim != 1
        or not (is_by_rows or (a.ndim == 1 and axis is None))
        or np.dtype("float32") in (a.dtype, weights.dtype)
    ):
        return NotImplemented
    if len(weights) != len(a):
        give_up("the weights of an average have another length")
    weights = as_type(weights, FLOAT64)
    if (scale := weights.sum()) == 0:
        raise ZeroDivisionError
    return (a * weights[:, None]).sum(0) / scale if a.ndim == 2 else (a * weights).sum() / scale


@natively("median")
def _median(a: ArrayLike) -> Any:
    ordered, half = np.sort(raveled(a)), a.size >> 1
    if a.size and ordered[-1] != ordered[-1]:
        return cast(math.nan, _float_type(a))
    return mean(ordered[half - 1 + (a.size & 1) : half + 1])


@natively("count_nonzero")
def _count_nonzero(a: ArrayLike) -> Any:
    count = 0
    for item in a if a.ndim == 1 else raveled(a):
        count += bool(item)
    return _count_type()(count)


@folded
def _count_type() -> Any:
    return type(np.count_nonzero(np.ones(1, BOOLEAN)))


@unchecked
def _place_of_best(beats: Any, lane: Any) -> Any:
    """That of the first NaN, if there is one."""
    place, best = 0, lane._at_(0)
    for at in range(1, len(lane)):
        item = lane._at_(at)
        if best == best and (computed(beats, item, best) or item != item):
            place, best = at, item
    return cast(place, INT64)


def _seeking(beats: Any, name: str) -> None:
    @natively(name, f"ndarray.{name}")
    @builds
    def seek(a: ArrayLike, axis: Any = None) -> Any:
        if a.size == 0:
            give_up("an empty array has no least or greatest item")
        if _is_whole(a, axis):
            return _place_of_best(beats, a if a.ndim == 1 else raveled(a))
        for each in upto(a.ndim):
            if axis == each or axis == each - a.ndim:
                result = empty(INT64, _lanes(a, each).shape[:-1])
                fill(result, _place_of_best, beats, _lanes(a, each))
                return result
        give_up(_NO_AXIS)


_seeking(np.greater, "argmax")
_seeking(np.less, "argmin")


def _running(ufunc: Any, name: str) -> None:
    @natively(name, f"ndarray.{name}")
    @builds
    def run(a: ArrayLike, axis: Any = None) -> Any:
        if not _is_whole(a, axis):
            return NotImplemented
        totals = raveled(a).astype(_total_type(ufunc, a.dtype))
        fill(totals[1:], computed, ufunc, totals, totals[1:])  # each reads the one that was just written
        return totals


_running(np.add, "cumsum")
_running(np.multiply, "cumprod")
