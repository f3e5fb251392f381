"""`set` and `frozenset`. The table probes and grows as CPython's does, so that numbers come out in the same order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import builds, by_kind, hook, outlined, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import address_of, buffer, instruction
from giraphy.compiler.library.protocols import hash_of, same
from giraphy.compiler.library.translating import changing, give_up, is_fixed, own_class, sample, unrolled

_EMPTY, _REMOVED = -(2**63), -1  # in place of a hash
_NEIGHBOURS = 9  # places that are tried after each jump


def _only_with_sets(method: Any) -> Any:
    def operator(self: Any, other: Any) -> Any:
        return method(self, other) if isinstance(other, _Table) else NotImplemented

    return operator


class _Table:
    _is_table_ = True
    hashes: Any
    known: Any
    mask: int
    filled: int  # places that are not empty
    size: int
    finger: int  # where `pop` looks first

    @builds
    def __init__(self, items: Any = ()) -> None:
        self.hashes, self.known = buffer(8), buffer(8)
        self.mask, self.filled, self.size, self.finger = 7, 0, 0, 0
        for place in range(8):
            self.hashes[place] = _EMPTY
        self._update(items)

    @unchecked
    def _probe(self, item: Any, hashed: int, compares: bool = True) -> tuple[bool, int]:
        """Whether the item is there, and its place or else the one for it."""
        hashes, mask, free = self.hashes, self.mask, -1
        start = place = hashed & mask
        rest = hashed
        while (found := hashes[place]) != _EMPTY:
            if compares and found == hashed and same(self.known[place], item):
                return True, place
            if compares and found == _REMOVED:
                free = place
            if place - start < _NEIGHBOURS and start + _NEIGHBOURS <= mask:
                place += 1
            else:
                rest = instruction("lshr", rest, 5)
                start = place = (5 * start + 1 + rest) & mask
        return False, place if free < 0 else free

    @unchecked
    def _add(self, item: Any, hashed: int) -> None:
        there, place = self._probe(item, hashed)
        if not there:
            self.filled += self.hashes[place] == _EMPTY
            self.hashes[place], self.known[place] = hashed, item
            self.size += 1
            if 5 * self.filled >= 3 * self.mask:
                self._resize(self.size * (2 if self.size > 50_000 else 4))

    @outlined
    @unchecked
    def _resize(self, least: int) -> None:
        hashes, known, mask, room = self.hashes, self.known, self.mask, 8
        while room <= least:
            room *= 2
        self.hashes, self.known, self.mask = buffer(room, hashes), buffer(room, known), room - 1
        for place in range(room):
            self.hashes[place] = _EMPTY
        self.filled = self.size
        for old in range(mask + 1 if self.size else 0):
            if _is_taken(hashes[old]):
                place = self._probe(None, hashes[old], False)[1]
                self.hashes[place], self.known[place] = hashes[old], known[old]

    @unchecked
    def _discard(self, item: Any, hashed: int) -> bool:
        there, place = self._probe(item, hashed)
        if there:
            self.hashes[place] = _REMOVED
            self.size -= 1
        return there

    @by_kind
    @unchecked
    def _update(self, items: Any) -> None:
        if isinstance(items, _Table) or type(items) is dict:
            changing(self)
            if len(items) and 5 * (self.filled + len(items)) >= 3 * self.mask:
                self._resize(2 * (self.size + len(items)))
        if isinstance(items, _Table):
            return self._merge(items)
        for item in unrolled(items) if is_fixed(items) and len(items) < 3 else items:
            self._add(item, _hash(item))

    @outlined
    @unchecked
    def _merge(self, other: Any) -> None:
        if self.filled == 0 and self.mask == other.mask and other.filled == other.size:
            for place in range(self.mask + 1):
                self.hashes[place] = other.hashes[place]
                if other.hashes[place] != _EMPTY:
                    self.known[place] = other.known[place]
            self.filled = self.size = other.size
        else:
            for item, hashed in _hashed(other):
                self._add(item, hashed)

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Any]:
        return _items(self, self.size, self.filled)

    def __contains__(self, item: Any) -> bool:
        return self._probe(item, _hash(item))[0]

    def copy(self) -> Any:
        return own_class(self)(self)

    @builds
    def union(self, *others: Any) -> Any:
        result = self.copy()
        for other in unrolled(others) if is_fixed(others) else others:
            result._update(other)
        return result

    @builds
    def intersection(self, *others: Any) -> Any:
        result = self if len(others) else self.copy()
        for other in unrolled(others) if is_fixed(others) else others:
            result = result._common(other)
        return result

    @by_kind
    def _common(self, other: Any) -> Any:
        result = own_class(self)()
        if not isinstance(other, _Table):
            _keep_if(result, other, self, True)
        elif len(other) > len(self):
            _keep_if(result, self, other, True)
        else:
            _keep_if(result, other, self, True)
        return result

    @builds
    def difference(self, *others: Any) -> Any:
        if len(others) == 1 and isinstance(others[0], _Table) and self.size >> 2 <= len(others[0]):
            return _keep_if(own_class(self)(), self, others[0], False)
        result = self.copy()
        Set.difference_update(result, *others)
        return result

    @builds
    def symmetric_difference(self, other: Any) -> Any:
        result = own_class(self)(other)
        Set.symmetric_difference_update(result, self)
        return result

    def isdisjoint(self, other: Any) -> bool:
        return not any(item in self for item in other)

    @by_kind
    def issubset(self, other: Any) -> bool:
        table = other if isinstance(other, _Table) else Set(other)
        return self.size <= table.size and _count_common(self, table) == self.size

    def issuperset(self, other: Any) -> bool:
        return all(item in self for item in other)

    def _equals(self, other: Any) -> bool:
        return self.size == other.size and self.issubset(other)

    def _is_within(self, other: Any) -> bool:
        return self.size < other.size and self.issubset(other)

    def _is_around(self, other: Any) -> bool:
        return other._is_within(self)

    __or__, __and__, __sub__, __xor__ = map(_only_with_sets, (union, intersection, difference, symmetric_difference))
    __eq__, __le__, __ge__, __lt__, __gt__ = map(
        _only_with_sets, (_equals, issubset, issuperset, _is_within, _is_around)
    )

    def _check_order_(self) -> None:
        give_up("sets are sorted, and have no total order")

    def _write_(self, shape: Any) -> None:
        tag = tags.SET if isinstance(self, Set) else tags.FROZENSET
        if tag == tags.SET:
            flat.visit(shape, address_of(self))
        flat.write_items(tag, self, self.size, sample(self.known), flat.add(shape, tag, 0, 1)[0])


def _hash(item: Any) -> int:
    hashed = hash_of(item)
    return hashed if hashed != _EMPTY else 1


def _is_taken(hashed: int) -> bool:
    return (hashed != _EMPTY) & (hashed != _REMOVED)


@unchecked
def _items(table: Any, size: int, filled: int) -> Iterator[Any]:
    place = 0
    while True:
        if table.size != size or table.filled != filled:
            give_up("a set gains or loses an item inside a loop over it")
        while place <= table.mask and not _is_taken(table.hashes[place]):
            place += 1
        if place > table.mask:
            return
        yield table.known[place]
        place += 1


def _hashed(items: Any) -> Iterator[tuple[Any, int]]:
    if isinstance(items, _Table):
        for place in range(items.mask + 1):
            if _is_taken(items.hashes[place]):
                yield items.known[place], items.hashes[place]
    else:
        for item in items:
            yield item, _hash(item)


def _keep_if(result: Any, items: Any, table: Any, wanted: bool) -> Any:
    for item, hashed in _hashed(items):
        if table._probe(item, hashed)[0] == wanted:
            result._add(item, hashed)
    return result


@outlined
@unchecked
def _count_common(few: Any, many: Any) -> int:
    count = 0
    for item, hashed in _hashed(few):
        count += many._probe(item, hashed)[0]
    return count


@hook("length of a combination")
@by_kind
def _length_of(length: Any, one: Any, other: Any, operator: Any) -> int:
    """For `len(a & b)` and `len(a | b)`, which for sets need no new one."""
    if not (length is len and isinstance(one, _Table) and isinstance(other, _Table)):
        return length(one & other if operator == "&" else one | other)
    common = _count_common(one, other) if one.size <= other.size else _count_common(other, one)
    return common if operator == "&" else one.size + other.size - common


def _in_place(method: Any) -> Any:
    def operator(self: Any, other: Any) -> Any:
        if not isinstance(other, _Table):
            return NotImplemented
        method(self, other)
        return self

    return operator


@stands_for(set)
class Set(_Table):
    __hash__: Any = None

    def add(self, item: Any) -> None:
        self._add(item, _hash(item))

    _gather_ = add

    def discard(self, item: Any) -> None:
        self._discard(item, _hash(item))

    def remove(self, item: Any) -> None:
        if not self._discard(item, _hash(item)):
            raise KeyError

    @unchecked
    def pop(self) -> Any:
        if not self.size:
            raise KeyError
        place = self.finger & self.mask
        while not _is_taken(self.hashes[place]):
            place = (place + 1) & self.mask
        self.hashes[place], self.size, self.finger = _REMOVED, self.size - 1, place + 1
        return self.known[place]

    def clear(self) -> None:
        self.size = 0
        self._resize(0)

    def update(self, *others: Any) -> None:
        for other in unrolled(others) if is_fixed(others) else others:
            self._update(other)

    def intersection_update(self, *others: Any) -> None:
        result = self.intersection(*others)
        self.hashes, self.known, self.mask = result.hashes, result.known, result.mask
        self.filled, self.size = result.filled, result.size

    def difference_update(self, *others: Any) -> None:
        for other in unrolled(others) if is_fixed(others) else others:
            for item, hashed in _hashed(other):
                self._discard(item, hashed)
            if self.filled - self.size > self.mask // 4:
                self._resize(self.size * (2 if self.size > 50_000 else 4))

    @by_kind
    def symmetric_difference_update(self, other: Any) -> None:
        for item, hashed in _hashed(other if isinstance(other, _Table) else Set(other)):
            if not self._discard(item, hashed):
                self._add(item, hashed)

    __ior__, __iand__ = map(_in_place, (update, intersection_update))
    __isub__, __ixor__ = map(_in_place, (difference_update, symmetric_difference_update))


@stands_for(frozenset)
class FrozenSet(_Table):
    @unchecked
    def __hash__(self) -> int:
        mixed = (self.size + 1) * 1927868237
        for _, hashed in _hashed(self):
            mixed ^= (hashed ^ 89869747 ^ hashed << 16) * 3644798167
        mixed ^= instruction("lshr", mixed, 11) ^ instruction("lshr", mixed, 25)
        mixed = mixed * 69069 + 907133923
        return 590923713 if mixed == -1 else mixed


@flat.reads(tags.SET, tags.FROZENSET)
def _read(form: Any, header: int) -> Any:
    table = Set() if form.tag == tags.SET else FrozenSet()
    for item in flat.items_of(form.parts[0], header):
        table._add(item, _hash(item))
    return table
