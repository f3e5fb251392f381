"""Names compare as text, wherever they are compared and however they came there."""

import ctypes
import itertools
import operator
import random
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pytest

from giraphy import Computation, IdArray, InputError, Max, Min, VertexId
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name, key_of, mix
from giraphy.pregel.storage.name_table import NameTable
from giraphy.testing import Simulation
from tests.pregel.test_types import colliding_names

TEXTS = ["", "10", "9", "Bo", "ann", "bo", "bo ", "cy", "é", "\ud800", "\uffff", "\U0001f600", "x" * 40]
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
NAMES = [f"n{number}" for number in random.Random(0).sample(range(24), 24)]
RING = list(zip(NAMES, [*NAMES[1:], NAMES[0]], strict=True))


def before(name, steps):
    return NAMES[NAMES.index(name) - steps]


@pytest.mark.parametrize("compare", COMPARISONS)
def test_a_name_is_text_against_text_and_its_key_against_a_number(compare):
    for left, right in itertools.product(TEXTS, TEXTS):
        expected = compare(left, right)
        assert compare(Name(left), Name(right)) == compare(Name(left), right) == compare(left, Name(right)) == expected
        for number in 0, INT_MIN, INT_MAX, np.int64(key_of(right)):
            assert compare(Name(left), number) == compare(key_of(left), number)
            assert compare(number, Name(left)) == compare(number, key_of(left))


class Vote(NamedTuple):
    weight: float
    id: VertexId


@pytest.mark.parametrize("choose", [min, max])
@pytest.mark.parametrize("kind", [VertexId, Vote])
@pytest.mark.parametrize("hubs", [None, 2])
def test_combiners_order_by_text(simulate, choose, kind, hubs):
    class Relay(Computation):
        value_type = message_type = kind
        combiner, hub_degree = choose, hubs

        def compute(self, vertex, messages):
            vertex.value = messages[0] if messages else self.wrap(vertex.id)
            if vertex.superstep < 3:
                vertex.send_to_neighbors(vertex.value)
            vertex.vote_to_halt()

        wrap = staticmethod((lambda id: id) if kind is VertexId else (lambda id: Vote(1.0, id)))

    values = simulate(Relay(), RING + [(before(name, 2), name) for name in NAMES], partitions=5).run()
    assert values == {name: Relay.wrap(choose(before(name, far) for far in range(3, 7))) for name in NAMES}


@pytest.mark.parametrize(
    "pack", [lambda id: id, lambda id: (0, id), lambda id: [[id], 1.5]], ids=["bare", "tuple", "list"]
)
def test_undeclared_messages_order_by_text(simulate, pack):
    class Relay(Computation):
        combiner = min

        def compute(self, vertex, messages):
            vertex.value = messages[0] if messages else pack(vertex.id)
            if vertex.superstep < 3:
                vertex.send_to_neighbors(vertex.value)
            else:
                vertex.value = repr(vertex.value)
            vertex.vote_to_halt()

    values = simulate(Relay(), RING + [(before(name, 2), name) for name in NAMES], partitions=5, objects=True).run()
    assert values == {name: repr(pack(min(before(name, far) for far in range(3, 7)))) for name in NAMES}


def test_a_key_that_is_stored_as_an_id_reads_as_the_name(simulate):
    class Next(Computation):
        value_type = message_type = VertexId

        def compute(self, vertex, messages):
            vertex.value = vertex.edges.targets()[0]
            vertex.value = min(vertex.value, vertex.id)
            vertex.vote_to_halt()

    assert simulate(Next(), RING).run() == {source: min(source, target) for source, target in RING}


def test_the_word_that_changes_no_minimum_loses_to_any_name(simulate):
    class Timid(Computation):
        value_type = message_type = VertexId
        combiner = min
        aggregators = {"none": Min(VertexId)}

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.send_to_neighbors(vertex.aggregated("none"))
                vertex.send_to_neighbors(vertex.id)
                vertex.send_to_neighbors(vertex.aggregated("none"))
            else:
                vertex.value = min(vertex.aggregated("none"), messages[0])
            vertex.vote_to_halt()

    assert simulate(Timid(), RING).run() == {name: before(name, 1) for name in NAMES}


