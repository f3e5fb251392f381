"""The means and spreads that `statistics` works out in fractions, and rounds once.

Here the sums are exact in floats. A quotient is guessed, and moved until exact products show that it is the nearest.
"""

from __future__ import annotations

import math
import statistics
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import bits_of, float_of, narrow
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.standard.summing import ExactSum, two_product
from giraphy.compiler.library.translating import give_up, mistyped, refuse, responds

_RANGE = 1e100  # within it, no product here overflows or loses bits to underflow
_LOW_BITS = 2**32 - 1


@outlined
def _add_product(total: Any, one: float, other: float) -> None:
    product, lost = two_product(one, other)
    total.add(product)
    if lost:
        total.add(lost)


@outlined
def _add_multiple(total: Any, other: Any, factor: float) -> None:
    for at in range(other.count):
        _add_product(total, other.parts[at], factor)


def _product(one: int, other: int) -> Any:
    total = ExactSum()
    _add_product(total, float(one), float(other))
    return total


@outlined
@unchecked
def _nearest(top: Any, bottom: Any, rooted: bool) -> float:
    """To the quotient, or to its square root. The bottom is positive."""
    if not top.count:
        return 0.0
    guess = top.rounded() / bottom.rounded()
    guess = math.sqrt(guess) if rooted else guess
    size, sign = abs(guess), math.copysign(1.0, guess)
    for step in range(1, -2, -2):
        while True:
            half = (float_of(bits_of(size) + step) - size) / 2
            excess, scaled = ExactSum(), bottom
            if rooted:
                scaled = ExactSum()
                _add_multiple(scaled, bottom, size)
                _add_multiple(scaled, bottom, half)
            _add_multiple(excess, top, sign)
            _add_multiple(excess, scaled, -size)
            _add_multiple(excess, scaled, -half)
            if not (step * excess.parts[excess.count - 1] > 0 if excess.count else bits_of(size) & 1):
                break
            size += 2 * half
    return sign * size


def _quotient(top: Any, count: int) -> float:
    """The usual case needs no exact products: what the guess leaves over is far from half a step."""
    if top.count <= 1:
        return top.parts[0] / count if top.count else 0.0
    high = top.rounded()
    top.add(-high)
    guess = high / count
    product, lost = two_product(guess, float(count))
    correction = ((high - product) - lost + top.rounded()) / count
    if guess + correction * 0.999999 == guess + correction * 1.000001:
        return guess + correction
    top.add(high)
    return _nearest(top, _product(count, 1), False)


@by_kind
def _checked(item: Any) -> Any:
    if not is_number(item):
        if not responds(item, "__float__"):
            mistyped()
        refuse("statistics does not compile for a ", type(item).__name__, ": convert each item with float()")
    if type(item) is not float:
        return narrow(item)
    if not 1 / _RANGE < abs(item) < _RANGE and item != 0 and math.isfinite(item):
        give_up("statistics is given a float of over 1e100, or under 1e-100")
    return item


@by_kind
def _widened(example: Any, item: Any) -> Any:
    """A zero of the type that the result takes, where it is whole."""
    return 0.0 if type(example) is float or type(item) is float else 0


@by_kind
def _add(total: Any, item: Any, squares: Any = None) -> None:
    if type(item) is float:
        total.add(item)
        if squares is not None:
            _add_product(squares, item, item)
    else:
        high, low = float(item - (item & _LOW_BITS)), float(item & _LOW_BITS)
        _add_product(total, high, 1.0)
        total.add(low)
        if squares is not None:
            _add_product(squares, high, high)
            _add_product(squares, high, 2.0 * low)
            _add_product(squares, low, low)


@stands_for(statistics.mean)
@builds
def _mean(data: Any) -> Any:
    example, count, whole, total, unbounded = None, 0, 0, ExactSum(), 0.0
    for each in data:
        item = _checked(each)
        example, count = _widened(example, item), count + 1
        if not isinstance(item, float):
            whole += item
        elif math.isfinite(item):
            total.add(item)
        else:
            unbounded += item
    if example is None:
        raise statistics.StatisticsError
    if not isinstance(example, float):
        return whole / count if whole % count else whole // count
    if whole:
        _add(total, whole)
    return unbounded or _quotient(total, count)


@builds
def _spread(data: Any, centre: Any, spare: int, rooted: bool) -> Any:
    """The squared deviations' sum, over `spare` fewer than their number."""
    example, count, total, squares = None, 0, ExactSum(), ExactSum()
    for each in data:
        item = _checked(each if centre is None else (each - centre) * (each - centre))
        example, count = _widened(example, item), count + 1
        if not math.isfinite(item):
            give_up("statistics is given an infinity or a NaN")
        _add(total, item, squares) if centre is None else _add(total, item)
    if example is None or count <= spare:
        raise statistics.StatisticsError
    top, bottom = total, _product(count - spare, count if centre is None else 1)
    if centre is None:
        top = ExactSum()
        _add_multiple(top, squares, float(count))
        for at in range(total.count):
            _add_multiple(top, total, -total.parts[at])
    result = _nearest(top, bottom, rooted)
    if rooted or isinstance(example, float):
        return result
    if result >= 2.0**53:
        give_up("a variance of ints is too large for a float to hold")
    _add_multiple(top, bottom, -result)
    return int(result) if result.is_integer() and not top.count else result


stands_for(statistics.variance)(lambda data, xbar=None: _spread(data, xbar, 1, False))
stands_for(statistics.stdev)(lambda data, xbar=None: _spread(data, xbar, 1, True))
stands_for(statistics.pvariance)(lambda data, mu=None: _spread(data, mu, 0, False))
stands_for(statistics.pstdev)(lambda data, mu=None: _spread(data, mu, 0, True))


@stands_for(statistics.harmonic_mean)
@builds
def _harmonic_mean(data: Any, weights: Any = None) -> Any:
    items, total = list(data), ExactSum()
    if weights is not None:
        return flat.in_python(statistics.harmonic_mean, int | float, items, list(weights))
    if not items:
        raise statistics.StatisticsError
    for item in items:
        if _checked(item) < 0:
            raise statistics.StatisticsError
        if len(items) == 1:
            return item
        if item == 0:
            return 0
        if not math.isfinite(item):
            give_up("statistics is given an infinity or a NaN")
        total.add(1 / item)
    return _nearest(_product(len(items), 1), total, False)
