"""The `math` module's sums, products and lengths, which keep what each rounding loses."""

from __future__ import annotations

import math
import sys
from typing import Any

from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked
from giraphy.compiler.library.machine import buffer, exactly, narrow, native
from giraphy.compiler.library.numbers import as_float, is_number
from giraphy.compiler.library.translating import give_up, is_fixed, unrolled, upto

_FUSES = sys.version_info >= (3, 12)  # in a vector's length
_SPLITTER = 2.0**27 + 1
_MOST_PARTS = 40


def two_sum(one: float, other: float) -> tuple[float, float]:
    """The rounded sum, and exactly what it lacks."""
    total = one + other
    share = total - one
    return total, (one - (total - share)) + (other - share)


def two_product(one: float, other: float) -> tuple[float, float]:
    product = one * other
    return product, native("fma", float, one, other, -product)


class ExactSum:
    """Floats whose bits do not overlap, from the least up, and none of them zero (Shewchuk, 1997)."""

    parts: Any
    count: int

    @builds
    def __init__(self) -> None:
        self.parts, self.count = buffer(_MOST_PARTS), 0
        self.parts[0] = 0.0

    @builds
    @unchecked
    def add(self, value: float) -> float:
        """Gives the greatest part, which is not finite if the sum has overflowed."""
        parts, kept = self.parts, 0
        for at in range(self.count):
            part = parts[at]
            large, small = (part, value) if abs(value) < abs(part) else (value, part)
            value = large + small
            lost = parts[kept] = small - (value - large)
            kept += lost != 0
        if kept == _MOST_PARTS:
            give_up("an exact sum is of floats of too many sizes")
        parts[kept] = value
        self.count = kept + (value != 0)
        return value

    @outlined
    @unchecked
    def rounded(self) -> float:
        total, lost, left = 0.0, 0.0, self.count
        while left and lost == 0:
            left -= 1
            total, lost = two_sum(total, self.parts[left])
        # What looked like a tie is none if there is more below, on the same side.
        if left and (lost < 0) == (self.parts[left - 1] < 0) and (total + 2.0 * lost) - total == 2.0 * lost:
            return total + 2.0 * lost
        return total


@stands_for(math.fsum)
@builds
def _fsum(seq: Any, /) -> float:
    total, infinities, has_nan = ExactSum(), 0.0, False
    for item in seq:
        value = as_float(item)
        if not math.isfinite(value):
            total.count, has_nan = 0, has_nan or value != value
            infinities += value if value == value else 0.0
        elif not math.isfinite(total.add(value)):
            raise OverflowError
    if infinities != infinities:
        raise ValueError
    return math.nan if has_nan else infinities or total.rounded()


@stands_for(math.prod)
def _prod(iterable: Any, /, *, start: Any = 1) -> Any:
    for item in iterable:
        start = start * item
    return start


@by_kind
def _path(one: Any, other: Any) -> int:
    """Which of sumprod's three ways, each more general than the last, suits the pair."""
    if type(one) is int and type(other) is int:
        narrow(exactly("mul", one, other))  # Python changes its way at an overflow
        return 0
    return 1 if is_number(one) and is_number(other) and (type(one) is float or type(other) is float) else 2


def _sumprod(p: Any, q: Any, /) -> Any:
    """Pairs with floats are summed in triple length, until the first that is of another sort."""
    total: Any = 0
    way, pending, high, low, tiny = 0, False, 0.0, 0.0, 0.0
    for one, other in zip(p, q, strict=True):
        suited = _path(one, other)
        way = 2 if suited < way else suited
        if suited == 1 and way == 1:
            product, product_lost = two_product(as_float(one), as_float(other))
            new_high, high_lost = two_sum(high, product)
            if math.isfinite(new_high):
                low, first_lost = two_sum(low, product_lost)
                low, second_lost = two_sum(low, high_lost)
                pending, high, tiny = True, new_high, tiny + first_lost + second_lost
                continue
            way = 2
        if pending:
            total, pending = total + _collapsed(high, low, tiny), False
        total = total + one * other
    return total + _collapsed(high, low, tiny) if pending else total


def _collapsed(high: float, low: float, tiny: float) -> float:
    total, lost = two_sum(low, high)
    return tiny + lost + total


if hasattr(math, "sumprod"):
    stands_for(math.sumprod)(_sumprod)


@stands_for(math.hypot)
def _hypot(*coordinates: Any) -> float:
    if not is_fixed(coordinates):
        return _length([abs(as_float(each)) for each in coordinates])
    sizes: Any = ()
    for each in unrolled(coordinates):
        sizes = (*sizes, abs(as_float(each)))
    return _length(sizes)


@stands_for(math.dist)
@by_kind
def _dist(p: Any, q: Any, /) -> float:
    if not (is_fixed(p) and is_fixed(q) and len(p) == len(q)):
        return _length([abs(as_float(one) - as_float(other)) for one, other in zip(tuple(p), tuple(q), strict=True)])
    sizes: Any = ()
    for at in upto(len(p)):
        sizes = (*sizes, abs(as_float(p[at]) - as_float(q[at])))
    return _length(sizes)


@outlined
def _length(sizes: Any) -> float:
    """The squares are scaled to below 1 and added to 1, and the root is corrected once."""
    largest, has_nan = 0.0, False
    for size in sizes:
        largest, has_nan = size if size > largest else largest, has_nan or size != size
    if largest == math.inf or has_nan or largest == 0 or len(sizes) == 1:
        return math.nan if has_nan and largest < math.inf else largest
    if largest < 2.0**-1022:
        give_up("a vector's length is below the normal floats")
    scale, sums = math.ldexp(1.0, -math.frexp(largest)[1]), (1.0, 0.0, 0.0, 0.0)
    for size in sizes:
        sums = _with_square(sums, size * scale, 1.0)
    root = math.sqrt(_beyond_one(sums))
    return (root + _beyond_one(_with_square(sums, root, -1.0)) / (2.0 * root)) / scale


def _beyond_one(sums: Any) -> float:
    return sums[0] - 1.0 + (sums[1] + sums[2] + sums[3])


def _with_square(sums: Any, value: float, sign: float) -> tuple[float, float, float, float]:
    """A total, and three sums of what it lacks."""
    total, first, second, third = sums
    if _FUSES:
        square, square_lost = two_product(sign * value, value)
        total, lost = two_sum(total, square)
        return total, first + square_lost, second + lost, third
    spread = value * _SPLITTER
    high = spread - (spread - value)
    low = value - high
    total, first_lost = two_sum(total, sign * high * high)
    total, second_lost = two_sum(total, sign * 2.0 * high * low)
    total, third_lost = (total, low * low) if sign > 0 else two_sum(total, -low * low)
    return total, first + first_lost, second + second_lost, third + third_lost
