"""Programs that between them use each part of the vertex API."""

import math
from typing import NamedTuple

import numpy as np

from giraphy import (
    Aggregator,
    And,
    Computation,
    FloatArray,
    IntArray,
    Max,
    Min,
    Or,
    Overwrite,
    Product,
    RangePartitioner,
    Sum,
    VertexId,
    phase,
)
from tests.api.resuming import tripwire

BUCKETS = 3


class Trail(NamedTuple):
    previous: VertexId
    reached: bool
    weights: FloatArray


class Road(NamedTuple):
    length: float
    uses: int


class WalkBack(Computation):
    """Follows edges backwards from a source, collecting their weights."""

    source: VertexId

    value_type = message_type = Trail
    edge_type = Road
    direction = "reversed"

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Trail(vertex.id, vertex.id == self.source, np.zeros(0))
            for edge in vertex.edges:
                edge.value = Road(edge.value.length * 2, 1)
        if messages:
            vertex.value = messages[0]
        if vertex.value.reached:
            for edge in vertex.edges:
                weights = np.append(vertex.value.weights, edge.value.length + edge.value.uses)
                vertex.send(edge.target, Trail(vertex.id, True, weights))
        vertex.vote_to_halt()

    def master_compute(self, master):
        tripwire(master)


class Best(NamedTuple):
    degree: int
    id: int


def bucket(number):
    return number % BUCKETS


def lcm(left, right):
    return left * right // math.gcd(left, right)


class Census(Computation):
    """Aggregates in one phase; in the other, reads the results and what the master broadcast."""

    value_type = float
    message_type = int
    direction = "undirected"
    aggregators = {
        "visits": Sum(int, persistent=True),
        "histogram": Sum(IntArray, persistent=True),
        "least": Min(float, persistent=True),
        "best": Max(Best, persistent=True),
        "doubling": Product(float, persistent=True),
        "all": And(persistent=True),
        "any": Or(persistent=True),
        "latest": Overwrite(int),
        "lcm": Aggregator(int, lcm, initial=1, persistent=True),
        "fresh": Sum(int),
    }
    bonus = 0.0

    def compute(self, vertex, messages):
        degree = len(vertex.edges)
        counts = np.zeros(BUCKETS, np.int64)
        counts[bucket(degree)] = 1
        vertex.aggregate("visits", 1)
        vertex.aggregate("fresh", 1)
        vertex.aggregate("latest", vertex.superstep)
        vertex.aggregate("histogram", counts)
        vertex.aggregate("least", math.sqrt(degree) + vertex.superstep)
        vertex.aggregate("best", Best(degree, int(vertex.id)))
        vertex.aggregate("doubling", 2.0 if vertex.id == 0 else 1.0)
        vertex.aggregate("all", vertex.superstep != 1)
        vertex.aggregate("any", vertex.superstep == 1)
        vertex.aggregate("lcm", degree)
        vertex.send_to_neighbors(degree)

    @phase
    def conclude(self, vertex, messages):
        vertex.value = sum(messages) + self.bonus + vertex.aggregated("fresh") + vertex.aggregated("latest")

    def master_compute(self, master):
        tripwire(master)
        if master.superstep == 1:
            master.broadcast("bonus", 0.5)
            master.set_aggregated("visits", 1000)
        elif master.superstep == 6:
            master.phase = "conclude"
        elif master.superstep == 7:
            master.halt()


def by_parity(id, partitions):
    return int(id) % 2


class Relay(Computation):
    """Workers pass a growing number round a ring. Vertices add up what their worker holds."""

    value_type = int
    partitioner = by_parity
    held = 0

    def before_application(self, worker):
        self.held = int(worker.file("start.txt").read_text()) * (worker.index + 1)
        worker.count("started")

    def before_superstep(self, worker):
        self.held += sum(worker.messages)

    def compute(self, vertex, messages):
        vertex.value += self.held
        vertex.count("calls")
        if vertex.superstep == 6:
            vertex.vote_to_halt()

    def after_superstep(self, worker):
        worker.send((worker.index + 1) % worker.num_workers, self.held)

    def after_application(self, worker):
        worker.count("held", self.held)

    def master_compute(self, master):
        tripwire(master)


class Gossip(Computation):
    """Any objects, interpreted. Changing what was sent must not change what arrives."""

    partitioner = RangePartitioner(0, 12)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {"heard": {vertex.id}}
        for message in messages:
            vertex.value["heard"] |= message
            message.add("spoilt by a receiver")
        if vertex.superstep < 6:
            message = set(vertex.value["heard"])
            vertex.send_to_neighbors(message)
            message.add("spoilt by the sender")
        vertex.vote_to_halt()

    def master_compute(self, master):
        tripwire(master)
