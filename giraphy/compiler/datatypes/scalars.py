"""The values that are one word and a tag: `tags.WORD_KINDS`."""

from __future__ import annotations

import struct
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN

_WORD, _FLOAT = struct.Struct("q"), struct.Struct("d")
_EPOCH, _UTC_EPOCH, _MICROSECOND = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)

Tagged = tuple[int, int]  # a word kind and the word


def bits_of(number: float) -> int:
    return _WORD.unpack(_FLOAT.pack(number))[0]


def float_of(bits: int) -> float:
    return _FLOAT.unpack(_WORD.pack(bits))[0]


def _whole(kind: int, number: int) -> Tagged | None:
    return (kind, number) if INT_MIN <= number <= INT_MAX else None


def _datetime(value: datetime) -> Tagged | None:
    if value.fold or not (value.tzinfo is None or value.tzinfo is UTC):
        return None
    kind, epoch = (tags.DATETIME, _EPOCH) if value.tzinfo is None else (tags.UTC_DATETIME, _UTC_EPOCH)
    return kind, (value - epoch) // _MICROSECOND


def _time(value: time) -> Tagged | None:
    if value.fold or value.tzinfo is not None:
        return None
    return tags.TIME, (datetime.combine(_EPOCH, value) - _EPOCH) // _MICROSECOND


# By exact type. Names and enums need a program's tables, and so are in neither of these.
TO_WORD: dict[type, Callable[[Any], Tagged | None]] = {
    float: lambda value: (tags.FLOAT, bits_of(value)),
    int: lambda value: _whole(tags.INT, value),
    bool: lambda value: (tags.BOOL, int(value)),
    date: lambda value: (tags.DATE, value.toordinal()),
    datetime: _datetime,
    time: _time,
    timedelta: lambda value: _whole(tags.TIMEDELTA, value // _MICROSECOND),
    np.float64: lambda value: (tags.NUMPY_FLOAT, bits_of(value)),
    np.int64: lambda value: (tags.NUMPY_INT, int(value)),
}
FROM_WORD: dict[int, Callable[[int], Any]] = {
    tags.FLOAT: float_of,
    tags.INT: int,
    tags.BOOL: bool,
    tags.DATE: date.fromordinal,
    tags.DATETIME: lambda word: _EPOCH + word * _MICROSECOND,
    tags.UTC_DATETIME: lambda word: _UTC_EPOCH + word * _MICROSECOND,
    tags.TIME: lambda word: (_EPOCH + word * _MICROSECOND).time(),
    tags.TIMEDELTA: lambda word: word * _MICROSECOND,
    tags.NUMPY_FLOAT: lambda word: np.float64(float_of(word)),
    tags.NUMPY_INT: np.int64,
}


def widened(records: np.ndarray, kind: int) -> np.ndarray:
    """Records that end with a bare word of this kind, as records that end with a slot."""
    slots = np.empty((len(records), records.shape[1] + 1), np.int64)
    slots[:, :-1], slots[:, -1] = records, -kind
    return slots
