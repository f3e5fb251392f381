"""Out-degree: the number of edges that leave each vertex, or the sum of their weights.

Every repeated edge counts, a loop counts once, and weights may be negative. In an undirected graph this is the degree.
As in Harary, "Graph Theory", 1969.
"""

from typing import NamedTuple

from giraphy import Computation, Messages, Vertex


class Degree(NamedTuple):
    edges: int
    weight: float


class OutDegree(Computation):
    weighted: bool = False  # sum the weights

    value_type, message_type = Degree, int
    output = property(lambda self: "weight" if self.weighted else "edges")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value = Degree(len(vertex.edges), sum(edge.value for edge in vertex.edges) if self.weighted else 0.0)
        vertex.vote_to_halt()
