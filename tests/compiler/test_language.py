"""Ordinary Python compiles, and gives what Python gives when it runs the same function on plain objects."""

import enum
import math
from math import sqrt
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from giraphy import Computation, JobError
from giraphy.testing import Simulation

EDGES = [(1, 2, 0.5), (1, 3, 4.0), (1, 3, 2.0), (2, 3, 1.5), (3, 1, 7.0), (4, 3, 1.5), (4, 5, 3.0), (5, 3, 0.25)]
LIMIT, WEIGHTS, PRIMES, BONUS, GRID = 2.5, [0.5, 2, 3], {2, 3, 5}, {1: 10.0, 3: 30.0}, np.arange(6.0).reshape(2, 3)


class Colour(enum.IntEnum):
    RED, BLUE = 1, 2


class Point(NamedTuple):
    x: float
    y: float = 1.0

    @property
    def norm(self):
        return math.hypot(self.x, self.y)

    def scaled(self, factor):
        return Point(self.x * factor, self.y * factor)


def clipped(x, low=1.0, *, high=LIMIT):
    return max(low, min(x, high))


def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


class Base(Computation):
    scale: float = 2
    label: str = "fast"
    chosen: tuple[int, ...] = (3, 4)
    cap: int | None = None
    table = {3: 0.5, 4: 0.25}
    value_type = message_type = float

    def offset(self):
        return 1.0


def program_for(function):
    class Probe(Base):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                for edge in vertex.edges:
                    vertex.send(edge.target, edge.value)
            else:
                vertex.value = function(self, vertex, messages)
                vertex.vote_to_halt()

        def offset(self):
            return super().offset() + self.scale

        @property
        def twice(self):
            return 2 * self.scale

        @staticmethod
        def half(x):
            return x / 2

        @classmethod
        def third(cls, x):
            return cls.half(x) / 1.5

    return Probe()


CASES = []


def case(function):
    CASES.append(function)
    return function


@case
def reductions(self, vertex, messages):
    extremes = min(messages, default=-1) + 10 * max(messages, default=math.inf if vertex.id == 9 else 0)
    return sum(messages) + len(messages) + extremes + (100 if messages else 0) + (not messages)


@case
def sorting(self, vertex, messages):
    ordered = sorted(messages, reverse=True) + list(messages)[:0]
    ordered.sort(key=lambda m: abs(m - vertex.id))
    return sum(i * m for i, m in enumerate(ordered)) + (ordered[-1] if ordered else 0)


@case
def indexing_and_slicing(self, vertex, messages):
    if not messages or not vertex.edges:
        return 0
    return messages[0] + 3 * messages[-1] + vertex.edges[-1].value + sum(messages[1:]) + len(vertex.edges[:2])


@case
def membership_and_reversal(self, vertex, messages):
    total = 0
    for place, message in enumerate(reversed(messages), start=1):
        total += place * message
    total += sum(a * b + c for a, b, c in zip(messages, sorted(messages), messages, strict=True))
    return total + (1.5 in messages) + sum(m * edge.value for m, edge in zip(messages, vertex.edges, strict=False))


@case
def comprehensions(self, vertex, messages):
    heavy = [edge.value for edge in vertex.edges if edge.value > 1]
    pairs = [a * b for a in heavy for b in messages]
    targets = {edge.target for edge in vertex.edges}
    return sum(pairs) + len(targets) + any(m > 3 for m in messages) + 2 * all(e.value < 5 for e in vertex.edges)


@case
def choosing_edges(self, vertex, messages):
    lightest = min(vertex.edges, key=lambda edge: edge.value)
    ordered = sorted(vertex.edges, key=lambda edge: (-edge.value, edge.target))
    best = max((edge.value, edge.target) for edge in vertex.edges)
    first = next((edge.target for edge in vertex.edges if edge.value > 1), -1)
    return lightest.target + 10 * ordered[0].target + 100 * best[1] + 1000 * first + len(list(vertex.edges))


@case
def counting_in_a_dict(self, vertex, messages):
    counts = {}
    for message in messages:
        counts[message] = counts.get(message, 0) + 1
    return max(counts, key=counts.get) + sum(counts.values()) if counts else 0


@case
def dict_comprehension(self, vertex, messages):
    weights = {edge.target: edge.value for edge in vertex.edges}
    return sum(target * weight for target, weight in weights.items()) + (3 in weights) + sum(sorted(weights))


@case
def local_sets_and_lists(self, vertex, messages):
    seen, stack = set(), []
    for message in messages:
        if message not in seen:
            seen.add(message)
            stack.append(message)
    return len(seen & set(messages)) + (stack.pop() if stack else 0) + sum(sorted(seen)[:2])


