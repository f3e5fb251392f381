"""Semi-clustering: for each vertex, the best small and overlapping clusters that hold it.

A cluster of V vertices scores (I - f B) / (V (V - 1) / 2), for the weight I of the edges inside it, the weight B of
those that leave it, and the `boundary_factor` f. A vertex adds itself to the clusters that it hears of, and passes on
those that are among the best so far, until no vertex finds a better one. Its value is its clusters' `scores` and
`sizes`, the best first, and their `members` one after another. Direction and loops are ignored, repeated edges add up,
weights may be negative, and ties go to the smaller ids. Malewicz et al., "Pregel", 2010, section 5.4. There a vertex
alone scores 1, which would outrank every real cluster of an unweighted graph; here it only starts one.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import Computation, FloatArray, IdArray, IntArray, Master, Messages, Or, Vertex
from giraphy.algorithms._shared.checks import require_at_least, require_positive
from giraphy.algorithms._shared.id_hashing import ABSENT, find, hash_table, sum_by_key


class Cluster(NamedTuple):
    score: float
    inside: float
    boundary: float
    members: IdArray  # ascending


class Packed(NamedTuple):
    scores: FloatArray
    sizes: IntArray
    members: IdArray


class Findings(NamedTuple):
    scores: FloatArray
    sizes: IntArray
    members: IdArray
    passed: Packed  # the best that it has heard of, with it or without


class SemiClustering(Computation):
    max_size: int = 4  # vertices in a cluster
    kept: int = 3  # clusters for each vertex
    sent: int = 3  # a vertex passes a cluster on if it is among this many best that it has heard of
    boundary_factor: float = 0.5  # how much the edges that leave a cluster count against it
    iterations: int = 20  # at most

    value_type, message_type = Findings, Cluster
    direction, output = "undirected", ("scores", "sizes", "members")
    aggregators = {"changed": Or(scratch=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """A vertex starts a cluster of its own, and from then on weighs those that it hears of."""
        if vertex.superstep == 0:
            vertex.send_to_neighbors(Cluster(0.0, 0.0, weigh_edges(vertex)[1], np.full(1, int(vertex.id))))
        else:
            before = vertex.value
            kept, passed = unpack(Packed(before.scores, before.sizes, before.members)), unpack(before.passed)
            self.consider(vertex, messages, kept, passed)
            pass_on(vertex, kept, passed)
        vertex.vote_to_halt()

    def consider(self, vertex: Vertex, clusters: Messages, kept: list[Cluster], passed: list[Cluster]) -> None:
        """Let each cluster compete for the two lists, as it is and with the vertex added."""
        me, (weights, total) = int(vertex.id), weigh_edges(vertex)
        neighbors, weights = sum_by_key(vertex.edges.targets(), weights)
        table = hash_table(neighbors)
        to_keep = to_pass = -math.inf  # the least scores that may get in
        for cluster in clusters:
            size, holds_me = len(cluster.members), any(member == me for member in cluster.members)
            if size > 1 and cluster.score >= to_pass:
                to_pass = admit(vertex, passed, cluster, self.sent)
            if size > 1 and cluster.score >= to_keep and holds_me:
                to_keep = admit(vertex, kept, cluster, self.kept)
            if size < self.max_size and not holds_me:
                shared = 0.0  # the weight between the vertex and the cluster
                for member in cluster.members:
                    place = find(table, neighbors, member)
                    shared += 0.0 if place == ABSENT else weights[place]
                inside, boundary = cluster.inside + shared, cluster.boundary + total - 2 * shared
                score = (inside - self.boundary_factor * boundary) / (size * (size + 1) / 2)
                if score >= min(to_pass, to_keep):
                    joined = Cluster(score, inside, boundary, joined_by(vertex, cluster.members))
                    to_pass = admit(vertex, passed, joined, self.sent)
                    to_keep = admit(vertex, kept, joined, self.kept)

    def master_compute(self, master: Master) -> None:
        if master.superstep > 1 and not master.aggregated("changed"):
            master.halt()
        elif master.superstep > self.iterations:
            master.warn(f"semi-clustering has not converged in {self.iterations} iterations: raise iterations")
            master.halt()

    def check_parameters(self) -> None:
        require_positive(kept=self.kept, sent=self.sent, iterations=self.iterations)
        require_at_least(2, max_size=self.max_size)
        if not 0 <= self.boundary_factor < math.inf:
            raise ValueError(f"boundary_factor must be a number from 0 up, not {self.boundary_factor}")


def weigh_edges(vertex: Vertex) -> tuple[FloatArray, float]:
    """Each edge's weight, a loop's as 0, and their total."""
    weights, total = np.empty(len(vertex.edges)), 0.0
    for i, edge in enumerate(vertex.edges):
        weights[i] = 0.0 if edge.target == vertex.id else edge.value
        total += weights[i]
    return weights, total


def pass_on(vertex: Vertex, kept: list[Cluster], passed: list[Cluster]) -> None:
    """Send the neighbours the clusters that are new among the best, and store both lists if either has changed."""
    for cluster in passed:
        if is_new(cluster):
            vertex.send_to_neighbors(cluster)
    changed = any(is_new(cluster) for cluster in kept)
    if changed or any(is_new(cluster) for cluster in passed):
        scores, sizes, members = pack(kept)
        vertex.value = Findings(scores, sizes, members, pack(passed))
        vertex.aggregate("changed", changed)


def admit(vertex: Vertex, best: list[Cluster], cluster: Cluster, room: int) -> float:
    """Put a cluster in its place among the best, unless it is there, and give the least score that may now get in."""
    place = 0
    for other in best:
        order = compare(vertex, other.members, cluster.members)
        if order == 0:
            place = room
        place += other.score > cluster.score or (other.score == cluster.score and order < 0)
    if place < room:
        best.insert(place, cluster)
        if len(best) > room:
            best.pop()
    return best[-1].score if len(best) == room else -math.inf


def compare(vertex: Vertex, left: IdArray, right: IdArray) -> int:
    for i in range(min(len(left), len(right))):
        if left[i] != right[i]:
            return -1 if vertex.id_of(left[i]) < vertex.id_of(right[i]) else 1
    return len(left) - len(right)


def joined_by(vertex: Vertex, members: IdArray) -> IdArray:
    more = np.full(len(members) + 1, int(vertex.id))
    for i, member in enumerate(members):
        more[i + (vertex.id_of(member) > vertex.id)] = member
    return more


def pack(clusters: list[Cluster]) -> Packed:
    scores, sizes, end = np.empty(len(clusters)), np.empty(len(clusters), np.int64), 0
    members = np.empty(sum(len(cluster.members) for cluster in clusters), np.int64)
    for i, cluster in enumerate(clusters):
        scores[i], sizes[i] = cluster.score, len(cluster.members)
        for member in cluster.members:
            members[end] = member
            end += 1
    return Packed(scores, sizes, members)


def unpack(packed: Packed) -> list[Cluster]:
    """They are never added to again, so their weights are not kept. That is how `is_new` knows them."""
    clusters, end = [], 0
    for i, size in enumerate(packed.sizes):
        clusters.append(Cluster(packed.scores[i], math.nan, math.nan, packed.members[end : end + size]))
        end += size
    return clusters


def is_new(cluster: Cluster) -> bool:
    return not math.isnan(cluster.inside)
