"""The ways that messages travel, which must all deliver the same; and partitioners and directions at load."""

import functools
import math
import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pytest

from giraphy import Computation, FloatArray, InputError, IntArray, JobError, RangePartitioner, memory
from giraphy.pregel.messaging import flooding
from giraphy.pregel.storage.graph import Graph
from giraphy.testing import Simulation

ALONG_EDGES, BY_ID, BROADCAST = range(3)


def skewed(size=150, count=1500):
    rng = random.Random(0)
    return [(int(size * rng.random() ** 3), int(size * rng.random() ** 2)) for _ in range(count)]


class Echo(Computation):
    """Every `sparsity`th vertex sends in each superstep."""

    way: int = BROADCAST
    sparsity: int = 1
    value_type = message_type = float

    def compute(self, vertex, messages):
        vertex.value = vertex.value / 2 + sum(messages)
        message = (vertex.id * 7 + vertex.superstep) % 11 - 5.0
        if vertex.superstep == 7:
            vertex.vote_to_halt()
        elif (vertex.id + vertex.superstep) % self.sparsity:
            pass
        elif self.way == BROADCAST:
            vertex.send_to_neighbors(message)
        elif self.way == BY_ID:
            for target in vertex.edges.targets():
                vertex.send(target, message)
        else:
            for edge in vertex.edges:
                vertex.send(edge.target, message)


def farthest(left, right):
    return left if (abs(left), left) > (abs(right), right) else right


@functools.cache
def echoes(combiner, sparsity):
    values = {id: 0.0 for edge in skewed() for id in edge}
    for superstep in range(7):
        mail = defaultdict(list)
        for source, target in skewed():
            if (source + superstep) % sparsity == 0:
                mail[target].append((source * 7 + superstep) % 11 - 5.0)
        if combiner not in (None, sum):
            mail = {id: [functools.reduce(combiner, messages)] for id, messages in mail.items()}
        values = {id: value / 2 + sum(mail.get(id, ())) for id, value in values.items()}
    return values


@pytest.mark.parametrize("combiner", [None, sum, min, max, farthest])
@pytest.mark.parametrize(
    ("way", "hub_degree"), [(ALONG_EDGES, None), (BY_ID, None), (BROADCAST, math.inf), (BROADCAST, 9)]
)
def test_every_way_delivers_the_same(simulate, combiner, way, hub_degree):
    program = type("Echo", (Echo,), {"combiner": combiner, "hub_degree": hub_degree})
    for sparsity in (1, 2, 20):
        assert simulate(program(way=way, sparsity=sparsity), skewed()).run() == echoes(combiner, sparsity)


def test_pulling_gives_the_same_bits_as_pushing(monkeypatch):
    class Rank(Computation):
        value_type = message_type = float
        combiner, direction = sum, "both"

        def compute(self, vertex, messages):
            vertex.value = 0.1 + sum(messages)
            if vertex.superstep % 3 == 0:  # out of the order of rows, which only pushing can follow
                vertex.send_to_in_neighbors(vertex.random())
            vertex.send_to_neighbors(vertex.value / (1 + len(vertex.edges)))
            if vertex.superstep % 3 == 1:
                vertex.send_to_in_neighbors(vertex.random())

    def ranks(pushes):
        monkeypatch.setitem(flooding.PUSHES_BEFORE_PULLING, "sum", pushes)
        simulation = Simulation(Rank(), skewed(), mode="compiled", max_supersteps=9)
        return simulation.run(), [part.graph.columns is not None for part in simulation._parts]

    (pushed, indexed_to_push), (pulled, indexed_to_pull) = ranks(math.inf), ranks(0)
    assert pushed == pulled and all(indexed_to_pull) and not any(indexed_to_push)
    monkeypatch.setattr(Graph, "is_heavy", lambda graph: True)
    assert ranks(0) == (pushed, indexed_to_push)


def test_a_heavy_graph_still_finds_and_adds_vertices(simulate, monkeypatch):
    class Onward(Computation):
        value_type = message_type = int

        def compute(self, vertex, messages):
            vertex.value += sum(messages)
            if vertex.superstep == 0:
                vertex.send(vertex.id + 1, vertex.id)
            vertex.vote_to_halt()

    monkeypatch.setattr(Graph, "is_heavy", lambda graph: True)
    assert simulate(Onward(), [(0, id) for id in range(1, 30)]).run() == {id: max(id - 1, 0) for id in range(31)}


@pytest.mark.parametrize(("combiner", "sent"), [(sum, -0.0), (min, math.inf), (max, -math.inf), (min, math.nan)])
def test_a_message_that_equals_the_combiners_identity_still_arrives(simulate, combiner, sent):
    class Wake(Computation):
        message: float = 0.0
        value_type, message_type = int, float

        def compute(self, vertex, messages):
            vertex.value = len(messages)
            if vertex.superstep == 0:
                vertex.send_to_neighbors(self.message)
            vertex.vote_to_halt()

    Wake.combiner = combiner
    assert simulate(Wake(message=sent), [(1, 2), (2, 3), (1, 3)]).run() == {1: 0, 2: 1, 3: 1}


class Offer(NamedTuple):
    price: float
    seller: int


def test_tuples_and_arrays_combine(simulate):
    class Cheapest(Computation):
        value_type = message_type = Offer
        combiner = min

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.send_to_neighbors(Offer(vertex.id % 2, -vertex.id))
            for offer in messages:
                vertex.value = offer
            vertex.vote_to_halt()

    class Histogram(Cheapest):
        value_type = message_type = FloatArray
        combiner = sum

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                for edge in vertex.edges:
                    vertex.send(edge.target, np.array([1.0, vertex.id]))
            for total in messages:
                vertex.value = total
            vertex.vote_to_halt()

    star = [(leaf, 0) for leaf in range(1, 10)]
    assert simulate(Cheapest(), star).run()[0] == (0, -8)
    assert simulate(Histogram(), star).run()[0].tolist() == [9, 45]


