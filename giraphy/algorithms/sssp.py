"""Shortest paths: each vertex's distance from a source, along edges, or inf where there is no path.

Bellman and Ford's relaxation, as in Malewicz et al., "Pregel", 2010.
"""

import math

from giraphy import Computation, Messages, Vertex, VertexId


class ShortestPaths(Computation):
    source: VertexId  # the vertex to measure from

    value_type = message_type = float
    combiner = min

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = math.inf
        best = 0.0 if vertex.id == self.source else min(messages, default=math.inf)
        if best < vertex.value:
            self.settle(vertex, best)
        vertex.vote_to_halt()

    def settle(self, vertex: Vertex, distance: float) -> None:
        vertex.value = distance
        if distance < math.inf:
            for edge in vertex.edges:
                vertex.send(edge.target, distance + edge.value)

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        self.settle(vertex, 0.0 if vertex.id == self.source else math.inf if lost else vertex.value)
        vertex.vote_to_halt()
