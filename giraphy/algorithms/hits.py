"""HITS: each vertex's score as a hub, which points at good authorities, and as an authority, which good hubs point at.

Each kind of score sums to 1, or is 0 everywhere in a graph without edges. Loops and repeated edges count like any
other. If weights are used, a negative or infinite one is an error. Where parts of the graph tie for the top, the scores
are those reached from equal hubs. Kleinberg, "Authoritative sources in a hyperlinked environment", 1999.
"""

from typing import NamedTuple

from giraphy import Computation, Master, Messages, Sum, Vertex
from giraphy.algorithms._shared.checks import require_positive, weight_of


class Scores(NamedTuple):
    hub: float
    authority: float
    unscaled: float  # the score computed last, whose total is known only a superstep later


class Hits(Computation):
    tolerance: float = 1e-9  # the L1 change of the authorities at which to stop
    max_iter: int = 1000  # when to give up on the tolerance, with a warning
    weighted: bool = False  # count each edge by its weight

    value_type, message_type, combiner = Scores, float, sum
    aggregators = {"total": Sum(float, scratch=True), "change": Sum(float, scratch=True)}
    direction, output = "both", ("hub", "authority")

    change = 1.0  # of the authorities, which is measured in every other superstep

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """A hub's score is the sum of its authorities', and an authority's of its hubs'. The two take turns."""
        hub, authority, unscaled = vertex.value
        scale = 1 / vertex.aggregated("total") if vertex.aggregated("total") > 0 else 0.0
        score = sum(messages) * scale if vertex.superstep > 0 else 1.0
        vertex.aggregate("total", score)
        if vertex.superstep % 2 == 0:  # the score is a hub's
            vertex.aggregate("change", abs(unscaled * scale - authority))
            vertex.value = Scores(hub, unscaled * scale, score)
            self.send_to_authorities(vertex, score)
        else:
            vertex.value = Scores(unscaled * scale, authority, score)
            self.send_to_hubs(vertex, score)

    def send_to_authorities(self, vertex: Vertex, score: float) -> None:
        if self.weighted:
            for edge in vertex.edges:
                vertex.send(edge.target, score * weight_of(edge))
        else:
            vertex.send_to_neighbors(score)

    def send_to_hubs(self, vertex: Vertex, score: float) -> None:
        if self.weighted:
            for edge in vertex.in_edges:
                vertex.send(edge.target, score * edge.value)
        else:
            vertex.send_to_in_neighbors(score)

    def master_compute(self, master: Master) -> None:
        if master.superstep % 2 == 1:
            self.change = master.aggregated("change")
        elif master.superstep > 2 and self.change < self.tolerance:
            master.halt()
        elif master.superstep > 2 * self.max_iter:
            master.warn(f"hits has not converged in max_iter={self.max_iter} iterations")
            master.halt()

    def check_parameters(self) -> None:
        require_positive(tolerance=self.tolerance, max_iter=self.max_iter)
