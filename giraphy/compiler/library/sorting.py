"""A stable sort. Any two give one result where the order is total, which is checked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import builds, outlined, unchecked
from giraphy.compiler.library.machine import buffer
from giraphy.compiler.library.protocols import check_order
from giraphy.compiler.library.translating import changing

_RUN = 12  # items that are sorted by insertion before any merging


def sort(items: Any, count: int, key: Any = None, reverse: Any = False) -> None:
    """The first items of a Buffer."""
    changing(items)
    if key is None:
        return _sort(items, count, False, bool(reverse))
    pairs = _paired(count)
    for at, pair in _keyed(items, count, key):
        pairs[at] = pair
    _sort(pairs, count, True, bool(reverse))
    for at in range(count):
        items[at] = pairs[at][1]


def _keyed(items: Any, count: int, key: Any) -> Iterator[Any]:
    """A generator is never part of what `builds`, so a key such as `table.pop` counts as changing its table."""
    for at in range(count):
        yield at, (key(items[at]), items[at])


@builds
def _paired(count: int) -> Any:
    return buffer(count)


def _sort(items: Any, count: int, paired: bool, reverse: bool) -> None:
    if count > 1:
        _merge_sort(items, count, _first if paired else _itself, reverse)


def _first(pair: Any) -> Any:
    return pair[0]


def _itself(item: Any) -> Any:
    return item


@unchecked
def turn_round(items: Any, count: int) -> None:
    for at in range(count >> 1):
        items[at], items[count - 1 - at] = items[count - 1 - at], items[at]


@outlined
@unchecked
def _merge_sort(items: Any, count: int, key: Any, reverse: bool) -> None:
    if reverse:  # and again at the end, so that equal items keep their order
        turn_round(items, count)
    for end in range(count):
        item, place = items[end], end
        check_order(key(item))
        while place % _RUN and key(item) < key(items[place - 1]):
            items[place] = items[place - 1]
            place -= 1
        items[place] = item
    spare, width = buffer(count if count > _RUN else 0, items), _RUN
    while width < count:
        start = 0
        while start + width < count:
            middle = start + width
            if key(items[middle]) < key(items[middle - 1]):
                _merge(items, spare, start, middle, min(middle + width, count), key)
            start = middle + width
        width *= 2
    if reverse:
        turn_round(items, count)


@unchecked
def _merge(items: Any, spare: Any, start: int, middle: int, stop: int, key: Any) -> None:
    for at in range(start, middle):
        spare[at] = items[at]
    left, right, place = start, middle, start
    while left < middle and right < stop:
        takes_right = bool(key(items[right]) < key(spare[left]))
        items[place] = items[right] if takes_right else spare[left]
        left, right, place = left + 1 - takes_right, right + takes_right, place + 1
    for at in range(middle - left):
        items[place + at] = spare[left + at]
