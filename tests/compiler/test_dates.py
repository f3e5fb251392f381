"""Dates, times and durations in compiled code, against Python's own."""

import enum
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple

import pytest

from giraphy import Computation, InputError
from giraphy.testing import Simulation
from tests.compiler.probing import agrees, check, probe

ONE_EDGE = [(1, 2, 1.0)]
DAYS = [date.min, date.max, date(1900, 2, 28), date(2000, 2, 29), date(1969, 12, 31), date(2021, 1, 3)]
MOMENTS = [datetime.min, datetime.max, datetime(1969, 12, 31, 23, 59, 59, 5), datetime(2026, 3, 1, 12, 30)]
SPANS = [timedelta(0), timedelta(microseconds=-1), timedelta(days=1, seconds=5), timedelta(weeks=-60, microseconds=3)]
START = datetime(2026, 1, 1, tzinfo=UTC)


def test_the_calendar():
    def calendar(self, vertex, messages):
        found = []
        for ordinal in [*range(1, 3652060, 1777), *range(730000, 730800), *[day.toordinal() for day in DAYS]]:
            day = date.fromordinal(ordinal)
            again = date(day.year, day.month, day.day)
            found.append((again, str(day), day.weekday(), tuple(day.isocalendar()), day.isocalendar().week))
        for day in DAYS:
            for month in range(14):
                try:
                    found.append((day.replace(month=month), f"{day:%d.%m}", day > DAYS[3], (0, 0, 0), 0))
                except ValueError:
                    found.append((date.fromisoformat(day.isoformat()), repr(day), day in {DAYS[2]}, (0, 0, 0), 0))
        return found

    agrees(calendar, ONE_EDGE)


def test_arithmetic():
    def arithmetic(self, vertex, messages):
        found, least = [], timedelta.max
        for span in SPANS:
            least = min(least, abs(span) + timedelta(hours=vertex.id))
            found += [span.days, span.seconds, span.microseconds, span.total_seconds(), bool(span), str(span), -span]
            found += [span * 3, 0.3 * span, span / 2, span / -6, span // 7, span / least, span // least, span % least]
            found += [timedelta(seconds=span.days / 7), timedelta(minutes=float(span.days)), least]
            for day in DAYS:
                try:
                    found += [day - DAYS[3], day + span, day - span]
                except OverflowError:
                    found.append(None)
            for moment in MOMENTS:
                try:
                    found += [moment - MOMENTS[3], span + moment, moment - span]
                except OverflowError:
                    found.append(None)
        return found

    agrees(arithmetic, ONE_EDGE)


def test_moments():
    def moments(self, vertex, messages):
        return [
            (
                (m.year, m.month, m.day, m.hour, m.minute, m.second, m.microsecond, m.isoweekday(), m.tzinfo is None),
                (m.date(), m.time(), m.time() < time(13), m.time().replace(hour=1), m.replace(day=2, second=0)),
                (m.isoformat(" "), str(m), m.strftime("%H:%M"), datetime.fromisoformat(m.isoformat() + "Z")),
                (m.replace(tzinfo=UTC).timestamp(), m.replace(tzinfo=UTC) - START, m == START, m == m.date()),
                (datetime.fromtimestamp(m.year * 10**6, UTC), datetime.fromtimestamp(m.day / 3, tz=UTC)),
                (datetime(m.year, 1, 2, 3), datetime.combine(m, time.min), isinstance(m, date), max(MOMENTS)),
                (MOMENTS[3].timestamp(), datetime.strptime(f"{m.day}/2001", "%d/%Y"), {m: 1}.get(MOMENTS[0])),
            )
            for m in MOMENTS
        ]

    agrees(moments, ONE_EDGE)


def test_a_moment_in_a_zone_is_not_ordered_against_one_in_none():
    agrees(lambda self, vertex, messages: MOMENTS[vertex.id] < START, ONE_EDGE, hands_over=True)


PARIS = datetime(2026, 1, 1, tzinfo=timezone(timedelta(hours=1)))


def test_another_zone_is_refused():
    with pytest.raises(InputError, match="convert to UTC"):
        Simulation(probe(lambda self, vertex, messages: PARIS.hour), ONE_EDGE, mode="compiled").run()


class Kind(enum.Enum):
    WIRE = "wire"
    CASH = "cash"


class Payment(NamedTuple):
    amount: float
    day: date
    at: datetime
    kind: Kind
    cleared: bool
    memo: str | None
    due: date | None


@dataclass
class Account:
    owner: str
    opened: date
    limit: int | None
    summary: str = ""


class Statement(Computation):
    edge_type, value_type = Payment, Account
    since: date = date(2026, 3, 1)

    def compute(self, vertex, messages):
        account = vertex.value
        for edge in vertex.edges:
            paid = edge.value
            if paid.kind is Kind.WIRE and paid.cleared and paid.day >= self.since:
                late = (paid.at.date() - paid.due).days if paid.due else 0
                account.summary += f"{account.owner.title()} {paid.amount:.2f} {paid.memo or '-'} {late};"
        if account.limit is not None:
            account.summary += str((self.since - account.opened).days * account.limit)
        vertex.vote_to_halt()


def test_fields_from_columns():
    def payment(day, kind, memo, due):
        at = datetime(2026, 3, day, 9)
        return {"amount": day / 3, "day": at.date(), "at": at, "kind": kind, "cleared": True, "memo": memo, "due": due}

    edges = [(1, 2, payment(2, "wire", "rent", None)), (2, 3, payment(5, "wire", None, date(2026, 3, 1)))]
    edges += [(2, 1, payment(7, "cash", "é", None))]
    accounts = {at: {"owner": "ann lee", "opened": date(2020, at, 1), "limit": at if at > 1 else None} for at in (1, 2)}
    check(Statement(), edges, vertices=accounts)
