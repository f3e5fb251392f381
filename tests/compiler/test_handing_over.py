"""A vertex on which machine code gives up is run by the interpreter, and nothing shows but a warning."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from giraphy import Aggregator, Computation, FloatArray, IntArray, JobError, Sum
from giraphy.pregel.running import compiled
from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, agrees, check

MASK, PRIME = 2**64 - 1, 2**61 - 1
CROWD = [(source, (source * step) % 40, step / 7) for source in range(40) for step in (3, 7, 11)]


def splitmix(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = ((x ^ x >> 30) * 0xBF58476D1CE4E5B9) & MASK
    x ^= x >> 27
    x *= 0x94D049BB133111EB
    x &= MASK
    return x ^ x >> 31


def test_hashing_with_a_modulus_or_a_mask_stays_compiled():
    def hashes(self, vertex, messages):
        fnv = 0xCBF29CE484222325
        for edge in vertex.edges:
            fnv = (fnv ^ edge.target) * 0x100000001B3 % 2**64
        universal = (1_234_567_890_123_456_789 * (vertex.id << 58) + 987_654_321) % PRIME
        mixed = [splitmix(vertex.id + salt) for salt in range(3)]
        return fnv, universal, universal / PRIME, mixed, min(mixed) / 2**64, pow(vertex.id, PRIME - 2, PRIME)

    agrees(hashes)


class Ledger(NamedTuple):
    visits: int
    history: IntArray


class Everything(Computation):
    """Every third vertex overflows after it has done one of each thing that a vertex can do."""

    value_type, message_type = Ledger, float
    aggregators = {"floats": Sum(float), "arrays": Sum(FloatArray), "lists": Aggregator(list[int], lambda a, b: a + b)}

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Ledger(0, np.zeros(3, np.int64))
        vertex.value.history[vertex.superstep] += len(messages) + int(1000 * sum(messages))
        vertex.value = vertex.value._replace(visits=vertex.value.visits + 1)
        for edge in vertex.edges:
            edge.value += 0.1
            if vertex.superstep < 2:
                vertex.send(edge.target, edge.value + vertex.random())
        if vertex.superstep == 1:
            vertex.add_edge(vertex.id, 0, 0.5)
            vertex.send_to_neighbors(0.3)
            vertex.send(1, 0.7)
        vertex.aggregate("floats", 1 / (vertex.id + 3))
        vertex.aggregate("arrays", np.full(2, 1 / (vertex.id + 3)))
        vertex.aggregate("lists", [vertex.id])
        vertex.count("calls")
        print(vertex.superstep, vertex.id)
        if vertex.superstep == 2:
            vertex.vote_to_halt()
        if vertex.id % 3 == 0:
            vertex.aggregate("floats", (vertex.id + 2) ** (70 + vertex.superstep) % 1000)


class Combined(Everything):
    combiner = sum


@pytest.mark.parametrize("program", [Everything, Combined])
def test_what_a_vertex_did_before_it_gave_up_happens_once_and_in_order(program, capsys):
    def everything_of(mode):
        simulation = Simulation(program(), CROWD, mode=mode)
        values = simulation.run()
        return repr((values, simulation.edges, simulation.aggregators, simulation.counters, capsys.readouterr().out))

    compiled.handed_over.clear()
    assert everything_of("compiled") == everything_of("interpreted")
    assert 0 < compiled.handed_over.total() < 3 * 40


def test_an_overflow_gives_pythons_answer_and_one_warning_with_the_line():
    class Factorial(Computation):
        value_type = float

        def compute(self, vertex, messages):
            product = 1
            for factor in range(1, 10 * vertex.id):
                product *= factor
            vertex.value = product
            vertex.vote_to_halt()

    simulation = Simulation(Factorial(), EDGES, mode="compiled")
    assert simulation.run() == {id: float(math.factorial(10 * id - 1)) for id in range(1, 6)}
    [note] = simulation.notes
    assert f"test_handing_over.py:{Factorial.compute.__code__.co_firstlineno + 3}: " in note
    assert note.startswith("warning: ") and "machine_integers" in note


class Scrambler(Computation):
    """It counts on the wrapping of release 0.1.0."""

    value_type = message_type = int
    combiner = sum

    def compute(self, vertex, messages):
        vertex.send_to_neighbors(2**62 + vertex.superstep) if vertex.superstep == 0 else vertex.vote_to_halt()
        state = vertex.id + sum(messages)
        for _ in range(3):
            state = state * 6364136223846793005 + 1442695040888963407
        vertex.value = state


class MachineScrambler(Scrambler):
    machine_integers = True


def scrambled(id):
    state = id + 2**62 * sum(target == id for _, target, _ in EDGES)
    for _ in range(3):
        state = state * 6364136223846793005 + 1442695040888963407
    return (state + 2**63) % 2**64 - 2**63


def test_a_program_that_counted_on_wrapping_ends_with_a_warning_that_names_the_line():
    simulation = Simulation(Scrambler(), EDGES, mode="auto")
    assert simulation.run() == {id: scrambled(id) for id in range(1, 6)}
    line = Scrambler.compute.__code__.co_firstlineno
    assert any(f"test_handing_over.py:{line + 5} fails" in note and "wrapped" in note for note in simulation.notes)


def test_machine_integers_give_the_wrapped_answers_in_silence():
    simulation = Simulation(MachineScrambler(), EDGES, mode="compiled")
    assert simulation.run() == {id: scrambled(id) for id in range(1, 6)}
    assert not simulation.notes


def test_a_program_that_never_wrapped_gets_pythons_error():
    def power(base, exponent):
        return base * power(base, exponent - 1) if exponent else 1

    class Powers(Computation):
        value_type = int

        def compute(self, vertex, messages):
            vertex.value = power(vertex.id, 40)
            vertex.vote_to_halt()

    with pytest.raises(JobError, match="does not fit value_type"):
        Simulation(Powers(), EDGES, mode="compiled").run()


@dataclass
class Seed:
    label: str
    weight: float


def test_a_type_that_was_not_foreseen_is_learnt_from_the_first_calls():
    class Started(Computation):
        def initial_value(self, id, given):
            return Seed(given, 1.0) if id % 2 else {given: [1.5]}

        def compute(self, vertex, messages):
            if isinstance(vertex.value, dict):
                vertex.value["more"] = [2.5]
            else:
                vertex.value.weight *= 2
            vertex.vote_to_halt()

    check(Started(), [], vertices=dict.fromkeys(range(200), "text"))


def test_a_value_with_no_flat_form_is_left_to_the_interpreter_and_the_user_is_told():
    class Fractional(Computation):
        def initial_value(self, id, given):
            return Fraction(id, 2 + given)

        def compute(self, vertex, messages):
            vertex.value = vertex.value * 2
            vertex.vote_to_halt()

    simulation = Simulation(Fractional(), [], dict.fromkeys(range(400), 1), mode="auto", partitions=1)
    assert simulation.run() == {id: Fraction(2 * id, 3) for id in range(400)}
    [note] = simulation.notes
    assert "Fractional runs many vertices interpreted: test_handing_over.py:" in note


def test_a_table_that_a_hook_fills_is_seen():
    table = {}

    class Loaded(Computation):
        value_type = int

        def before_superstep(self, worker):
            table[worker.superstep] = 10**worker.superstep

        def compute(self, vertex, messages):
            vertex.value += table[vertex.superstep]
            if vertex.superstep == 1:
                vertex.vote_to_halt()

    assert Simulation(Loaded(), [], [1], mode="compiled").run() == {1: 11}
