"""PageRank: the share of its time that a random surfer spends at each vertex.

The surfer follows an edge with probability `damping`, and otherwise, or at a sink, jumps to any vertex, so ranks sum
to 1. Loops and repeated edges count like any other. Brin and Page, "The anatomy of a large-scale hypertextual Web
search engine", 1998.
"""

import math

from giraphy import Computation, Master, Messages, Sum, Vertex


class PageRank(Computation):
    damping: float = 0.85  # the chance of following an edge
    iterations: int | None = None  # a fixed count, instead of running to the tolerance
    tolerance: float = 1e-9  # the L1 change of all ranks at which to stop
    weighted: bool = False  # follow edges in proportion to their weights

    value_type = message_type = float
    combiner = sum
    aggregators = {"change": Sum(float), "sinks": Sum(float)}

    def check_parameters(self) -> None:
        if not 0 <= self.damping < 1:
            raise ValueError(f"damping must be at least 0 and below 1, not {self.damping}")
        if self.tolerance <= 0 or (self.iterations or 0) < 0:
            raise ValueError("tolerance must be positive, and iterations must not be negative")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        rank = 1 / vertex.num_vertices
        if vertex.superstep > 0:
            arrived = sum(messages) + vertex.aggregated("sinks") * rank
            rank = (1 - self.damping) * rank + self.damping * arrived
        vertex.aggregate("change", abs(rank - vertex.value) if vertex.superstep > 0 else 1.0)
        vertex.value = rank
        self.spread(vertex)

    def spread(self, vertex: Vertex) -> None:
        total = sum(edge.value for edge in vertex.edges) if self.weighted else len(vertex.edges)
        if total == 0:
            vertex.aggregate("sinks", vertex.value)
        elif self.weighted:
            for edge in vertex.edges:
                if edge.value < 0:
                    raise ValueError(f"the edge to {edge.target} has the negative weight {edge.value}")
                vertex.send(edge.target, vertex.value * edge.value / total)
        else:
            vertex.send_to_neighbors(vertex.value / total)

    def master_compute(self, master: Master) -> None:
        if self.iterations is not None:
            if master.superstep > self.iterations:
                master.halt()
        elif master.superstep > 0 and master.aggregated("change") < self.tolerance:
            master.halt()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        # The iteration contracts towards the same ranks from any start, whatever that start sums to.
        if lost:
            vertex.value = 1 / vertex.num_vertices
        vertex.aggregate("change", math.inf)
        self.spread(vertex)

    def can_compensate(self) -> bool:
        return self.iterations is None
