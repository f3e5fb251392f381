"""Products of vectors and matrices, and norms. They go through NumPy's loop, and so through its BLAS."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, by_kind, unchecked
from giraphy.compiler.library.arrays.gathering import promoted
from giraphy.compiler.library.arrays.general import ArrayLike, natively
from giraphy.compiler.library.arrays.loops import run_loop
from giraphy.compiler.library.arrays.reducing import reduced
from giraphy.compiler.library.arrays.scalars import FLOAT64
from giraphy.compiler.library.arrays.strided import (
    Array,
    as_type,
    empty,
    is_packed,
    packed,
    raveled,
    transposed,
    unwrapped,
)
from giraphy.compiler.library.machine import address_of
from giraphy.compiler.library.translating import give_up


def _converted(array: Any, dtype: Any) -> Any:
    """A generalised ufunc converts into C order."""
    return array if array.dtype is dtype else as_type(packed(array), dtype)


@natively("matmul")
@builds
@unchecked
def _matmul(x1: ArrayLike, x2: ArrayLike, /) -> Any:
    if not (1 <= x1.ndim <= 2 and 1 <= x2.ndim <= 2):
        return NotImplemented
    if x1.shape[-1] != x2.shape[0]:
        raise ValueError
    dtype = promoted(x1.dtype, x2.dtype)
    left, right, size = _converted(x1, dtype), _converted(x2, dtype), dtype.itemsize
    result = empty(dtype, (*left.shape[:-1], *right.shape[1:]))
    rows, down, result_down = (len(left), left.steps[0], result.steps[0]) if left.ndim == 2 else (1, 0, 0)
    columns, across, result_across = (right.shape[1], right.steps[1], 1) if right.ndim == 2 else (1, 0, 0)
    addresses = address_of(left.data), address_of(right.data), address_of(result.data)
    of_left, of_right = (down * size, left.steps[-1] * size), (right.steps[0] * size, across * size)
    strides = (0, 0, 0, *of_left, *of_right, result_down * size, result_across * size)
    if result.size:
        run_loop(np.matmul, (dtype, dtype, dtype), addresses, (1, rows, len(right), columns), strides)
    return unwrapped(result)


@natively("dot", "ndarray.dot")
def _dot(a: ArrayLike, b: ArrayLike) -> Any:
    """It has ways of its own with a length of 1, with gaps and with steps backwards."""
    if a.ndim == b.ndim == 1:
        if len(a) == len(b) == 1:
            return a[0] * b[0]
        return _matmul(a if a.steps[0] > 0 else packed(a), b if b.steps[0] > 0 else packed(b))
    return _matmul(a, b) if a.dtype is b.dtype and _is_plain(a) and _is_plain(b) else NotImplemented


def _is_plain(array: Any) -> bool:
    return array.ndim > 0 and min(array.shape) > 1 and (is_packed(array) or is_packed(transposed(array)))


@natively("inner")
def _inner(a: ArrayLike, b: ArrayLike, /) -> Any:
    return _dot(a, b) if a.ndim == b.ndim == 1 else NotImplemented


@natively("outer")
def _outer(a: ArrayLike, b: ArrayLike) -> Any:
    return raveled(a)[:, None] * raveled(b)[None, :]


@natively("linalg.norm")
def _norm(x: ArrayLike, ord: Any = None, axis: Any = None, keepdims: Any = False) -> Any:
    if isinstance(axis, tuple) or (axis is None and (keepdims or (ord is not None and x.ndim != 1))):
        return NotImplemented
    x = x if x.dtype.kind == "f" else as_type(x, FLOAT64)
    if axis is None and (ord is None or ord == 2):
        if x.ndim > 1 and not is_packed(x):
            return _length(raveled(transposed(x))) if is_packed(transposed(x)) else NotImplemented
        return _length(raveled(x))
    if ord is None or ord == 2:
        return np.sqrt(reduced(np.add, x * x, axis, x.dtype, keepdims))
    return reduced(np.add, abs(x), axis, x.dtype, keepdims) if ord == 1 else NotImplemented


def _length(vector: Any) -> Any:
    return np.sqrt(_dot(vector, vector))


@by_kind
def _times(left: Any, right: Any) -> Any:
    return np.matmul(left, right)


def _times_in_place(left: Any, right: Any) -> Any:
    product = left @ right
    if product.dtype is not left.dtype or product.shape != left.shape:
        give_up("`@=` changes an array's shape or dtype: write a = a @ b")
    left[...] = product
    return left


for _name, _method in {"": _times, "r": lambda right, left: _times(left, right), "i": _times_in_place}.items():
    setattr(Array, f"__{_name}matmul__", _method)
