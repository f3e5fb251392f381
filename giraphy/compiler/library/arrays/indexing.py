"""Indices, slices, masks and arrays of positions, for reading and for assigning."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.language.classes import python_class
from giraphy.compiler.language.operators import is_fixed_tuple
from giraphy.compiler.language.registry import builds, by_kind, primitive, unchecked
from giraphy.compiler.language.values import Value, number
from giraphy.compiler.library.arrays.gathering import as_array, is_sequence
from giraphy.compiler.library.arrays.general import ask_python, natively
from giraphy.compiler.library.arrays.scalars import BOOLEAN, INT64, Whole, cast, checked
from giraphy.compiler.library.arrays.strided import (
    Array,
    apart_from,
    empty,
    fill,
    is_packed,
    is_turned,
    itself,
    moved,
    put,
    raveled,
    stretched,
    unwrapped,
    view,
    will_write,
)
from giraphy.compiler.library.machine import poke
from giraphy.compiler.library.protocols import position
from giraphy.compiler.library.sequences import Sequence
from giraphy.compiler.library.translating import give_up, unrolled


def _is_integer(kind: Any) -> bool:
    return all(
        python_class(each) is int or Whole in getattr(getattr(each, "cls", 0), "__mro__", ()) for each in kind.members
    )


@primitive
def _is_position(t: Any, index: Value) -> Value:
    return number(_is_integer(index.kind))


@primitive
def _axes_named(t: Any, index: Value) -> Value:
    """How many a tuple of integers, slices, None and `...` uses up. It is -1 for any other index."""
    if not is_fixed_tuple(index) or sum(part.const is ... for part in index.ir) > 1:
        return number(-1)
    parts = [part.kind for part in index.ir if part.const is not None and part.const is not ...]
    basic = all(_is_integer(kind) or (len(kind.members) == 1 and python_class(kind) is slice) for kind in parts)
    return number(len(parts) if basic else -1)


@unchecked
def _selected(array: Any, index: Any) -> Any:
    if _axes_named(index) > array.ndim:
        raise IndexError
    offset = axis = 0
    shape: Any = ()
    steps: Any = ()
    for part in unrolled(index):
        if part is None:
            shape, steps = (*shape, 1), (*steps, 0)
        elif part is ...:
            end = axis + array.ndim - _axes_named(index)
            shape, steps, axis = (*shape, *array.shape[axis:end]), (*steps, *array.steps[axis:end]), end
        elif isinstance(part, slice):
            start, step, count = part._span_(array.shape[axis])  # type: ignore[attr-defined]
            offset += start * array.steps[axis]
            shape, steps, axis = (*shape, count), (*steps, step * array.steps[axis]), axis + 1
        else:
            offset += position(part, array.shape[axis]) * array.steps[axis]
            axis += 1
    return moved(array, offset, (*shape, *array.shape[axis:]), (*steps, *array.steps[axis:]))


@primitive
def _has_ellipsis(t: Any, index: Value) -> Value:
    return number(any(part.const is ... for part in index.ir))


def _as_tuple(index: Any) -> Any:
    return index if isinstance(index, tuple) else (index,)


def _is_array_like(index: Any) -> bool:
    return isinstance(index, Array) or (is_sequence(index) and not isinstance(index, tuple))


@by_kind
def _get(array: Any, index: Any) -> Any:
    if _is_position(index) and array.ndim:
        return array._at_(position(index, len(array)))
    if _axes_named(parts := _as_tuple(index)) >= 0:
        return _selected(array, parts) if _has_ellipsis(parts) else unwrapped(_selected(array, parts))
    if _is_array_like(index) and array.ndim:
        return _picked(array, as_array(index, None, INT64))
    return ask_python("operator:getitem", array, index)


@builds
@by_kind
@unchecked
def _picked(array: Any, index: Any) -> Any:
    if index.ndim != 1 or (array.ndim > 2 and is_turned((array,))):
        if index.dtype is BOOLEAN and index.ndim == array.ndim and index.shape == array.shape:
            return _picked(raveled(array), raveled(index))
        return ask_python("operator:getitem", array, index)
    places = _places(index, len(array))
    result = empty(array.dtype, (len(places), *array.shape[1:]))
    if array.ndim == 1:
        fill(result, _item_of, (array,), places)
    else:
        for at in range(len(places)):
            fill(result._at_(at), itself, array._at_(places._at_(at).raw))
    return result


def _item_of(held: Any, place: Any) -> Any:
    return held[0]._at_(place.raw)


@builds
def _places(index: Any, length: int) -> Any:
    """The positions that a mask or an array of indices stands for, all of them checked."""
    if index.dtype.kind == "f" or (index.dtype is BOOLEAN and len(index) != length):
        give_up("an array of indices holds floats, or a mask has the wrong length")
    if index.dtype is BOOLEAN:
        return nonzero_places(index)
    places = empty(INT64, index.shape)
    fill(places, _place, index, length)
    return places


def _place(index: Any, length: int) -> int:
    return position(cast(index, INT64).raw, length)


@builds
@unchecked
def nonzero_places(vector: Any) -> Any:
    places, count = empty(INT64, vector.shape), 0
    for at in range(len(vector)):
        poke(places.data, count, at)
        count += bool(vector._at_(at))
    return view(INT64, places.data, (count,))


@by_kind
def _source(target: Any, value: Any) -> Any:
    """What is assigned, as a scalar or as an array that the assignment leaves alone."""
    if isinstance(value, Array):
        return apart_from(target, value)
    return as_array(value, target.dtype) if is_sequence(value) else checked(value, target.dtype)


@by_kind
def assign(target: Any, value: Any) -> None:
    source = stretched(_source(target, value), target.shape)
    will_write(target)
    fill(target, itself, source)


@by_kind
@unchecked
def _set(array: Any, index: Any, value: Any) -> None:
    if _is_position(index) and array.ndim == 1:
        put(array, position(index, len(array)) * array.steps[0], checked(unwrapped(value), array.dtype))
    elif _axes_named(parts := _as_tuple(index)) >= 0:
        target = _selected(array, parts)
        assign(target, value) if target.ndim else put(target, 0, checked(unwrapped(value), array.dtype))
    elif _is_array_like(index) and array.ndim:
        _scatter(array, as_array(index, None, INT64), _source(array, value))
    else:
        ask_python("operator:setitem", array, index, value)


@by_kind
@unchecked
def _scatter(array: Any, index: Any, source: Any) -> None:
    if index.ndim != 1:
        if index.dtype is BOOLEAN and index.ndim == array.ndim and index.shape == array.shape and is_packed(array):
            return _scatter(raveled(array), raveled(index), source)
        return ask_python("operator:setitem", array, index, source)
    places = _places(index, len(array))
    source = stretched(source, (len(places), *array.shape[1:]))
    for at in range(len(places)):
        item, place = source._at_(at) if isinstance(source, Array) else source, places._at_(at).raw
        if array.ndim == 1:
            put(array, place * array.steps[0], cast(item, array.dtype))
        else:
            will_write(array._at_(place))
            fill(array._at_(place), itself, item)


@natively("ndarray.fill")
def _fill(array: Any, value: Any, /) -> None:
    assign(array, checked(unwrapped(value), array.dtype))


@unchecked
def _iterate(array: Any) -> Any:
    at, length = 0, len(array)
    while at < length:
        yield array._at_(at)
        at += 1


for _name, _method in {"getitem": _get, "setitem": _set, "iter": _iterate, "reversed": Sequence.__reversed__}.items():
    setattr(Array, f"__{_name}__", _method)