def test_aggregators_the_master_and_hooks_order_by_text(simulate):
    class Ends(Computation):
        value_type = message_type = bool
        aggregators = {"first": Min(VertexId), "last": Max(Vote), "by_key": Min(VertexId), "hook": Max(VertexId)}

        def compute(self, vertex, messages):
            vertex.aggregate("first", vertex.id)
            vertex.aggregate("last", Vote(0.0, vertex.id))
            vertex.aggregate("by_key", vertex.edges.targets()[0])
            vertex.value = vertex.id <= vertex.aggregated("hook") and vertex.superstep == 1
            if vertex.superstep:
                vertex.vote_to_halt()

        def after_superstep(self, worker):
            worker.aggregate("hook", ("n1", "n11")[worker.index])

        def master_compute(self, master):
            if master.superstep == 1:
                master.log(sorted([master.aggregated("last").id, "n5", master.aggregated("first")]))

    simulation = simulate(Ends(), RING, workers=2)
    assert {name for name, value in simulation.run().items() if value} == {"n0", "n1", "n10", "n11"}
    assert simulation.aggregators == {"first": "n0", "last": (0.0, "n9"), "by_key": "n0", "hook": "n11"}
    assert "['n0', 'n5', 'n9']" in simulation.notes


def test_the_keys_of_an_array_are_names_again_however_far_they_go(simulate):
    class Trail(Computation):
        value_type, message_type = VertexId, IdArray

        def compute(self, vertex, messages):
            trail = np.full(vertex.superstep + 1, int(vertex.id))
            vertex.value = vertex.id
            for keys in messages:
                for at, key in enumerate(keys):
                    trail[at] = key
                    vertex.value = min(vertex.value, vertex.id_of(key))
            if vertex.superstep < 4:
                vertex.send_to_neighbors(trail)
            vertex.vote_to_halt()

    expected = {name: min(before(name, far) for far in range(5)) for name in NAMES}
    assert simulate(Trail(), RING, partitions=7).run() == expected


def test_mutations_and_keyed_messages_take_their_names_along(simulate):
    class Rewire(Computation):
        value_type = message_type = edge_type = VertexId

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = vertex.id
                vertex.add_vertex(f"new {vertex.id}", f"value {vertex.id}")
                vertex.add_edge(f"new {vertex.id}", f"far {vertex.id}", f"edge {vertex.id}")
            elif vertex.id.startswith("new"):
                vertex.send_to_neighbors(f"{vertex.value.upper()}, {vertex.edges[0].value.upper()}")
            else:
                vertex.value = f"{vertex.id.upper()}, {messages[0].lower()}"
            vertex.vote_to_halt()

    values = simulate(Rewire(), RING, partitions=7, objects=True).run()
    assert all(values[f"far {name}"] == f"FAR {name.upper()}, value {name}, edge {name}" for name in NAMES)


def names_in(block):
    text, offsets = block.get("name_text", np.zeros(0)).tobytes(), block.get("name_offsets", [])
    return [text[start:stop].decode() for start, stop in itertools.pairwise(offsets)]


def test_a_block_has_the_names_that_it_needs_once_and_no_others():
    class Greet(Computation):
        value_type, message_type = int, Vote

        def compute(self, vertex, messages):
            vertex.send_to_neighbors(Vote(1.0, vertex.id))
            vertex.send_to_neighbors(Vote(2.0, vertex.id))

    simulation = Simulation(Greet(), RING, partitions=4)
    simulation.step()
    blocks = [block for to, inbox in simulation._inboxes.items() for sender, block in inbox if sender != to]
    assert len(blocks) > 4
    for block in blocks:
        assert sorted(map(key_of, names_in(block))) == sorted(set(block["messages"][1::2].tolist()))


def table_of(names):
    table = NameTable()
    table.add(pa.array(names))
    return table


@pytest.mark.parametrize("made", [False, True])
def test_a_clash_with_a_known_name_is_an_error(made):
    first, second = colliding_names()
    table = table_of(["ann"] if made else ["ann", first])
    table.key(Name(first))
    with pytest.raises(InputError, match="the same 64-bit hash"):
        table.learn([table_of(["ann", "bo", second]).block()])
        table.block()


def test_machine_code_finds_every_name_at_the_addresses():
    table = table_of(NAMES)
    table.learn([table_of([*NAMES, "told"]).block()])
    for text in TEXTS:
        table.key(Name(text))
    cells, mask, keys, offsets, text, *_ = table.addresses()

    def word(address, at, kind=ctypes.c_int64):
        return kind.from_address(address + at * ctypes.sizeof(kind)).value

    def look_up(key):
        at = mix(key) & mask
        while (place := word(cells, at, ctypes.c_int32)) and word(keys, place - 1) != key:
            at = at + 1 & mask
        if place:
            return ctypes.string_at(text + word(offsets, place - 1), word(offsets, place) - word(offsets, place - 1))

    every = sorted([*NAMES, *TEXTS, "told"])
    found = [look_up(key_of(name)) for name in every]
    assert found == [name.encode("utf-8", "surrogatepass") for name in every] == sorted(found)
    assert look_up(0) is None
