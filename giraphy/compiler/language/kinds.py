"""What is known of a value while translating, and how two such facts join. Kinds only ever grow."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import Any

WIDEST = 256  # bits in an integer
_WIDTHS = (64, 65, 128, WIDEST)  # what an integer grows through, so that a loop's kinds settle. 65 holds any uint64
_DEEPEST = 12


class Refusal(Exception):
    """The code does not compile. The text is for the user."""


class Kind:
    llvm = ""  # the type of a kind that is one machine value. Any other is its fields
    fields: tuple[Kind, ...] = ()
    key: Any  # a union has one member for each key
    depth = 0

    @property
    def members(self) -> tuple[Kind, ...]:
        return (self,)

    @cached_property
    def leaves(self) -> tuple[str, ...]:
        return (self.llvm,) if self.llvm else tuple(leaf for field in self.fields for leaf in field.leaves)

    @cached_property
    def words(self) -> int:
        return sum(map(words_in, self.leaves))

    def joined(self, other: Any) -> Kind:
        """With another of its key. It is itself if that adds nothing."""
        return self

    def identity(self) -> Any:
        """Equal for two kinds only where the same machine code serves both."""
        return self.key, *(field.identity() for field in self.fields)

    def objects(self) -> Iterator[Object]:
        for field in self.fields:
            yield from field.objects()


def words_in(llvm: str) -> int:
    return {"i128": 2, "i256": 4}.get(llvm, 1)


class Number(Kind):
    def __init__(self, cls: type, llvm: str, bits: int = 64) -> None:
        self.key = self.cls = cls
        self.llvm, self.bits = llvm, bits  # with the sign

    def joined(self, other: Number) -> Kind:
        return self if other.bits <= self.bits else integer(next(bits for bits in _WIDTHS if bits >= other.bits))

    def identity(self) -> Any:
        return self


BOOL, INT, FLOAT = Number(bool, "i1"), Number(int, "i64"), Number(float, "double")
_INTEGERS = {bits: Number(int, "i128" if bits <= 128 else "i256", bits) for bits in range(65, WIDEST + 1)}


def integer(bits: int) -> Number:
    return _INTEGERS[bits] if bits > 64 else INT


class Static(Kind):
    """One Python object, which needs no room at run time: None, a function, a class, a module."""

    def __init__(self, value: Any) -> None:
        self.value = value
        try:
            self.key = hash(value), type(value), value
        except TypeError:
            self.key = id(value)


class Record(Kind):
    """Fields that travel by value: a tuple, a closure, or one of the library's value classes."""

    def __init__(self, cls: Any, fields: tuple[Kind, ...]) -> None:
        self.cls, self.fields, self.depth = cls, fields, _depth(fields)
        self.key = cls
        if getattr(
            cls, "is_value_class", False
        ):  # whose static fields, and tuples' lengths, are parameters of its type
            self.key = cls, *(each.key if isinstance(each, Static) else _length(each) for each in fields)

    def joined(self, other: Kind) -> Kind:
        if isinstance(other, Run) or len(other.fields) != len(self.fields):
            return Run(join_all(self.fields)).joined(other)
        fields = tuple(map(join, self.fields, other.fields))
        return self if fields == self.fields else Record(self.cls, fields)


class Run(Kind):
    """A tuple whose length is not known: an address and a count."""

    key = cls = tuple
    fields = (INT, INT)

    def __init__(self, item: Kind) -> None:
        self.item, self.depth = item, _depth((item,))

    def joined(self, other: Kind) -> Kind:
        item = join_all((self.item, *((other.item,) if isinstance(other, Run) else other.fields)))
        return self if item is self.item else Run(item)

    def identity(self) -> Any:
        return Run, self.item.identity()

    def objects(self) -> Iterator[Object]:
        return self.item.objects()


class Union(Kind):
    """A number that says which member it is, and room for each."""

    key = "union"

    def __init__(self, members: tuple[Kind, ...]) -> None:
        self.fields = (INT, *members) if members else ()
        self.depth = max((member.depth for member in members), default=0)

    @property
    def members(self) -> tuple[Kind, ...]:
        return self.fields[1:]


NEVER, NONE = Union(()), Static(None)


class World:
    """Counts the changes to what one translation has learnt. A pass that makes none is the last."""

    def __init__(self) -> None:
        self.changes = 0
        self.numbers = itertools.count()

    def admit(self, cells: dict[Any, Kind], key: Any, kind: Kind) -> Kind:
        """Let a cell hold this kind too."""
        while (new := join(old := cells.get(key, NEVER), kind)) is not old:
            self.changes += 1
            if cells.get(key, NEVER) is old:  # or else the join itself came round to this cell
                cells[key] = new
        return old

    def note(self, notes: set[Any], fact: Any) -> None:
        self.changes += fact not in notes
        notes.add(fact)


class Object(Kind):
    """What one place in the code puts on the heap. Two that ever meet in a variable become one kind."""

    llvm = "i64"

    def __init__(self, cls: type, world: World) -> None:
        self.key = self.cls = cls
        self.number, self._world = next(world.numbers), world
        self._root = self
        self.slots: dict[str, Kind] = {}
        self.marks: set[str] = set()

    @property
    def root(self) -> Object:
        while self._root._root is not self._root:
            self._root = self._root._root
        return self._root

    def joined(self, other: Object) -> Kind:
        if self.root is not other.root:
            older, newer = sorted((self.root, other.root), key=lambda each: each.number)
            newer._root = older
            older.marks |= newer.marks
            self._world.changes += 1
            for name, kind in list(newer.slots.items()):
                self._world.admit(older.root.slots, name, kind)
        return self

    def identity(self) -> Any:
        return self.root

    def objects(self) -> Iterator[Object]:
        yield self.root

    def offset(self, name: str | None) -> int:
        """In words. That of None is the size."""
        return sum(kind.words for each, kind in self.root.slots.items() if name is None or each < name)


def join(kind: Kind, other: Kind) -> Kind:
    """`kind` itself, where it covers the other."""
    if kind is other:
        return kind
    if kind is NEVER:
        return other
    members = {member.key: member for member in kind.members}
    for member in other.members:
        members[member.key] = members[member.key].joined(member) if member.key in members else member
    found = tuple(members.values())
    return kind if found == kind.members else found[0] if len(found) == 1 else Union(found)


def join_all(kinds: Any) -> Kind:
    joined: Kind = NEVER
    for kind in kinds:
        joined = join(joined, kind)
    return joined


def reachable_objects(kind: Kind) -> set[Object]:
    found, pending = set[Object](), [kind]
    while pending:
        for each in set(pending.pop().objects()) - found:
            found.add(each)
            pending += each.slots.values()
    return found


def _length(kind: Kind) -> int | None:
    return len(kind.fields) if isinstance(kind, Record) and kind.cls is tuple else None


def _depth(fields: tuple[Kind, ...]) -> int:
    depth = 1 + max((field.depth for field in fields), default=0)
    if depth > _DEEPEST:
        raise Refusal("a tuple is nested in itself without end: keep a flat tuple or a list instead")
    return depth
