"""`date`, `time` and `datetime`, with no zone or in UTC. Each is the word that it is stored as."""

from __future__ import annotations

import builtins
import re
from datetime import UTC, date, datetime, time
from typing import Any, NamedTuple

from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.scalars import TO_WORD
from giraphy.compiler.datatypes.shapes import Shape
from giraphy.compiler.language.registry import by_kind, folded, hook, outlined, stands_for, unchecked
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.durations import DAY, HOUR, MINUTE, SECOND, Counted, Duration, lasting
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.strings.methods import ask_python, folding, left_to_python
from giraphy.compiler.library.translating import is_known, make, mistyped, own_class, refuse, unrolled

_EPOCH, _LAST_DAY = date(1970, 1, 1).toordinal(), date.max.toordinal()
_MARCH = 305  # days from 1 March of year 0 to the day before the first. A year from March has its leap day last
_ANY_MOMENT = Shape().absorb([[tags.DATETIME, 0, []], [tags.UTC_DATETIME, 0, []]])
_OF_THE_DAY = {"%Y": ("year", "04"), "%m": ("month", "02"), "%d": ("day", "02")}
_OF_THE_CLOCK = {"%H": ("hour", "02"), "%M": ("minute", "02"), "%S": ("second", "02"), "%f": ("microsecond", "06")}
_ZONES = "a time zone other than UTC, or a fold, does not compile: convert to UTC first"


@unchecked
def _days_before(year: int) -> int:
    """Its 1 March, since that of year 0."""
    return 365 * year + year // 4 - year // 100 + year // 400


@unchecked
def _first_of(year: int, month: int) -> int:
    """Its ordinal. Month 13 is the next January."""
    return _days_before(year - (month < 3)) + (153 * (month + 9 if month < 3 else month - 3) + 2) // 5 - _MARCH


def _checked(part: Any, least: int, most: int) -> int:
    value = index_of(part)
    if not least <= value <= most:
        if not -(2**31) <= value < 2**31:
            mistyped()  # Python has another error for these
        raise ValueError
    return value


@outlined
def _ordinal(year: int, month: int, day: int) -> int:
    first = _first_of(_checked(year, 1, 9999), _checked(month, 1, 12))
    return first + _checked(day, 1, _first_of(year, month + 1) - first) - 1


@outlined
@unchecked
def _civil(ordinal: int) -> tuple[int, int, int]:
    days = ordinal + _MARCH
    year = (days + 2) * 400 // 146097
    year -= _days_before(year) > days
    days -= _days_before(year)
    month = (5 * days + 2) // 153
    return year + (month >= 10), month + 3 if month < 10 else month - 9, days - (153 * month + 2) // 5 + 1


def _since_midnight(hour: Any, minute: Any, second: Any, microsecond: Any) -> int:
    whole = _checked(hour, 0, 23) * HOUR + _checked(minute, 0, 59) * MINUTE + _checked(second, 0, 59) * SECOND
    return whole + _checked(microsecond, 0, SECOND - 1)


@by_kind
def _given(new: Any, old: Any) -> Any:
    return old if new is ... else new


class IsoCalendarDate(NamedTuple):
    year: int
    week: int
    weekday: int

    def __repr__(self) -> str:
        return f"datetime.IsoCalendarDate(year={self.year}, week={self.week}, weekday={self.weekday})"


@folded
def _pieces(pattern: str, has_day: bool, has_clock: bool) -> tuple[tuple[str, str], ...] | None:
    """Each is an attribute and its spec, or no attribute and some text. None for what only Python can write."""
    fields = (_OF_THE_DAY if has_day else {}) | (_OF_THE_CLOCK if has_clock else {}) | {"%%": ("", "%")}
    parts = re.findall("%.?|[^%]+", pattern)
    if not (pattern.isascii() and pattern.isprintable()) or any(p[0] == "%" and p not in fields for p in parts):
        return None
    return tuple(fields.get(part, ("", part)) for part in parts)


