"""Closeness: 1 / the mean distance to each vertex from the others that reach it, or 0 where none does.

Distances count edges, in their direction, or sum their weights. Then the lightest of repeated edges counts, and a
negative or infinite weight is an error. Loops make no difference. With `sources` or `k`, "the others" are those among
the sources. Freeman, "Centrality in social networks: conceptual clarification", 1979; Wasserman and Faust, "Social
network analysis", 1994.
"""

from typing import NamedTuple

from giraphy import FloatArray, Messages, Vertex, phase
from giraphy.algorithms._shared.distance_sums import DistanceSums


class Reach(NamedTuple):
    centrality: float
    others: int  # that have been sources
    reached: int  # by so many of them
    total: float  # of their distances
    seen: int  # a bit for each of the batch's sources that has come
    distances: FloatArray  # from each, where there are weights


class Closeness(DistanceSums):
    wf_improved: bool = True  # multiply by the share of the others that reach the vertex

    value_type, output = Reach, "centrality"

    @phase
    def search(self, vertex: Vertex, messages: Messages) -> None:
        count = self.arrivals(vertex, messages)
        self.add(vertex, 0 if self.level else self.others_in_batch(vertex), count, count * self.level)

    @phase
    def tally(self, vertex: Vertex, messages: Messages) -> None:
        distances = self.distances_from_others(vertex)
        self.add(vertex, self.others_in_batch(vertex), len(distances), sum(distances))

    def add(self, vertex: Vertex, others: int, reached: int, total: float) -> None:
        reach = vertex.value
        others, reached, total = reach.others + others, reach.reached + reached, reach.total + total
        centrality = reached / total * (reached / others if self.wf_improved else 1.0) if total else 0.0
        vertex.value = reach._replace(centrality=centrality, others=others, reached=reached, total=total)
        vertex.vote_to_halt()

    def others_in_batch(self, vertex: Vertex) -> int:
        return sum(1 for source in self.batch if source != int(vertex.id))
