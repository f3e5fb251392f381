"""`timedelta`, and what dates and times share with it: each is one number."""

from __future__ import annotations

import math
import operator
from datetime import timedelta
from typing import Any

from giraphy.compiler.datatypes import tags
from giraphy.compiler.language.registry import hook, stands_for, value_class
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import narrow
from giraphy.compiler.library.numbers import is_number
from giraphy.compiler.library.protocols import hash_of
from giraphy.compiler.library.strings.methods import ask_python, folding
from giraphy.compiler.library.translating import is_wide, make, own_class, upto

SECOND = 10**6  # microseconds
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
_MICROSECOND = timedelta(microseconds=1)
_LEAST, _MOST = timedelta.min // _MICROSECOND, timedelta.max // _MICROSECOND


def _comparison(compare: Any) -> Any:
    def method(self: Any, other: Any) -> Any:
        if own_class(other) is own_class(self):
            return compare(self._count, other._count)
        return False if compare is operator.eq and isinstance(other, Counted) else NotImplemented

    return method


@value_class
class Counted:
    """So many days or microseconds. A subclass has the `_tag` of its word kind."""

    _count: int

    __eq__, __lt__, __le__ = map(_comparison, (operator.eq, operator.lt, operator.le))
    __gt__, __ge__ = map(_comparison, (operator.gt, operator.ge))

    def __hash__(self) -> int:
        return hash_of(self._count)

    def _check_order_(self) -> None:
        pass

    def _as_word_(self: Any) -> tuple[int, int, int]:
        return self._tag, 0, narrow(self._count)


def _is_whole(value: Any) -> bool:
    return type(value) is int or type(value) is bool


@folding(timedelta)
def _new(
    days: Any = 0,
    seconds: Any = 0,
    microseconds: Any = 0,
    milliseconds: Any = 0,
    minutes: Any = 0,
    hours: Any = 0,
    weeks: Any = 0,
) -> Any:
    """Fractions of a microsecond are summed from the smallest unit up, and rounded once, to an even total on a tie."""
    amounts, total, rest = (microseconds, milliseconds, seconds, minutes, hours, days, weeks), 0, 0.0
    units = (1, 1000, SECOND, MINUTE, HOUR, DAY, 7 * DAY)
    for at in upto(len(units)):
        amount = amounts[at]
        if not (_is_whole(amount) or (type(amount) is float and math.isfinite(amount))):
            return flat.in_python(
                timedelta, timedelta, days, seconds, microseconds, milliseconds, minutes, hours, weeks
            )
        total += int(amount) * units[at]
        if type(amount) is float:
            fraction, whole = math.modf(math.modf(amount)[0] * units[at])
            total, rest = total + int(whole), rest + fraction
    if rest:
        nearest = round(rest)
        total += nearest
        if abs(rest - nearest) == 0.5 and total % 2:
            total += 1 if rest > nearest else -1
    return lasting(total)


@stands_for(timedelta)
class Duration(Counted):
    """In microseconds. Only a constant such as `timedelta.max` has more than a word of them."""

    _tag = tags.TIMEDELTA

    def __new__(cls, *amounts: Any, **named: Any) -> Any:
        return _new(*amounts, **named)

    days = property(lambda self: narrow(self._count // DAY))
    seconds = property(lambda self: self._count % DAY // SECOND)
    microseconds = property(lambda self: self._count % SECOND)

    def total_seconds(self) -> float:
        return self._count / SECOND

    def __hash__(self: Any) -> int:
        return hash_of((self.days, self.seconds, self.microseconds))

    def __bool__(self) -> bool:
        return self._count != 0

    def __pos__(self) -> Any:
        return self

    def __neg__(self) -> Any:
        return lasting(-self._count)

    def __abs__(self) -> Any:
        return lasting(abs(self._count))

    def __add__(self, other: Any) -> Any:
        return lasting(self._count + other._count) if isinstance(other, Duration) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return lasting(self._count - other._count) if isinstance(other, Duration) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        if _is_whole(other):
            return lasting(self._count * other)
        return flat.in_python(operator.mul, timedelta, self, other) if is_number(other) else NotImplemented

    __rmul__ = __mul__

    def __floordiv__(self, other: Any) -> Any:
        if isinstance(other, Duration):
            return self._count // other._count
        return lasting(self._count // other) if _is_whole(other) else NotImplemented

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Duration):
            return self._count / other._count
        if not _is_whole(other):
            return ask_python(timedelta, self, "__truediv__", other) if is_number(other) else NotImplemented
        quotient, twice = self._count // other, 2 * abs(self._count % other)
        return lasting(quotient + (twice > abs(other) or (twice == abs(other) and quotient & 1 == 1)))

    def __mod__(self, other: Any) -> Any:
        return lasting(self._count % other._count) if isinstance(other, Duration) else NotImplemented


def lasting(microseconds: int) -> Any:
    if is_wide(microseconds) and not _LEAST <= microseconds <= _MOST:
        raise OverflowError
    return make(Duration, microseconds)


@hook(timedelta)
def _constant(t: Any, value: timedelta) -> Value:
    if type(value) is not timedelta:
        t.refuse(f"a {type(value).__name__} does not compile: use a plain timedelta")
    return record(Duration, [number(value // _MICROSECOND)])


@flat.reads(tags.TIMEDELTA)
def _read(form: Any, word: int) -> Any:
    return make(Duration, word)
