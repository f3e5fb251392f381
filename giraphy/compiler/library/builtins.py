"""Python's built-in functions, and the `operator` module's."""

from __future__ import annotations

import enum
import math
import operator
import sys
import typing
from collections.abc import Iterator
from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.language.classes import class_of, python_class
from giraphy.compiler.language.flow import UNBOUND
from giraphy.compiler.language.kinds import Object, Static
from giraphy.compiler.language.registry import (
    Special,
    builds,
    by_kind,
    hook,
    primitive,
    stands_for,
    unchecked,
    whole_primitive,
)
from giraphy.compiler.language.values import Value, number, static
from giraphy.compiler.library import flat, sorting
from giraphy.compiler.library.dicts import NoDefault, pairs_of
from giraphy.compiler.library.machine import buffer, frozen, narrow
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.protocols import hash_of, index_of
from giraphy.compiler.library.translating import give_up, is_fixed, mistyped, responds, unrolled, upto

_COMPENSATES = sys.version_info >= (3, 12)  # in `sum` of floats
_COMPENSATES_INTS = sys.version_info >= (3, 14)


def _class(t: Any, value: Value) -> type:
    if t.activation.frame.origin >= 0 and t.has_method(value, "_check_type_"):
        t.call_method(value, "_check_type_")
    held = value.kind.value if isinstance(value.kind, Static) else None
    return held.cls if isinstance(held, Special) else python_class(value.kind)


@stands_for(isinstance)
@primitive
def _isinstance(t: Any, value: Value, classes: Value) -> Value:
    return number(issubclass(_class(t, value), t.known(classes)) or issubclass(class_of(value.kind), classes.const))


@stands_for(type)
@primitive
def _type(t: Any, value: Value) -> Value:
    return static(_class(t, value))


@stands_for(callable)
@primitive
def _callable(t: Any, value: Value) -> Value:
    return number(callable(value.const) if value.known else "__call__" in dir(python_class(value.kind)))


@stands_for(getattr)
@primitive
def _getattr(t: Any, owner: Value, name: Value, default: Value | None = None) -> Value:
    if default is None:
        return t.attribute(owner, t.known(name))
    there = _hasattr.emit(t, owner, name)
    if there.known:
        return t.attribute(owner, name.const) if there.const else default
    return t.choose(there.ir, lambda: t.attribute(owner, name.const), lambda: default)


@stands_for(hasattr)
@primitive
def _hasattr(t: Any, owner: Value, name: Value) -> Value:
    held = owner.kind.value if isinstance(owner.kind, Static) else None
    if isinstance(held, Special):
        t.refuse("hasattr() and getattr() with a default do not compile for self: give the class a default instead")
    cls = _class(t, owner)
    if issubclass(cls, enum.Enum):
        return number(hasattr(next(iter(cls)), t.known(name)))
    if is_users(cls) and hasattr(cls, "__getattr__"):
        t.refuse("hasattr() and getattr() with a default do not compile for a class that has __getattr__")
    if is_users(held):
        t.check_surveyed(t.known(name))
    if hasattr(owner.const if owner.known else cls, t.known(name)):
        return number(True)
    if (
        isinstance(owner.kind, Object)
        and name.const in owner.kind.root.slots
        and python_class(owner.kind) is owner.kind.cls
    ):
        return t.negated(t.identical(t.field(owner, name.const), UNBOUND))
    return number(False)


@stands_for(setattr)
@whole_primitive
def _setattr(t: Any, owner: Value, name: Value, value: Value) -> Value:
    return t.set_attribute(owner, t.known(name), value)


@stands_for(len)
@primitive
def _len(t: Any, value: Value) -> Value:
    return t.call_method(value, "__len__", doing="taking the length of")


@stands_for(iter)
@whole_primitive
def _iter(t: Any, iterable: Value, sentinel: Value | None = None) -> Value:
    return t.call(static(_until), [iterable, sentinel]) if sentinel else t.iterator(iterable)


def _until(function: Any, sentinel: Any) -> Iterator[Any]:
    while (item := function()) != sentinel:
        yield item


@stands_for(next)
@by_kind
def _next(iterator: Any, default: Any = NoDefault) -> Any:
    if not responds(iterator, "__next__"):
        mistyped()
    for item in iterator:
        return item
    if default is NoDefault:
        raise StopIteration
    return default


@stands_for(typing.cast)
def _cast(annotation: Any, value: Any) -> Any:
    return value


@stands_for(abs, operator.abs)
def _abs(value: Any) -> Any:
    return value.__abs__()


@stands_for(round)
def _round(number: Any, ndigits: Any = None) -> Any:
    return number.__round__() if ndigits is None else number.__round__(index_of(ndigits))


