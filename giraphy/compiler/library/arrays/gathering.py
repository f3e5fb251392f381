"""Making an array of numbers, sequences and other arrays. Its dtype and rank may be known only at run time."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, by_kind, folded, unchecked, value_class
from giraphy.compiler.library.arrays.scalars import BOOLEAN, FLOAT64, INT64, UINT64, Scalar, cast, checked
from giraphy.compiler.library.arrays.strided import Array, as_type, empty, fill, itself, view
from giraphy.compiler.library.machine import address_of, pointer, poke
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.translating import give_up, is_fixed, is_wide, responds, unrolled

_NO_NUMBERS = "NumPy is given something other than numbers, lists and arrays: convert it with int(), float() or list()"
_RAGGED = "an array is made of rows that differ in length"


@value_class
class _Extent:
    """Unlike tuples, two of different lengths are of different types."""

    shape: Any


def is_sequence(value: Any) -> bool:
    return responds(value, "_at_") and not isinstance(value, (str, bytes, Array))


def each_of(items: Any) -> Any:
    return unrolled(items) if is_fixed(items) else items


@folded
def promoted(one: Any, other: Any) -> Any:
    return other if one is None else np.promote_types(one, other)


@by_kind
def dtype_in(value: Any, so_far: Any = None) -> Any:
    """That of all the numbers in it, or None if there are none."""
    if isinstance(value, (Array, Scalar)):
        return promoted(so_far, value.dtype)
    if type(value) is int:
        return promoted(so_far, UINT64 if is_wide(value) and value >= 2**63 else INT64)
    if is_number(value):
        return promoted(so_far, FLOAT64 if type(value) is float else BOOLEAN)
    if not is_sequence(value):
        give_up(_NO_NUMBERS)
    if not is_fixed(value):
        if len(value) == 0:
            return so_far
        so_far = dtype_in(value._at_(0), so_far)  # so that it is known not to be None after the loop
    for item in each_of(value):
        so_far = dtype_in(item, so_far)
    return so_far


@by_kind
def _extent(value: Any) -> Any:
    if not is_sequence(value):
        return _Extent(value.shape if isinstance(value, Array) else ())
    return _longer(len(value), _extent(value[0])) if len(value) else _Extent((0,))


@by_kind
def _longer(length: int, extent: Any) -> Any:
    return _Extent((length, *extent.shape))


@by_kind
def as_array(value: Any, dtype: Any = None, if_empty: Any = FLOAT64) -> Any:
    """As `np.asarray`."""
    if isinstance(value, Array):
        return value if dtype is None else as_type(value, dtype)
    if isinstance(value, Scalar) and dtype is not None:
        return as_array(cast(value, dtype))
    if is_sequence(value) and len(value) == 0:
        return empty(if_empty if dtype is None else dtype, (0,))
    extent = _longer(len(value), _extent(value[0])) if is_sequence(value) else _Extent(())
    return _made(value, _dtype_of_some(value) if dtype is None else dtype, extent)


def _dtype_of_some(value: Any) -> Any:
    dtype = dtype_in(value, dtype_in(value[0]) if is_sequence(value) and not is_fixed(value) else None)
    return FLOAT64 if dtype is None else dtype


@builds
@by_kind
def _made(value: Any, dtype: Any, extent: Any) -> Any:
    result = empty(dtype, extent.shape)
    _pour(value, dtype, address_of(result.data), extent.shape)
    return result


@by_kind
@unchecked
def _pour(value: Any, dtype: Any, address: int, shape: Any) -> int:
    """Write its numbers in C order, and give the address after them."""
    if isinstance(value, Array):
        if value.ndim != len(shape) or value.shape != shape:
            give_up(_RAGGED)
        fill(view(dtype, pointer(address), shape), itself, value)
        return address + value.size * dtype.itemsize
    if not is_sequence(value):
        poke(address, 0, give_up(_RAGGED) if len(shape) else checked(value, dtype).raw, dtype)
        return address + dtype.itemsize
    if len(shape) == 0 or len(value) != shape[0]:
        give_up(_RAGGED)
    for item in each_of(value):
        address = _pour(item, dtype, address, shape[1:])
    return address


@by_kind
def as_operand(value: Any) -> Any:
    """A number or an array."""
    return value if is_number(value) or isinstance(value, Scalar) else as_array(value)
