"""Weakly connected components: each vertex gets the smallest id that it is joined to, ignoring direction."""

from giraphy import Computation, Messages, Vertex, VertexId


class WeakComponents(Computation):
    value_type = message_type = VertexId
    combiner = min
    direction = "undirected"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        label = min(messages, default=vertex.id)
        if vertex.superstep == 0 or label < vertex.value:
            vertex.value = label
            vertex.send_to_neighbors(label)
        vertex.vote_to_halt()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        if lost:
            vertex.value = vertex.id
        vertex.send_to_neighbors(vertex.value)
        vertex.vote_to_halt()
