"""Totals of combiners and aggregators that pass 64 bits."""

import inspect
import json
import math
import operator
import re
from decimal import Decimal

import numpy as np
import pytest

from giraphy import Aggregator, Computation, IntArray, Product, Sum, phase
from tests.pregel.conftest import Restored

STAR = [(leaf, 0) for leaf in range(1, 10)] + [(1, 2)]


def wrapped(number):
    return (number + 2**63) % 2**64 - 2**63


def lines_named(simulation):
    assert all("`machine_integers = True`" in note for note in simulation.notes)
    numbers = [int(re.match(r"warning: test_exact_totals.py:(\d+): ", note)[1]) for note in simulation.notes]
    return [inspect.getsourcelines(inspect.getmodule(wrapped))[0][number - 1].strip() for number in numbers]


class Pile(Computation):
    way: str = "broadcast"
    message: int = 2**62
    message_type = int
    combiner = sum

    def compute(self, vertex, messages):
        vertex.value = messages
        if vertex.superstep < 2 and self.way == "broadcast":
            vertex.send_to_neighbors(self.message)
        elif vertex.superstep < 2:
            for target in vertex.edges.targets() if self.way == "by id" else (edge.target for edge in vertex.edges):
                vertex.send(target, self.message)
        else:
            vertex.vote_to_halt()


@pytest.mark.parametrize("message", [2**62, -(2**63), 2**60])
@pytest.mark.parametrize("way", ["broadcast", "by id", "along edges"])
def test_a_vertex_gets_one_message_with_the_exact_sum(way, message):
    simulation = Restored(Pile(way=way, message=message), STAR)
    values = simulation.run()
    assert (values[0], values[2]) == ([9 * message], [message])
    assert lines_named(simulation) == ["combiner = sum"]


def test_a_compiled_program_gets_exact_totals_too():
    class Scaled(Computation):
        value_type, message_type, combiner = float, int, sum
        aggregators = {"total": Sum(int, initial=2**63 - 1)}

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.send_to_neighbors(2**62)
            elif vertex.superstep == 1:
                vertex.value = sum(messages) / 2**60
                vertex.aggregate("total", int(vertex.id == 0))
            else:
                vertex.value += vertex.aggregated("total") / 2**63
                vertex.vote_to_halt()

    values = Restored(Scaled(), STAR, mode="auto").run()
    assert (values[0], values[2], values[3]) == (37, 5, 1)


def test_a_sum_that_comes_back_within_64_bits_is_not_remarked_on():
    class Cancel(Pile):
        def compute(self, vertex, messages):
            vertex.value = messages
            if vertex.superstep == 0:
                vertex.send_to_neighbors(2**62 if vertex.id < 6 else -(2**62))
            vertex.vote_to_halt()

    simulation = Restored(Cancel(), STAR)
    assert simulation.run()[0] == [2**62] and not simulation.notes


def test_a_users_combiner_and_a_tuples_fields_are_exact_too():
    class Multiply(Computation):
        @phase(
            sends=int,
            receives=int,
            combiner=operator.mul,
        )
        def compute(self, vertex, messages):
            vertex.value = messages
            if vertex.superstep == 0:
                vertex.send_to_neighbors(1000)
            vertex.vote_to_halt()

    simulation = Restored(Multiply(), STAR)
    assert simulation.run()[0] == [10**27] and lines_named(simulation) == ["combiner=operator.mul,"]

    fields = type("Fields", (Pile,), {"message_type": tuple[IntArray, int]})()
    fields.message = np.array([1, 2]), 2**62
    [(array, total)] = Restored(fields, STAR).run()[0]
    assert (array.tolist(), total) == ([9, 18], 9 * 2**62)


class Totals(Computation):
    aggregators = {
        "small": Sum(int),
        "sum": Sum(int, persistent=True),
        "product": Product(int),
        "multiple": Aggregator(int, math.lcm),
    }

    def master_compute(self, master):
        if master.superstep == 1:
            master.set_aggregated("sum", 3 * master.aggregated("sum"))

    def compute(self, vertex, messages):
        vertex.value = vertex.aggregated("sum")
        for name, value in ("small", 1), ("sum", 2**62 + 1), ("product", 3**39), ("multiple", vertex.id):
            vertex.aggregate(name, value)
        if vertex.superstep:
            vertex.vote_to_halt()


def test_aggregators_are_exact_at_any_size():
    simulation = Restored(Totals(), [], range(1, 301))
    assert set(simulation.run().values()) == {900 * (2**62 + 1)}
    exact = {"small": 300, "sum": 1200 * (2**62 + 1), "product": 3 ** (39 * 300), "multiple": math.lcm(*range(1, 301))}
    assert simulation.aggregators == exact
    assert sorted(line.split('"')[1] for line in lines_named(simulation)) == ["multiple", "product", "sum"]
    reported = json.loads(json.dumps(simulation._model.figures(simulation._round)))["aggregators"]
    assert {name: int(Decimal(value)) for name, value in reported.items()} == exact


def test_machine_integers_wrap_in_silence():
    pile = Restored(type("Pile", (Pile,), {"machine_integers": True})(), STAR)
    totals = Restored(type("Totals", (Totals,), {"machine_integers": True})(), [], range(1, 4))
    assert pile.run()[0] == [wrapped(9 * 2**62)] and set(totals.run().values()) == {wrapped(9 * (2**62 + 1))}
    assert totals.aggregators["product"] == wrapped(3**117) and not pile.notes + totals.notes
