"""Breadth-first search: the fewest edges on a path from a source, or inf where there is none.

Paths follow the edges' direction. Weights, loops and repeated edges make no difference. Moore, "The shortest path
through a maze", 1959.
"""

import math

from giraphy import Computation, Messages, Vertex, VertexId, phase


class BreadthFirstSearch(Computation):
    source: VertexId  # the vertex to start from

    value_type = message_type = float
    combiner = min
    uses_input_values = False

    @phase(delivery="improving")
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = math.inf
        depth = 0.0 if vertex.id == self.source else min(messages, default=math.inf)
        if depth < vertex.value:
            vertex.value = depth
            vertex.send_to_neighbors(depth + 1)
        vertex.vote_to_halt()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        """Every depth that survives is that of a real path, and is offered again."""
        if lost:
            vertex.value = 0.0 if vertex.id == self.source else math.inf
        if vertex.value < math.inf:
            vertex.send_to_neighbors(vertex.value + 1)
        vertex.vote_to_halt()
