"""What the centralities that multiply by the adjacency matrix share."""

import math
from collections.abc import Mapping

from giraphy import Computation, Sum, Vertex, VertexId
from giraphy.algorithms._shared.checks import require_positive


class PowerIteration(Computation):
    max_iter: int = 1000  # the job fails if it has not converged by then
    tol: float = 1e-6  # the mean change of a vertex at which to stop
    weighted: bool = False  # count each edge by its weight
    nstart: Mapping[VertexId, float] | None = None  # where to start from. A vertex that is left out starts at 0

    message_type, combiner = float, sum
    aggregators = {"change": Sum(float, scratch=True), "squares": Sum(float, scratch=True)}

    starts = dict[int, float]()  # `nstart`, by key

    def spread(self, vertex: Vertex, score: float) -> None:
        vertex.aggregate("squares", score * score)
        if self.weighted:
            for edge in vertex.edges:
                vertex.send(edge.target, score * edge.value)
        else:
            vertex.send_to_neighbors(score)

    def check_parameters(self) -> None:
        require_positive(tol=self.tol, max_iter=self.max_iter)
        if not all(map(math.isfinite, (self.nstart or {}).values())):
            raise ValueError("the values of nstart must be finite")


def by_key(values: Mapping[VertexId, float], divisor: float = 1.0) -> dict[int, float]:
    return {int(id): value / divisor for id, value in values.items()}
