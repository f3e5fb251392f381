"""Aggregators, the master, phases, worker hooks, counters and tracing."""

import math
from typing import NamedTuple

import numpy as np
import pytest

from giraphy import (
    Aggregator,
    And,
    Computation,
    FloatArray,
    InputError,
    IntArray,
    JobError,
    Max,
    Min,
    Or,
    Overwrite,
    Product,
    Sum,
    phase,
)
from giraphy.testing import Simulation

IDS = range(1, 21)


class Pair(NamedTuple):
    weight: float
    id: int


def union(left, right):
    return np.unique(np.concatenate((left, right)))


class Tally(Computation):
    value_type = float
    aggregators = {
        "sum": Sum(int),
        "kept": Sum(int, persistent=True, initial=1000),
        "product": Product(float),
        "all": And(),
        "any": Or(),
        "bits": Or(int),
        "one": Overwrite(int),
        "least": Min(Pair),
        "pairs": Sum(Pair),
        "most": Max(FloatArray),
        "gcd": Aggregator(int, math.gcd, initial=0),
        "union": Aggregator(IntArray, union),
        "unused": Min(float),
    }

    def compute(self, vertex, messages):
        id = vertex.id
        vertex.value = vertex.aggregated("sum") + vertex.aggregated("least").id + vertex.aggregated("most").sum()
        vertex.aggregate("sum", id)
        vertex.aggregate("kept", id)
        vertex.aggregate("product", 2)
        vertex.aggregate("all", id < 20)
        vertex.aggregate("any", id == 20)
        vertex.aggregate("bits", id)
        vertex.aggregate("one", id)
        vertex.aggregate("least", Pair(id % 3, -id))
        vertex.aggregate("pairs", (0.5, id))
        vertex.aggregate("most", np.array([id, -id]))
        vertex.aggregate("gcd", 6 * id + 6)
        vertex.aggregate("union", np.array([id % 4]))
        vertex.count("runs")
        vertex.count("ids", id)
        if vertex.superstep == 1:
            vertex.vote_to_halt()


@pytest.mark.parametrize("partitions", [1, 7, 40])
def test_aggregators_and_counters(simulate, partitions):
    simulation = simulate(Tally(), [], IDS, partitions=partitions)
    assert simulation.run() == dict.fromkeys(IDS, 210 - 18 + 19)
    found = simulation.aggregators
    assert found.pop("one") in IDS
    assert (found.pop("most").tolist(), found.pop("union").tolist()) == ([20, -1], [0, 1, 2, 3])
    numbers = {"sum": 210, "kept": 1420, "product": 2**20, "bits": 31, "gcd": 6, "unused": math.inf}
    assert found == numbers | {"all": False, "any": True, "least": (0, -18), "pairs": (10, 210)}
    assert simulation.counters == {"runs": 40, "ids": 420}


def test_an_unknown_aggregator_is_named(simulate):
    class Typo(Tally):
        def compute(self, vertex, messages):
            vertex.aggregate("prodcut", 1)

    with pytest.raises(JobError, match="has no 'prodcut'.*product"):
        simulate(Typo(), [], [1], objects=True).run()


class Steered(Computation):
    value_type, message_type = float, int
    aggregators = {"bonus": Sum(float)}
    factor, table = 0.0, np.zeros(0)

    def compute(self, vertex, messages):
        vertex.send_to_neighbors(vertex.id)
        vertex.vote_to_halt()

    @phase(sends=Pair, combiner=max)
    def offer(self, vertex, messages):
        vertex.value = self.factor * sum(messages) + vertex.aggregated("bonus")
        vertex.send(1, Pair(vertex.value, vertex.id))

    @phase(receives=Pair)
    def take(self, vertex, messages):
        for pair in messages:
            vertex.value = self.table[pair.id] + self.factor

    def master_compute(self, master):
        if master.superstep == 1:
            master.phase, self.factor = "offer", 10.0
            master.set_aggregated("bonus", 0.5)
            master.wake_all()
        elif master.superstep == 2:
            master.phase = "take"
            master.broadcast("table", np.arange(4.0) * 100)
        elif master.superstep == 3:
            master.log(f"{master.active} of {master.num_vertices} are active")
            master.halt()


def test_the_master_sets_broadcasts_switches_and_halts(simulate):
    simulation = simulate(Steered(), [(1, 2), (1, 3), (2, 3)])
    assert simulation.run() == {1: 310.0, 2: 10.5, 3: 30.5}
    assert (simulation.superstep, simulation.notes) == (3, ["3 of 3 are active"])


def test_a_phase_that_cannot_read_what_was_sent_is_an_error(simulate):
    class Skipping(Steered):
        def master_compute(self, master):
            master.phase = "take" if master.superstep else "compute"

    with pytest.raises(JobError, match=r"take receives Pair.*compute sent int"):
        simulate(Skipping(), [(1, 2)]).run()


