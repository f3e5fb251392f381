"""What does not compile says where, why and what to write instead, and runs interpreted."""

import json
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from giraphy import Computation, InputError
from giraphy.testing import Simulation
from tests.compiler.probing import EDGES, outcome, probe

SEEN, HANDLERS = [], {"double": lambda x: 2 * x}
GENERATOR = np.random.default_rng(1)
total = 0


class Plain:
    def __init__(self, size):
        self.size = size

    def __repr__(self):
        return f"Plain({self.size})"


def a_regular_expression(self, vertex, messages):
    return bool(re.match(b"1", str(vertex.id).encode()))


def no_seed(self, vertex, messages):
    return np.random.default_rng().random() < 1


def a_shared_generator(self, vertex, messages):
    return GENERATOR.random() < 1


def encoding(self, vertex, messages):
    return json.dumps(vertex.id)


def a_fraction(self, vertex, messages):
    return Fraction(vertex.id, 3)


def a_shared_list(self, vertex, messages):
    SEEN.clear()


def an_attribute_of_self(self, vertex, messages):
    self.last = vertex.id


def a_global(self, vertex, messages):
    global total
    total = vertex.id


def a_stored_instance(self, vertex, messages):
    return Plain(vertex.id)


def a_file(self, vertex, messages):
    with open(__file__) as file:
        return len(file.readline())


def a_table_of_functions(self, vertex, messages):
    return HANDLERS["double"](vertex.id)


@pytest.mark.parametrize(
    ("function", "line", "why", "instead"),
    [
        (a_regular_expression, 1, "a pattern of bytes", "decode"),
        (no_seed, 1, "default_rng with no seed", "give it one"),
        (a_shared_generator, 1, "all vertices share this Generator", "in this call"),
        (encoding, 1, "json.dumps does not compile", "store the list"),
        (a_fraction, 1, "fractions.Fraction does not compile", "pair of ints"),
        (a_shared_list, 1, "that all vertices share", "vertex.value"),
        (an_attribute_of_self, 1, "all vertices share self.last", "aggregator"),
        (a_global, 2, "total outlives the vertex's call", "aggregator"),
        (a_file, 1, "`with` does not compile", "hook"),
        (a_table_of_functions, 1, "a constant dict does not compile", "use a tuple"),
    ],
)
def test_the_reason_has_the_line_its_text_and_advice(function, line, why, instead):
    simulation = Simulation(probe(function), EDGES, mode="auto")
    simulation.run()
    [note] = simulation.notes
    place = f"test_refusals.py:{function.__code__.co_firstlineno + line}"
    assert re.fullmatch(rf"Probe runs interpreted: {place}: .*{re.escape(why)}.*, in `.+`: .*{instead}.*", note)
    assert not simulation.compiled
    assert outcome(probe(function), EDGES, "auto") == outcome(probe(function), EDGES, "interpreted")


def test_a_class_that_cannot_be_stored_is_named_at_the_assignment():
    with pytest.raises(InputError, match=r"probing.py:\d+: a Plain cannot be stored .*`vertex.value = .*dataclass"):
        Simulation(probe(a_stored_instance), EDGES, mode="compiled")


def test_a_program_with_no_source_text_still_runs_in_compiled_mode():
    scope = {"Computation": Computation}
    exec("class Typed(Computation):\n def compute(self, v, m):\n  v.value = v.id\n  v.vote_to_halt()", scope)
    simulation = Simulation(scope["Typed"](), [], [7], mode="compiled")
    assert simulation.run() == {7: 7}
    assert "source text cannot be found" in simulation.notes[0]


def test_a_program_that_is_given_with_dash_c_compiles():
    program = """if True:
        from dataclasses import dataclass
        from giraphy import Computation
        from giraphy.testing import Simulation

        @dataclass
        class Box:
            size: int
            def __eq__(self, other): return True

        class Typed(Computation):
            def compute(self, vertex, messages):
                vertex.value = Box(1) == Box(2)
                vertex.vote_to_halt()

        simulation = Simulation(Typed(), [], [7], mode="compiled")
        print(simulation.run(), simulation.compiled)
    """
    assert subprocess.check_output([sys.executable, "-c", program, "-x"], text=True, timeout=100) == "{7: True} True\n"
