"""Giraph's example computations, quirks included, as ordinary programs."""

import sys
from typing import Any, NamedTuple

import numpy as np

from giraphy import Computation, Master, Max, Messages, Min, Sum, Vertex, VertexId, phase

LARGEST = sys.float_info.max


class Example(Computation):
    targets_are_vertices = False


class ShortestPaths(Example):
    """A target without a record comes to life with the value 0, and keeps it."""

    source: int = 1  # not a VertexId: Giraph lets it be absent
    value_type = message_type = float
    combiner = min

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = LARGEST
        best = 0.0 if int(vertex.id) == self.source else min(messages, default=LARGEST)
        if best < vertex.value:
            vertex.value = best
            for edge in vertex.edges:
                vertex.send(edge.target, best + edge.value)
        vertex.vote_to_halt()


class SimplePageRank(Example):
    """Thirty updates from the input's values, with 32-bit constants. The rank of sinks is lost."""

    value_type = message_type = float
    combiner = sum
    aggregators = {
        "sum": Sum(int),
        "min": Min(float, initial=LARGEST, persistent=True),
        "max": Max(float, persistent=True),
        "_size": Sum(int),  # Giraph's total lags a superstep behind the vertices that messages create
    }
    damping = float(np.float32(0.85))
    teleported = 0.0

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        vertex.aggregate("_size", 1)
        if vertex.superstep >= 1:
            vertex.value = self.teleported + self.damping * sum(messages)
            vertex.aggregate("sum", 1)
            vertex.aggregate("min", vertex.value)
            vertex.aggregate("max", vertex.value)
        if vertex.superstep >= 30:
            vertex.vote_to_halt()
        elif len(vertex.edges):
            vertex.send_to_neighbors(vertex.value / len(vertex.edges))

    def master_compute(self, master: Master) -> None:
        self.teleported = float(np.float32(0.15) / np.float32(max(1, master.aggregated("_size"))))


class PageRank(Example):
    """Spreads the rank of sinks, rescales to a sum of 1, and stops once the ranks move by less than 0.00001."""

    max_supersteps: int = 30
    teleportation: float = 0.15
    value_type = message_type = float
    combiner = sum
    aggregators = {
        "numDanglingVertices": Sum(int),
        "cumulativeDanglingProbability": Sum(float),
        "cumulativeProbability": Sum(float),
        "l1NormOfProbabilityDifference": Sum(float),
        "_size": Sum(int),
    }
    jump = 0.0

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            rank = 1.0 / vertex.num_vertices
        else:
            walked = sum(messages) + vertex.aggregated("cumulativeDanglingProbability") / vertex.aggregated("_size")
            rank = ((1 - self.jump) * walked + self.restart(vertex)) / vertex.aggregated("cumulativeProbability")
            vertex.aggregate("l1NormOfProbabilityDifference", abs(rank - vertex.value))
        vertex.value = rank
        vertex.aggregate("_size", 1)
        vertex.aggregate("cumulativeProbability", rank)
        if len(vertex.edges) == 0:
            vertex.aggregate("numDanglingVertices", 1)
            vertex.aggregate("cumulativeDanglingProbability", rank)
        elif vertex.superstep < self.max_supersteps:
            self.spread(vertex, rank)
        if vertex.superstep >= self.max_supersteps:
            vertex.vote_to_halt()

    def restart(self, vertex: Vertex) -> float:
        return self.jump / vertex.aggregated("_size")

    def spread(self, vertex: Vertex, rank: float) -> None:
        vertex.send_to_neighbors(rank / len(vertex.edges))

    def master_compute(self, master: Master) -> None:
        self.jump = float(np.float32(self.teleportation))
        if master.superstep > 1 and master.aggregated("l1NormOfProbabilityDifference") < 0.00001:
            master.halt()


class RandomWalkWithRestart(PageRank):
    """The same walk along weighted edges, restarting at the sources."""

    sources: tuple[int, ...] = ()

    def check_parameters(self) -> None:
        self.sources = tuple(sorted(set(self.sources)))
        if not self.sources:
            raise ValueError("No source vertex found: set its sourceVertex with -ca, or give a file of ids with -cf")

    def restart(self, vertex: Vertex) -> float:
        place = np.searchsorted(self.sources, int(vertex.id))
        if place < len(self.sources) and self.sources[place] == int(vertex.id):
            return self.jump / len(self.sources)
        return 0.0

    def spread(self, vertex: Vertex, rank: float) -> None:
        for edge in vertex.edges:
            vertex.send(edge.target, rank * edge.value)


class ConnectedComponents(Example):
    """Spreads the smallest value. Expects each value to start as the id, and edges to go both ways."""

    value_type = message_type = int
    combiner = min

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        label = min(messages, default=vertex.value)
        if vertex.superstep == 0:
            for edge in vertex.edges:
                label = min(label, int(edge.target))
        if label < vertex.value:
            vertex.value = label
            for edge in vertex.edges:
                if vertex.superstep > 0 or int(edge.target) > label:
                    vertex.send(edge.target, label)
        vertex.vote_to_halt()


class Membership(NamedTuple):
    label: VertexId
    settled: bool


class StronglyConnectedComponents(Computation):
    """Labels each component with its largest id: push the largest forward, then settle those that can reach it."""

    value_type = Membership
    message_type = VertexId
    direction = "both"
    output = "label"
    uses_input_values = False
    aggregators = {"_unsettled": Sum(int)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if not vertex.value.settled:
            alone = len(vertex.edges) == 0 or len(vertex.in_edges) == 0
            vertex.value = Membership(vertex.id, alone)
            if not alone:
                vertex.aggregate("_unsettled", 1)
                vertex.send_to_neighbors(vertex.id)
        vertex.vote_to_halt()

    @phase
    def forward(self, vertex: Vertex, messages: Messages) -> None:
        largest = max(messages, default=vertex.value.label)
        if not vertex.value.settled and largest > vertex.value.label:
            vertex.value = Membership(largest, False)
            vertex.send_to_neighbors(largest)
        vertex.vote_to_halt()

    @phase
    def backward(self, vertex: Vertex, messages: Messages) -> None:
        label = vertex.value.label
        reached = label == vertex.id
        for message in messages:
            reached = reached or message == label
        if reached and not vertex.value.settled:
            vertex.value = Membership(label, True)
            vertex.send_to_in_neighbors(label)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.phase == "compute":
            if master.aggregated("_unsettled"):
                master.phase = "forward"
        elif not master.messages:
            master.phase = "backward" if master.phase == "forward" else "compute"
            master.wake_all()


class MaxValue(Example):
    value_type = message_type = int
    combiner = max

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        largest = max(messages, default=vertex.value)
        if vertex.superstep == 0 or largest > vertex.value:
            vertex.value = largest
            vertex.send_to_neighbors(largest)
        vertex.vote_to_halt()


class OutDegree(Example):
    value_type = message_type = int
    uses_input_values = False

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value = len(vertex.edges)
        vertex.vote_to_halt()


class InDegree(Example):
    value_type = message_type = int
    combiner = sum
    uses_input_values = False

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.send_to_neighbors(1)
        else:
            vertex.value = sum(messages)
            vertex.vote_to_halt()


class Identity(Example):
    """Converts between formats. Its value takes the input's type."""

    value_type: Any = float
    message_type = int

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        vertex.vote_to_halt()
