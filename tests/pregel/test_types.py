"""Values, edge values and messages of every type, and ids that are names."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from numpy.typing import NDArray

from giraphy import Computation, FloatArray, IdArray, InputError, IntArray, JobError, Max, VertexId
from giraphy.pregel.storage import name_table
from giraphy.testing import Simulation

RING = [(1, 2, 0.5), (2, 3, 1.5), (3, 1, 2.5)]


class Inner(NamedTuple):
    flag: bool
    small: NDArray[np.int16]


class Record(NamedTuple):
    count: int
    share: float
    inner: Inner
    trail: IntArray


def test_tuples_and_arrays_travel_and_grow(simulate):
    class Relay(Computation):
        value_type = message_type = Record

        def compute(self, vertex, messages):
            old = messages[0] if messages else vertex.value
            inner = Inner(not old.inner.flag, np.arange(vertex.id).astype(np.int16))
            vertex.value = Record(old.count + 2**61, old.share + 0.25, inner, np.append(old.trail, vertex.id))
            if vertex.superstep < 2:
                vertex.send_to_neighbors(vertex.value)
            vertex.vote_to_halt()

    count, share, (flag, small), trail = simulate(Relay(), RING).run()[3]
    assert (count, share, flag, small.tolist(), trail.tolist()) == (3 * 2**61, 0.75, True, [0, 1, 2], [1, 2, 3])
    assert small.dtype == np.int16


def test_an_array_message_is_a_copy_and_a_value_changes_in_place(simulate):
    class Scribble(Computation):
        value_type = message_type = FloatArray

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = np.full(2, 1.0 * vertex.id)
                vertex.send_to_neighbors(vertex.value)
                vertex.value[0] = -1
            for message in messages:
                message[1] += vertex.id  # which the other receiver of this broadcast must not see
                vertex.value = np.concatenate((vertex.value, message))
            vertex.vote_to_halt()

    values = simulate(Scribble(), [(1, 2), (1, 3)], partitions=1).run()
    assert {id: value.tolist() for id, value in values.items()} == {1: [-1, 1], 2: [-1, 2, 1, 3], 3: [-1, 3, 1, 4]}


def test_replaced_arrays_are_freed_and_the_others_kept(simulate):
    class Churn(Computation):
        value_type = FloatArray

        def compute(self, vertex, messages):
            vertex.value = vertex.value + vertex.id if vertex.superstep else np.zeros(20_000)
            if vertex.superstep == 20 * vertex.id:
                vertex.vote_to_halt()

    simulation = simulate(Churn(), RING, partitions=1)
    assert {id: set(value) for id, value in simulation.run().items()} == {1: {20}, 2: {80}, 3: {180}}
    assert simulation._parts[0].graph.arena.size < 20 * 160_000  # of the 123 arrays that were stored


class Road(NamedTuple):
    length: float
    uses: int
    log: IntArray


def test_edge_values_start_as_weights_and_can_be_written(simulate):
    class Wear(Computation):
        value_type, edge_type = bool, Road

        def compute(self, vertex, messages):
            for edge in vertex.edges:
                edge.value = Road(2 * edge.value.length, edge.value.uses + 1, np.append(edge.value.log, edge.target))
            if vertex.superstep == 1:
                vertex.vote_to_halt()

    for edges, lengths in ((RING, [2, 6, 10]), ([edge[:2] for edge in RING], [4, 4, 4])):
        simulation = simulate(Wear(), edges)
        simulation.run()
        found = [(road.length, road.uses, road.log.tolist()) for *_, road in simulation.edges]
        assert found == [(length, 2, [target] * 2) for length, target in zip(lengths, (2, 3, 1), strict=True)]


def test_undeclared_types_hold_any_object_and_messages_are_copies(simulate):
    class Gossip(Computation):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = {"heard": [f"v{vertex.id}", 10**30]}
                vertex.send_to_neighbors(vertex.value)
                vertex.value["heard"].pop()
            for message in messages:
                vertex.value["heard"] += message["heard"]
            vertex.vote_to_halt()

    simulation = simulate(Gossip(), RING, objects=True)
    assert simulation.run()[2] == {"heard": ["v2", "v1", 10**30]}


@pytest.mark.parametrize("kind", [int, bool, IntArray])
def test_a_value_that_does_not_fit_names_the_vertex(simulate, kind):
    as_array = kind is IntArray

    class Halves(Computation):
        value_type = kind

        def compute(self, vertex, messages):
            vertex.value = self.value(1.5 if vertex.id == 2 else 1.0)
            vertex.vote_to_halt()

        value = staticmethod((lambda x: np.full(2, x)) if as_array else (lambda x: x))

    with pytest.raises(JobError, match=r"(?s)at vertex 2 in superstep 0.*does not fit value_type"):
        simulate(Halves(), RING).run()


def test_a_message_of_the_wrong_kind_names_the_vertex(simulate):
    class Text(Computation):
        value_type = message_type = float

        def compute(self, vertex, messages):
            vertex.send(1, "seven")

    with pytest.raises(JobError, match=r"(?s)at vertex 5 in superstep 0.*'seven' does not fit message_type"):
        simulate(Text(), [], [5], objects=True).run()


class Known(NamedTuple):
    parent: VertexId
    neighbours: IdArray


class Tree(Computation):
    source: VertexId
    value_type, message_type = Known, VertexId
    aggregators = {"leaf": Max(VertexId, persistent=True)}

    def compute(self, vertex, messages):
        if vertex.superstep == 0 and vertex.id == self.source:
            vertex.value = Known(vertex.id, vertex.edges.targets())
            vertex.send_to_neighbors(vertex.id)
        for root in messages:
            vertex.value = Known(root, vertex.edges.targets())
            vertex.send_to_neighbors(root)
            if not vertex.edges:
                vertex.aggregate("leaf", vertex.id)
        vertex.vote_to_halt()


def test_names_come_back_as_they_went_in(simulate):
    names = ["Pound, Ezra", "007", "7", " Ünï\tcode 漢", "x" * 300]
    simulation = simulate(Tree(source=names[0]), list(zip(names, names[1:], strict=False)), partitions=5)
    assert simulation.run() == {name: (names[0], names[at + 1 : at + 2]) for at, name in enumerate(names)}
    assert simulation.aggregators["leaf"] == names[-1] and str(simulation.aggregators["leaf"]) == names[-1]


def test_ids_are_any_64_bit_integer(simulate):
    ids = [-(2**63), 2**63 - 1, 0, -1, 2**53 + 1]
    values = simulate(Tree(source=ids[0]), list(zip(ids, ids[1:], strict=False))).run()
    assert {id: value.parent for id, value in values.items()} == dict.fromkeys(ids, ids[0])


@pytest.mark.parametrize(("source", "edge"), [("c", ("a", "b")), (3, (1, 2)), ("c", (1, 2))])
def test_a_source_that_is_not_in_the_graph_is_an_error(simulate, source, edge):
    with pytest.raises(InputError, match=f"source {source!r} is not a vertex"):
        simulate(Tree(source=source), [edge])


def colliding_names():
    """Two names with one key: the hash takes 8 bytes at a time, so the second 8 can cancel a change in the first."""
    from giraphy.compiler.datatypes.ids import mix

    def state(text):
        return mix(mix(17) ^ int.from_bytes(text, "little"))

    for number in range(10**5):
        head = b"%08d" % number
        tail = (state(head) ^ state(b"original") ^ int.from_bytes(b"original", "little")).to_bytes(8, "little")
        if tail.isascii():
            return "originaloriginal", (head + tail).decode()


def test_two_names_never_merge(simulate):
    first, second = colliding_names()
    assert name_table.Name(first).key == name_table.Name(second).key
    with pytest.raises(InputError, match="the same 64-bit hash"):
        simulate(Tree(source="a"), [("a", first), ("b", second)])


def test_code_that_needs_the_text_of_a_name_gets_it(simulate):
    class Lengths(Computation):
        value_type = int

        def compute(self, vertex, messages):
            vertex.value = len(str(vertex.id))
            vertex.vote_to_halt()

    assert simulate(Lengths(), [("ab", "cde")], objects=True).run() == {"ab": 2, "cde": 3}


def test_names_are_never_written_as_their_keys(simulate):
    class Smallest(Computation):
        value_type = int

        def compute(self, vertex, messages):
            smallest = vertex.id
            for edge in vertex.edges:
                smallest = min(smallest, edge.target)
            vertex.value = smallest
            vertex.vote_to_halt()

    assert simulate(Smallest(), RING).run() == {1: 1, 2: 2, 3: 1}
    with pytest.raises(JobError, match="declare VertexId for an id"):
        simulate(Smallest(), [("a", "b")], objects=True).run()


def test_an_int_that_shares_a_variable_with_floats_keeps_its_digits():
    class Least(Computation):
        value_type = int

        def compute(self, vertex, messages):
            vertex.value = min((edge.target for edge in vertex.edges), default=math.inf)
            vertex.vote_to_halt()

    assert Simulation(Least(), RING, mode="compiled").run() == {1: 2, 2: 3, 3: 1}
    assert Simulation(Least(), [(2**53 + 1, 2**53 + 1)], mode="compiled").run() == {2**53 + 1: 2**53 + 1}


def test_values_from_the_input(simulate):
    class Keep(Computation):
        value_type = float

        def compute(self, vertex, messages):
            if not vertex.has_input_value:
                vertex.value = -math.inf
            vertex.vote_to_halt()

    class Parse(Keep):
        def initial_value(self, id, given):
            return id * len(given)

    class Ignore(Keep):
        uses_input_values = False

    class IgnoreByNone(Keep):
        initial_value = None

    class ParseAfterAll(Ignore):
        initial_value = Parse.initial_value

    for ignoring in Ignore, IgnoreByNone:
        assert simulate(ignoring(), [], {1: 5}).run() == simulate(ignoring(), [], {1: "abc"}).run() == {1: -math.inf}
    assert simulate(ParseAfterAll(), [], {2: "abc"}).run() == {2: 6.0}
    assert simulate(Keep(), [(1, 3)], {1: 5, 2: 0}).run() == {1: 5.0, 2: 0.0, 3: -math.inf}
    assert simulate(Parse(), [], {2: "abc"}).run() == {2: 6.0}
    with pytest.raises(InputError, match="vertex 2: 'abc' does not fit value_type"):
        simulate(Keep(), [], {2: "abc"})
