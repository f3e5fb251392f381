"""Python's built-ins as compiled code gets them. Numba's lack `default=` and a stable sort, and compile slowly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.errors import TypingError

from giraphy.compiler.machine.functions import Callee, Function, opaque


@opaque
class Choice(Callee):
    """Stands for one of several functions, chosen by the arguments."""

    def __init__(self, name: str, choose: Callable[[tuple[Any, ...], dict[str, Any]], Function]) -> None:
        super().__init__(name)
        self._choose = choose

    def typed(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        function = self._choose(arguments, keywords)
        return function.typed(arguments, keywords).replace(recvr=function)


def _extreme(name: str, beats: Function) -> tuple[Choice, Choice]:
    """`min` or `max`, and the same over pairs of a key and an item."""
    empty = f"{name}() of nothing, with no default"

    @Function
    def of_two(best: Any, other: Any) -> Any:
        return other if beats(other, best) else best

    @Function
    def of_three(first: Any, second: Any, third: Any) -> Any:
        return of_two(of_two(first, second), third)

    @Function
    def of_four(first: Any, second: Any, third: Any, fourth: Any) -> Any:
        return of_two(of_three(first, second, third), fourth)

    @Function
    def of_items(items: Any) -> Any:
        rest = iter(items)
        for best in rest:
            for item in rest:
                if beats(item, best):
                    best = item
            return best
        raise ValueError(empty)

    @Function
    def of_items_or(items: Any, default: Any) -> Any:
        rest = iter(items)
        for best in rest:
            for item in rest:
                if beats(item, best):
                    best = item
            return best
        return default

    @Function
    def of_pairs(pairs: Any) -> Any:
        if not len(pairs):
            raise ValueError(empty)
        best = 0
        for index in range(1, len(pairs)):
            if beats(pairs[index][0], pairs[best][0]):
                best = index
        return pairs[best][1]

    @Function
    def of_pairs_or(pairs: Any, default: Any) -> Any:
        return of_pairs(pairs) if len(pairs) else default

    def choose(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Function:
        if not 1 <= len(arguments) <= 4 or keywords.keys() - {"default"}:
            raise TypingError(f"this form of {name}() does not compile")
        return (of_items_or if keywords else of_items, of_two, of_three, of_four)[len(arguments) - 1]

    return Choice(name, choose), Choice(name, lambda arguments, keywords: of_pairs_or if keywords else of_pairs)


@Function
def _sum(items: Any, start: Any = 0) -> Any:
    total = start
    for item in items:
        total = total + item
    return total


@Function
def _sum_arrays(items: Any, start: Any = 0) -> Any:
    rest = iter(items)
    for first in rest:
        total = start + first
        for item in rest:
            total = total + item
        return total
    raise ValueError("in compiled code, sum() of arrays needs at least one, or an array to start from")


def _choose_sum(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Function:
    of_arrays = arguments and isinstance(getattr(arguments[0], "dtype", None), types.Array)
    return _sum_arrays if of_arrays and len(arguments) + len(keywords) == 1 else _sum


@Function
def _any(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if item:
            return True
    return False


@Function
def _all(items: Any) -> bool:
    for item in items:  # noqa: SIM110
        if not item:
            return False
    return True


def _sorter(before: Function) -> Function:
    @Function
    def merge_sort(items: Any, reverse: bool = False) -> Any:
        source = [item for item in items]  # noqa: C416
        count, width = len(source), 1
        target = source.copy() if count > 1 else source
        while width < count:
            for start in range(0, count, 2 * width):
                middle = start + width if start + width < count else count
                stop = middle + width if middle + width < count else count
                left, right = start, middle
                for place in range(start, stop):
                    if left == middle or (
                        right < stop
                        and (before(source[left], source[right]) if reverse else before(source[right], source[left]))
                    ):
                        target[place] = source[right]
                        right += 1
                    else:
                        target[place] = source[left]
                        left += 1
            source, target = target, source
            width *= 2
        return source

    return merge_sort


@Function
def _zip_two(first: Any, second: Any) -> Any:
    if len(first) != len(second):
        raise ValueError("the arguments of zip() differ in length")
    return [(first_item, second_item) for first_item, second_item in zip(first, second)]  # noqa: B905


_zip_three = Function(
    lambda first, second, third: [(a, b, c) for (a, b), c in _zip_two(_zip_two(first, second), third)]
)
_less = Function(lambda left, right: left < right)
_sort_pairs = _sorter(Function(lambda left, right: left[0] < right[0]))


@Function
def _sorted_by(pairs: Any, reverse: bool = False) -> Any:
    return [pair[1] for pair in _sort_pairs(pairs, reverse)]


@Function
def _sort_by(items: Any, pairs: Any, reverse: bool = False) -> None:
    for index, pair in enumerate(_sort_pairs(pairs, reverse)):
        items[index] = pair[1]


_min, _min_by = _extreme("min", _less)
_max, _max_by = _extreme("max", Function(lambda left, right: left > right))

BUILT_INS = {
    "min": _min,
    "max": _max,
    "sum": Choice("sum", _choose_sum),
    "any": _any,
    "all": _all,
    "sorted": _sorter(_less),
    "reversed": Function(lambda items: [item for item in items][::-1]),  # noqa: C416
}
# What `rewrite` calls.
HELPERS = {"giraphy_min": _min_by, "giraphy_max": _max_by, "giraphy_sorted": _sorted_by, "giraphy_sort": _sort_by}
HELPERS["giraphy_zip"] = Choice("zip", lambda arguments, keywords: _zip_three if arguments[2:] else _zip_two)
HELPERS["giraphy_never"] = Function(lambda: False)
