"""Sorting, searching and sets of numbers. NumPy's own sorts are called, since they place ties in their own way."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.language.registry import builds, by_kind, unchecked
from giraphy.compiler.library.arrays.creating import copy_in_c_order, zeros
from giraphy.compiler.library.arrays.gathering import as_array, promoted
from giraphy.compiler.library.arrays.general import ArrayLike, natively
from giraphy.compiler.library.arrays.indexing import nonzero_places
from giraphy.compiler.library.arrays.loops import run_dtype_function
from giraphy.compiler.library.arrays.scalars import BOOLEAN, FLOAT64, INT64, UINT64, cast
from giraphy.compiler.library.arrays.strided import (
    as_type,
    empty,
    fill,
    itself,
    packed,
    put,
    raveled,
    unwrapped,
    view,
    will_write,
)
from giraphy.compiler.library.machine import address_of, peek, poke
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up, is_known


def _is_native(array: Any, axis: Any, kind: Any) -> bool:
    is_common = kind is None or (is_known(kind) and kind in ("quicksort", "stable", "mergesort"))
    return array.ndim == 1 and (axis == -1 or axis == 0) and is_common


@natively("sort")
def _sorted(a: ArrayLike, axis: Any = -1, kind: Any = None) -> Any:
    if not _is_native(a, axis, kind):
        return NotImplemented
    result = copy_in_c_order(a)
    if len(a) > 1:
        name = "sort" if kind is None or kind == "quicksort" else "stable_sort"
        run_dtype_function(name, a.dtype, address_of(result.data), len(a))
    return result


@natively("ndarray.sort")
def _sort(a: Any, /, axis: Any = -1, kind: Any = None) -> Any:
    if not _is_native(a, axis, kind):
        return NotImplemented
    will_write(a)
    fill(a, itself, _sorted(a, axis, kind))
    return None


@natively("argsort", "ndarray.argsort")
@builds
def _argsort(a: ArrayLike, axis: Any = -1, kind: Any = None) -> Any:
    if not _is_native(a, axis, kind):
        return NotImplemented
    order = empty(INT64, a.shape)
    for at in range(len(a)):
        poke(order.data, at, at)
    if len(a) > 1:
        name = "argsort" if kind is None or kind == "quicksort" else "stable_argsort"
        run_dtype_function(name, a.dtype, address_of(packed(a).data), address_of(order.data), len(a))
    return order


def _precedes(one: Any, other: Any) -> bool:
    """NaN comes last."""
    return bool(one < other) or (bool(other != other) and bool(one == one))


@natively("unique")
@builds
@unchecked
def _unique(ar: ArrayLike, *, return_counts: Any = False) -> Any:
    items, counts, count = _sorted(raveled(ar)), empty(INT64, (ar.size if return_counts else 0,)), 0
    for item in items:
        if count == 0 or _precedes(items._at_(count - 1), item):
            put(items, count, item)
            if return_counts:
                poke(counts.data, count, 0)
            count += 1
        if return_counts:
            poke(counts.data, count - 1, peek(counts.data, count - 1) + 1)
    distinct = view(items.dtype, items.data, (count,))
    return (distinct, view(INT64, counts.data, (count,))) if return_counts else distinct


@unchecked
def _bisected(held: Any, is_right: bool, key: Any) -> int:
    (ordered,) = held
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) >> 1
        item = cast(ordered._at_(middle), key.dtype)
        low, high = (
            (middle + 1, high) if (not _precedes(key, item) if is_right else _precedes(item, key)) else (low, middle)
        )
    return low


@natively("searchsorted", "ndarray.searchsorted")
@builds
def _searchsorted(a: ArrayLike, v: ArrayLike, side: Any = "left") -> Any:
    if a.ndim != 1:
        return NotImplemented
    if side != "left" and side != "right":
        give_up("a side is neither 'left' nor 'right'")
    places = empty(INT64, v.shape)
    fill(places, _bisected, (a,), side == "right", as_type(v, promoted(a.dtype, v.dtype)))
    return unwrapped(places)


def _is_among(held: Any, wanted: Any, key: Any) -> bool:
    place = _bisected(held, False, key)
    return (place < len(held[0]) and bool(held[0]._at_(place) == key)) == wanted


@natively("isin")
@builds
def _isin(element: ArrayLike, test_elements: ArrayLike, *, invert: Any = False) -> Any:
    dtype = promoted(element.dtype, test_elements.dtype)
    if dtype is FLOAT64 and (element.dtype is UINT64 or test_elements.dtype is UINT64):
        return NotImplemented
    found = empty(BOOLEAN, element.shape)
    fill(found, _is_among, (_sorted(as_type(raveled(test_elements), dtype)),), not invert, as_type(element, dtype))
    return found


@natively("union1d")
def _union1d(ar1: ArrayLike, ar2: ArrayLike) -> Any:
    return _unique(np.append(ar1, ar2))


@natively("intersect1d")
def _intersect1d(ar1: ArrayLike, ar2: ArrayLike, assume_unique: Any = False) -> Any:
    both = _sorted(np.append(ar1, ar2) if assume_unique else np.append(_unique(ar1), _unique(ar2)))
    return both[:-1][both[1:] == both[:-1]]


@natively("setdiff1d")
def _setdiff1d(ar1: ArrayLike, ar2: ArrayLike) -> Any:
    distinct = _unique(ar1)
    return distinct[np.isin(distinct, ar2, invert=True)]


@natively("bincount")
def _bincount(x: Any, /, weights: Any = None, minlength: Any = 0) -> Any:
    return _binned(as_array(x, None, INT64), None if weights is None else as_array(weights, FLOAT64), minlength)


@builds
@by_kind
def _binned(bins: Any, weights: Any, least: Any) -> Any:
    if bins.ndim != 1 or promoted(bins.dtype, INT64) is not INT64 or (length := index_of(least)) < 0:
        give_up("np.bincount is given something other than a row of integers")
    if weights is not None and (weights.shape != bins.shape or len(bins) == 0):
        give_up("np.bincount is given no weights, or not one for each item")
    for item in bins:
        if item < 0:
            raise ValueError
        length = max(length, int(item) + 1)
    totals = zeros(length, INT64 if weights is None else FLOAT64)
    for at in range(len(bins)):
        place = int(bins._at_(at))
        put(totals, place, totals._at_(place) + (1 if weights is None else weights._at_(at)))
    return totals


@natively("flatnonzero")
def _flatnonzero(a: ArrayLike) -> Any:
    return nonzero_places(raveled(a))


@natively("nonzero", "ndarray.nonzero")
def _nonzero(a: ArrayLike) -> Any:
    return (nonzero_places(a),) if a.ndim == 1 else NotImplemented
