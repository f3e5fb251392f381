"""`heapq`, which leaves a list arranged just as Python's does, and `bisect`."""

from __future__ import annotations

import bisect
import heapq
import operator
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked
from giraphy.compiler.library.lists import List
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.standard.iterating import iterators_of, taken, taken_at
from giraphy.compiler.library.translating import changing, is_fixed, mistyped, responds, upto


@unchecked
def _rise(items: Any, at: int, top: int, before: Any) -> None:
    item = items[at]
    while at > top and before(item, items[(at - 1) >> 1]):
        parent = (at - 1) >> 1
        items[at], items[parent] = items[parent], item
        at = parent


@outlined
@unchecked
def _sink(items: Any, top: int, size: int, before: Any) -> None:
    """Floyd's way: down to a leaf with one comparison a level, and then back up."""
    at, item = top, items[top]
    while (child := 2 * at + 1) < size:
        if child + 1 < size:
            child += not before(items[child], items[child + 1])
        items[at], items[child] = items[child], item
        at = child
    _rise(items, at, top, before)


@by_kind
def _items_to_change(heap: Any) -> Any:
    if not isinstance(heap, List):
        mistyped()
    changing(heap)
    changing(heap.data)
    return heap.data


def _arrange(heap: Any, before: Any) -> None:
    items = _items_to_change(heap)
    for top in range(len(heap) // 2 - 1, -1, -1):
        _sink(items, top, len(heap), before)


def _replace(heap: Any, item: Any, before: Any) -> Any:
    items, first = _items_to_change(heap), heap[0]
    items[0] = item
    _sink(items, 0, len(heap), before)
    return first


def _pop(heap: Any, before: Any) -> Any:
    _items_to_change(heap)
    last = heap.pop()
    return _replace(heap, last, before) if heap else last


@stands_for(heapq.heapify)
def _heapify(heap: Any, /) -> None:
    _arrange(heap, operator.lt)


@stands_for(heapq.heappush)
def _heappush(heap: Any, item: Any, /) -> None:
    heap.append(item)
    _rise(_items_to_change(heap), len(heap) - 1, 0, operator.lt)


@stands_for(heapq.heappop)
def _heappop(heap: Any, /) -> Any:
    return _pop(heap, operator.lt)


@stands_for(heapq.heapreplace)
def _heapreplace(heap: Any, item: Any, /) -> Any:
    return _replace(heap, item, operator.lt)


@stands_for(heapq.heappushpop)
def _heappushpop(heap: Any, item: Any, /) -> Any:
    _items_to_change(heap)
    return _replace(heap, item, operator.lt) if heap and heap[0] < item else item


def _rank(entry: Any) -> Any:
    """An entry starts with a pair: its key, and a number that settles ties."""
    return entry[0]


def _lower(entry: Any, other: Any) -> Any:
    return entry[0] < other[0]


def _higher(entry: Any, other: Any) -> Any:
    return other[0] < entry[0]


@builds
def _best(count: int, iterable: Any, key: Any, largest: bool) -> Any:
    """A heap keeps the best so far, with the worst of them on top."""
    if count == 1:
        return _the_best(iterable, key, largest)
    if responds(iterable, "__len__") and count >= len(iterable):
        return sorted(iterable, key=key, reverse=largest)
    kept: list[Any] = []
    before, arrived = _lower if largest else _higher, 0
    if count > 0:
        for item in iterable:
            score = item if key is None else key(item)
            entry, arrived = ((score, -arrived if largest else arrived), item), arrived + 1
            if arrived <= count:
                kept.append(entry)
                if arrived == count:
                    _arrange(kept, before)
            elif kept[0][0][0] < score if largest else score < kept[0][0][0]:
                _replace(kept, entry, before)
    if arrived < count:
        _arrange(kept, before)
    kept.sort(key=_rank, reverse=largest)
    return [entry[1] for entry in kept]


def _the_best(iterable: Any, key: Any, largest: bool) -> Any:
    best: Any = None
    for item in iterable:
        score = item if key is None else key(item)
        if best is None or (score > best[0] if largest else score < best[0]):
            best = score, item
    found = []
    if best is not None:
        found.append(best[1])
    return found


@stands_for(heapq.nsmallest)
def _nsmallest(n: Any, iterable: Any, key: Any = None) -> Any:
    return _best(index_of(n), iterable, key, False)


@stands_for(heapq.nlargest)
def _nlargest(n: Any, iterable: Any, key: Any = None) -> Any:
    return _best(index_of(n), iterable, key, True)


def _taken_from(sources: Any, places: Any, number: int) -> Any:
    if not is_fixed(sources):
        places[number] += 1
        return taken_at(sources[number], places[number] - 1)
    for at in upto(len(sources)):
        if at == number:
            return taken(sources[at])
    return None


@stands_for(heapq.merge)
def _merge(*iterables: Any, key: Any = None, reverse: Any = False) -> Iterator[Any]:
    sources = iterators_of(iterables) if is_fixed(iterables) else iterables
    places, before = [0] * len(iterables), _higher if reverse else _lower
    heads: list[Any] = []
    started = 0
    while started < len(iterables) or heads:
        starting = started < len(iterables)
        if not starting:
            yield heads[0][1]
        number = started if starting else abs(heads[0][0][1])
        found = _taken_from(sources, places, number)
        if found is None:
            if not starting:
                _pop(heads, before)
        elif len(heads) == 1 and not starting:  # the last source's items need no keys
            heads[0] = heads[0][0], found[0]
        else:
            head = (found[0] if key is None else key(found[0]), -number if reverse else number), found[0]
            heads.append(head) if starting else _replace(heads, head, before)
        started += starting
        if starting and started == len(iterables):
            _arrange(heads, before)


@by_kind
def _search(items: Any, wanted: Any, lo: Any, hi: Any, key: Any, after_equals: bool) -> int:
    low, high = index_of(lo), -1 if hi is None else index_of(hi)
    if low < 0:
        raise ValueError
    if isinstance(items, dict):
        mistyped()
    if high == -1:
        high = len(items)
    while low < high:
        middle = low + ((high - low) >> 1)
        found = items[middle] if key is None else key(items[middle])
        if not wanted < found if after_equals else found < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@stands_for(bisect.bisect_left)
def _bisect_left(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> int:
    return _search(a, x, lo, hi, key, False)


@stands_for(bisect.bisect_right)
def _bisect_right(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> int:
    return _search(a, x, lo, hi, key, True)


@stands_for(bisect.insort_left)
def _insort_left(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> None:
    a.insert(_search(a, x if key is None else key(x), lo, hi, key, False), x)


@stands_for(bisect.insort_right)
def _insort_right(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> None:
    a.insert(_search(a, x if key is None else key(x), lo, hi, key, True), x)
