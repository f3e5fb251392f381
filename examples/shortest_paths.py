"""Distances from one vertex, and the neighbour through which each is reached.

giraphy run examples/shortest_paths.py -i sample:karate -p source=34
"""

import math
from typing import NamedTuple

from giraphy import Computation, Messages, Vertex, VertexId


class Route(NamedTuple):
    length: float
    via: VertexId


class Routes(Computation):
    source: VertexId  # where every route starts

    value_type = message_type = Route
    combiner = min

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Route(0.0 if vertex.id == self.source else math.inf, vertex.id)
            improved = vertex.id == self.source
        else:
            shortest = min(messages)
            if improved := shortest.length < vertex.value.length:
                vertex.value = shortest
        if improved:
            for edge in vertex.edges:
                vertex.send(edge.target, Route(vertex.value.length + edge.value, vertex.id))
        vertex.vote_to_halt()
