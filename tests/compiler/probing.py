"""Runs a function at each vertex of a small graph, compiled and as plain Python, and compares all that came of it."""

import collections
import dataclasses
import warnings

import numpy as np

from giraphy import Computation, JobError
from giraphy.pregel.running import compiled
from giraphy.testing import Simulation

EDGES = [(1, 2, 0.5), (1, 3, 4.0), (1, 3, 2.0), (2, 3, 1.5), (3, 1, 7.0), (4, 3, 1.5), (4, 5, 3.0), (5, 3, 0.25)]
NAMES = dict(enumerate(["cy", "ann", "Émile", "bo", "ann marie"], 1))
NAMED_EDGES = [(NAMES[source], NAMES[target], weight) for source, target, weight in EDGES]


def exactly(value):
    """Equal only for values of the same types, bits and order, but for the order of a set."""
    if isinstance(value, np.ndarray):
        return "array", value.dtype.name, value.shape, repr(value.tolist())
    if isinstance(value, dict):
        return type(value), [(exactly(key), exactly(item)) for key, item in value.items()]
    if isinstance(value, (set, frozenset)):
        return type(value), sorted(repr(exactly(item)) for item in value)
    if isinstance(value, (list, tuple, collections.deque)):
        return type(value), [exactly(item) for item in value]
    if dataclasses.is_dataclass(value):
        return type(value), [exactly(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return type(value), repr(value)


def probe(function, base=Computation):
    """Each edge's weight is sent along it, and then `function(self, vertex, messages)` is the vertex's value."""

    class Probe(base):
        message_type, edge_type = float, float

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                for edge in vertex.edges:
                    vertex.send(edge.target, edge.value)
            else:
                vertex.value = function(self, vertex, messages)
                vertex.vote_to_halt()

    return Probe()


def outcome(program, edges, mode, **options):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            return exactly(Simulation(program, edges, mode=mode, **options).run())
    except JobError as error:
        return str(error)


def check(program, edges=EDGES, hands_over=False, **options):
    """It compiles and does what Python does. Machine code runs every vertex, unless it `hands_over` some."""
    expected = outcome(program, edges, "interpreted", **options)
    assert hands_over or not isinstance(expected, str), expected
    compiled.handed_over.clear()
    assert outcome(program, edges, "compiled", **options) == expected
    assert bool(compiled.handed_over) == hands_over, dict(compiled.handed_over)


def agrees(function, edges=EDGES, hands_over=False):
    check(probe(function), edges, hands_over)
