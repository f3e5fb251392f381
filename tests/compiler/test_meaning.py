"""Corners of Python in which a translator could give another answer without saying so."""

import dataclasses
import decimal
import enum
import functools
import itertools
import os
import subprocess
import sys
import types

import pytest

from giraphy import Computation
from giraphy.pregel.running import compiled
from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, agrees, check, probe

LIMIT = 7


def repeated(item):
    for at in range(3):
        if item is None:
            yield -1
        else:
            yield item + at


def continued(limit):
    seen = []
    for outer in range(3):
        try:
            for inner in range(limit):
                seen.append((outer, inner))
                return seen
        finally:
            continue  # noqa: B012
    return seen


def with_default(first=1, *rest):
    return first, rest


def scopes(self, vertex, messages):
    LIMIT = vertex.id

    def outermost():
        global LIMIT
        return LIMIT

    try:
        caught = 0
        try:
            messages[9]
        except IndexError as caught:  # noqa: F841
            LIMIT += 1
        gone = caught is None
    except NameError:
        gone = "gone"
    return list(repeated(vertex.id if vertex.id % 2 else None)), continued(LIMIT), outermost(), gone


@functools.total_ordering
@dataclasses.dataclass
class Ranked:
    name: int
    rank: int

    def __lt__(self, other):
        return self.rank < other.rank


@dataclasses.dataclass(order=True)
class Base:
    size: int = 0

    def __add__(self, other):
        return "base"


class Doubled(Base):
    def __init__(self, half):
        super().__init__(2 * half)

    def __radd__(self, other):
        return "derived"

    def __eq__(self, other):
        return "asked first"


@dataclasses.dataclass
class Longer(Base):
    extra: int = 0


@dataclasses.dataclass
class Clamped:
    level: int

    def __setattr__(self, name, value):
        raise OverflowError


class Cell:
    def __init__(self, row):
        self.row = row

    def __eq__(self, other):
        return self.row == other.row

    def __hash__(self):
        return self.row


class Colour(enum.Enum):
    RED, BLUE = 1, 2


THIRD = Cell(3)


def classes(self, vertex, messages):
    id = vertex.id
    vertex.value = dataclasses.replace(Base(id) if vertex.superstep else None, size=2).size
    one, other = Ranked(id, 3 - id), Ranked(2, 1)
    try:
        clamped = Clamped(id).level
    except OverflowError:
        clamped = None
    return (
        (one > other, one <= other, one >= other, max(one, other).name, sorted([one, other])[0].name),
        (Doubled(id).size, Base(id) + Doubled(1), Base(id) == Doubled(1), Longer(1, id) < Longer(1, 3), clamped),
        (
            THIRD in {Cell(id)},
            getattr(Colour(id % 2 + 1), "value", 0),
            hasattr((1, 2), "__len__"),
            Colour.RED in Colour,
        ),
    )


def numbers(self, vertex, messages):
    mixed = vertex.id if messages or vertex.id else 0.5
    try:
        shifted = vertex.id >> -300
    except ValueError:
        shifted = None
    return (mixed * 3) >> 1, shifted, () * 10**18


def containers(self, vertex, messages):
    table, total = dict.fromkeys(range(300), 1), 0
    while table:
        key, _ = table.popitem()
        total = (31 * total + key) % 1000003
        if key % 7 == 3:
            table[1001 + 7 * key] = 0
    endless = itertools.count()
    try:
        _, _ = endless
    except ValueError:
        total += next(endless)
    spent = map(abs, messages)
    total += len(list(spent)) + len(list(spent))
    return total, [edge.target for edge in vertex.edges[::-1][:2]], vertex.edges[1:].targets()


@pytest.mark.parametrize("function", [scopes, classes, numbers, containers])
def test_it_compiles_and_agrees(function):
    agrees(function)


def only_python_knows(self, vertex, messages):
    if vertex.id == 1:
        runs = [[lambda: item for item in range(count)] for count in (1, 3)]  # noqa: B023
        return [function() for run in runs for function in run]
    if vertex.id == 5:
        inverses = map(lambda item: 1 / item, [0, 2])  # noqa: C417
        try:
            next(inverses)
        except ZeroDivisionError:
            return list(inverses)
    if vertex.id == 4:
        return with_default(*tuple([9] * len(vertex.edges)))
    try:
        return -Colour.RED if vertex.id == 2 else messages[9]
    except Exception as error:
        return isinstance(error, IndexError) if vertex.id == 3 else type(error).__name__


