"""Blocks as they cross a socket. Each stand-in for an array is unpickled as that array, bit for bit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from giraphy.rounds import Block

SMALL_BYTES = 4096  # up to here, pickling an array costs more than its bytes do
_SAMPLE = 64  # items that tell whether a whole pass is worth trying
_WIDTHS = (np.uint8, np.uint16, np.uint32)


class _Call:
    __slots__ = ("_call",)

    def __init__(self, function: Callable[..., np.ndarray], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> Any:
        return self._call


def for_the_wire(block: Block, shrinking: bool) -> dict[str, Any]:
    return {name: _packed(array, shrinking) for name, array in block.items()}


def _packed(array: np.ndarray, shrinking: bool) -> Any:
    if array.nbytes <= SMALL_BYTES and array.dtype.kind in "iuf":
        return _Call(_from_bytes, bytearray(array.tobytes()), array.dtype.str, array.shape)
    if not shrinking or array.ndim != 1 or array.dtype.kind != "i" or array.itemsize < 4:
        return array
    sample = array[:: len(array) // _SAMPLE]
    if _ascends(sample) and (span := array.item(-1) - array.item(0)) < 8 * len(array) and _ascends(array):
        present = np.zeros(span + 1, bool)  # positions, as a bit for each that there might be
        present[array - array[0]] = True
        return _Call(_from_bitmap, np.packbits(present), array[0])
    values, counts = np.unique(sample, return_counts=True)
    if 4 * counts.max() > len(sample):  # such as the word for no message, or one message to all
        others = array != (common := values[counts.argmax()])
        rest = array[others]
        if 8 * len(rest) < 7 * len(array):
            return _Call(_with_common, np.packbits(others), len(array), common, _packed(rest, shrinking))
    return _narrowed(array) if _form(sample) else array


def _ascends(array: np.ndarray) -> bool:
    return bool((array[1:] > array[:-1]).all())


def _form(array: np.ndarray) -> tuple[Any, int, Any] | None:
    """The least item, the low bits that all have in common, and a narrower type for the rest, if there is one."""
    least, varying = array.min(), int(np.bitwise_or.reduce(array ^ array[0]))
    shift = (varying & -varying).bit_length() - 1 if varying else 0
    reach = (array.max().item() - least.item()) >> shift
    fitting = (width for width in _WIDTHS if width().itemsize < array.itemsize and reach <= np.iinfo(width).max)
    return next(((least, shift, width) for width in fitting), None)


def _narrowed(array: np.ndarray) -> Any:
    """It takes floats with few digits too, whose bits end in zeros."""
    if (form := _form(array)) is None:
        return array
    least, shift, width = form
    return _Call(_widened, ((array - least).view(f"u{array.itemsize}") >> shift).astype(width), least, shift)


def _from_bytes(data: bytearray, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.ndarray(shape, dtype, data)


def _from_bitmap(bits: np.ndarray, first: Any) -> np.ndarray:
    return np.flatnonzero(np.unpackbits(bits).view(bool)).astype(first.dtype) + first


def _with_common(bits: np.ndarray, length: int, common: Any, rest: np.ndarray) -> np.ndarray:
    array = np.full(length, common)
    array[np.unpackbits(bits, count=length).view(bool)] = rest
    return array


def _widened(narrow: np.ndarray, least: Any, shift: int) -> np.ndarray:
    return (narrow.astype(least.dtype) << shift) + least
