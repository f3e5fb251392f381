"""Harmonic centrality: the sum of 1 / distance to each vertex, from every other that reaches it.

Distances count edges, in their direction, or sum their weights. Then the lightest of repeated edges counts, a distance
of 0 adds nothing, and a negative or infinite weight is an error. Loops make no difference. A sum over `k` random
sources is scaled up by vertices / k. Boldi and Vigna, "Axioms for centrality", 2014.
"""

from typing import NamedTuple

from giraphy import FloatArray, Messages, Vertex, phase
from giraphy.algorithms._shared.distance_sums import DistanceSums


class Reach(NamedTuple):
    centrality: float
    seen: int  # a bit for each of the batch's sources that has come


class WeightedReach(NamedTuple):
    centrality: float
    distances: FloatArray  # from each of the batch's sources


class Harmonic(DistanceSums):
    value_type = property(lambda self: WeightedReach if self.weighted else Reach)
    output = "centrality"

    @phase
    def search(self, vertex: Vertex, messages: Messages) -> None:
        centrality = vertex.value.centrality
        for _ in range(self.arrivals(vertex, messages)):
            centrality += self.scale / self.level
        vertex.value = vertex.value._replace(centrality=centrality)
        vertex.vote_to_halt()

    @phase
    def tally(self, vertex: Vertex, messages: Messages) -> None:
        centrality = vertex.value.centrality
        for distance in self.distances_from_others(vertex):
            centrality += self.scale / distance if distance else 0.0
        vertex.value = vertex.value._replace(centrality=centrality)
        vertex.vote_to_halt()
