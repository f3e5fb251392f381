"""Views in other shapes, joining arrays, and arrays as Python's values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, by_kind, stands_for, unchecked
from giraphy.compiler.library.arrays.creating import copy_in_c_order, lengths_of
from giraphy.compiler.library.arrays.gathering import as_array, dtype_in, each_of, is_sequence
from giraphy.compiler.library.arrays.general import ArrayLike, natively
from giraphy.compiler.library.arrays.scalars import FLOAT32, FLOAT64
from giraphy.compiler.library.arrays.strided import (
    Array,
    empty,
    fill,
    is_packed,
    is_turned,
    itself,
    moved,
    only_item,
    product,
    raveled,
    transposed,
    view,
)
from giraphy.compiler.library.machine import address_of
from giraphy.compiler.library.translating import give_up, is_fixed, unrolled

_UNEVEN = "arrays that are joined differ in shape"


@natively("ravel", "ndarray.ravel")
def _ravel(a: ArrayLike, /) -> Any:
    return raveled(a)


@natively("ndarray.flatten")
def _flatten(a: Any, /) -> Any:
    return raveled(copy_in_c_order(a))


@natively("transpose", "ndarray.transpose")
def _transpose(a: ArrayLike, /) -> Any:
    return transposed(a)


@natively("ndarray.reshape")
def _reshape_by_lengths(a: Any, /, *lengths: Any) -> Any:
    return _reshape(a, lengths[0] if len(lengths) == 1 else lengths)


@natively("reshape")
def _reshape(a: ArrayLike, shape: Any, /) -> Any:
    asked, known, open_axes = lengths_of(shape), 1, 0
    for length in unrolled(asked):
        known, open_axes = known * max(length, 1 if length < 0 else 0), open_axes + (length < 0)
    lengths: Any = ()
    for length in unrolled(asked):
        lengths = (*lengths, a.size // max(known, 1) if length < 0 else length)
    if open_axes > 1 or (open_axes and not known) or product(lengths) != a.size:
        raise ValueError
    if a.ndim != 1 and not is_packed(a):
        if a.ndim == 2 and is_packed(transposed(a)) and len(lengths) == 1:
            return raveled(a)
        give_up("an array with gaps is reshaped, which may or may not copy it: reshape a .copy() of it")
    steps: Any = ()
    for step in unrolled(view(a.dtype, a.data, lengths).steps):
        steps = (*steps, step * a.steps[0] if a.ndim == 1 else step)
    return moved(a, 0, lengths, steps)


@natively("shape")
def _shape(a: ArrayLike) -> Any:
    return a.shape


@natively("size")
def _size(a: ArrayLike) -> int:
    return a.size


@natively("ndim")
def _ndim(a: ArrayLike) -> int:
    return a.ndim


@builds
def _arrays_of(parts: Any) -> Any:
    if not is_fixed(parts):
        return [as_array(part) for part in parts]
    arrays: Any = ()
    for part in unrolled(parts):
        arrays = (*arrays, as_array(part))
    return arrays


@natively("concatenate")
def _concatenate(arrays: Any, /, axis: Any = 0) -> Any:
    if not is_sequence(arrays) or axis is None or axis != 0:
        return NotImplemented
    if len(arrays) == 0:
        raise ValueError
    parts = _arrays_of(arrays)
    return _joined(parts, parts[0], dtype_in(parts, dtype_in(parts[0])))


@builds
@by_kind
@unchecked
def _joined(parts: Any, first: Any, dtype: Any) -> Any:
    length = 0
    for part in each_of(parts):
        length += _length_beside(part, first, dtype, len(parts))
    result, length = empty(dtype, (length, *first.shape[1:])), 0
    for part in each_of(parts):
        length += _copy_to(result, length, part)
    return result


@by_kind
def _length_beside(part: Any, first: Any, dtype: Any, count: int) -> int:
    if part.ndim != first.ndim or part.shape[1:] != first.shape[1:]:
        give_up(_UNEVEN)
    if is_turned((part,)):
        give_up("a transposed array is joined to others: join a .copy() of it")
    if part.dtype is FLOAT32 and dtype is FLOAT64 and count > 2:  # promoting them in pairs may go too far
        give_up("arrays of several dtypes are joined: give them one with astype")
    return len(part)


@by_kind
@unchecked
def _copy_to(result: Any, start: int, part: Any) -> int:
    if part.ndim != result.ndim:
        give_up(_UNEVEN)
    fill(moved(result, start * result.steps[0], part.shape, result.steps), itself, part)
    return len(part)


@natively("append")
def _append(arr: ArrayLike, values: ArrayLike) -> Any:
    return _concatenate((arr if arr.ndim == 1 else raveled(arr), values if values.ndim == 1 else raveled(values)))


@by_kind
def _is_vector(part: Any) -> bool:
    return isinstance(part, Array) and part.ndim == 1


def _are_vectors(parts: Any) -> bool:
    for part in each_of(parts):  # noqa: SIM110
        if not _is_vector(part):
            return False
    return True


@natively("stack", "vstack")
def _stack(arrays: Any, /) -> Any:
    if is_sequence(arrays) and len(arrays) == 0:
        raise ValueError
    return as_array(arrays) if is_sequence(arrays) and _are_vectors(arrays) else NotImplemented


@natively("hstack")
def _hstack(arrays: Any, /) -> Any:
    if is_sequence(arrays) and len(arrays) == 0:
        raise ValueError
    return _concatenate(arrays) if is_sequence(arrays) and _are_vectors(arrays) else NotImplemented


@natively("ndarray.item")
def _item(a: Any, /) -> Any:
    if a.size != 1:
        raise ValueError
    return moved(a, 0, (1,), (1,))._at_(0).item()


@natively("ndarray.tolist")
def _tolist(a: Any, /) -> Any:
    return [part.tolist() for part in a] if a.ndim else _item(a)


def _is_true(a: Any) -> bool:
    return bool(_item(a)) if a.size == 1 else give_up("an array is tested as a whole: use len(), any() or all()")


def _is_it(a: Any, other: Any) -> bool:
    if address_of(a.data) == address_of(other.data) and a.shape == other.shape:
        give_up("`is` compares an array with itself, or with a view of all of it")
    return False


def _contains(a: Any, wanted: Any) -> bool:
    if a.ndim != 1 or is_sequence(wanted) or isinstance(wanted, Array):
        return bool((a == wanted).any())
    for item in a:  # noqa: SIM110
        if item == wanted:
            return True
    return False


def _flat(a: Any) -> Any:
    return raveled(a) if is_packed(a) else a if a.ndim == 1 else give_up("`flat` of an array with gaps: use ravel()")


def _strides(a: Any) -> Any:
    strides: Any = ()
    for step in unrolled(a.steps):
        strides = (*strides, step * a.itemsize)
    return strides if a.size > 1 and 1 not in a.shape else give_up("the strides of an axis of one item are asked for")


@stands_for(np.ndindex)
def _ndindex(*lengths: Any) -> Any:
    return _indices(lengths_of(lengths[0] if len(lengths) == 1 else lengths))


def _indices(shape: Any) -> Iterator[Any]:
    if len(shape) == 0:
        yield ()
    elif min(shape) < 0:
        raise ValueError
    else:
        for at in range(shape[0]):
            for rest in _indices(shape[1:]):
                yield (at, *rest)


@stands_for(np.ndenumerate)
def _ndenumerate(arr: Any) -> Any:
    array = as_array(arr)
    return ((index, array[index]) for index in _indices(array.shape))


@stands_for(np.nditer)
def _nditer(*arguments: Any) -> None:
    give_up("np.nditer runs only in Python: loop over the array's ravel()")


_MEMBERS = {
    "T": property(transposed),
    "flat": property(_flat),
    "strides": property(_strides),
    "flags": property(lambda a: give_up("only Python has an array's flags")),
    "real": property(itself),
    "imag": property(lambda a: np.zeros_like(a)),
    "__bool__": _is_true,
    "__float__": lambda a: float(only_item(a)),
    "__int__": lambda a: int(only_item(a)),
    "__contains__": _contains,
    "__copy__": lambda a: np.copy(a),
    "_is_": _is_it,
    "_check_order_": lambda a: give_up("arrays are sorted or compared as wholes: use their tolist()"),
}
for _name, _member in _MEMBERS.items():
    setattr(Array, _name, _member)
