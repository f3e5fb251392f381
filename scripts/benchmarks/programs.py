"""The programs as a user would write them. Tuned.java has the first three for Giraph."""

import math

from giraphy import Computation, Messages, Vertex, VertexId


class PageRank(Computation):
    """As in the Pregel paper: what reaches a sink is lost."""

    iterations: int = 20

    value_type = message_type = float
    combiner = sum

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = 1 / vertex.num_vertices
        else:
            vertex.value = 0.15 / vertex.num_vertices + 0.85 * sum(messages)
        if vertex.superstep == self.iterations:
            vertex.vote_to_halt()
        elif len(vertex.edges):
            vertex.send_to_neighbors(vertex.value / len(vertex.edges))


class ShortestPaths(Computation):
    source: VertexId = 0

    value_type = message_type = float
    combiner = min

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = math.inf
        best = 0.0 if vertex.id == self.source else min(messages, default=math.inf)
        if best < vertex.value:
            vertex.value = best
            for edge in vertex.edges:
                vertex.send(edge.target, best + edge.value)
        vertex.vote_to_halt()


class Components(Computation):
    value_type = message_type = VertexId
    combiner = min
    direction = "undirected"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        label = min(messages, default=vertex.id)
        if vertex.superstep == 0 or label < vertex.value:
            vertex.value = label
            vertex.send_to_neighbors(label)
        vertex.vote_to_halt()
