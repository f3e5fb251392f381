"""`dict`: entries in order of arrival, and a table of their places by hash."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import (
    builds,
    by_kind,
    outlined,
    poses_as,
    primitive,
    stands_for,
    unchecked,
    value_class,
)
from giraphy.compiler.language.values import Value, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import address_of, buffer, instruction
from giraphy.compiler.library.protocols import hash_of, same
from giraphy.compiler.library.translating import blank, changing, give_up, is_fixed, responds, sample, unrolled

REMOVED = -1  # in place of an entry's hash
ABSENT = -1  # in place of an entry's number
_SCATTER = 0x9E3779B97F4A7C15 - 2**64


class NoDefault:
    """For an argument that was left out, where None means something."""


@stands_for(dict)
class Dict:
    __hash__: Any = None
    _is_table_ = True
    hashes: Any
    known: Any  # the keys
    held: Any  # the values
    places: Any  # twice as many as there is room for entries
    room: int
    used: int  # entries, with those that were removed
    size: int
    edition: int  # changes whenever a key comes or goes
    popped: int  # no later entry is in use, so that emptying it with `popitem` is not quadratic
    popped_in: int  # the edition of which that is true

    @builds
    def __init__(self, items: Any = (), **named: Any) -> None:
        self._start_(8)
        self.update(items, **named)

    def _start_(self, room: int) -> None:
        self.hashes, self.known, self.held, self.places = buffer(room), buffer(room), buffer(room), buffer(2 * room)
        self.room, self.used, self.size, self.edition = room, 0, 0, 0
        self.popped = self.popped_in = -1
        for at in range(2 * room):
            self.places[at] = ABSENT

    @unchecked
    def _first_place(self, hashed: int) -> int:
        return instruction("lshr", hashed * _SCATTER, 32) & (2 * self.room - 1)

    @unchecked
    def _probe(self, key: Any, hashed: int) -> tuple[int, int]:
        """The key's entry or ABSENT, and the place in the table where the search ended."""
        place = self._first_place(hashed)
        while (entry := self.places[place]) != ABSENT:
            if self.hashes[entry] == hashed and same(self.known[entry], key):
                break
            place = (place + 1) & (2 * self.room - 1)
        return entry, place

    def _find_(self, key: Any) -> int:
        return self._probe(key, hash_of(key))[0]

    @outlined
    @unchecked
    def _rebuild(self) -> None:
        hashes, known, held, used = self.hashes, self.known, self.held, self.used
        room = self.room * (1 if 2 * self.size < self.room else 4 if self.room < 4096 else 2)
        self.hashes, self.known, self.held = buffer(room, hashes), buffer(room, known), buffer(room, held)
        self.places, self.room, self.used = buffer(2 * room, self.places), room, 0
        for at in range(2 * room):
            self.places[at] = ABSENT
        for entry in range(used):
            if hashes[entry] != REMOVED:
                place = self._first_place(hashes[entry])
                while self.places[place] != ABSENT:
                    place = (place + 1) & (2 * room - 1)
                self._append(place, hashes[entry], known[entry], held[entry])

    @unchecked
    def _append(self, place: int, hashed: int, key: Any, value: Any) -> None:
        entry = self.places[place] = self.used
        self.hashes[entry], self.known[entry], self.held[entry] = hashed, key, value
        self.used = entry + 1

    @unchecked
    def _entry_(self, key: Any, default: Any) -> int:
        """The key's entry, which is made with the default if there is none."""
        hashed = hash_of(key)
        entry, place = self._probe(key, hashed)
        if entry != ABSENT:
            return entry
        self._append(place, hashed, key, default)
        self.size, self.edition = self.size + 1, self.edition + 1
        if self.used == self.room:
            self._rebuild()
        return self.used - 1

    @unchecked
    def _remove_(self, entry: int) -> Any:
        self.hashes[entry] = REMOVED
        self.size, self.edition = self.size - 1, self.edition + 1
        return self.held[entry]

    def _entries_(self, backwards: bool = False) -> Iterator[int]:
        return _entries(self, self.edition, backwards)

    def __len__(self) -> int:
        return self.size

    def __contains__(self, key: Any) -> bool:
        return self._find_(key) != ABSENT

    def __getitem__(self, key: Any) -> Any:
        entry = self._find_(key)
        return self.held[entry] if entry != ABSENT else self.__missing__(key)

    def __missing__(self, key: Any) -> Any:
        raise KeyError

    def get(self, key: Any, default: Any = None) -> Any:
        entry = self._find_(key)
        return self.held[entry] if entry != ABSENT else default

    def __setitem__(self, key: Any, value: Any) -> None:
        entry = self._entry_(key, value)
        self.held[entry] = value

    _gather_ = __setitem__

    def setdefault(self, key: Any, default: Any = None) -> Any:
        entry = self._entry_(key, default)
        return self.held[entry]

    def pop(self, key: Any, default: Any = NoDefault) -> Any:
        if (entry := self._find_(key)) != ABSENT:
            return self._remove_(entry)
        if default is NoDefault:
            raise KeyError
        return default

    def __delitem__(self, key: Any) -> None:
        Dict.pop(self, key)

    def popitem(self) -> Any:
        if not self.size:
            raise KeyError
        entry = self.popped if self.popped_in == self.edition else self.used - 1
        while self.hashes[entry] == REMOVED:
            entry -= 1
        self.popped, self.popped_in = entry, self.edition + 1
        return self.known[entry], self._remove_(entry)

    def clear(self) -> None:
        changing(self)
        for entry in range(self.used):
            self.hashes[entry] = REMOVED
        self.size, self.edition = 0, self.edition + 1
        self._rebuild()

    @by_kind
    def update(self, items: Any = (), **named: Any) -> None:
        pairs = items.items() if isinstance(items, dict) else items
        for pair in unrolled(pairs) if is_fixed(pairs) else pairs:
            key, value = pair
            self[key] = value
        for key, value in unrolled(pairs_of(named)):
            self[key] = value

    def __iter__(self) -> Iterator[Any]:
        return Keys(self).__iter__()

    def __reversed__(self) -> Iterator[Any]:
        return Keys(self).__reversed__()

    def keys(self) -> Any:
        return Keys(self)

    def values(self) -> Any:
        return Values(self)

    def items(self) -> Any:
        return Items(self)

    def copy(self) -> Any:
        return Dict(self)

    @classmethod
    @builds
    def fromkeys(cls, keys: Any, value: Any = None) -> Any:
        made = cls()
        for key in keys:
            made[key] = value
        return made

    @builds
    def __or__(self, other: Any) -> Any:
        if not isinstance(other, dict) or (type(self) is dict and responds(other, "__ror__")):  # a subclass comes first
            return NotImplemented
        return self.copy().__ior__(other)

    def __ior__(self, other: Any) -> Any:
        Dict.update(self, other)
        return self

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, Dict):
            return NotImplemented
        if self.size != other.size:
            return False
        for entry in self._entries_():
            found = other._find_(self.known[entry])
            if found == ABSENT or not same(self.held[entry], other.held[found]):
                return False
        return True

    def _write_(self, shape: Any, tag: int = tags.DICT, detail: int = 0) -> None:
        flat.visit(shape, address_of(self))
        keys, values = flat.add(shape, tag, detail, 2)
        flat.put_header(tag, detail, self.size)
        flat.write_items(tags.LIST, self.keys(), self.size, sample(self.known), keys)
        flat.write_items(tags.LIST, self.values(), self.size, sample(self.held), values)