class _Written(Counted):
    _strftime_in_python, isoformat = left_to_python("strftime", str), left_to_python("isoformat", str)

    def strftime(self: Any, format: Any) -> Any:
        has_day, is_constant = isinstance(self, _OnADay), isinstance(format, str) and is_known(format)
        pieces = _pieces(format, has_day, isinstance(self, _OnTheClock)) if is_constant else None
        if pieces is None or (has_day and self.year < 1000):  # C libraries differ on padding those
            return self._strftime_in_python(format)
        text = ""
        for name, spec in unrolled(pieces):
            text += builtins.format(getattr(self, name), spec) if name else spec
        return text

    def __format__(self: Any, spec: Any) -> Any:
        return self.strftime(spec) if spec else str(self)


class _OnADay(_Written):
    """For a class that has `toordinal`."""

    year = property(lambda self: _civil(self.toordinal())[0])
    month = property(lambda self: _civil(self.toordinal())[1])
    day = property(lambda self: _civil(self.toordinal())[2])
    ctime = left_to_python("ctime", str)

    def weekday(self: Any) -> int:
        return (self.toordinal() + 6) % 7

    def isoweekday(self) -> int:
        return self.weekday() + 1

    def isocalendar(self: Any) -> Any:
        thursday = self.toordinal() - self.weekday() + 3
        year = _civil(thursday)[0]
        return make(IsoCalendarDate, year, (thursday - _first_of(year, 1)) // 7 + 1, self.isoweekday())


class _OnTheClock(_Written):
    hour = property(lambda self: self._count % DAY // HOUR)
    minute = property(lambda self: self._count % HOUR // MINUTE)
    second = property(lambda self: self._count % MINUTE // SECOND)
    microsecond = property(lambda self: self._count % SECOND)
    fold = 0
    tzinfo: Any = None

    def utcoffset(self) -> Any:
        return None if self.tzinfo is None else lasting(0)

    def _clock(self: Any, hour: Any, minute: Any, second: Any, microsecond: Any) -> tuple[Any, ...]:
        """Its fields, but for those that are given."""
        larger = _given(hour, self.hour), _given(minute, self.minute)
        return (*larger, _given(second, self.second), _given(microsecond, self.microsecond))


def _parser(cls: Any, name: str, result: Any) -> Any:
    path = f"datetime:{cls.__name__}.{name}"

    def parse(*arguments: Any) -> Any:
        return flat.in_python(path, result, *arguments)

    # strptime's names of months are the locale's, which may be another on the cluster.
    return staticmethod(parse if name == "strptime" else folding(getattr(cls, name))(parse))


@stands_for(date)
class Date(_OnADay):
    _tag = tags.DATE

    def __new__(cls, year: Any, month: Any, day: Any) -> Any:
        return _date(year, month, day)

    fromisoformat, fromisocalendar = _parser(date, "fromisoformat", date), _parser(date, "fromisocalendar", date)

    @staticmethod
    def fromordinal(ordinal: Any) -> Any:
        return make(Date, _checked(ordinal, 1, _LAST_DAY))

    @staticmethod
    def fromtimestamp(timestamp: Any) -> Any:
        return datetime.fromtimestamp(timestamp).date()

    def toordinal(self) -> int:
        return self._count

    def replace(self, year: Any = ..., month: Any = ..., day: Any = ...) -> Any:
        old = _civil(self._count)
        return _date(_given(year, old[0]), _given(month, old[1]), _given(day, old[2]))

    def _later(self, days: int) -> Any:
        if not 1 <= self._count + days <= _LAST_DAY:
            raise OverflowError
        return make(Date, self._count + days)

    def __add__(self, other: Any) -> Any:
        return self._later(other.days) if isinstance(other, Duration) else NotImplemented

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Date):
            return lasting((self._count - other._count) * DAY)
        return self._later(-other.days) if isinstance(other, Duration) else NotImplemented

    def isoformat(self) -> str:
        year, month, day = _civil(self._count)
        return f"{year:04}-{month:02}-{day:02}"

    __str__ = isoformat


@folding(date)
def _date(year: Any, month: Any, day: Any) -> Any:
    return make(Date, _ordinal(index_of(year), index_of(month), index_of(day)))


@stands_for(time)
class Time(_OnTheClock):
    _tag = tags.TIME

    def __new__(cls, hour: Any = 0, minute: Any = 0, second: Any = 0, microsecond: Any = 0, tzinfo: Any = None) -> Any:
        if tzinfo is not None:
            refuse("a time with a zone does not compile: use a datetime in UTC")
        return make(Time, _since_midnight(hour, minute, second, microsecond))

    fromisoformat = _parser(time, "fromisoformat", time)

    def replace(self, hour: Any = ..., minute: Any = ..., second: Any = ..., microsecond: Any = ...) -> Any:
        return time(*self._clock(hour, minute, second, microsecond))


@stands_for(datetime)
class Moment(_OnADay, _OnTheClock):
    _tag = tags.DATETIME

    def __new__(
        cls,
        year: Any,
        month: Any,
        day: Any,
        hour: Any = 0,
        minute: Any = 0,
        second: Any = 0,
        microsecond: Any = 0,
        tzinfo: Any = None,
    ) -> Any:
        return datetime.combine(date(year, month, day), time(hour, minute, second, microsecond), tzinfo)

    fromisoformat, strptime = (_parser(datetime, name, _ANY_MOMENT) for name in ("fromisoformat", "strptime"))
    fromisocalendar = _parser(datetime, "fromisocalendar", datetime)

    @staticmethod
    def combine(date: Any, time: Any, tzinfo: Any = None) -> Any:
        if not (isinstance(date, _OnADay) and isinstance(time, Time)):
            mistyped()
        return _in_zone((date.toordinal() - _EPOCH) * DAY + time._count, tzinfo)

    @staticmethod
    def fromordinal(ordinal: Any) -> Any:
        return datetime.combine(date.fromordinal(ordinal), time.min)

    @staticmethod
    @by_kind
    def fromtimestamp(timestamp: Any, tz: Any = None) -> Any:
        if tz is not None and type(timestamp) is int and 1 <= timestamp // 86400 + _EPOCH <= _LAST_DAY:
            return _in_zone(timestamp * SECOND, tz)
        moment = flat.in_python("giraphy.compiler.escapes:moment_at", _ANY_MOMENT, timestamp, tz is not None)
        return _in_zone(moment._count, tz)

    def toordinal(self) -> int:
        return self._count // DAY + _EPOCH

    def date(self) -> Any:
        return make(Date, self.toordinal())

    def time(self) -> Any:
        return make(Time, self._count % DAY)

    def timestamp(self) -> float:
        """With no zone, it is in the machine's."""
        return ask_python(float, self, "timestamp") if self.tzinfo is None else self._count / SECOND

    def astimezone(self, tz: Any = None) -> Any:
        return self if self.tzinfo is UTC and tz is UTC else refuse(_ZONES)

    def replace(
        self,
        year: Any = ...,
        month: Any = ...,
        day: Any = ...,
        hour: Any = ...,
        minute: Any = ...,
        second: Any = ...,
        microsecond: Any = ...,
        tzinfo: Any = ...,
    ) -> Any:
        clock = time(*self._clock(hour, minute, second, microsecond))
        return datetime.combine(self.date().replace(year, month, day), clock, _given(tzinfo, self.tzinfo))

    def _later(self, microseconds: int) -> Any:
        count = self._count + microseconds
        if not (1 - _EPOCH) * DAY <= count < (_LAST_DAY + 1 - _EPOCH) * DAY:
            raise OverflowError
        return make(own_class(self), index_of(count))

    def __add__(self, other: Any) -> Any:
        return self._later(other._count) if isinstance(other, Duration) else NotImplemented

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if own_class(other) is own_class(self):
            return lasting(self._count - other._count)
        return self._later(-other._count) if isinstance(other, Duration) else NotImplemented


class UtcMoment(Moment):
    _tag = tags.UTC_DATETIME
    tzinfo = UTC


@by_kind
def _in_zone(microseconds: int, zone: Any) -> Any:
    return make(Moment if zone is None else UtcMoment if zone is UTC else refuse(_ZONES), microseconds)


_CLASSES = {cls._tag: cls for cls in (Date, Time, Moment, UtcMoment)}


@hook(date)
@hook(time)
def _constant(t: Any, value: Any) -> Value:
    if type(value) not in TO_WORD:
        t.refuse(f"a {type(value).__name__} does not compile: use a plain date, time or datetime")
    tag, word = TO_WORD[type(value)](value) or t.refuse(_ZONES)
    return record(_CLASSES[tag], [number(word)])


@folded
def _class_of(form: Any) -> Any:
    return _CLASSES[form.tag]


@flat.reads(*_CLASSES)
def _read(form: Any, word: int) -> Any:
    return make(_class_of(form), word)