def bytes_in_flight(simulation):
    return sum(array.nbytes for inbox in simulation._inboxes.values() for _, block in inbox for array in block.values())


def test_a_hubs_broadcast_crosses_to_each_partition_once():
    def sent(hub_degree):
        program = type("Echo", (Echo,), {"hub_degree": hub_degree})()
        simulation = Simulation(program, [(0, leaf) for leaf in range(1, 1001)], mode="compiled", partitions=4)
        simulation.step()
        return bytes_in_flight(simulation)

    assert (sent(None), sent(math.inf)) == (4 * 16, 1000 * 16)


@pytest.mark.parametrize("way", [BY_ID, BROADCAST])
def test_messages_that_explode_stop_the_job(simulate, monkeypatch, way):
    class Explode(Computation):
        way: int = BY_ID
        value_type = message_type = int

        def compute(self, vertex, messages):
            for _ in range(max(len(messages), 1)):
                if self.way == BROADCAST:
                    vertex.send_to_neighbors(1)
                else:
                    for target in range(6):
                        vertex.send(target, 1)

    monkeypatch.setattr(memory, "UNCHECKED_BYTES", 1000)
    monkeypatch.setattr(memory, "free_bytes", lambda: 400_000)
    with pytest.raises(JobError, match=r"Explode ran out of memory in superstep [4-6].*--memory"):
        simulate(Explode(way=way), [(a, b) for a in range(6) for b in range(6)], max_supersteps=8).run()


class Neighbours(Computation):
    value_type = IntArray

    def compute(self, vertex, messages):
        vertex.value = vertex.edges.targets()
        vertex.vote_to_halt()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {1: [3, 2, 3, 1], 2: [], 3: [1]}),
        ({"direction": "reversed"}, {1: [1, 3], 2: [1], 3: [1, 1]}),
        ({"direction": "undirected"}, {1: [3, 2, 3, 1, 3], 2: [1], 3: [1, 1, 1]}),
        ({"direction": "undirected", "simple_graph": True}, {1: [3, 2], 2: [1], 3: [1]}),
    ],
)
def test_directions_keep_the_inputs_order(simulate, settings, expected):
    values = simulate(type("Turned", (Neighbours,), settings)(), [(1, 3), (1, 2), (1, 3), (1, 1), (3, 1)]).run()
    assert {id: targets.tolist() for id, targets in values.items()} == expected


@pytest.mark.parametrize("rename", [lambda id: id, lambda id: id - 70, lambda id: id << 20, lambda id: id << 40])
def test_dense_and_sparse_ids_build_the_same_graph(rename):
    edges = [(rename(source), rename(target), float(at)) for at, (source, target) in enumerate(skewed())]
    simulation = Simulation(Neighbours(), edges, [rename(500)])
    assert simulation.edges == sorted(edges, key=lambda edge: edge[0])
    assert set(simulation.values) == {rename(500), *(id for edge in edges for id in edge[:2])}


def test_both_directions_with_weights(simulate):
    class Balance(Computation):
        value_type, direction = float, "both"

        def compute(self, vertex, messages):
            vertex.value = sum(e.value * e.target for e in vertex.in_edges) - sum(e.value for e in vertex.edges)
            vertex.vote_to_halt()

    assert simulate(Balance(), [(1, 2, 0.5), (3, 2, 2.0), (2, 1, 4.0)]).run() == {1: 7.5, 2: 2.5, 3: -2}


def homes(simulation):
    return [sorted(part.graph.index.keys[: part.graph.size].tolist()) for part in simulation._parts]


@pytest.mark.parametrize(
    ("partitioner", "expected"),
    [
        (RangePartitioner(0, 6), [[-4, 0, 1], [2, 3], [4, 9]]),
        (lambda id, partitions: id % partitions, [[0, 3, 9], [1, 4], [-4, 2]]),
    ],
)
def test_partitioners_place_vertices(simulate, partitioner, expected):
    simulation = simulate(
        type("Placed", (Neighbours,), {"partitioner": partitioner})(), [(0, 1), (2, 3), (4, 9), (9, -4)]
    )
    assert homes(simulation) == expected


def test_the_hash_spreads_multiples_of_1024(simulate):
    sizes = list(map(len, homes(simulate(Neighbours(), [], range(0, 4000 * 1024, 1024), partitions=4))))
    assert sum(sizes) == 4000 and min(sizes) > 900


def test_a_wrong_partitioner_is_an_error(simulate):
    with pytest.raises(JobError, match="no partition from 0 to 2 for the id 7"):
        simulate(type("Placed", (Neighbours,), {"partitioner": lambda id, partitions: id})(), [(1, 7)])
    with pytest.raises(InputError, match="needs integer ids"):
        simulate(type("Placed", (Neighbours,), {"partitioner": RangePartitioner(0, 9)})(), [("a", "b")])


def test_records_and_blocks_keep_the_order_of_their_senders(simulate):
    class Listing(Computation):
        value_type, message_type, hub_degree = IntArray, int, math.inf
        partitioner = RangePartitioner(0, 3)

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                for _ in range(4000 if vertex.id == 1 else 2):  # too many for records
                    vertex.send_to_neighbors(vertex.id)
            vertex.value = np.array(list(messages))
            vertex.vote_to_halt()

    received = simulate(Listing(), [(2, 0), (1, 0), (0, 0)]).run()[0]
    assert received.tolist() == [0, 0, *[1] * 4000, 2, 2]
