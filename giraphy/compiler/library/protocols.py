"""What Python does for any object: equality inside containers, hashes, indices, unpacking and iteration."""

from __future__ import annotations

import importlib
import types
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from giraphy.api.source_text import is_library
from giraphy.compiler.language.callables import Super
from giraphy.compiler.language.registry import HOOKS, by_kind, folded, hook, poses_as, primitive, stands_for, unchecked
from giraphy.compiler.language.values import Value, number, record, static
from giraphy.compiler.library.machine import address_of, bits_of, instruction, narrow
from giraphy.compiler.library.translating import give_up, is_fixed, mistyped, responds, unrolled, upto

_FLOATS = float, np.floating
_NAN = "a NaN is sought or sorted, and Python goes by which object it is"


def below(index: int, limit: int) -> bool:
    """`0 <= index < limit`, for a limit that is not negative."""
    return instruction("icmp ult", index, limit)


@by_kind
def index_of(value: Any) -> int:
    """`operator.index`, as a word."""
    if isinstance(value, int) and not responds(value, "_as_number_"):
        return narrow(value)
    return narrow(value.__index__()) if responds(value, "__index__") else mistyped()


@unchecked
def position(index: Any, length: int) -> int:
    """An index from either end as one from the start."""
    place = index_of(index)
    if below(place, length):
        return place
    if not below(place + length, length):
        raise IndexError
    return place + length


@by_kind
def same(one: Any, other: Any) -> bool:
    """Equality as containers test it, which holds for any object and itself."""
    if one == other:
        return True
    if isinstance(one, _FLOATS) and isinstance(other, _FLOATS) and one != one and other != other:
        give_up(_NAN)
    return False


@by_kind
def hash_of(value: Any) -> int:
    """Python's own hash for numbers and what is made of them, so that sets have Python's order. Never -1."""
    if not responds(value, "__hash__"):
        mistyped()
    hashed = value.__hash__() if not _is_constant(value) else _constant_hash(value)
    return hashed if _is_the_librarys(value) else hashed.__hash__()


@primitive
def _is_constant(t: Any, value: Value) -> Value:
    by_content = isinstance(value.const, tuple) or isinstance(type(value.const).__hash__, types.FunctionType)
    return number(not value.kind.leaves and value.known and not by_content)


@primitive
def _is_the_librarys(t: Any, value: Value) -> Value:
    method = t.method(value, "__hash__")
    return number(not hasattr(method.ir[0].const, "__code__") or t.source_of(method.ir[0].const)[1] < 0)


@folded
def _constant_hash(value: Any) -> int:
    return len(type(value).__name__)


@by_kind
def check_order(value: Any) -> None:
    """Give up on what has no total order, since a sort's result then depends on its method."""
    if isinstance(value, float):
        if value != value:
            give_up(_NAN)
    elif responds(value, "_check_order_"):
        value._check_order_()


@hook("object")
class Object:
    """The last place in which a method is sought."""

    def __init__(self, *arguments: Any) -> None:
        if arguments:
            mistyped()

    @unchecked
    def __hash__(self) -> int:
        if not _is_on_the_heap(self):
            return 0
        return instruction("lshr", address_of(self), 4)

    def _write_(self, shape: Any) -> None:
        hooked("write a record")(self, shape)

    def _check_order_(self) -> None:
        hooked("check the order of a record")(self)


@primitive
def _is_on_the_heap(t: Any, value: Value) -> Value:
    return number(bool(value.kind.llvm))


@folded
def hooked(name: str) -> Any:
    """A function of a module that imports this one."""
    return HOOKS[name]


@hook("function")
@poses_as(types.FunctionType)
class Function:
    pass


@hook("generator")
@poses_as(types.GeneratorType)
class Generator:
    def __iter__(self) -> Any:
        return self

    def __next__(self) -> Any:
        for item in self:
            return item
        raise StopIteration


