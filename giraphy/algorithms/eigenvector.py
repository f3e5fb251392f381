"""Eigenvector centrality: each vertex's score is in proportion to the sum of the scores that point at it.

The squares of the scores sum to 1. It is the power iteration of A + I, which has the eigenvectors of the adjacency
matrix A and converges on a bipartite graph too. Loops and repeated edges count like any other. Where several parts of
the graph tie for the top, the scores are those that the start leads to. Bonacich, "Power and centrality: a family of
measures", 1987.
"""

import math
from typing import NamedTuple

from giraphy import Master, Messages, Sum, Vertex
from giraphy.algorithms._shared.power_iteration import PowerIteration, by_key

SETTLED = 0.01  # of the scores' total. On a huge graph the default `tol` allows far more change


class Score(NamedTuple):
    centrality: float
    unscaled: float  # the next, whose norm is known only a superstep later


class Eigenvector(PowerIteration):
    max_iter: int = 100  # the job fails if it has not converged by then

    value_type, output = Score, "centrality"
    aggregators = {**PowerIteration.aggregators, "total": Sum(float, scratch=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            centrality = unscaled = self.starts.get(int(vertex.id), 0.0) if self.starts else 1 / vertex.num_vertices
        else:
            norm = 1.0 if vertex.superstep == 1 else math.sqrt(vertex.aggregated("squares")) or 1.0
            centrality = vertex.value.unscaled / norm
            unscaled = centrality + sum(messages) / norm
        vertex.aggregate("change", abs(centrality - vertex.value.centrality))
        vertex.aggregate("total", abs(centrality))
        vertex.value = Score(centrality, unscaled)
        self.spread(vertex, unscaled)

    def master_compute(self, master: Master) -> None:
        iterations = master.superstep - 2
        if master.superstep == 0 and self.nstart:
            self.starts = by_key(self.nstart, sum(self.nstart.values()))
        elif not math.isfinite(master.aggregated("squares")):
            master.fail("the scores have overflowed: the weights are too large")
        elif iterations > 0 and master.aggregated("change") < master.num_vertices * self.tol:
            if (change := master.aggregated("change")) > SETTLED * (total := master.aggregated("total")) > 0:
                master.warn(f"the scores were still changing by {change / total:.0%}: lower tol for a graph this large")
            master.halt()
        elif iterations == self.max_iter:
            master.fail(f"it has not converged in max_iter={self.max_iter} iterations: raise max_iter, or tol")

    def check_parameters(self) -> None:
        super().check_parameters()
        if self.nstart is not None and not sum(self.nstart.values()):
            raise ValueError("the values of nstart must not sum to 0")
