"""The rest of `statistics`: what it finds by sorting or counting, or in floats."""

from __future__ import annotations

import collections
import math
import statistics
import sys
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, stands_for
from giraphy.compiler.library import flat
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.translating import give_up

_CUTS_ONE_ITEM = sys.version_info >= (3, 13)
_sumprod: Any = getattr(math, "sumprod", None)


@stands_for(statistics.fmean)
@by_kind
def _fmean(data: Any, weights: Any = None) -> float:
    items = list(data)
    if weights is None:
        top, bottom = math.fsum(items), float(len(items))
    else:
        shares = list(weights)
        if len(shares) != len(items):
            raise statistics.StatisticsError
        products = (item * share for item, share in zip(items, shares, strict=True))
        top, bottom = math.fsum(products) if _sumprod is None else _sumprod(items, shares), math.fsum(shares)
    if not bottom:
        raise statistics.StatisticsError
    return top / bottom


@stands_for(statistics.geometric_mean)
def _geometric_mean(data: Any) -> float:
    return math.exp(statistics.fmean(_logarithm(item) for item in data))


def _logarithm(item: Any) -> float:
    return math.log(item) if item > 0 else give_up("a geometric mean is of a number that is not positive")


def _ordered(data: Any) -> Any:
    items = sorted(data)
    if not items:
        raise statistics.StatisticsError
    return items


@stands_for(statistics.median)
def _median(data: Any) -> Any:
    items = _ordered(data)
    middle = len(items) // 2
    return items[middle] if len(items) % 2 else (items[middle - 1] + items[middle]) / 2


@stands_for(statistics.median_low)
def _median_low(data: Any) -> Any:
    items = _ordered(data)
    return items[(len(items) - 1) // 2]


@stands_for(statistics.median_high)
def _median_high(data: Any) -> Any:
    items = _ordered(data)
    return items[len(items) // 2]


@stands_for(statistics.median_grouped)
def _median_grouped(data: Any, interval: Any = 1.0) -> float:
    return flat.in_python(statistics.median_grouped, float, _ordered(data), interval)


@stands_for(statistics.mode)
def _mode(data: Any) -> Any:
    commonest = collections.Counter(iter(data)).most_common(1)
    if not commonest:
        raise statistics.StatisticsError
    return commonest[0][0]


@stands_for(statistics.multimode)
def _multimode(data: Any) -> Any:
    counts = collections.Counter(iter(data))
    most = max(counts.values(), default=0)
    return [item for item, count in counts.items() if count == most]


@stands_for(statistics.quantiles)
@builds
def _quantiles(data: Any, *, n: Any = 4, method: Any = "exclusive") -> Any:
    if index_of(n) < 1:
        raise statistics.StatisticsError
    items = _ordered(data)
    if len(items) == 1:
        if not _CUTS_ONE_ITEM:
            raise statistics.StatisticsError
        return items * (n - 1)
    if method != "inclusive" and method != "exclusive":
        raise ValueError
    cuts = []
    for cut in range(1, n):
        # Its place among the items, in nths of the gap between two.
        place = cut * (len(items) - 1) if method == "inclusive" else cut * (len(items) + 1) - n
        below = max(0, min(place // n, len(items) - 2))
        beyond = place - below * n
        cuts.append((items[below] * (n - beyond) + items[below + 1] * beyond) / n)
    return cuts


def _of_two_lists(function: Any) -> Any:
    def stand_in(x: Any, y: Any, /) -> float:
        if len(x) != len(y) or len(x) < 2:
            raise statistics.StatisticsError
        return flat.in_python(function, float, list(x), list(y))

    return stand_in


for _function in (statistics.covariance, statistics.correlation):
    stands_for(_function)(_of_two_lists(_function))