@case
def importing(self, vertex, messages):
    import heapq

    heap = [0.0]
    for message in messages:
        heapq.heappush(heap, -message)
    return heapq.heappop(heap)


@case
def mathematics(self, vertex, messages):
    x = sum(messages) + 1
    whole = vertex.id // 2 + -vertex.id % 3 + divmod(7, vertex.id)[1] + round(x) + int(x) + math.floor(x) + 2**vertex.id
    return sqrt(x) + math.log(x) + math.exp(-x) + math.pi + x**2 + whole + float(x > 2) + math.isinf(x)


@case
def more_mathematics(self, vertex, messages):
    x = sum(messages) + 1
    return math.log(x, 2) + math.isclose(x, 1.5) + math.prod(messages) + vertex.id.bit_length()


@case
def shifts(self, vertex, messages):
    return (vertex.id << 3) + (-vertex.id >> 62 + vertex.id) + (vertex.id >> 70) + (1 << 62 + vertex.id) % 2


@case
def numpy_arrays(self, vertex, messages):
    values = np.array([edge.value for edge in vertex.edges])
    return np.dot(values, values) + values.mean() + np.zeros(3, dtype=float).sum() + np.argmax(values) + GRID[1, 2]


@case
def numpy_of_messages(self, vertex, messages):
    return np.array(messages).sum() + np.sum(messages) + (np.mean(messages) if messages else 0)


@case
def module_constants(self, vertex, messages):
    colour = Colour.RED if vertex.id in PRIMES else Colour.BLUE
    return LIMIT + WEIGHTS[vertex.id % 3] + BONUS.get(vertex.id, 0.0) + (colour == Colour.RED) + (vertex.id in (1, 5))


@case
def helpers(self, vertex, messages):
    def doubled(x):
        return 2 * x + vertex.id

    return clipped(sum(messages)) + clipped(0.1, low=0.5) + clipped(9, high=4.0) + doubled(len(messages))


@case
def methods(self, vertex, messages):
    return self.offset() + self.twice + self.half(vertex.id) + self.third(vertex.id)


@case
def parameters(self, vertex, messages):
    capped = vertex.id if self.cap is None else min(vertex.id, self.cap)
    return capped * self.scale + (self.label == "fast") + (vertex.id in self.chosen) + self.table.get(vertex.id, 9.0)


@case
def walking_a_constant_dict(self, vertex, messages):
    return sum(key * value for key, value in self.table.items()) + sum(BONUS.values()) + sum(p for p in PRIMES)


@case
def named_tuples(self, vertex, messages):
    point = Point(vertex.id) if messages else Point(y=0.5, x=2)
    x, y = point.scaled(2)._replace(y=3)
    return point.norm + x + y + (point < Point(3, 0))


@case
def control_flow(self, vertex, messages):
    best: float | None = None
    for message in messages:
        if best is None or message > best:
            best = message
    steps, n = 0, vertex.id
    while n != 1:
        n, steps = 3 * n + 1 if n % 2 else n // 2, steps + 1
    if (count := len(messages)) > 1 and 0 < steps < 10:
        steps += count
    match vertex.id:
        case 1 | 2:
            steps += 100
        case _:
            pass
    return steps if best is None else best + steps


@case
def catching(self, vertex, messages):
    try:
        return messages[2]
    except Exception:
        return -1.0


@case
def mapping(self, vertex, messages):
    return sum(map(clipped, messages)) + len(list(filter(lambda m: m > 1, messages))) + max(1, 2, 3, 4, vertex.id)


def in_python(function):
    answers = {}
    for id in range(1, 6):
        edges = [SimpleNamespace(target=t, value=w) for s, t, w in EDGES if s == id]
        messages = [w for _, t, w in EDGES if t == id]
        answers[id] = function(program_for(function), SimpleNamespace(id=id, edges=edges), messages)
    return answers


def run(function, mode="compiled"):
    return Simulation(program_for(function), EDGES, mode=mode, partitions=1)  # messages then come in order of sender


@pytest.mark.parametrize("function", CASES)
def test_compiles_and_agrees_with_python(function):
    assert run(function).run() == in_python(function)


def recursion(self, vertex, messages):
    return factorial(vertex.id)


def a_library(self, vertex, messages):
    import statistics

    return statistics.median([*messages, 0])


def floats_among_ints(self, vertex, messages):
    totals = {0: 1}
    totals[0] += sum(messages)
    return totals[0]


def a_float_appended_to_ints(self, vertex, messages):
    items = [1, 2]
    items.append(0.5)
    return sum(items)


def a_float_added_to_a_set_of_ints(self, vertex, messages):
    items = {1, 2}
    items.add(1.5)
    return len(items)


