"""New arrays and scalars, and questions about dtypes."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, by_kind, folded, stands_for
from giraphy.compiler.library.arrays.gathering import as_array, dtype_in, is_sequence
from giraphy.compiler.library.arrays.general import ArrayLike, Operand, natively
from giraphy.compiler.library.arrays.loops import run_dtype_function
from giraphy.compiler.library.arrays.scalars import DTYPES, FLOAT64, INT64, OTHER_DTYPE, cast, checked, dtype_for
from giraphy.compiler.library.arrays.strided import (
    Array,
    as_type,
    copied,
    empty,
    empty_like,
    fill,
    itself,
    packed,
    stretched,
    unwrapped,
)
from giraphy.compiler.library.machine import address_of, poke
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up, is_fixed, unrolled


@by_kind
def lengths_of(shape: Any) -> Any:
    """An argument `shape`, as a fixed tuple of ints."""
    if not is_fixed(shape):
        return give_up("a shape is a list: make it a tuple") if is_sequence(shape) else (index_of(shape),)
    lengths: Any = ()
    for length in unrolled(shape):
        lengths = (*lengths, index_of(length))
    return lengths


@natively("empty")
def _empty(shape: Any, dtype: Any = None) -> Any:
    lengths, size = lengths_of(shape), 1.0
    for length in unrolled(lengths):
        if length < 0:
            raise ValueError
        size *= length
    return empty(dtype_for(dtype, FLOAT64), lengths) if size < 2.0**40 else give_up("an array is too large")


@builds
def _filled(array: Any, value: Any) -> Any:
    fill(array, itself, stretched(value, array.shape) if isinstance(value, Array) else cast(value, array.dtype))
    return array


@natively("zeros")
def zeros(shape: Any, dtype: Any = None) -> Any:
    return _filled(_empty(shape, dtype), 0)


@natively("ones")
def _ones(shape: Any, dtype: Any = None) -> Any:
    return _filled(_empty(shape, dtype), 1)


@natively("full")
def _full(shape: Any, fill_value: Operand, dtype: Any = None) -> Any:
    return _filled(_empty(shape, dtype_for(dtype, dtype_in(fill_value))), fill_value)


@natively("empty_like")
def _empty_like(prototype: ArrayLike, dtype: Any = None) -> Any:
    return empty_like(dtype_for(dtype, prototype.dtype), prototype.shape, (prototype,))


@natively("zeros_like")
def _zeros_like(a: ArrayLike, dtype: Any = None) -> Any:
    return _filled(_empty_like(a, dtype), 0)


@natively("ones_like")
def _ones_like(a: ArrayLike, dtype: Any = None) -> Any:
    return _filled(_empty_like(a, dtype), 1)


@natively("full_like")
def _full_like(a: ArrayLike, fill_value: Operand, dtype: Any = None) -> Any:
    return _filled(_empty_like(a, dtype), fill_value)


@natively("eye")
@builds
def _eye(N: Any, *, dtype: Any = None) -> Any:
    result = zeros((N, N), dtype)
    for at in range(len(result)):
        result[at, at] = 1
    return result


@natively("identity")
def _identity(n: Any, dtype: Any = None) -> Any:
    return _eye(n, dtype=dtype)


@natively("array")
def _array(object: Any, dtype: Any = None) -> Any:
    return copied(object, dtype_for(dtype, object.dtype)) if isinstance(object, Array) else _asarray(object, dtype)


@natively("asarray", "asanyarray")
def _asarray(a: Any, dtype: Any = None) -> Any:
    return as_array(a, dtype_for(dtype, None))


@natively("ascontiguousarray")
def _ascontiguousarray(a: ArrayLike) -> Any:
    return packed(a) if a.ndim else NotImplemented


@natively("copy")
def _copy(a: ArrayLike) -> Any:
    return copied(a, a.dtype)


@natively("ndarray.copy")
@builds
def copy_in_c_order(array: Any, /) -> Any:
    result = empty(array.dtype, array.shape)
    fill(result, itself, array)
    return result


@natively("ndarray.astype")
def _astype(array: Any, /, dtype: Any, *, copy: Any = True) -> Any:
    return copied(array, dtype_for(dtype)) if copy else as_type(array, dtype_for(dtype))


@natively("fromiter")
def _fromiter(iter: Any, dtype: Any, count: Any = -1) -> Any:
    items: Any = []
    if count != 0:
        for item in iter:
            items.append(checked(item, dtype_for(dtype)))
            if len(items) == count:
                break
    if len(items) < count:
        raise ValueError
    return as_array(items, dtype_for(dtype))


@natively("arange")
def _arange(first: Any, /, stop: Any = None, step: Any = 1, dtype: Any = None) -> Any:
    start, end = (0, first) if stop is None else (first, stop)
    return _counted(start, end, step, dtype)


@builds
@by_kind
def _counted(start: Any, stop: Any, step: Any, given: Any) -> Any:
    dtype = dtype_for(given, dtype_in((start, stop, step), INT64))
    if step == 0 or not abs(span := float((stop - start) / step)) < 2.0**40:
        give_up("np.arange is given a step that is zero or too small")
    result = empty(dtype, (max(math.ceil(span), 0) if span or start == stop else give_up("a step is infinite"),))
    if len(result) > 0:
        poke(result.data, 0, checked(start, dtype).raw, dtype)
    if len(result) > 1:
        poke(result.data, 1, checked(start + step, dtype).raw, dtype)
    if len(result) > 2:
        if dtype.kind == "b":
            give_up("np.arange makes bools")
        run_dtype_function("fill", dtype, address_of(result.data), len(result))
    return result


def _constructor(dtype: Any) -> Any:
    @by_kind
    def construct(value: Any = 0, /) -> Any:
        if isinstance(value, Array) or is_sequence(value):
            return unwrapped(as_array(value, dtype))
        return cast(float(value) if dtype.kind == "f" and type(value) is str else value, dtype)

    return construct


for _dtype in DTYPES:
    stands_for(_dtype.type)(_constructor(_dtype))
for _class in (np.float16, np.complex64, np.complex128, np.datetime64, np.timedelta64):
    stands_for(_class)(lambda *arguments: give_up(OTHER_DTYPE))
for _question in (np.dtype, np.iinfo, np.finfo, np.issubdtype, np.can_cast, np.promote_types):
    stands_for(_question)(folded(functools.cache(_question)))  # the same answer is the same object in each pass
