"""Betweenness: for each vertex, the share of shortest paths that pass through it, summed over ordered pairs of others.

Paths follow the edges' direction, and their length counts edges, or sums weights. Those must be positive, and the
lightest of repeated edges counts. Paths whose lengths are the same float share equally. Loops make no difference. A sum
over `k` random sources is scaled up by vertices / k. In an undirected graph each pair counts both ways. Brandes, "A
faster algorithm for betweenness centrality", 2001.
"""

from typing import NamedTuple

import numpy as np

from giraphy import FloatArray, IntArray, Master, Messages, Vertex, phase
from giraphy.algorithms._shared.shortest_routes import AlongRoutes, Amount, Routes

BATCH = 16
THIN = 4  # edges for each vertex. With fewer, as on roads, sources seldom reach a vertex at the same level
THIN_BATCH, THIN_BYTES = 64, 1 << 28  # a larger batch saves supersteps there, if all its paths fit in this memory
UNREACHED = -1


class Paths(NamedTuple):
    centrality: float
    due: int  # the next level at which it has a dependency to pass back, or 0
    depths: IntArray  # from each of the batch's sources
    counts: FloatArray  # of shortest paths from each


class Betweenness(AlongRoutes):
    normalized: bool = True  # divide by the number of pairs, (n - 1)(n - 2)

    value_type = property(lambda self: Routes if self.weighted else Paths)
    message_type, combiner = FloatArray, sum
    direction, output = "both", "centrality"
    simple_graph = property(lambda self: not self.weighted)

    @phase
    def search(self, vertex: Vertex, messages: Messages) -> None:
        """Count the shortest paths to the vertices at this level."""
        size = len(self.batch)
        if self.level == 0:
            vertex.value = Paths(vertex.value.centrality, 0, np.full(size, UNREACHED), np.zeros(size))
        _, _, depths, counts = vertex.value
        paths, reached = messages[0] if messages else self.paths_to_itself(vertex), False
        for i in range(size):
            if paths[i] > 0 and depths[i] == UNREACHED:
                depths[i], counts[i], reached = self.level, paths[i], True
            else:
                paths[i] = 0.0  # these are not the shortest, and go no further
        if reached:
            vertex.value = vertex.value._replace(due=self.level)
            vertex.send_to_neighbors(paths)
        vertex.vote_to_halt()

    @phase
    def accumulate(self, vertex: Vertex, messages: Messages) -> None:
        """Pass each source's dependency on the vertices at this level back to the level before.

        A dependency is the vertex's count of paths, times the sum over its successors of (1 + dependency) / count.
        """
        if vertex.value.due == self.level:
            centrality, _, depths, counts = vertex.value
            shares, dependency, due = messages[0] if messages else np.zeros(len(depths)), 0.0, 0
            for i in range(len(depths)):
                if depths[i] == self.level:
                    dependency += counts[i] * shares[i]
                    shares[i] += 1 / counts[i]
                else:
                    shares[i] = 0.0
                    due = max(due, depths[i]) if depths[i] < self.level else due
            if self.level > 1:
                vertex.send_to_in_neighbors(shares)
            vertex.value = Paths(centrality + self.worth(vertex, dependency), due, depths, counts)
        if vertex.value.due == 0:
            vertex.vote_to_halt()

    @phase(receives=Amount, sends=Amount, combiner=None)
    def search_singly(self, vertex: Vertex, messages: Messages) -> None:
        """`search`, with a message for each source."""
        if self.level == 0:
            counts = self.paths_to_itself(vertex)
            vertex.value = Paths(vertex.value.centrality, 0, np.full(len(counts), UNREACHED), counts)
        centrality, due, depths, counts = vertex.value
        for source, paths in messages:
            if depths[source] == UNREACHED:
                counts[source] += paths
        for source in [news.source for news in messages] if self.level else list(range(len(counts))):
            if depths[source] == UNREACHED and counts[source] > 0:
                depths[source] = due = self.level
                vertex.send_to_neighbors(Amount(source, counts[source]))
        vertex.value = Paths(centrality, due, depths, counts)
        vertex.vote_to_halt()

    @phase(receives=Amount, sends=Amount, combiner=None)
    def accumulate_singly(self, vertex: Vertex, messages: Messages) -> None:
        """`accumulate`, with a message for each source."""
        if vertex.value.due == self.level:
            centrality, _, depths, counts = vertex.value
            dependency, due = 0.0, 0
            for source, depth in enumerate(depths):
                due = max(due, int(depth) * (int(depth) < self.level))
                if depth == self.level:
                    share = 0.0
                    for news in messages:
                        share += news.amount if news.source == source else 0.0
                    dependency += counts[source] * share
                    if self.level > 1:
                        vertex.send_to_in_neighbors(Amount(source, share + 1 / counts[source]))
            vertex.value = Paths(centrality + self.worth(vertex, dependency), due, depths, counts)
        if vertex.value.due == 0:
            vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        """For each batch, out a level at a time until nothing more is reached, and then back."""
        thin = not self.weighted and master.num_edges < THIN * master.num_vertices
        size = THIN_BATCH if thin and 16 * THIN_BATCH * master.num_vertices < THIN_BYTES else BATCH
        if master.phase == "compute":
            self.choose_sources(master, size)
        elif self.weighted:
            self.steer_routes(master, size)
        elif master.phase.startswith("search") and master.messages:
            self.level += 1
        elif self.level <= 1:
            self.start_batch(master, size)
        elif master.phase.startswith("search"):
            master.phase = master.phase.replace("search", "accumulate")
            master.wake_all()
        else:
            self.level -= 1
        if thin and master.phase == "search" and self.level == 0:
            master.phase = "search_singly"

    def paths_to_itself(self, vertex: Vertex) -> FloatArray:
        """One from the source that the vertex is, and none from the others."""
        paths = np.empty(len(self.batch))
        for i in range(len(paths)):
            paths[i] = 1.0 if self.batch[i] == int(vertex.id) else 0.0
        return paths

    def worth(self, vertex: Vertex, dependency: float) -> float:
        pairs = max((vertex.num_vertices - 1.0) * (vertex.num_vertices - 2.0), 1.0) if self.normalized else 1.0
        return dependency * self.scale / pairs
