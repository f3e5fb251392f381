"""Calling one of NumPy's functions for machine code. Arrays go both ways with their layout, and views stay views."""

from __future__ import annotations

import functools
import pkgutil
import threading
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

ARRAY, SLICE, ELLIPSIS = "\0array", "\0slice", "\0ellipsis"  # the first items of the tuples that stand for these
NEW = -1
resolved = functools.cache(pkgutil.resolve_name)
_thread = threading.local()


def call(name: str, keywords: tuple[str, ...], written: int, viewed: tuple[int, ...], *given: Any) -> Any:
    """The last arguments have keywords. It may write to one, and return views of some, which are given by place."""
    lent: list[tuple[int, np.ndarray]] = []
    arguments = [_opened(value, place, place == written, lent) for place, value in enumerate(given)]
    return described(invoke(name, keywords, arguments), lent, viewed)


def invoke(name: str, keywords: tuple[str, ...], arguments: list[Any]) -> Any:
    count = len(arguments) - len(keywords)
    return resolved(name)(*arguments[:count], **dict(zip(keywords, arguments[count:], strict=True)))


def _opened(value: Any, place: int, writable: bool, lent: list[tuple[int, np.ndarray]]) -> Any:
    if type(value) not in (tuple, list):
        return value
    mark = value[0] if value and type(value[0]) is str else None
    if mark == ARRAY:
        _, dtype, address, shape, strides = value
        layout = {"typestr": dtype, "data": (address, not writable), "shape": shape, "strides": strides, "version": 3}
        array = np.empty(shape, dtype) if 0 in shape else np.asarray(SimpleNamespace(__array_interface__=layout))
        lent.append((place, array))
        return array
    if mark in (SLICE, ELLIPSIS):
        return slice(*value[1:]) if mark == SLICE else ...
    return type(value)([_opened(item, place, False, lent) for item in value])


def described(result: Any, lent: list[tuple[int, np.ndarray]], viewed: tuple[int, ...]) -> Any:
    """Each array becomes `memory, (source, *shape), (start, *steps)`.

    The source is the place of the argument that it is a view of, and then the start is an address. Or else it is
    NEW, and the start is a position in the memory.
    """
    if isinstance(result, (tuple, list)):
        return (list if isinstance(result, list) else tuple)([described(item, lent, viewed) for item in result])
    if type(result) is not np.ndarray:
        return result
    size = result.itemsize
    if any(stride % size for stride in result.strides):
        raise ValueError("its items overlap")
    steps = [stride // size for stride in result.strides]
    if sources := [place for place, array in lent if np.may_share_memory(result, array)]:
        source = next(place for place in sources if place in viewed)
        return np.empty(0, result.dtype), (source, *result.shape), (result.ctypes.data, *steps)
    if result.flags.c_contiguous:
        return result.reshape(-1), (NEW, *result.shape), (0, *steps)
    low, high = byte_bounds(result)
    layout = {"typestr": result.dtype.str, "data": (low, True), "shape": ((high - low) // size,), "version": 3}
    memory = np.asarray(SimpleNamespace(__array_interface__=layout)).copy()
    return memory, (NEW, *result.shape), ((result.ctypes.data - low) // size, *steps)


def drawn(state: np.ndarray, name: str, /, *arguments: Any, **keywords: Any) -> tuple[Any, np.ndarray]:
    """What a method of a Generator gives, and the state after it. `library.arrays.pcg` has the state's layout."""
    if not hasattr(_thread, "generator"):
        _thread.generator = np.random.Generator(np.random.PCG64(0))
    source = _thread.generator.bit_generator
    low, high, step_low, step_high, has_spare, spare = state.astype(np.uint64).tolist()
    numbers = {"state": high << 64 | low, "inc": step_high << 64 | step_low}
    source.state = {"bit_generator": "PCG64", "state": numbers, "has_uint32": has_spare, "uinteger": spare}
    result, after = getattr(_thread.generator, name)(*arguments, **keywords), source.state
    high, low = divmod(after["state"]["state"], 2**64)
    words = [low, high, step_low, step_high, after["has_uint32"], after["uinteger"]]
    return result, np.array(words, np.uint64).view(np.int64)