def test_what_only_python_knows_is_handed_over(monkeypatch):
    monkeypatch.setattr(compiled, "LEAST_PROGRESS", 0)  # or the interpreter would take the next vertices too
    agrees(only_python_knows, hands_over=True)


@dataclasses.dataclass
class Loose:
    rank: int
    name: int

    def __lt__(self, other):
        return self.rank <= other.rank


def test_a_sort_by_an_order_that_is_not_strict_is_pythons():
    def names(self, vertex, messages):
        return [each.name for each in sorted(Loose(at % 3, at) for at in range(30))]

    agrees(names, hands_over=True)


THREE = decimal.Decimal(3)


class Caseless(str):
    def __eq__(self, other):
        return self.lower() == other.lower()


YES = Caseless("YES")


def is_yes(self, vertex, messages):
    return ("yes" if vertex.id else "no") == YES


def has_options(**options):
    return bool(options)


@pytest.mark.parametrize(
    "function, third",
    [
        (is_yes, True),
        (lambda self, vertex, messages: vertex.id == THREE, True),
        (lambda self, vertex, messages: has_options(), False),
    ],
)
def test_what_compiled_code_cannot_tell_is_interpreted(function, third):
    simulation = Simulation(probe(function), EDGES, mode="auto")
    assert simulation.run()[3] is third
    assert not simulation.compiled


def test_self_has_the_instances_attributes_however_they_are_named():
    class Named(Computation):
        factor: int = 1
        direction = "out"

        def compute(self, vertex, messages):
            vertex.value = getattr(self, "factor"), self.direction == "out"  # noqa: B009
            vertex.vote_to_halt()

    program = Named(factor=5)
    program.direction = "reversed"
    check(program)


def test_a_key_of_a_sort_may_change_the_vertexs_value():
    class Popping(Computation):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = {1: 5, 2: 4, 3: 0}
            else:
                sorted([1, 2], key=vertex.value.pop)
                vertex.vote_to_halt()

    assert Simulation(Popping(), vertices=[1], mode="compiled").run() == {1: {3: 0}}


class Slotted:
    __slots__ = ("size",)


class Plain:
    pass


SLOTTED, PLAIN, SETTINGS = Slotted(), Plain(), types.SimpleNamespace(size=0)


def reads_settings(self, vertex, messages):
    return SLOTTED.size, getattr(PLAIN, "other"), SETTINGS.size, os.environ["GIRAPHY_TEST"], sys.argv[0]  # noqa: B009


def test_a_change_to_any_constant_is_seen(monkeypatch):
    changes = [
        lambda value: setattr(SLOTTED, "size", value),
        lambda value: setattr(PLAIN, "other", value),
        lambda value: setattr(SETTINGS, "size", value),
        lambda value: monkeypatch.setenv("GIRAPHY_TEST", str(value)),
        lambda value: monkeypatch.setattr(sys, "argv", [str(value)]),
    ]
    for change in changes:
        change(0)
    agrees(reads_settings)
    for change in changes:
        change(1)
        agrees(reads_settings)


GARBAGE = """
import resource
from giraphy import Computation
from giraphy.pregel.running import compiled
from giraphy.testing import Simulation

class Wasteful(Computation):
    turns: int = 0
    value_type = int

    def compute(self, vertex, messages):
        kept = {}
        for turn in range(self.turns):
            rows = [[turn] * 500]
            if turn % 1000 == 0:
                kept[turn] = rows, tuple(rows[0])
        vertex.value = sum(rows[0][-1] + row[0] for rows, row in kept.values())
        vertex.vote_to_halt()

peaks = []
for turns in (10_000, 250_000):
    assert Simulation(Wasteful(turns=turns), vertices=[1], mode="compiled").run() == {1: 2 * sum(range(0, turns, 1000))}
    peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10)
assert not compiled.handed_over and peaks[1] - peaks[0] < 100, peaks
"""


def test_a_call_that_makes_a_gigabyte_of_garbage_keeps_only_what_it_holds(tmp_path):
    (tmp_path / "garbage.py").write_text(GARBAGE)
    subprocess.run([sys.executable, tmp_path / "garbage.py"], check=True, timeout=150)
