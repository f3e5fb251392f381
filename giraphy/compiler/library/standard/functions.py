"""`functools`, but for its caches, and what `operator` has beyond the operators."""

from __future__ import annotations

import functools
import gc
import operator
from typing import Any

from giraphy.compiler.language.callables import Keywords
from giraphy.compiler.language.registry import by_kind, folded, primitive, stands_for, value_class
from giraphy.compiler.language.values import Value, record
from giraphy.compiler.library.dicts import NoDefault
from giraphy.compiler.library.protocols import check_order, index_of, same
from giraphy.compiler.library.translating import give_up, is_fixed, is_known, make, mistyped, refuse, unrolled


@stands_for(functools.reduce)
def _reduce(function: Any, iterable: Any, initial: Any = NoDefault, /) -> Any:
    last = None if initial is NoDefault else (initial,)
    for item in iterable:
        last = (item if last is None else function(last[0], item),)
    return mistyped() if last is None else last[0]


@stands_for(functools.partial)
@value_class
class Partial:
    func: Any
    args: Any
    named: Any
    serves_constants = True

    def __new__(cls, func: Any, /, *args: Any, **named: Any) -> Any:
        return make(Partial, func, args, named) if callable(func) else mistyped()

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        return self.func(*self.args, *args, **(_keywords_of(self) if is_known(self) else self.named), **named)


@primitive
def _keywords_of(t: Any, partial: Value) -> Value:
    named = partial.const.keywords
    return record(Keywords(tuple(named)), map(t.constant, named.values()))


_GETTERS: dict[str, Any] = {}


@folded
def _constant_getter(cls: Any, arguments: Any) -> Any:
    """Python's own, and the same one in every pass. What it gets stays a constant wherever it is passed."""
    made = cls(*arguments)
    return _GETTERS.setdefault(repr(made), made)


@folded
def _made_with(getter: Any) -> Any:
    return getter.__reduce__()[1]


@folded
def _are_plain(arguments: Any) -> bool:
    return all(type(each) in (int, str) for each in arguments)


def _gathered(get: Any, owner: Any, keys: Any) -> Any:
    found: Any = ()
    for key in unrolled(keys):
        found = (*found, get(owner, key))
    return found[0] if len(found) == 1 else found


@stands_for(operator.itemgetter)
@value_class
class ItemGetter:
    keys: Any
    serves_constants = True

    def __new__(cls, key: Any, /, *others: Any) -> Any:
        keys = key, *others
        return (
            _constant_getter(operator.itemgetter, keys)
            if is_known(keys) and _are_plain(keys)
            else make(ItemGetter, keys)
        )

    def __call__(self, owner: Any, /) -> Any:
        keys = _made_with(self) if is_known(self) else self.keys
        return _gathered(operator.getitem, owner, keys) if is_fixed(keys) else _any_items(owner, keys)


def _any_items(owner: Any, keys: Any) -> Any:
    return owner[keys[0]] if len(keys) == 1 else tuple(owner[key] for key in keys)


@stands_for(operator.attrgetter)
class AttributeGetter:
    serves_constants = True

    def __new__(cls, name: Any, /, *others: Any) -> Any:
        if not is_known((name, *others)):
            refuse("an attribute's name must be a constant: choose among the attributes with `if`")
        return _constant_getter(operator.attrgetter, (name, *others)) if isinstance(name, str) else mistyped()

    def __call__(self, owner: Any, /) -> Any:
        return _gathered(_dotted, owner, _made_with(self))


@folded
def _parts(path: str) -> tuple[str, ...]:
    return tuple(path.split("."))


def _dotted(owner: Any, path: str) -> Any:
    for name in unrolled(_parts(path)):
        owner = getattr(owner, name)
    return owner


@stands_for(operator.methodcaller)
@value_class
class MethodCaller:
    getter: Any
    args: Any
    named: Any
    serves_constants = True

    def __new__(cls, name: Any, /, *args: Any, **named: Any) -> Any:
        return make(MethodCaller, operator.attrgetter(name), args, named)

    def __call__(self, owner: Any, /) -> Any:
        caller = _unpacked_caller(self) if is_known(self) else self
        return caller.getter(owner)(*caller.args, **caller.named)


@primitive
def _unpacked_caller(t: Any, caller: Value) -> Value:
    maker, arguments = caller.const.__reduce__()
    named = {name: t.constant(value) for name, value in getattr(maker, "keywords", {}).items()}
    given = [t.constant(each) for each in (*getattr(maker, "args", ()), *arguments)]
    return t.call(t.constant(operator.methodcaller), given, named)


@stands_for(functools.cmp_to_key)
def _cmp_to_key(mycmp: Any) -> Any:
    return _KeyMaker(mycmp)


@stands_for(type(functools.cmp_to_key(max)))
@value_class
class _KeyMaker:
    compare: Any
    serves_constants = True

    def __call__(self, obj: Any) -> Any:
        return _Key(_comparison_of(self) if is_known(self) else self.compare, obj)


@folded
def _comparison_of(maker: Any) -> Any:
    return next(each for each in gc.get_referents(maker) if each is not type(maker))


def _by_sign(test: Any) -> Any:
    def method(self: Any, other: Any) -> Any:
        return test(self.compare(self.obj, other.obj), 0) if isinstance(other, _Key) else mistyped()

    return method


@value_class
class _Key:
    compare: Any
    obj: Any
    __hash__ = None  # type: ignore[assignment]
    __eq__, __lt__, __le__ = map(_by_sign, (operator.eq, operator.lt, operator.le))
    __gt__, __ge__ = map(_by_sign, (operator.gt, operator.ge))

    def _check_order_(self) -> None:
        check_order(self.obj)
        if self < self:
            give_up("a comparison puts an item before itself: return 0 for equal items")


@by_kind
def _is_joinable(items: Any) -> bool:
    return isinstance(items, (list, tuple, str))


stands_for(operator.index)(lambda a, /: a if type(a) is int else index_of(a))
stands_for(operator.not_)(lambda a, /: not a)
stands_for(operator.is_not)(lambda a, b, /: a is not b)
stands_for(operator.inv)(lambda a, /: ~a)
stands_for(operator.call)(lambda obj, /, *args, **named: obj(*args, **named))
stands_for(operator.countOf)(lambda a, b, /: sum(same(item, b) for item in a))
stands_for(operator.concat)(lambda a, b, /: a + b if _is_joinable(a) else mistyped())
stands_for(operator.iconcat)(lambda a, b, /: operator.iadd(a, b) if _is_joinable(a) else mistyped())


@stands_for(operator.indexOf)
def _index_among(a: Any, b: Any, /) -> int:
    for at, item in enumerate(a):
        if same(item, b):
            return at
    raise ValueError


@stands_for(operator.setitem)
def _setitem(a: Any, b: Any, c: Any, /) -> None:
    a[b] = c


@stands_for(operator.delitem)
def _delitem(a: Any, b: Any, /) -> None:
    del a[b]