def a_float_sought_among_ints(self, vertex, messages):
    return (1.5 in {vertex.id, 7}) + 2 * (1.5 in {vertex.id: 1})


def a_negative_power(self, vertex, messages):
    return 2**-vertex.id


def the_root_of_a_negative(self, vertex, messages):
    try:
        return math.sqrt(-vertex.id)
    except Exception:
        return 5.0


@pytest.mark.parametrize(
    "function",
    [
        recursion,
        a_library,
        floats_among_ints,
        a_float_appended_to_ints,
        a_float_added_to_a_set_of_ints,
        a_float_sought_among_ints,
        a_negative_power,
        the_root_of_a_negative,
    ],
)
def test_mixed_numbers_recursion_and_libraries_compile(function):
    assert run(function).run() == in_python(function)


def past_the_messages(self, vertex, messages):
    return messages[vertex.id + 10**9]


def before_the_edges(self, vertex, messages):
    return vertex.edges[-9].value


def past_an_array(self, vertex, messages):
    np.zeros(3)[vertex.id + 10**9] = 1.0
    return 0


def past_a_list(self, vertex, messages):
    return [1.0, 2.0][vertex.id + 10**9]


def before_a_list(self, vertex, messages):
    [1.0, 2.0][-vertex.id - 10**9] = 3.0
    return 0


def past_a_constant(self, vertex, messages):
    return WEIGHTS[vertex.id + 10**9]


def past_an_array_by_indices(self, vertex, messages):
    return np.zeros(3)[np.array([vertex.id + 10**9])].sum()


def past_a_flat_array(self, vertex, messages):
    return GRID.flat[vertex.id + 10**9]


def popping_nothing(self, vertex, messages):
    return [m for m in messages if m < 0].pop()


def dividing_by_zero(self, vertex, messages):
    return 1 / (vertex.id - 1)


def a_missing_key(self, vertex, messages):
    return BONUS[vertex.id + 100]


def the_least_of_nothing(self, vertex, messages):
    return min(m for m in messages if m < 0)


def the_logarithm_of_zero(self, vertex, messages):
    return math.log(vertex.id - 1)


def rounding_infinity(self, vertex, messages):
    return int(math.inf * vertex.id)


def an_unassigned_list(self, vertex, messages):
    return 0 if vertex.id > 1 and not (items := [1.0]) else len(items)


def a_negative_exponent(self, vertex, messages):
    return 0 ** (vertex.id - 2)


def asserting(self, vertex, messages):
    assert vertex.id > 1, f"{vertex.id} got {len(messages)}"
    return 0


class Unwelcome(Exception):
    pass


def refuse(program, id, messages):
    if messages:
        raise Unwelcome(f"vertex {id:03} has {sorted(messages)} and {program.label}")
    return 0


def raising(self, vertex, messages):
    return refuse(self, vertex.id, messages)


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (past_the_messages, "IndexError"),
        (before_the_edges, "IndexError"),
        (past_an_array, "IndexError"),
        (past_a_list, "IndexError"),
        (before_a_list, "IndexError"),
        (past_a_constant, "IndexError"),
        (past_an_array_by_indices, "IndexError"),
        (past_a_flat_array, "IndexError"),
        (popping_nothing, "IndexError"),
        (dividing_by_zero, "ZeroDivisionError"),
        (a_missing_key, "KeyError"),
        (the_least_of_nothing, "ValueError"),
        (the_logarithm_of_zero, "ValueError: math domain error"),
        (rounding_infinity, "OverflowError"),
        (an_unassigned_list, "UnboundLocalError"),
        (a_negative_exponent, "negative power"),
        (asserting, "AssertionError: 1 got 1"),
        (raising, "Unwelcome: vertex 001 has [7.0] and fast"),
    ],
)
@pytest.mark.parametrize("mode", ["auto", "interpreted"])
def test_an_exception_names_the_vertex_and_the_lines(function, error, mode):
    simulation = run(function, mode)
    assert simulation.compiled == (mode == "auto")
    with pytest.raises(JobError) as raised:
        simulation.run()
    text = str(raised.value)
    assert text.startswith("Probe.compute failed at vertex 1 in superstep 1:\n")
    assert error in text.split(f"line {function.__code__.co_firstlineno + 1}, in {function.__name__}")[1]
    assert "vertex.value = function(self, vertex, messages)" in text and "giraphy/pregel" not in text


def test_print_works_compiled(capsys):
    def printing(self, vertex, messages):
        if vertex.id == 3:
            print("at", vertex.id, f"{sum(messages):.1f}", (1, 2.5), list(messages)[:2], sep="|")
        return 0

    run(printing).run()
    assert capsys.readouterr().out == "at|3|9.2|(1, 2.5)|[4.0, 2.0]\n"
