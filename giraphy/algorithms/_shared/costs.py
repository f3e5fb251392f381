"""What the programs that choose a cheap set of vertices share."""

import math
from typing import Any

from giraphy import Computation, Master, Or, Sum, Vertex, VertexId

TOTALS = {"size": Sum(int, persistent=True), "cost": Sum(float, persistent=True), "has_costs": Or(scratch=True)}


class CheapSet(Computation):
    """Its value is a NamedTuple that starts with the fields `chosen` and `cost`, and has defaults for the rest."""

    weighted: bool = False  # a vertex costs the value that the input gives it, and 1 if it has none

    direction, output = "undirected", "chosen"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    def initial_value(self, id: VertexId, given: Any) -> Any:
        return self.value_type(False, float(given) if self.weighted else 1.0)

    def cost_of(self, vertex: Vertex) -> float:
        """In the first superstep."""
        vertex.aggregate("has_costs", vertex.has_input_value)
        cost = vertex.value.cost if self.weighted and vertex.has_input_value else 1.0
        if not 0 <= cost < math.inf:
            raise ValueError(f"it has the cost {cost}: none may be negative or infinite")
        return cost

    def check_costs(self, master: Master) -> None:
        if master.superstep == 1 and self.weighted and not master.aggregated("has_costs"):
            master.warn("weighted=true, but the input gives no vertex a value, so each costs 1: see --vertices")


def set_chosen(vertex: Vertex, chosen: bool) -> None:
    vertex.value = vertex.value._replace(chosen=chosen)
    vertex.aggregate("size", 1 if chosen else -1)
    vertex.aggregate("cost", vertex.value.cost if chosen else -vertex.value.cost)
