"""Katz centrality: the walks that end at each vertex, each edge of a walk discounted by `alpha`.

A vertex's score is `beta` plus `alpha` times the scores of those that point at it. Loops and repeated edges count like
any other. That has a limit only if `alpha` is below 1 / the adjacency matrix's largest eigenvalue; otherwise the job
fails, with an estimate of that bound. Katz, "A new status index derived from sociometric analysis", 1953.
"""

import math
from collections.abc import Mapping

from giraphy import Master, Messages, Vertex, VertexId, phase
from giraphy.algorithms._shared.power_iteration import PowerIteration, by_key


class Katz(PowerIteration):
    alpha: float = 0.1  # the discount for each edge
    beta: float | Mapping[VertexId, float] = 1.0  # what every vertex has of its own, or what each has
    normalized: bool = True  # scale the scores so that their squares sum to 1

    value_type, uses_input_values = float, False

    common_beta, betas = 0.0, dict[int, float]()
    changes = (0.0, 0.0)  # in the last two iterations

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            score = self.starts.get(int(vertex.id), 0.0)
        else:
            score = self.alpha * sum(messages) + self.betas.get(int(vertex.id), self.common_beta)
        vertex.aggregate("change", abs(score - vertex.value))
        vertex.value = score
        self.spread(vertex, score)

    @phase
    def normalize(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value /= math.sqrt(vertex.aggregated("squares")) or 1.0
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        change, overflowed = master.aggregated("change"), not math.isfinite(master.aggregated("squares"))
        if master.superstep == 0:
            self.read_parameters(master)
        elif master.superstep == 1 or master.phase == "normalize":
            return
        elif change < master.num_vertices * self.tol and not overflowed:
            master.phase = "normalize"
            if not self.normalized:
                master.halt()
        elif overflowed or master.superstep > self.max_iter:
            master.fail(f"it has not converged in {master.superstep - 1} iterations. {self.advice(change)}")
        else:
            self.changes = self.changes[1], change

    def read_parameters(self, master: Master) -> None:
        self.starts = by_key(self.nstart or {})
        if not isinstance(self.beta, Mapping):
            self.common_beta = self.beta
        elif len(self.beta) == master.num_vertices:
            self.betas = by_key(self.beta)
        else:
            master.fail(f"beta must have a value for each of the {master.num_vertices:,} vertices")

    def advice(self, change: float) -> str:
        """The change grows by alpha times the eigenvalue. Two iterations even out a bipartite graph's swings."""
        growth = math.sqrt(change / self.changes[0]) if self.changes[0] else math.nan
        if not 1 <= growth < math.inf:
            return "Raise max_iter, or lower alpha"
        return f"On this graph alpha must be below about {abs(self.alpha) / growth:.3g}, and it is {self.alpha}"

    def check_parameters(self) -> None:
        super().check_parameters()
        betas = self.beta.values() if isinstance(self.beta, Mapping) else [self.beta]
        if not all(map(math.isfinite, [self.alpha, *betas])):
            raise ValueError("alpha and beta must be finite")
