"""PageRank: the share of its time that a random surfer spends at each vertex.

The surfer follows an out-edge with probability `damping`, and otherwise, or at a sink, jumps to any vertex, or to one
of `personalization`. Ranks sum to 1. Loops and repeated edges count like any other. If weights are used, a negative or
infinite one is an error. Brin and Page, "The anatomy of a large-scale hypertextual Web search engine", 1998.
"""

import math
from collections import Counter

from giraphy import Computation, Master, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._checks import require_positive, weight_of


class PageRank(Computation):
    damping: float = 0.85  # the chance of following an edge
    iterations: int | None = None  # a fixed count, instead of running to the tolerance
    tolerance: float = 1e-9  # the L1 change of all ranks at which to stop
    max_iter: int = 10_000  # when to give up on the tolerance, with a warning
    weighted: bool = False  # follow edges in proportion to their weights
    personalization: tuple[VertexId, ...] = ()  # jump only to these; one named twice draws twice as many jumps

    value_type = message_type = float
    combiner = sum
    aggregators = {"change": Sum(float), "sinks": Sum(float)}
    initial_value = None  # type: ignore[assignment]
    jumps = dict[int, int]()  # how often `personalization` names each id

    def check_parameters(self) -> None:
        require_positive(tolerance=self.tolerance, max_iter=self.max_iter)
        if not 0 <= self.damping <= 1:
            raise ValueError(f"damping must be from 0 to 1, not {self.damping}")
        if self.iterations is not None and self.iterations < 0:
            raise ValueError(f"iterations must not be negative, not {self.iterations}")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        rank = share = 1 / vertex.num_vertices
        if len(self.personalization):
            rank = share = self.jumps.get(int(vertex.id), 0) / len(self.personalization)
        if vertex.superstep > 0:
            rank = (1 - self.damping) * share + self.damping * (sum(messages) + vertex.aggregated("sinks") * share)
        vertex.aggregate("change", abs(rank - vertex.value))
        vertex.value = rank
        self.spread(vertex)

    def spread(self, vertex: Vertex) -> None:
        total = sum(weight_of(edge) for edge in vertex.edges) if self.weighted else len(vertex.edges)
        if total == 0:
            vertex.aggregate("sinks", vertex.value)
        elif self.weighted:
            for edge in vertex.edges:
                vertex.send(edge.target, vertex.value / total * edge.value)
        else:
            vertex.send_to_neighbors(vertex.value / total)

    def master_compute(self, master: Master) -> None:
        if master.superstep == 0 and self.personalization:
            self.jumps = dict(Counter(map(int, self.personalization)))
        if self.iterations is not None:
            if master.superstep > self.iterations:
                master.halt()
        elif master.superstep > 1 and master.aggregated("change") < self.tolerance:
            master.halt()
        elif master.superstep > self.max_iter:
            master.warn(f"pagerank has not converged in max_iter={self.max_iter} iterations")
            master.halt()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        # The iteration contracts towards the same ranks from any start, whatever that start sums to.
        if lost:
            vertex.value = 1 / vertex.num_vertices
        vertex.aggregate("change", math.inf)
        self.spread(vertex)

    def can_compensate(self) -> bool:
        return self.iterations is None and self.damping < 1
