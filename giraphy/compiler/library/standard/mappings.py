"""`Counter`, `defaultdict` and `OrderedDict`."""

from __future__ import annotations

import collections
import heapq
import operator
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import builds, by_kind, folded, stands_for
from giraphy.compiler.library import flat
from giraphy.compiler.library.dicts import ABSENT, REMOVED, Dict, pairs_of, read_into
from giraphy.compiler.library.protocols import index_of, same
from giraphy.compiler.library.translating import blank, is_known, mistyped, refuse, unrolled


class _Special(Dict):
    def __repr__(self) -> str:
        return flat.in_python(repr, str, self)


def _count_of(pair: Any) -> Any:
    return pair[1]


def _inclusion(compare: Any, strictly: bool = False) -> Any:
    def method(self: Any, other: Any) -> Any:
        if not isinstance(other, Counter):
            return NotImplemented
        for counter in unrolled((self, other)):
            for key in counter:
                if not compare(self[key], other[key]):
                    return False
        return not strictly or self != other

    return method


@stands_for(collections.Counter)
class Counter(_Special):
    @builds
    def __init__(self, iterable: Any = None, /, **named: Any) -> None:
        self._start_(8)
        self.update(iterable, **named)

    def __missing__(self, key: Any) -> int:
        return 0

    def __delitem__(self, key: Any) -> None:
        self.pop(key, None)

    @by_kind
    def update(self, iterable: Any = None, /, **named: Any) -> None:
        if isinstance(iterable, dict):
            self._add_counts(iterable.items())
        elif iterable is not None:
            for key in iterable:
                entry = self._entry_(key, 0)
                self.held[entry] += 1
        if pairs_of(named):
            self._add_counts(pairs_of(named))

    def _add_counts(self, pairs: Any) -> None:
        was_empty = not self.size
        for key, count in pairs:
            self[key] = count if was_empty else count + self.get(key, 0)

    @by_kind
    def subtract(self, iterable: Any = None, /, **named: Any) -> None:
        if isinstance(iterable, dict):
            for key, count in iterable.items():
                self[key] -= count
        elif iterable is not None:
            for key in iterable:
                self[key] -= 1
        for key, count in unrolled(pairs_of(named)):
            self[key] -= count

    def total(self) -> Any:
        return sum(self.values())

    @by_kind
    def most_common(self, n: Any = None) -> Any:
        if n is None:
            return sorted(self.items(), key=_count_of, reverse=True)
        return heapq.nlargest(n, self.items(), _count_of)

    def elements(self) -> Iterator[Any]:
        return (key for key, count in self.items() for _ in range(index_of(count)))

    def copy(self) -> Any:
        return Counter(self)

    @classmethod
    def fromkeys(cls, iterable: Any, v: Any = None) -> Any:
        raise NotImplementedError

    __eq__, __le__, __ge__ = map(_inclusion, (operator.eq, operator.le, operator.ge))
    __lt__, __gt__ = _inclusion(operator.le, True), _inclusion(operator.ge, True)
    __hash__: Any = None

    @builds
    def _combined(self, other: Any, combine: Any, sign: int) -> Any:
        """The positive results. The keys that only the other has count with this sign, or for 0 not at all."""
        if not isinstance(other, Counter):
            return NotImplemented
        result = Counter()
        for key, count in self.items():
            if (new := combine(count, other[key])) > 0:
                result[key] = new
        if sign:
            for key, count in other.items():
                if key not in self and (count > 0 if sign > 0 else count < 0):
                    result[key] = count if sign > 0 else 0 - count
        return result

    def __add__(self, other: Any) -> Any:
        return self._combined(other, operator.add, 1)

    def __sub__(self, other: Any) -> Any:
        return self._combined(other, operator.sub, -1)

    def __and__(self, other: Any) -> Any:
        return self._combined(other, _lesser, 0)

    def __or__(self, other: Any) -> Any:
        return self._combined(other, _greater, 1) if isinstance(other, Counter) else Dict(self) | other

    def __pos__(self) -> Any:
        return Counter({key: count for key, count in self.items() if count > 0})

    def __neg__(self) -> Any:
        return Counter({key: 0 - count for key, count in self.items() if count < 0})

    def _only_positive(self) -> Any:
        for entry in range(self.used):
            if self.hashes[entry] != REMOVED and not self.held[entry] > 0:
                self._remove_(entry)
        return self

    def __iadd__(self, other: Any) -> Any:
        for key, count in other.items():
            self[key] += count
        return self._only_positive()

    def __isub__(self, other: Any) -> Any:
        for key, count in other.items():
            self[key] -= count
        return self._only_positive()

    def __ior__(self, other: Any) -> Any:
        for key, count in other.items():
            if count > self[key]:
                self[key] = count
        return self._only_positive()

    def __iand__(self, other: Any) -> Any:
        for entry in self._entries_():
            if (count := other[self.known[entry]]) < self.held[entry]:
                self.held[entry] = count
        return self._only_positive()

    def _write_(self, shape: Any) -> None:  # type: ignore[override]
        Dict._write_(self, shape, tags.COUNTER)


