"""`list`."""

from __future__ import annotations

from typing import Any

import numpy as np

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked
from giraphy.compiler.library import flat, sorting
from giraphy.compiler.library.machine import address_of, buffer
from giraphy.compiler.library.protocols import index_of, position
from giraphy.compiler.library.sequences import Ordered, Slice
from giraphy.compiler.library.translating import blank, changing, give_up, is_fixed, responds, sample, unrolled


class ListLike(Ordered):
    """What a list does without changing."""

    __hash__: Any = None

    def _is_like_(self, other: Any) -> bool:
        return isinstance(other, list)

    @builds
    @unchecked
    def _taken_(self: Any, start: int, step: int, count: int) -> Any:
        taken = with_room(count)
        for at in range(count):
            taken.data[at] = self._at_(start + at * step)
        taken.size = count
        return taken

    def copy(self) -> Any:
        return List(self)

    @builds
    def __add__(self: Any, other: Any) -> Any:
        if not isinstance(other, list):
            return NotImplemented
        joined = with_room(len(self) + len(other))
        joined.extend(self)
        joined.extend(other)
        return joined

    @builds
    def __mul__(self: Any, times: Any) -> Any:
        if not responds(times, "__index__"):
            return NotImplemented
        length = len(self)
        repeated = with_room(length * max(index_of(times), 0))
        for at in range(repeated.room):
            repeated.data[at] = (
                self._at_(0) if at == 0 else self._at_(at) if at < length else repeated.data[at - length]
            )
        repeated.size = repeated.room
        return repeated

    __rmul__ = __mul__


@stands_for(list)
class List(ListLike):
    data: Any
    size: int
    room: int

    @builds
    def __init__(self, items: Any = ()) -> None:
        self.room = _length_if_known(items)
        self.data, self.size = buffer(self.room), 0
        self._fill(items)

    def __len__(self) -> int:
        return self.size

    def _at_(self, at: int) -> Any:
        return self.data[at]

    @outlined
    @unchecked
    def _grow(self, needed: int) -> None:
        self.room = max(needed, 2 * self.room, 8)
        data = buffer(self.room, self.data)
        for at in range(self.size):
            data[at] = self.data[at]
        self.data = data

    @unchecked
    def append(self, item: Any) -> None:
        size = self.size
        if size == self.room:
            self._grow(0)
        self.data[size] = item
        self.size = size + 1

    _gather_ = append

    @by_kind
    @unchecked
    def _fill(self, items: Any) -> None:
        """There is room for as many as `_length_if_known` says."""
        size, data = self.size, self.data
        if is_fixed(items):
            for item in unrolled(items):
                data[size] = item
                size += 1
        elif responds(items, "_at_"):
            for at in range(len(items)):
                data[size + at] = items._at_(at)
            size += len(items)
        else:
            for item in items:
                self.append(item)
            return
        self.size = size

    @unchecked
    def extend(self, items: Any) -> None:
        if (needed := self.size + _length_if_known(items)) > self.room:
            self._grow(needed)
        self._fill(items)

    def __iadd__(self, items: Any) -> Any:
        if isinstance(items, (np.ndarray, np.generic)):  # whose `+` Python tries first
            return NotImplemented
        self.extend(items)
        return self

    def __imul__(self, times: Any) -> Any:
        if isinstance(times, np.ndarray):
            return NotImplemented
        self[:] = self * times
        return self

    @unchecked
    def _splice(self, start: int, removed: int, added: int) -> None:
        """Make room for some items in the place of others."""
        if self.size - removed + added > self.room:
            self._grow(self.size - removed + added)
        data, moved = self.data, self.size - start - removed
        if added < removed:
            for at in range(moved):
                data[start + added + at] = data[start + removed + at]
        elif added > removed:
            for at in range(moved - 1, -1, -1):
                data[start + added + at] = data[start + removed + at]
        self.size += added - removed

    @by_kind
    @unchecked
    def __setitem__(self, index: Any, value: Any) -> None:
        if not isinstance(index, Slice):
            self.data[position(index, self.size)] = value
            return
        items = list(value)
        start, step, count = index._span_(self.size)
        if step == 1:
            self._splice(start, count, len(items))
        elif count != len(items):
            raise ValueError
        for at in range(len(items)):
            self.data[start + at * step] = items._at_(at)  # type: ignore[attr-defined]

    @by_kind
    def __delitem__(self, index: Any) -> None:
        if not isinstance(index, Slice):
            return self._splice(position(index, self.size), 1, 0)
        start, step, count = index._span_(self.size)
        if step == 1:
            return self._splice(start, count, 0)
        gone = range(start, start + count * step, step)
        self[:] = [self.data[at] for at in range(self.size) if at not in gone]

    def insert(self, index: Any, item: Any) -> None:
        at = Slice(index, None, None).indices(self.size)[0]
        self._splice(at, 0, 1)
        self.data[at] = item

    @unchecked
    def pop(self, index: Any = None) -> Any:
        at = position(-1 if index is None else index, self.size)
        item = self.data[at]
        if index is None:
            self.size = at
        else:
            self._splice(at, 1, 0)
        return item

    def remove(self, item: Any) -> None:
        self._splice(self.index(item), 1, 0)

    def clear(self) -> None:
        self.size = 0

    def reverse(self) -> None:
        sorting.turn_round(self.data, self.size)

    def sort(self, *, key: Any = None, reverse: Any = False) -> None:
        changing(self)
        data, size, room = self.data, self.size, self.room
        if key is None:
            return sorting.sort(data, size, None, reverse)
        self.size = self.room = 0  # as Python shows it to the key
        try:
            sorting.sort(data, size, key, reverse)
        finally:
            if self.room:
                give_up("a list is changed while it is sorted")
            self.size, self.room = size, room

    def _write_(self, shape: Any) -> None:
        flat.visit(shape, address_of(self))
        flat.write_items(tags.LIST, self, self.size, sample(self.data), flat.add(shape, tags.LIST, 0, 1)[0])


@by_kind
def _length_if_known(items: Any) -> int:
    return len(items) if responds(items, "_at_") or responds(items, "_is_table_") else 0


@builds
def with_room(room: int) -> Any:
    items = blank(List)
    items.data, items.size, items.room = buffer(room), 0, room
    return items


@flat.reads(tags.LIST)
@unchecked
def read_list(form: Any, header: int) -> Any:
    items, count = with_room(header >> 16), 0
    for item in flat.items_of(form.parts[0], header):
        items.data[count] = item
        count += 1
    items.size = count
    return items