@stands_for(divmod)
@by_kind
def _divmod(top: Any, bottom: Any) -> Any:
    return top.__divmod__(bottom) if is_number(top) and is_number(bottom) else (top // bottom, top % bottom)


@stands_for(hash)
@by_kind
def _hash(value: Any) -> int:
    """That of text differs from one process to another, so only Python knows it."""
    return hash_of(value) if _is_numeric(value) else flat.in_python(hash, int, value)


@by_kind
def _is_numeric(value: Any) -> bool:
    if type(value) is not tuple or not is_fixed(value):
        return is_number(value)
    for item in unrolled(value):  # noqa: SIM110
        if not _is_numeric(item):
            return False
    return True


@stands_for(print)
def _print(*values: Any, **options: Any) -> None:
    flat.afterwards("giraphy.compiler.escapes:printed", values, pairs_of(options))


@hook("gather")
@builds
def _gather(made: Any, *item: Any) -> None:
    """Add to what a comprehension is making."""
    made._gather_(*item)


@stands_for(sum)
def _sum(items: Any, start: Any = 0) -> Any:
    if isinstance(start, str):
        mistyped()
    total, lost = start, 0.0
    for item in items:
        total, lost = _compensated(total, lost, item) if _COMPENSATES else (total + item, lost)
    return _settled(total, lost) if _COMPENSATES else total


@by_kind
def _compensated(total: Any, lost: float, item: Any) -> tuple[Any, float]:
    """Neumaier's step, where Python takes it."""
    if type(total) is not float:
        return total + item, lost
    if type(item) is float or (_COMPENSATES_INTS and is_number(item)):
        new = total + item
        return new, lost + ((total - new) + item if abs(total) >= abs(item) else (item - new) + total)
    return (total + narrow(item), lost) if is_number(item) else (_settled(total, lost) + item, 0.0)


@by_kind
def _settled(total: Any, lost: float) -> Any:
    return total + lost if type(total) is float and lost and abs(lost) < math.inf else total


def _extreme(beats: Any) -> Any:
    def extreme(*arguments: Any, key: Any = None, default: Any = NoDefault) -> Any:
        if not is_fixed(arguments):
            if len(arguments) < 2:
                give_up("min() or max() is given fewer than two arguments by a star")
            return _best(arguments, beats, key, default)
        if len(arguments) == 1:
            return _best(arguments[0], beats, key, default)
        if key is not None:
            return _best(arguments, beats, key, default)
        best = arguments[0]
        for other in unrolled(arguments[1:]):
            best = other if beats(other, best) else best
        return best

    return extreme


def _best(items: Any, beats: Any, key: Any, default: Any) -> Any:
    best: Any = NoDefault
    for item in items:
        score = item if key is None else key(item)
        if best is NoDefault or beats(score, best[0]):
            best = (score,) if key is None else (score, item)
    if best is not NoDefault:
        return best[-1]
    if default is NoDefault:
        raise ValueError
    return default


stands_for(min)(_extreme(operator.lt))
stands_for(max)(_extreme(operator.gt))


@stands_for(any)
def _any(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@stands_for(all)
def _all(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


@stands_for(sorted)
@builds
def _sorted(items: Any, *, key: Any = None, reverse: Any = False) -> Any:
    ordered: Any = list(items)
    sorting.sort(ordered.data, ordered.size, key, reverse)
    return ordered


@stands_for(reversed)
def _reversed(items: Any) -> Any:
    return items.__reversed__()


@stands_for(enumerate)
def _enumerate(iterable: Any, start: Any = 0) -> Any:
    return _numbered(iter(iterable), index_of(start))


def _numbered(items: Any, count: int) -> Iterator[tuple[int, Any]]:
    for item in items:
        yield count, item
        count += 1


@stands_for(map)
def _map(function: Any, *iterables: Any) -> Any:
    if is_fixed(iterables) and len(iterables) == 1:
        return (function(item) for item in iterables[0])
    return (function(*items) for items in zip(*iterables, strict=False))


@stands_for(filter)
def _filter(function: Any, iterable: Any) -> Any:
    return (item for item in iterable if (item if function is None else function(item)))


@stands_for(zip)
def _zip(*iterables: Any, strict: Any = False) -> Any:
    if not is_fixed(iterables):
        return _columns(iterables, strict)
    iterators: Any = ()
    for iterable in unrolled(iterables):
        iterators = (*iterators, iter(iterable))
    return _zipped(iterators, strict) if iterators else iter(())


def _zipped(iterators: Any, strict: Any) -> Iterator[Any]:
    for first in iterators[0]:
        items = (first,)
        for at in upto(1, len(iterators)):
            for item in iterators[at]:
                items = (*items, item)  # type: ignore[assignment]
                break
            else:
                if strict:
                    raise ValueError
                return
        yield items
    if strict:
        for iterator in unrolled(iterators[1:]):
            for _ in iterator:
                raise ValueError


@unchecked
def _columns(rows: Any, strict: Any) -> Iterator[Any]:
    """For `zip(*rows)`, where it is not known how many rows there are."""
    at = 0
    while rows:
        column, count = buffer(len(rows)), 0
        for row in rows:
            if not responds(row, "_at_"):
                give_up("zip() is given any number of things that are not sequences")
            if at >= len(row):
                if strict and any(len(each) != at for each in rows):
                    raise ValueError
                return
            column[count] = row._at_(at)
            count += 1
        yield frozen(column, count)
        at += 1


def _operator(operate: Any, *leading: Any, **options: Any) -> Any:
    if operate in ("unary", "truth"):
        return whole_primitive(lambda t, operand: getattr(t, operate)(*leading, operand))
    return whole_primitive(lambda t, left, right: getattr(t, operate)(*leading, left, right, **options))


for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "lshift",
    "rshift",
    "matmul",
    "and",
    "or",
    "xor",
):
    stands_for(getattr(operator, f"__{_name}__"))(_operator("binary", _name))
    stands_for(getattr(operator, f"__i{_name}__"))(_operator("binary", _name, in_place=True))
for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    stands_for(getattr(operator, _name))(_operator("comparison", _name))
for _name in ("neg", "pos", "invert"):
    stands_for(getattr(operator, _name))(_operator("unary", _name))
for _name, _operate in {"truth": "truth", "is_": "identical", "contains": "contains", "getitem": "subscript"}.items():
    stands_for(getattr(operator, _name))(_operator(_operate))
