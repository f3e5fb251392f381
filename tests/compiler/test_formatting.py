"""Significant digits, dates as text and fractions of time, compiled, against Python's own."""

import math
import random
from datetime import datetime, timedelta

from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.running import gathering
from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, agrees, probe

_draws = random.Random(3)
POWERS = [10.0**power for power in range(-9, 18)]
USUAL = [0.0, -0.0, 0.5, 2.5, 0.125, 25.0, 35.0, 25.5, 9999995.0, 99999.95, 0.00009999995, 1234567.5, *POWERS]
USUAL += [math.nextafter(power, way) for power in POWERS for way in (0, math.inf)]
USUAL += [_draws.uniform(-10, 10) * _draws.choice(POWERS[2:-1]) for _ in range(2000)]
USUAL += [float(_draws.randrange(10**7) * 5 * 10 ** _draws.randrange(8)) for _ in range(500)]
RARE = [math.inf, -math.inf, math.nan, 1e18, 1e300, 5e-324, *(1.1 * 10.0**-power for power in range(9, 30))]


def significant(numbers):
    def written(self, vertex, messages):
        return [f"{x:e} {x:.0e} {x:+024.14E} {x:g} {x:.0g} {x:.3G} {x:<20,.14g}|" for x in numbers[vertex.id - 1 :: 5]]

    return written


def test_significant_digits(monkeypatch):
    monkeypatch.delattr(Frame, "_call")
    agrees(significant(USUAL))


def test_significant_digits_of_the_very_large_and_small():
    agrees(significant(RARE))


def test_constant_patterns_of_dates_need_no_python(monkeypatch):
    def written(self, vertex, messages):
        m = datetime(1999, 12, 31, 23, 59, 59) + timedelta(999 * vertex.id, 4001 * vertex.id, 77 * vertex.id)
        return f"{m:%Y-%m-%d %H:%M:%S.%f, 100%%}", m.date().strftime("%d/%m"), f"{m.time():%Hh}", m.strftime("")

    monkeypatch.delattr(Frame, "_call")
    agrees(written)


def test_other_patterns_and_early_years():
    def written(self, vertex, messages):
        m = datetime(997 + vertex.id, 1, 2, 3)
        return f"{m:%Y}", f"{m:%A é %}", m.date().strftime("%H"), f"{m.time():%Y}", m.strftime("%d" * vertex.id)

    agrees(written)


def test_fractions_of_time_are_rounded_as_pythons(monkeypatch):
    amounts = [*(eighths / 8 for eighths in range(-40, 40)), *(_draws.uniform(-99, 99) for _ in range(1000))]

    def spans(self, vertex, messages):
        found = []
        for x in amounts:
            found += timedelta(hours=x), timedelta(microseconds=x, milliseconds=vertex.id / 1000), timedelta(0, 1, x)
            found.append(timedelta(x, -x / 3, x, x * vertex.id, x / 7, x, -x))
        return found

    monkeypatch.delattr(Frame, "_call")
    agrees(spans)


def test_many_calls_into_python_are_told(monkeypatch):
    def notes(most):
        monkeypatch.setattr(gathering, "MANY_CALLS", most)
        simulation = Simulation(probe(significant(RARE)), EDGES, mode="compiled")
        simulation.run()
        return simulation.notes

    assert notes(1000) == [] and ["leaves to Python" in note for note in notes(10)] == [True]
