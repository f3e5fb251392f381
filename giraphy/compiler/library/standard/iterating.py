"""`itertools`, but for its combinations. Each takes from its sources just when Python's does."""

from __future__ import annotations

import itertools
import operator
import sys
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, stands_for
from giraphy.compiler.library.protocols import index_of, same
from giraphy.compiler.library.translating import give_up, is_fixed, is_known, mistyped, refuse, responds, unrolled, upto

_NO_LIMIT = 2**63 - 1
_BATCHES_STRICTLY = sys.version_info >= (3, 13)


def taken(iterator: Any) -> Any:
    """A tuple of its next item, or None."""
    for item in iterator:
        return (item,)
    return None


def iterators_of(iterables: Any) -> Any:
    """Of a fixed tuple."""
    iterators: Any = ()
    for iterable in unrolled(iterables):
        iterators = (*iterators, iter(iterable))
    return iterators


@by_kind
def taken_at(source: Any, place: int) -> Any:
    """As `taken`, for one of any number of sources. An iterator cannot be kept in a list, but a position can."""
    if not responds(source, "_at_"):
        give_up("a star passes any number of iterables that are not sequences: make each a list")
    return (source._at_(place),) if place < len(source) else None


@stands_for(itertools.chain)
class Chain:
    def __new__(cls, *iterables: Any) -> Any:
        return _chained(iterables)

    @staticmethod
    def from_iterable(iterables: Any, /) -> Any:
        return _chained(iterables if is_fixed(iterables) else iter(iterables))


def _chained(iterables: Any) -> Iterator[Any]:
    for iterable in unrolled(iterables) if is_fixed(iterables) else iterables:
        yield from iterable


@stands_for(itertools.count)
@by_kind
def _count(start: Any = 0, step: Any = 1) -> Any:
    if not (responds(start, "__float__") and responds(step, "__float__")) or isinstance(start, bool):
        mistyped()
    return _counted(start, step)


def _counted(number: Any, step: Any) -> Iterator[Any]:
    while True:
        yield number
        number = number + step


@stands_for(itertools.repeat)
def _repeat(object: Any, *times: Any, **named: Any) -> Any:
    return _repeated(object, _times(*times, **named))


def _times(times: Any = _NO_LIMIT) -> int:
    return index_of(times)


def _repeated(item: Any, times: int) -> Iterator[Any]:
    for _ in range(times):
        yield item


@stands_for(itertools.cycle)
def _cycle(iterable: Any, /) -> Any:
    return _cycled(iter(iterable))


def _cycled(items: Any) -> Iterator[Any]:
    seen = []
    for item in items:
        seen.append(item)
        yield item
    while seen:
        yield from seen


@by_kind
def _bound(given: Any, default: int) -> int:
    if given is None:
        return default
    if not responds(given, "__index__") or index_of(given) < 0:
        raise ValueError
    return index_of(given)


@stands_for(itertools.islice)
def _islice(iterable: Any, *bounds: Any) -> Any:
    if not 1 <= len(bounds) <= 3:
        mistyped()
    part: Any = slice(*bounds)
    if (step := _bound(part.step, 1)) == 0:
        raise ValueError
    return _sliced(iter(iterable), _bound(part.start, 0), _bound(part.stop, _NO_LIMIT), step)


def _sliced(items: Any, wanted: int, stop: int, step: int) -> Iterator[Any]:
    at, end = 0, max(wanted, stop)
    if end:
        for item in items:
            if at == wanted:
                wanted += step
                yield item
            at += 1
            if at == end:
                return


@stands_for(itertools.accumulate)
def _accumulate(iterable: Any, func: Any = None, *, initial: Any = None) -> Any:
    return _accumulated(iter(iterable), operator.add if func is None else func, initial)


def _accumulated(items: Any, combine: Any, initial: Any) -> Iterator[Any]:
    last = None
    if initial is not None:
        last = (initial,)
        yield initial
    for item in items:
        total = item if last is None else combine(last[0], item)
        last = (total,)
        yield total


@stands_for(itertools.pairwise)
def _pairwise(iterable: Any, /) -> Any:
    return _paired(iter(iterable))


def _paired(items: Any) -> Iterator[Any]:
    last = None
    for item in items:
        if last is not None:
            yield last[0], item
        last = (item,)


@stands_for(itertools.takewhile)
def _takewhile(predicate: Any, iterable: Any, /) -> Any:
    return _while(predicate, iter(iterable))