@primitive
def pairs_of(t: Any, keywords: Value) -> Value:
    """What `**named` gathered, as pairs of a name and a value."""
    names = map(t.constant, keywords.kind.cls.names)
    return record(tuple, (record(tuple, pair) for pair in zip(names, keywords.ir, strict=True)))


@unchecked
def _entries(table: Any, edition: int, backwards: bool) -> Iterator[int]:
    at = 0
    while True:
        if table.edition != edition:
            give_up("a dict gains or loses a key inside a loop over it")
        if at >= table.used:
            return
        entry = table.used - 1 - at if backwards else at
        at += 1
        if table.hashes[entry] != REMOVED:
            yield entry


@value_class
class _View:
    table: Any
    _is_table_ = True
    __hash__ = None  # type: ignore[assignment]

    def __len__(self) -> int:
        return self.table.size

    def __iter__(self) -> Iterator[Any]:
        return _shown(self, self.table._entries_())

    def __reversed__(self) -> Iterator[Any]:
        return _shown(self, self.table._entries_(True))


def _shown(view: Any, entries: Any) -> Iterator[Any]:
    for entry in entries:
        yield view._show(entry)


@poses_as(type({}.values()))
class Values(_View):
    def _show(self, entry: int) -> Any:
        return self.table.held[entry]


def _as_sets(name: str) -> Any:
    def method(self: Any, other: Any) -> Any:
        return getattr(set(self), name)(set(other))

    return method


def _compared_as_sets(name: str) -> Any:
    def method(self: Any, other: Any) -> Any:
        return getattr(set(self), name)(set(other)) if responds(other, "isdisjoint") else NotImplemented

    return method


class _SetLike(_View):
    __and__, __or__, __sub__, __xor__ = map(_as_sets, ("__and__", "__or__", "__sub__", "__xor__"))
    __rand__, __ror__, __rxor__, isdisjoint = map(_as_sets, ("__and__", "__or__", "__xor__", "isdisjoint"))
    __eq__, __lt__, __le__ = map(_compared_as_sets, ("__eq__", "__lt__", "__le__"))
    __gt__, __ge__ = map(_compared_as_sets, ("__gt__", "__ge__"))

    def __rsub__(self, other: Any) -> Any:
        return set(other) - set(self)


@poses_as(type({}.keys()))
class Keys(_SetLike):
    def _show(self, entry: int) -> Any:
        return self.table.known[entry]

    def __contains__(self, key: Any) -> bool:
        return key in self.table


@poses_as(type({}.items()))
class Items(_SetLike):
    def _show(self, entry: int) -> Any:
        return self.table.known[entry], self.table.held[entry]


@unchecked
def read_into(table: Any, form: Any, header: int) -> Any:
    """Fill a blank dict, or one of its subclasses, from its node."""
    room, keys = 8, buffer(header >> 16)
    while room <= header >> 16:
        room *= 2
    table._start_(room)
    for at, key in enumerate(flat.items_of(form.parts[0], flat.next_word())):
        keys[at] = key
    for value in flat.items_of(form.parts[1], flat.next_word()):
        table._entry_(keys[table.size], value)
    return table


@flat.reads(tags.DICT)
def _read(form: Any, header: int) -> Any:
    return read_into(blank(Dict), form, header)