def test_an_error_of_the_master_shows_its_line(simulate):
    class Failing(Steered):
        def master_compute(self, master):
            master.log(1 / (1 - master.superstep))

    with pytest.raises(JobError, match=r"(?s)master_compute failed before superstep 1.*1 - master.superstep"):
        simulate(Failing(), [(1, 2)]).run()


class Hooked(Computation):
    value_type = float
    aggregators = {"workers": Sum(int)}
    partitioner = staticmethod(lambda id, partitions: id % partitions)

    def before_application(self, worker):
        self.prices = {int(line): 0.5 for line in worker.file("cheap.txt").read_text().split()}
        self.heard, self.calls = 0, []

    def before_superstep(self, worker):
        self.calls.append(worker.superstep)
        self.heard += sum(message["from"] for message in worker.messages)

    def compute(self, vertex, messages):
        vertex.value = self.heard + self.prices.get(vertex.id, 0.0)
        if vertex.superstep == 2:
            vertex.vote_to_halt()

    def after_superstep(self, worker):
        worker.send((worker.index + 1) % worker.num_workers, {"from": 10**worker.index})
        worker.aggregate("workers", 1)

    def after_application(self, worker):
        worker.count("finished")
        worker.log(f"{worker.index}: {self.calls}, {worker.aggregated('workers')}")


def test_worker_hooks_keep_state_talk_and_read_side_files(simulate, tmp_path):
    (tmp_path / "cheap.txt").write_text("1 2")
    simulation = simulate(Hooked(), [], range(4), workers=2, partitions=4, files=tmp_path)
    assert simulation.run() == {0: 20, 1: 2.5, 2: 20.5, 3: 2}
    assert simulation.notes == ["0: [0, 1, 2], 2", "1: [0, 1, 2], 2"]
    assert simulation.counters == {"finished": 2}


def test_compute_sees_tables_that_are_changed_in_place(simulate):
    class Growing(Computation):
        value_type = int
        by_master, by_worker = [0], {0: 0}

        def master_compute(self, master):
            self.by_master.append(master.superstep)

        def compute(self, vertex, messages):
            vertex.value += sum(self.by_master) + 100 * len(self.by_worker)

    class WithHook(Growing):
        def after_superstep(self, worker):
            self.by_worker[worker.superstep + 1] = 0

    assert simulate(Growing(), [], [1], max_supersteps=3).run() == {1: 304}
    assert simulate(WithHook(), [], [1], max_supersteps=3).run() == {1: 604}


def test_a_missing_side_file_says_how_to_ship_it(simulate, tmp_path):
    with pytest.raises(JobError, match="no side file 'cheap.txt'.*--files"):
        simulate(Hooked(), [], [1], files=tmp_path).run()


class Largest(Computation):
    value_type = message_type = int

    def compute(self, vertex, messages):
        largest = max(max(messages, default=0), vertex.id)
        if largest > vertex.value:
            vertex.value = largest
            vertex.send_to_neighbors(largest)
        vertex.vote_to_halt()


def test_stepping_and_tracing(simulate):
    simulation = simulate(Largest(), [(9, 5), (5, 1)], trace_vertex=1)
    seen = []
    while simulation.step():
        seen.append(simulation.values)
    assert seen == [{1: 1, 5: 5, 9: 9}, {1: 5, 5: 9, 9: 9}, {1: 9, 5: 9, 9: 9}]
    assert simulation.notes == [
        "superstep 0, vertex 1: messages [], value 0 -> 1, halted",
        "superstep 1, vertex 1: messages [5], value 1 -> 5, halted",
        "superstep 2, vertex 1: messages [9], value 5 -> 9, halted",
    ]


def test_the_limit_of_supersteps_warns(simulate):
    simulation = simulate(Largest(), [(9, 5), (5, 1)], max_supersteps=2)
    assert simulation.run() == {1: 5, 5: 9, 9: 9}
    assert "stopped at the limit of 2 supersteps" in simulation.notes[0]


def test_random_numbers_depend_on_seed_id_superstep_and_call(simulate):
    class Dice(Computation):
        value_type = FloatArray

        def compute(self, vertex, messages):
            vertex.value = np.append(vertex.value, [vertex.random(), vertex.random()])

    def throws(make, **options):
        return np.concatenate(list(make(Dice(), [], range(250), max_supersteps=2, **options).run().values()))

    first = throws(simulate)
    assert first.tolist() == throws(Simulation, partitions=8).tolist()
    assert len({*first, *throws(simulate, seed=1)}) == 2000
    assert first.min() >= 0 and first.max() < 1 and abs(first.mean() - 0.5) < 0.05


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"direction": "in"}, "direction must be one of"),
        ({"combiner": "sum"}, "combiner must be"),
        ({"aggregators": {"a": float}}, "must be like Sum"),
        ({"aggregators": {"a": Or(float)}}, "or is not defined for float"),
        ({"output": "rank"}, "no field"),
        ({"partitioner": "range"}, "partitioner must be"),
    ],
)
def test_a_wrong_declaration_is_refused(simulate, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        simulate(type("Wrong", (Largest,), settings)())
