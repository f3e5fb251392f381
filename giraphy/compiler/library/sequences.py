"""What all sequences share, and `slice` and `range`."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, hook, stands_for, unchecked, value_class
from giraphy.compiler.language.values import Value, record
from giraphy.compiler.library.machine import instruction
from giraphy.compiler.library.protocols import check_order, index_of, position, same
from giraphy.compiler.library.translating import give_up, is_known, make, mistyped


@stands_for(slice)
@value_class
class Slice:
    start: Any
    stop: Any
    step: Any

    def __new__(cls, *bounds: Any) -> Any:
        if len(bounds) == 1:
            return make(Slice, None, bounds[0], None)
        return make(Slice, bounds[0], bounds[1], bounds[2] if len(bounds) == 3 else None)

    @unchecked
    def indices(self, length: int) -> tuple[int, int, int]:
        step = 1 if self.step is None else index_of(self.step)
        if step == 0:
            raise ValueError
        low, high = (0, length) if step > 0 else (-1, length - 1)
        start = (low if step > 0 else high) if self.start is None else _clamped(self.start, length, low, high)
        stop = (high if step > 0 else low) if self.stop is None else _clamped(self.stop, length, low, high)
        return start, stop, step

    def _span_(self, length: int) -> tuple[int, int, int]:
        """The first position, the step and the count."""
        start, stop, step = self.indices(length)
        return start, step, steps_between(start, stop, step)


@unchecked
def _clamped(bound: Any, length: int, low: int, high: int) -> int:
    place = index_of(bound)
    if place < 0:
        return low if place + length < low else place + length
    return high if place > high else place


@unchecked
def steps_between(start: int, stop: int, step: int) -> int:
    """As a word without a sign."""
    if step > 0:
        return instruction("udiv", stop - start - 1, step) + 1 if start < stop else 0
    return instruction("udiv", start - stop - 1, -step) + 1 if start > stop else 0


class Sequence:
    """For a class that has `__len__`, `_at_(position)`, and for slices `_taken_(start, step, count)`."""

    @by_kind
    def __getitem__(self: Any, index: Any) -> Any:
        if isinstance(index, slice):
            return self._taken_(*index._span_(len(self)))  # type: ignore[attr-defined]
        return self._at_(position(index, len(self)))

    @unchecked
    def __iter__(self: Any) -> Iterator[Any]:
        at = 0
        while at < len(self):
            yield self._at_(at)
            at += 1

    def __reversed__(self: Any) -> Iterator[Any]:
        return _backwards(self, len(self))

    def __contains__(self: Any, wanted: Any) -> bool:
        for item in self:  # noqa: SIM110
            if same(item, wanted):
                return True
        return False

    @unchecked
    def count(self: Any, wanted: Any) -> int:
        found = 0
        for item in self:
            found += same(item, wanted)
        return found

    def index(self: Any, wanted: Any, start: Any = None, stop: Any = None) -> int:
        for at in range(*Slice(start, stop, None).indices(len(self))):
            if same(self._at_(at), wanted):
                return at
        raise ValueError

    def _check_order_(self: Any) -> None:
        for item in self:
            check_order(item)


@unchecked
def _backwards(items: Any, left: int) -> Iterator[Any]:
    while 0 < left <= len(items):
        left -= 1
        yield items._at_(left)


def _ordering(compare: Any) -> Any:
    def method(self: Any, other: Any) -> Any:
        return self._compared_(other, compare) if self._is_like_(other) else NotImplemented

    return method


class Ordered(Sequence):
    """It compares item by item with what `_is_like_(other)`."""

    @unchecked
    def _compared_(self: Any, other: Any, compare: Any) -> Any:
        at = 0
        while at < len(self) and at < len(other):
            mine, theirs = self._at_(at), other._at_(at)
            if not same(mine, theirs):
                return False if compare is operator.eq else compare(mine, theirs)
            at += 1
        return compare(len(self), len(other))

    def __eq__(self: Any, other: Any) -> Any:
        if not self._is_like_(other):
            return NotImplemented
        return len(self) == len(other) and self._compared_(other, operator.eq)

    __lt__, __le__, __gt__, __ge__ = map(_ordering, (operator.lt, operator.le, operator.gt, operator.ge))


@stands_for(range)
@value_class
class Range(Sequence):
    start: int
    stop: int
    step: int

    @builds
    def __new__(cls, first: Any, stop: Any = None, step: Any = 1) -> Any:
        if stop is None:
            return make(Range, 0, index_of(first), 1)
        if step == 0:
            raise ValueError
        return make(Range, index_of(first), index_of(stop), index_of(step))

    def __len__(self) -> int:
        count = steps_between(self.start, self.stop, self.step)
        return count if count >= 0 else give_up("a range is too long to count")

    def __iter__(self) -> Iterator[int]:
        if is_known(self.step) and self.step == 1:
            return _counting(self.start, self.stop)
        return _stepping(self.start, self.step, steps_between(self.start, self.stop, self.step))

    @unchecked
    def _at_(self, at: int) -> int:
        return self.start + at * self.step

    def _taken_(self, start: int, step: int, count: int) -> Any:
        first = self.start + start * self.step
        return Range(first, first + count * step * self.step, step * self.step)

    def __contains__(self, wanted: Any) -> bool:
        if type(wanted) is not int:
            return Sequence.__contains__(self, wanted)
        inside = self.start <= wanted < self.stop if self.step > 0 else self.stop < wanted <= self.start
        return inside and (wanted - self.start) % self.step == 0

    def __eq__(self, other: Any) -> Any:
        return tuple(self) == tuple(other) if isinstance(other, range) else NotImplemented

    def __hash__(self) -> int:
        return mistyped()


@unchecked
def _counting(at: int, stop: int) -> Iterator[int]:
    while at < stop:
        yield at
        at += 1


@unchecked
def _stepping(at: int, step: int, left: int) -> Iterator[int]:
    while left:
        yield at
        at, left = at + step, left - 1


@hook(range)
@hook(slice)
def _constant(t: Any, value: Any) -> Value:
    return record(Range if isinstance(value, range) else Slice, map(t.constant, (value.start, value.stop, value.step)))
