"""`functools.cache` and `lru_cache`. A module's cached function gets a memo that lasts for one vertex's call.

That gives Python's results only if nothing can tell a remembered result from a new one, which is checked.
"""

from __future__ import annotations

import collections
import functools
import random
from typing import Any

from giraphy.compiler.language.classes import python_class
from giraphy.compiler.language.kinds import INT, Kind, Object, Record, Run
from giraphy.compiler.language.registry import Special, builds, by_kind, folded, poses_as, stands_for, whole_primitive
from giraphy.compiler.language.values import Value
from giraphy.compiler.library.dicts import ABSENT, pairs_of
from giraphy.compiler.library.heap import kept
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import refuse
from giraphy.compiler.survey import Survey

_WRAPPER = type(functools.cache(max))
_INSTEAD = "define it inside the function that uses it, or do without the cache"
_EFFECTS = {*random.__all__, "print", "default_rng"}


@by_kind
def _key(first: Any, args: Any, named: Any) -> Any:
    """Python files a lone int or str as itself, so that there f(1) is not f(1.0)."""
    return type(first) is int and len(args) == 1 and not pairs_of(named), args, pairs_of(named)


def _key_for(args: Any, named: Any) -> Any:
    return _key(args[0] if len(args) else None, args, named)


@poses_as(_WRAPPER)
class Memo:
    """The cache of a function that is defined within the vertex's call."""

    @builds
    def __init__(self, function: Any, limit: Any) -> None:
        self.__wrapped__, self.limit = function, limit
        self.results: Any = {} if limit is None else collections.OrderedDict()

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        key, results, limit = _key_for(args, named), self.results, self.limit
        if (entry := results._find_(key)) != ABSENT:
            result = results.held[entry]
            if limit is not None:
                results.move_to_end(key)
            return result
        result = self.__wrapped__(*args, **named)
        results.setdefault(key, result)
        if limit is not None and len(results) > limit:
            results.popitem(False)
        return result

    def cache_clear(self) -> None:
        self.results.clear()


@stands_for(functools.cache)
def _cache(user_function: Any, /) -> Any:
    return Memo(user_function, None)


@stands_for(functools.lru_cache)
def _lru_cache(maxsize: Any = 128, typed: Any = False) -> Any:
    if typed:
        refuse("a typed lru_cache does not compile inside a function: leave `typed` out")
    if callable(maxsize):
        return Memo(maxsize, 128)
    return functools.partial(_limited, None if maxsize is None else max(index_of(maxsize), 0))


def _limited(limit: Any, function: Any) -> Any:
    return Memo(function, limit)


@stands_for(_WRAPPER)
class _Cached:
    serves_constants = True

    def __call__(self: Any, /, *args: Any, **named: Any) -> Any:
        if _has_effects(self.__wrapped__):
            refuse("a cached function that prints or draws random numbers does not compile: ", _INSTEAD)
        key, results = _key_for(args, named), kept(self, dict)
        _check_unchanging(self, (args, pairs_of(named)))
        if (entry := results._find_(key)) != ABSENT:
            return results.held[entry]
        result = results[key] = self.__wrapped__(*args, **named)
        _check_unchanging(None, result)
        return result


@folded
def _has_effects(function: Any) -> bool:
    return not _EFFECTS.isdisjoint(Survey([function]).names)


@whole_primitive
def _check_unchanging(t: Any, cached: Value, value: Value) -> None:
    """With a function, these are its arguments. Python takes 1, 1.0 and True for one key, whichever vertex asks."""
    numbers = t.notebook.setdefault("cached arguments", {}).setdefault(cached.const, {})

    def check(kind: Kind, path: tuple[int, ...]) -> None:
        for member in kind.members:
            cls = python_class(member)
            if cls is frozenset:
                continue
            is_view = isinstance(member, Record) and not (
                issubclass(cls, (tuple, str, bytes)) or member.fields == (INT,)
            )
            if isinstance(member, Object) or is_view or isinstance(getattr(member, "value", None), Special):
                t.refuse(f"a cached function that takes or returns a {cls.__name__} does not compile: {_INSTEAD}")
            if cached.const and cls in (int, float, bool) and numbers.setdefault(path, cls) is not cls:
                t.refuse(f"a cached function is given both {numbers[path].__name__} and {cls.__name__}: convert one")
            if issubclass(cls, tuple):
                for at, part in enumerate((member.item,) if isinstance(member, Run) else member.fields):
                    check(part, (*path, at))

    check(value.kind, ())
