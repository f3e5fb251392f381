"""Semi-clustering: for each vertex, the best small and overlapping clusters that hold it.

A cluster of V vertices scores (I - f B) / (V (V - 1) / 2), for the weight I of the edges inside it, the weight B of
those that leave it, and the `boundary_factor` f. A vertex adds itself to the clusters that it hears of and passes the
best on, until no vertex finds a better one. Its value is its clusters' `scores` and `sizes`, the best first, and their
`members` one after another. Direction and loops are ignored, repeated edges add up, weights may be negative, and ties
go to the smaller ids. Malewicz et al., "Pregel", 2010, section 5.4. There a vertex alone scores 1, which would outrank
every real cluster of an unweighted graph; here it only starts one.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import Computation, FloatArray, IdArray, IntArray, Master, Messages, Or, Vertex


class Cluster(NamedTuple):
    score: float
    inside: float
    boundary: float
    members: IdArray  # ascending


class Kept(NamedTuple):
    scores: FloatArray
    sizes: IntArray
    members: IdArray


class SemiClustering(Computation):
    max_size: int = 4  # vertices in a cluster
    kept: int = 3  # clusters for each vertex
    sent: int = 3  # clusters that a vertex passes on in each iteration
    boundary_factor: float = 0.5
    iterations: int = 20  # at most

    value_type, message_type = Kept, Cluster
    direction = "undirected"
    aggregators = {"changed": Or()}

    def check_parameters(self) -> None:
        if self.max_size < 2 or min(self.kept, self.sent, self.iterations) < 1:
            raise ValueError("max_size must be at least 2, and kept, sent and iterations at least 1")
        if not 0 <= self.boundary_factor < math.inf:
            raise ValueError(f"boundary_factor must be a number from 0 up, not {self.boundary_factor}")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        me, weights, total = int(vertex.id), {int(vertex.id): 0.0}, 0.0
        for edge in vertex.edges:
            if edge.target != vertex.id:
                weights[int(edge.target)] = weights.get(int(edge.target), 0.0) + edge.value
                total += edge.value
        if vertex.superstep == 0:
            vertex.send_to_neighbors(Cluster(0.0, 0.0, total, np.array([me])))
        else:
            found = [cluster for cluster in messages if len(cluster.members) > 1]
            for cluster in messages:
                if len(cluster.members) < self.max_size and me not in cluster.members:
                    shared = sum(weights.get(member, 0.0) for member in cluster.members)
                    found.append(self.joined(cluster, me, shared, total))
            for cluster in best(found, self.sent):
                vertex.send_to_neighbors(cluster)
            self.keep(vertex, [cluster for cluster in found if me in cluster.members])
        vertex.vote_to_halt()

    def joined(self, cluster: Cluster, me: int, shared: float, total: float) -> Cluster:
        size, place = len(cluster.members) + 1, np.searchsorted(cluster.members, me)
        members = np.full(size, me)
        for index, member in enumerate(cluster.members):
            members[index + (index >= place)] = member
        inside, boundary = cluster.inside + shared, cluster.boundary + total - 2 * shared
        return Cluster((inside - self.boundary_factor * boundary) / (size * (size - 1) / 2), inside, boundary, members)

    def keep(self, vertex: Vertex, clusters: list[Cluster]) -> None:
        before, start = vertex.value, 0
        for score, size in zip(before.scores, before.sizes):  # noqa: B905
            clusters.append(Cluster(score, 0.0, 0.0, before.members[start : start + size]))
            start += size
        clusters = best(clusters, self.kept)
        members = np.array([member for cluster in clusters for member in cluster.members], np.int64)
        vertex.aggregate("changed", not same(members, before.members))
        scores = np.array([cluster.score for cluster in clusters], np.float64)
        vertex.value = Kept(scores, np.array([len(cluster.members) for cluster in clusters], np.int64), members)

    def master_compute(self, master: Master) -> None:
        if master.superstep > 1 and not master.aggregated("changed"):
            master.halt()
        elif master.superstep > self.iterations:
            master.warn(f"semi-clustering has not converged in {self.iterations} iterations: raise iterations")
            master.halt()


def best(clusters: list[Cluster], count: int) -> list[Cluster]:
    """The best that differ in their members, in order."""
    chosen = clusters[:0]
    while clusters and len(chosen) < count:
        top = clusters[0]
        for cluster in clusters:
            if cluster.score > top.score or (cluster.score == top.score and precedes(cluster.members, top.members)):
                top = cluster
        chosen.append(top)
        clusters = [cluster for cluster in clusters if not same(cluster.members, top.members)]
    return chosen


def precedes(left: IdArray, right: IdArray) -> bool:
    for index in range(min(len(left), len(right))):
        if left[index] != right[index]:
            return left[index] < right[index]
    return len(left) < len(right)


def same(left: IdArray, right: IdArray) -> bool:
    return len(left) == len(right) and not precedes(left, right) and not precedes(right, left)
