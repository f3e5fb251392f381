"""Shortest paths: each vertex's distance from a source, or inf where there is no path.

Paths follow the edges' direction, and the lightest of repeated edges counts. Weights may be negative; a negative cycle
or loop that the source reaches fails the job. Of equally short paths, `predecessors` gives one with the fewest edges,
through the smallest id; the source and unreached vertices name themselves. Bellman, "On a routing problem", 1958.
"""

import math
from typing import NamedTuple

from giraphy import Computation, Master, Messages, Or, Vertex, VertexId, phase


class Route(NamedTuple):
    distance: float
    hops: int  # this and the rest are kept only by `trace`
    predecessor: VertexId
    witness: VertexId  # where the route was when `hops` was last a power of two: Brent's way to notice a cycle


class ShortestPaths(Computation):
    source: VertexId  # the vertex to measure from
    predecessors: bool = False  # write the vertex before each on its path, beside the distance

    value_type, message_type, combiner = Route, float, min
    aggregators = {"negative_edge": Or(scratch=True), "negative_cycle": Or(scratch=True)}
    output = property(lambda self: ("distance", "predecessor") if self.predecessors else "distance")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """The source is at distance 0, and stays awake. The others sleep until a path reaches them."""
        if vertex.id == self.source:
            vertex.value = bare_route(vertex, 0.0)
        else:
            vertex.value = bare_route(vertex, math.inf)
            vertex.vote_to_halt()
        vertex.aggregate("negative_edge", any(edge.value < 0 for edge in vertex.edges))

    @phase(delivery="improving")
    def relax(self, vertex: Vertex, messages: Messages) -> None:
        """Take a shorter distance, and offer it along each edge. A vertex that is awake unasked offers its own."""
        best = min(messages, default=vertex.value.distance)
        if best < vertex.value.distance or not messages:
            vertex.value = vertex.value._replace(distance=best)
            for edge in vertex.edges:
                vertex.send(edge.target, best + edge.value)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.superstep > 0 and master.phase == "compute":
            master.phase = "trace" if self.predecessors or master.aggregated("negative_edge") else "relax"
        if master.aggregated("negative_cycle"):
            master.fail(f"a negative cycle can be reached from {self.source}, so distances are undefined")

    @phase(receives=Route, sends=Route)
    def trace(self, vertex: Vertex, messages: Messages) -> None:
        """`relax` with whole routes for messages, which gives predecessors and shows up a negative cycle."""
        best = min(messages, default=vertex.value)
        if best.distance < vertex.value.distance or not messages:
            vertex.value = best
            came_round = best.hops > 0 and best.witness == vertex.id
            vertex.aggregate("negative_cycle", came_round or best.hops >= vertex.num_vertices)
            witness = best.witness if best.hops & (best.hops - 1) else vertex.id
            for edge in vertex.edges:
                vertex.send(edge.target, Route(best.distance + edge.value, best.hops + 1, vertex.id, witness))
        vertex.vote_to_halt()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        """Every distance that survives is that of a real path. Its vertex stays awake, and so offers it again."""
        distance = vertex.value.distance
        if lost:
            distance = 0.0 if vertex.id == self.source else math.inf
        vertex.value = bare_route(vertex, distance)
        if distance == math.inf:
            vertex.vote_to_halt()

    def can_compensate(self) -> bool:
        return not self.predecessors


def bare_route(vertex: Vertex, distance: float) -> Route:
    return Route(distance, 0, vertex.id, vertex.id)
