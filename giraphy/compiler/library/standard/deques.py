"""`deque`: a ring whose room is a power of two."""

from __future__ import annotations

import collections
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import address_of, buffer
from giraphy.compiler.library.protocols import index_of, position
from giraphy.compiler.library.sequences import Ordered, Slice
from giraphy.compiler.library.translating import changing, give_up, responds, sample


@stands_for(collections.deque)
class Deque(Ordered):
    __hash__: Any = None
    data: Any
    first: int
    size: int
    room: int
    limit: Any  # None, or the most items that it keeps
    edition: int  # changes whenever items come, go or move

    @builds
    def __init__(self, iterable: Any = (), maxlen: Any = None) -> None:
        self._limit_to(maxlen)
        self.data, self.first, self.size, self.room, self.edition = buffer(8), 0, 0, 8, 0
        for item in iterable:
            self.append(item)

    @by_kind
    def _limit_to(self, maxlen: Any) -> None:
        if maxlen is not None and not isinstance(maxlen, int):
            give_up("a deque's maxlen is not an int")
        if maxlen is not None and maxlen < 0:
            raise ValueError
        self.limit = None if maxlen is None else index_of(maxlen)

    @property
    def maxlen(self) -> Any:
        return self.limit

    def __len__(self) -> int:
        return self.size

    @unchecked
    def _place(self, at: int) -> int:
        return (self.first + at) & (self.room - 1)

    def _at_(self, at: int) -> Any:
        return self.data[self._place(at)]

    def _is_like_(self, other: Any) -> bool:
        return isinstance(other, Deque)

    def __getitem__(self, index: Any) -> Any:
        return self._at_(position(index, self.size))

    def __setitem__(self, index: Any, item: Any) -> None:
        self.data[self._place(position(index, self.size))] = item

    def __iter__(self) -> Iterator[Any]:
        return _items(self, self.edition, False)

    def __reversed__(self) -> Iterator[Any]:
        return _items(self, self.edition, True)

    @outlined
    @unchecked
    def _grow(self) -> None:
        data = buffer(2 * self.room, self.data)
        for at in range(self.size):
            data[at] = self._at_(at)
        self.data, self.first, self.room = data, 0, 2 * self.room

    @unchecked
    def _resize(self, at_the_left: int, at_the_right: int) -> None:
        """By one item at most."""
        if at_the_left + at_the_right > 0 and self.size == self.room:
            self._grow()
        self.first, self.size = self._place(-at_the_left), self.size + at_the_left + at_the_right
        self.edition += 1

    def _holds_over(self, spare: int) -> bool:
        limit = self.limit
        return limit is not None and self.size + spare > limit

    def append(self, item: Any, /) -> None:
        self._resize(0, 1)
        self.data[self._place(self.size - 1)] = item
        if self._holds_over(0):
            self._resize(-1, 0)

    def appendleft(self, item: Any, /) -> None:
        self._resize(1, 0)
        self.data[self.first] = item
        if self._holds_over(0):
            self._resize(0, -1)

    def pop(self) -> Any:
        item = self[-1]
        self._resize(0, -1)
        return item

    def popleft(self) -> Any:
        item = self[0]
        self._resize(-1, 0)
        return item

    @by_kind
    def extend(self, iterable: Any, /) -> None:
        for item in list(iterable) if isinstance(iterable, Deque) else iterable:
            self.append(item)

    @by_kind
    def extendleft(self, iterable: Any, /) -> None:
        for item in list(iterable) if isinstance(iterable, Deque) else iterable:
            self.appendleft(item)

    def clear(self) -> None:
        self.size, self.edition = 0, self.edition + (self.size > 0)

    def copy(self) -> Any:
        return Deque(self, self.limit)

    def rotate(self, n: Any = 1, /) -> None:
        steps = index_of(n)
        changing(self)
        changing(self.data)
        if self.size > 1:
            self._turn(steps % self.size)

    @outlined
    def _turn(self, steps: int) -> None:
        self.edition += 1
        if 2 * steps <= self.size:
            for _ in range(steps):
                self.appendleft(self.pop())
        else:
            for _ in range(self.size - steps):
                self.append(self.popleft())

    def reverse(self) -> None:
        for at in range(self.size // 2):
            self[at], self[-1 - at] = self[-1 - at], self[at]
        self.edition += 1

    def insert(self, index: Any, item: Any, /) -> None:
        place = Slice(index_of(index), None, None).indices(self.size)[0]
        if self._holds_over(1):
            raise IndexError
        self.rotate(-place)
        self.append(item) if place == self.size else self.appendleft(item)
        self.rotate(0 if place == self.size - 1 else place)

    def __delitem__(self, index: Any) -> None:
        place = position(index, self.size)
        self.rotate(-place)
        self.popleft()
        self.rotate(place)

    def remove(self, item: Any, /) -> None:
        del self[self.index(item)]

    def __iadd__(self, iterable: Any) -> Any:
        self.extend(iterable)
        return self

    @builds
    def __add__(self, other: Any) -> Any:
        return self.copy().__iadd__(other) if isinstance(other, Deque) else NotImplemented

    def __imul__(self, times: Any) -> Any:
        if not responds(times, "__index__"):
            return NotImplemented
        items = list(self) * times
        self.clear()
        return self.__iadd__(items)

    @builds
    def __mul__(self, times: Any) -> Any:
        return self.copy().__imul__(times)

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return flat.in_python(repr, str, self)

    def _write_(self, shape: Any) -> None:
        flat.visit(shape, address_of(self))
        self._write_with(self.limit, shape)

    @by_kind
    def _write_with(self, limit: Any, shape: Any) -> None:
        if limit is not None:
            if limit >= tags.MOST_COUNTED:
                give_up("a stored deque's maxlen is huge")
            flat.put_header(tags.BOUNDED_DEQUE, 0, limit)
        items = flat.add(shape, tags.DEQUE if limit is None else tags.BOUNDED_DEQUE, 0, 1)[0]
        flat.write_items(tags.DEQUE, self, self.size, sample(self.data), items)


@unchecked
def _items(ring: Any, edition: int, backwards: bool) -> Iterator[Any]:
    at = 0
    while True:
        if ring.edition != edition:
            give_up("a deque is changed inside a loop over it")
        if at >= ring.size:
            return
        at += 1
        yield ring._at_(ring.size - at if backwards else at - 1)


@flat.reads(tags.DEQUE, tags.BOUNDED_DEQUE)
def _read(form: Any, header: int) -> Any:
    if form.tag == tags.DEQUE:
        return Deque(flat.items_of(form.parts[0], header))
    return Deque(flat.items_of(form.parts[0], flat.next_word()), header >> 16)