def _lesser(mine: Any, theirs: Any) -> Any:
    return mine if mine < theirs else theirs


def _greater(mine: Any, theirs: Any) -> Any:
    return theirs if mine < theirs else mine


@stands_for(collections.defaultdict)
class DefaultDict(_Special):
    default_factory: Any

    @builds
    def __init__(self, factory: Any = None, items: Any = (), /, **named: Any) -> None:
        if factory is not None and not callable(factory):
            mistyped()
        self.default_factory = factory
        self._start_(8)
        self.update(items, **named)

    def __missing__(self, key: Any) -> Any:
        factory = self.default_factory
        if factory is None:
            raise KeyError
        value = self[key] = factory()
        return value

    def copy(self) -> Any:
        return DefaultDict(self.default_factory, self)

    def __ror__(self, other: Any) -> Any:
        return _united(DefaultDict(self.default_factory, other), self) if isinstance(other, dict) else NotImplemented

    def _write_(self, shape: Any) -> None:  # type: ignore[override]
        self._write_with(self.default_factory, shape)

    @by_kind
    def _write_with(self, factory: Any, shape: Any) -> None:
        place: Any = _place_among_factories(factory) if is_known(factory) else None
        if place is None:
            refuse(
                "a defaultdict is stored or sent only if its factory is a plain class, such as int or list: "
                "store dict(it) instead"
            )
        Dict._write_(self, shape, tags.DEFAULTDICT, place)


@builds
def _united(made: Any, other: Any) -> Any:
    return made.__ior__(other)


@folded
def _place_among_factories(factory: Any) -> Any:
    return tags.FACTORIES.index(factory) if factory in tags.FACTORIES else None


@stands_for(collections.OrderedDict)
class OrderedDict(_Special):
    skipped: int  # entries at the start that are known to have been removed

    def _start_(self, room: int) -> None:
        Dict._start_(self, room)
        self.skipped = 0

    def _rebuild(self) -> None:
        Dict._rebuild(self)
        self.skipped = 0

    def popitem(self, last: Any = True) -> Any:
        if last or not self.size:
            return Dict.popitem(self)
        while self.hashes[self.skipped] == REMOVED:
            self.skipped += 1
        return self.known[self.skipped], self._remove_(self.skipped)

    def move_to_end(self, key: Any, last: Any = True) -> None:
        if (entry := self._find_(key)) == ABSENT:
            raise KeyError
        key, value = self.known[entry], self._remove_(entry)
        if last:
            self[key] = value
        else:
            pairs = [(key, value), *self.items()]
            self.clear()
            self.update(pairs)

    def copy(self) -> Any:
        return OrderedDict(self)

    def __ror__(self, other: Any) -> Any:
        return _united(OrderedDict(other), self) if isinstance(other, dict) else NotImplemented

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, OrderedDict):
            return Dict.__eq__(self, other)
        return Dict.__eq__(self, other) and all(same(mine, theirs) for mine, theirs in zip(self, other, strict=True))

    __hash__: Any = None

    def _write_(self, shape: Any) -> None:  # type: ignore[override]
        Dict._write_(self, shape, tags.ORDERED_DICT)


@flat.reads(tags.COUNTER, tags.ORDERED_DICT)
def _read(form: Any, header: int) -> Any:
    return read_into(blank(Counter if form.tag == tags.COUNTER else OrderedDict), form, header)


@flat.reads(tags.DEFAULTDICT)
def _read_with_factory(form: Any, header: int) -> Any:
    table = blank(DefaultDict)
    table.default_factory = tags.FACTORIES[form.detail]
    return read_into(table, form, header)