def _while(predicate: Any, items: Any) -> Iterator[Any]:
    for item in items:
        if not predicate(item):
            return
        yield item


@stands_for(itertools.dropwhile)
def _dropwhile(predicate: Any, iterable: Any, /) -> Any:
    return _after(predicate, iter(iterable))


def _after(predicate: Any, items: Any) -> Iterator[Any]:
    begun = False
    for item in items:
        if begun or not predicate(item):
            begun = True
            yield item


@stands_for(itertools.filterfalse)
def _filterfalse(predicate: Any, iterable: Any, /) -> Any:
    return (item for item in iterable if not (item if predicate is None else predicate(item)))


@stands_for(itertools.compress)
def _compress(data: Any, selectors: Any) -> Any:
    return (item for item, is_chosen in zip(data, selectors, strict=False) if is_chosen)


@stands_for(itertools.starmap)
def _starmap(function: Any, iterable: Any, /) -> Any:
    return (function(*arguments) for arguments in iterable)


@stands_for(itertools.zip_longest)
def _zip_longest(*iterables: Any, fillvalue: Any = None) -> Any:
    return _padded(iterators_of(iterables), fillvalue) if is_fixed(iterables) else _padded_columns(iterables, fillvalue)


def _padded(iterators: Any, filler: Any) -> Iterator[Any]:
    while True:
        row: Any = ()
        found = False
        for iterator in unrolled(iterators):
            item = taken(iterator)
            row, found = (*row, filler if item is None else item[0]), found or item is not None
        if not found:
            return
        yield row


def _padded_columns(rows: Any, filler: Any) -> Iterator[Any]:
    for at in itertools.count():
        column, found = [], False
        for row in rows:
            item = taken_at(row, at)
            column.append(filler if item is None else item[0])
            found = found or item is not None
        if not found:
            return
        yield tuple(column)


class _Grouping:
    """What `groupby` shares with its groups."""

    def __init__(self) -> None:
        self.ahead: Any = None  # a key and an item that no group has given yet
        self.number = 0  # of the one group that may still give any

    @builds
    def peek(self, items: Any, key: Any) -> Any:
        if self.ahead is None:
            for item in items:
                self.ahead = item if key is None else key(item), item
                break
        return self.ahead


@stands_for(itertools.groupby)
def _groupby(iterable: Any, key: Any = None) -> Any:
    return _groups(iter(iterable), key, _Grouping())


def _groups(items: Any, key: Any, shared: Any) -> Iterator[Any]:
    last = None
    while True:
        ahead = shared.peek(items, key)
        if ahead is None:
            return
        if last is not None and same(last[0], ahead[0]):
            shared.ahead = None
        else:
            last = (ahead[0],)
            yield ahead[0], _group(items, key, shared, ahead[0], shared.number)
            shared.number += 1


def _group(items: Any, key: Any, shared: Any, common: Any, number: int) -> Iterator[Any]:
    while shared.number == number:
        ahead = shared.peek(items, key)
        if ahead is None or not same(common, ahead[0]):
            return
        shared.ahead = None
        yield ahead[1]


@stands_for(itertools.tee)
def _tee(iterable: Any, n: Any = 2, /) -> Any:
    if not is_known(n):
        refuse("itertools.tee compiles only for a constant number of copies: make a list, and loop over that")
    if n < 0:
        raise ValueError
    items = iter(iterable)
    seen: list[Any] = []
    copies: Any = ()
    for _ in upto(n):
        copies = (*copies, _replayed(items, seen))
    return copies


def _replayed(items: Any, seen: Any) -> Iterator[Any]:
    for at in itertools.count():
        if at == len(seen):
            item = taken(items)
            if item is None:
                return
            seen.append(item[0])
        yield seen[at]


def _batched(iterable: Any, n: Any, *, strict: Any = None) -> Any:
    if strict is not None and not _BATCHES_STRICTLY:
        mistyped()
    if index_of(n) < 1:
        raise ValueError
    return _batches(iter(iterable), index_of(n), strict)


def _batches(items: Any, size: int, strict: Any) -> Iterator[Any]:
    while batch := tuple(itertools.islice(items, size)):
        if strict and len(batch) < size:
            raise ValueError
        yield batch


if hasattr(itertools, "batched"):
    stands_for(itertools.batched)(_batched)
