"""PageRank: the share of its time that a random surfer spends at each vertex.

The surfer follows an out-edge with probability `damping`, and otherwise, or at a sink, jumps to any vertex, or to one
of `personalization`. Ranks sum to 1. Loops and repeated edges count like any other. If weights are used, a negative or
infinite one is an error. Brin and Page, "The anatomy of a large-scale hypertextual Web search engine", 1998.
"""

import math
from collections import Counter
from collections.abc import Mapping

from giraphy import Computation, Master, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.checks import require_not_negative, require_positive, weight_of


class PageRank(Computation):
    damping: float = 0.85  # the chance of following an edge
    iterations: int | None = None  # a fixed count, instead of running to the tolerance
    tolerance: float = 1e-9  # the L1 change of all ranks at which to stop
    max_iter: int = 10_000  # when to give up on the tolerance, with a warning
    weighted: bool = False  # follow edges in proportion to their weights
    personalization: Mapping[VertexId, float] | tuple[VertexId, ...] = ()  # jump only to these, by their shares

    value_type = message_type = float
    combiner = sum
    aggregators = {"change": Sum(float, scratch=True), "sinks": Sum(float, scratch=True)}
    uses_input_values = False

    jumps = dict[int, float]()  # the shares by id, which sum to the length of `personalization`

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        rank = jump = self.share_of_jumps(vertex)
        if vertex.superstep > 0:
            received = sum(messages) + vertex.aggregated("sinks") * jump
            rank = (1 - self.damping) * jump + self.damping * received
        vertex.aggregate("change", abs(rank - vertex.value))
        vertex.value = rank
        self.spread(vertex)

    def spread(self, vertex: Vertex) -> None:
        """Share the rank among the out-edges. A sink's goes where jumps go."""
        if self.weighted:
            spread_by_weight(vertex)
        elif vertex.edges:
            vertex.send_to_neighbors(vertex.value / len(vertex.edges))
        else:
            vertex.aggregate("sinks", vertex.value)

    def share_of_jumps(self, vertex: Vertex) -> float:
        if self.personalization:
            return self.jumps.get(int(vertex.id), 0) / len(self.personalization)
        return 1 / vertex.num_vertices

    def master_compute(self, master: Master) -> None:
        if master.superstep == 0 and self.personalization:
            self.jumps = jumps_by_id(self.personalization)
        if self.iterations is not None:
            if master.superstep > self.iterations:
                master.halt()
        elif master.superstep > 1 and master.aggregated("change") < self.tolerance:
            master.halt()
        elif master.superstep > self.max_iter:
            master.warn(f"pagerank has not converged in max_iter={self.max_iter} iterations")
            master.halt()

    def check_parameters(self) -> None:
        require_positive(tolerance=self.tolerance, max_iter=self.max_iter)
        if not 0 <= self.damping <= 1:
            raise ValueError(f"damping must be from 0 to 1, not {self.damping}")
        require_not_negative(iterations=self.iterations)
        if isinstance(self.personalization, Mapping) and self.personalization:
            shares = self.personalization.values()
            if min(shares) < 0 or not 0 < sum(shares) < math.inf:
                raise ValueError("the shares of personalization must be finite, not negative, and not all zero")

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        """The iteration contracts towards the same ranks from any start, whatever that start sums to."""
        if lost:
            vertex.value = 1 / vertex.num_vertices
        vertex.aggregate("change", math.inf)
        self.spread(vertex)

    def can_compensate(self) -> bool:
        return self.iterations is None and self.damping < 1


def jumps_by_id(chosen: Mapping[VertexId, float] | tuple[VertexId, ...]) -> dict[int, float]:
    """In a list, a vertex that is named twice draws twice as many jumps."""
    shares = chosen if isinstance(chosen, Mapping) else Counter(chosen)
    mean = math.fsum(shares.values()) / len(chosen)
    return {int(id): share / mean for id, share in shares.items()}


def spread_by_weight(vertex: Vertex) -> None:
    total = sum(weight_of(edge) for edge in vertex.edges)
    if total == 0:
        vertex.aggregate("sinks", vertex.value)
    else:
        for edge in vertex.edges:
            vertex.send(edge.target, vertex.value / total * edge.value)