@hook("is")
def _identical(one: Any, other: Any) -> bool:
    """For what travels by value, and so has no identity here."""
    if type(one) is float:
        if one != one and other != other:
            give_up(_NAN)
        return bits_of(one) == bits_of(other)
    if responds(one, "_is_"):
        return one._is_(other)
    if not responds(one, "__eq__") or one == other:
        give_up("`is` compares two equal values, which may or may not be one object: use ==")
    return False


@hook("in")
def _is_among(items: Any, wanted: Any) -> bool:
    for item in items:  # noqa: SIM110
        if same(item, wanted):
            return True
    return False


@hook("items of any")
def _items_of_any(iterable: Any) -> Iterator[Any]:
    """The translator writes this loop out for each member of a union."""
    yield from iterable


@hook("items by next")
def _items_by_next(iterator: Any) -> Iterator[Any]:
    while True:
        try:
            item = iterator.__next__()
        except StopIteration:
            return
        yield item


@hook("items by index")
def _items_by_index(sequence: Any) -> Iterator[Any]:
    index = 0
    while True:
        try:
            item = sequence[index]
        except IndexError:
            return
        yield item
        index += 1


@hook("unpacked")
def _unpacked(iterable: Any, count: int) -> Any:
    items = iterable if isinstance(iterable, (list, tuple)) else tuple(_at_most(iterable, count + 1))
    if len(items) != count:
        raise ValueError
    return _first(items, 0, count)


def _at_most(iterable: Any, count: int) -> Iterator[Any]:
    """It may have no end."""
    for item in iterable:
        yield item
        if not (count := count - 1):
            return


@hook("spread")
def _spread(items: Any, count: int) -> Any:
    return _first(items, 0, count) if len(items) == count else mistyped()


def _first(items: Any, start: int, count: int) -> Any:
    found: Any = ()
    for at in upto(count):
        found = (*found, items[start + at])
    return found


@hook("unpacked around a star")
def _unpacked_around_a_star(iterable: Any, before: int, after: int) -> Any:
    items = list(iterable)
    end = len(items) - after
    if end < before:
        raise ValueError
    return (*_first(items, 0, before), items[before:end], *_first(items, end, after))


@hook("is_sequence_of")
def _is_sequence_of(subject: Any, length: int) -> bool:
    return isinstance(subject, Sequence) and not isinstance(subject, (str, bytes)) and len(subject) == length


@hook("matched")
def _matched(subject: Any, cls: Any, place: int) -> Any:
    return getattr(subject, cls.__match_args__[place]) if hasattr(cls, "__match_args__") else subject


class _Caught:
    """What `except ... as error` binds. Only Python has the exception itself."""

    def __getattr__(self, name: str) -> Any:
        give_up("it looks at an exception that it has caught")

    def __str__(self) -> str:
        return self.text

    __repr__ = _check_type_ = __str__

    def __format__(self, spec: str) -> str:
        return self.text

    def _write_(self, shape: Any) -> None:
        return self.text


hook("caught")(_Caught)


@hook("import")
@primitive
def _import(t: Any, name: Value) -> Value:
    # The cache's key could not tell that what such a module holds has changed.
    if not is_library(name.const) or name.const.partition(".")[0] in ("sys", "os"):
        t.refuse(f"import {name.const} at the top of the file, and not inside a function")
    return static(importlib.import_module(name.const))


@hook("from Numba")
@by_kind
def _from_numba(result: Any) -> Any:
    """A function of Numba's gives Python's numbers for NumPy's."""
    if type(result) is tuple and is_fixed(result):
        items: Any = ()
        for item in unrolled(result):
            items = (*items, _from_numba(item))
        return items
    if type(result) is list and len(result) and isinstance(result[0], np.generic):
        return [_from_numba(item) for item in result]
    return result.item() if responds(result, "item") and not responds(result, "__len__") else result


@stands_for(super)
@primitive
def _super(t: Any, cls: Value, instance: Value) -> Value:
    return record(Super(t.known(cls)), [instance])
