"""Tuples. One whose length is known travels in registers, and any other is an address and a count."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Iterator
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.shapes import ANY_LENGTH
from giraphy.compiler.language.callables import Spread
from giraphy.compiler.language.registry import builds, by_kind, hook, stands_for, unchecked, whole_primitive
from giraphy.compiler.language.values import Value, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import buffer, frozen, instruction, run_item
from giraphy.compiler.library.protocols import Object, check_order, hash_of, index_of, same
from giraphy.compiler.library.sequences import Ordered
from giraphy.compiler.library.translating import (
    field,
    fixed_length,
    is_fixed,
    is_known,
    make,
    mistyped,
    responds,
    sample,
    unrolled,
    upto,
)

# xxHash's primes, as signed words.
_PRIME_1, _PRIME_2, _PRIME_5 = 11400714785074694791 - 2**64, 14029467366897019727 - 2**64, 2870177450012600261


@stands_for(tuple)
class Tuple(Ordered):
    @builds
    @by_kind
    def __new__(cls, items: Any = ()) -> Any:
        if type(items) is tuple:
            return items
        if is_fixed(items):
            return (*items,)
        if not responds(items, "_at_"):
            items = list(items)
        return Tuple._taken_(items, 0, 1, len(items))

    def __len__(self: Any) -> int:
        return fixed_length(self) if is_fixed(self) else field(self, 1)

    def _at_(self: Any, at: int) -> Any:
        if not is_fixed(self):
            return run_item(self, at)
        for place in upto(len(self)):
            if place == len(self) - 1 or at == place:
                return field(self, place)
        mistyped()

    @unchecked
    def _taken_(self: Any, start: int, step: int, count: int) -> Any:
        items = buffer(count)
        for at in range(count):
            items[at] = self._at_(start + at * step)
        return frozen(items, count)

    def __iter__(self: Any) -> Iterator[Any]:
        return _fields_of(self) if is_fixed(self) else Ordered.__iter__(self)

    def __contains__(self: Any, wanted: Any) -> bool:
        for item in unrolled(self) if is_fixed(self) else self:  # noqa: SIM110
            if same(item, wanted):
                return True
        return False

    def _is_like_(self, other: Any) -> bool:
        return isinstance(other, tuple)

    def _compared_(self: Any, other: Any, compare: Any) -> Any:
        if not (is_fixed(self) and is_fixed(other)):
            return Ordered._compared_(self, other, compare)
        for at in upto(len(self) if len(self) < len(other) else len(other)):
            if not same(field(self, at), field(other, at)):
                return False if compare is operator.eq else compare(field(self, at), field(other, at))
        return compare(len(self), len(other))

    def _check_order_(self: Any) -> None:
        for item in unrolled(self) if is_fixed(self) else self:
            check_order(item)

    @unchecked
    def __hash__(self: Any) -> int:
        hashed = _PRIME_5
        for item in unrolled(self) if is_fixed(self) else self:
            hashed += hash_of(item) * _PRIME_2
            hashed = (hashed << 31 | instruction("lshr", hashed, 33)) * _PRIME_1
        hashed += len(self) ^ (_PRIME_5 ^ 3527539)
        return 1546275796 if hashed == -1 else hashed

    def __add__(self: Any, other: Any) -> Any:
        return _joined(self, other) if isinstance(other, tuple) else NotImplemented

    def __mul__(self: Any, times: Any) -> Any:
        if not responds(times, "__index__"):
            return NotImplemented
        if is_fixed(self) and is_known(times) and times <= 8 and times * len(self) <= 8:
            repeated: Any = ()
            for _ in upto(times):
                repeated = (*repeated, *self)
            return repeated
        return tuple(list(self) * index_of(times))

    __rmul__ = __mul__

    def _write_(self: Any, shape: Any) -> None:
        if not is_fixed(self):
            return flat.write_items(
                tags.TUPLE, self, len(self), sample(self), flat.add(shape, tags.TUPLE, ANY_LENGTH, 1)[0]
            )
        parts = flat.add(shape, tags.TUPLE, len(self), len(self))
        flat.put_header(tags.TUPLE, 0, len(self))
        for at in upto(len(self)):
            flat.write(field(self, at), parts[at])


def _fields_of(items: Any) -> Iterator[Any]:
    yield from unrolled(items)


@hook("joined tuples")
@builds
@by_kind
@unchecked
def _joined(first: Any, second: Any) -> Any:
    if is_fixed(first) and is_fixed(second):
        return (*first, *second)
    if is_fixed(first) and len(first) == 0:
        return second
    items, count = buffer(len(first) + len(second)), 0
    for part in unrolled((first, second)):
        for item in unrolled(part) if is_fixed(part) else part:
            items[count] = item
            count += 1
    return frozen(items, count)


@hook("choices")
def _choices(constants: Any) -> Any:
    """For `in {1, 2}`, where a tuple serves as well once what is sought is known to be hashable."""
    return make(_Choices, constants)


class _Choices:
    _fields = ("constants",)
    constants: Any

    def __contains__(self, wanted: Any) -> bool:
        return wanted in self.constants if responds(wanted, "__hash__") else mistyped()


@flat.reads(tags.TUPLE)
@unchecked
def _read(form: Any, header: int) -> Any:
    if form.detail != ANY_LENGTH:
        fields: Any = ()
        for shape in unrolled(form.parts):
            fields = (*fields, flat.next_item(shape, header >> 8 & 0xFF))
        return fields
    items, count = buffer(header >> 16), 0
    for item in flat.items_of(form.parts[0], header):
        items[count] = item
        count += 1
    return frozen(items, count)


@hook("named tuple")
class NamedTuple:
    @staticmethod
    @whole_primitive
    def __new__(t: Any, cls: Value, *arguments: Value, **keywords: Value) -> Any:
        if arguments and getattr(arguments[-1].kind, "cls", None) is Spread:
            wanted = len(cls.const._fields) - len(arguments) + 1 - len(keywords)
            arguments = (*arguments[:-1], *t.hook("spread", arguments[-1].ir[0], t.constant(wanted)).ir)
        try:
            bound = inspect.signature(cls.const).bind(*arguments, **keywords)
        except TypeError:
            t.mistyped()
        bound.apply_defaults()
        return record(cls.const, (each if isinstance(each, Value) else t.constant(each) for each in bound.args))

    @whole_primitive
    def _replace(t: Any, self: Value, **changes: Value) -> Value:
        names = self.kind.cls._fields
        if changes.keys() - names:
            t.mistyped()
        return record(self.kind.cls, (changes.get(name, old) for name, old in zip(names, self.ir, strict=True)))

    @classmethod
    def _make(cls: Any, items: Any) -> Any:
        return cls(*items)

    def _asdict(self: Any) -> Any:
        return dict(zip(self._fields, self, strict=True))

    def _write_(self, shape: Any) -> None:
        Object._write_(self, shape)  # type: ignore[arg-type]
