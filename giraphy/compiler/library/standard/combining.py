"""Products, combinations and permutations. Each is a walk over rows of positions, in the order of a dictionary.

Where the rows' length is a constant, the walk is written out as nested loops, and its tuples travel in registers.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, stands_for, unchecked, value_class
from giraphy.compiler.library.machine import buffer, frozen
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import is_fixed, is_known, unrolled, upto

_DEEPEST = 6  # loops in a nest


@value_class
class _Product:
    """A rule gives the items at each depth, and the positions that may follow those taken so far."""

    pools: Any
    repeats = True

    def pool(self, depth: int) -> Any:
        return self.pools[depth]

    def first(self, previous: int) -> int:
        return 0

    def stop(self, depth: int, length: int) -> int:
        return len(self.pool(depth))


class _WithReplacement(_Product):
    def pool(self, depth: int) -> Any:
        return self.pools

    def first(self, previous: int) -> int:
        return previous


class _Combinations(_WithReplacement):
    @unchecked
    def first(self, previous: int) -> int:
        return previous + 1

    @unchecked
    def stop(self, depth: int, length: int) -> int:
        return len(self.pools) - (length - 1 - depth)


class _Permutations(_WithReplacement):
    repeats = False

    def first(self, previous: int) -> int:
        return 0

    def stop(self, depth: int, length: int) -> int:
        return len(self.pools) if length <= len(self.pools) else 0


def _rows(rule: Any, length: int) -> Any:
    if length < 0:
        raise ValueError
    return _nested(rule, length, (), ()) if is_known(length) and 0 < length <= _DEEPEST else _walked(rule, length)


def _nested(rule: Any, length: int, places: Any, row: Any) -> Iterator[Any]:
    for at in range(rule.first(places[-1]) if len(places) else 0, rule.stop(len(places), length)):
        if rule.repeats or at not in places:
            if len(places) == length - 1:
                yield (*row, rule.pool(len(places))._at_(at))
            else:
                yield from _nested(rule, length, (*places, at), (*row, rule.pool(len(places))._at_(at)))


@unchecked
def _walked(rule: Any, length: int) -> Iterator[Any]:
    places: list[int] = []
    at = 0
    while True:
        if len(places) == length:
            yield _row(rule, places)
        elif at < rule.stop(len(places), length):
            if rule.repeats or at not in places:
                places.append(at)
                at = rule.first(at)
            else:
                at += 1
            continue
        if not places:
            return
        at = places.pop() + 1


@builds
def _row(rule: Any, places: Any) -> Any:
    items = buffer(len(places))
    for depth, at in enumerate(places):
        items[depth] = rule.pool(depth)._at_(at)
    return frozen(items, len(places))


@stands_for(itertools.combinations)
def _combinations(iterable: Any, r: Any) -> Any:
    return _rows(_Combinations(tuple(iterable)), index_of(r))


@stands_for(itertools.combinations_with_replacement)
def _combinations_with_replacement(iterable: Any, r: Any) -> Any:
    return _rows(_WithReplacement(tuple(iterable)), index_of(r))


@stands_for(itertools.permutations)
def _permutations(iterable: Any, r: Any = None) -> Any:
    pool = tuple(iterable)
    return _rows(_Permutations(pool), _length(r, len(pool)))


@by_kind
def _length(given: Any, default: int) -> int:
    return default if given is None else index_of(given)


@stands_for(itertools.product)
def _product(*iterables: Any, repeat: Any = 1) -> Any:
    if index_of(repeat) < 0:
        raise ValueError
    pools: Any = ()
    if is_fixed(iterables) and is_known(repeat) and len(iterables) * repeat <= _DEEPEST:
        for at in upto(len(iterables) if repeat else 0):
            pools = (*pools, tuple(iterables[at]))
        return _rows(_Product(pools * repeat), len(pools) * repeat)
    pools = []
    if repeat:
        for iterable in unrolled(iterables) if is_fixed(iterables) else iterables:
            pools.append(list(iterable))
    pools = pools * repeat if all(pools) else [[]]  # or the walk would try all that comes before the empty one
    return _walked(_Product(pools), len(pools))
