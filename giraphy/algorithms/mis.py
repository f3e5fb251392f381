"""A maximal independent set: true for vertices of which no two are neighbours, and to which no other can be added.

Direction, weights, loops and repeated edges make no difference. In each round, a vertex that draws a lower number than
all its undecided neighbours joins. `--seed` decides which of the many such sets is found. Luby, "A simple parallel
algorithm for the maximal independent set problem", 1986.
"""

import math
from typing import NamedTuple

from giraphy import Computation, Messages, Vertex


class Candidate(NamedTuple):
    chosen: bool
    decided: bool
    draw: float


class IndependentSet(Computation):
    value_type, message_type, combiner = Candidate, float, min
    direction, simple_graph, output = "undirected", True, "chosen"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        chosen, decided, draw = vertex.value
        if not decided:
            if vertex.superstep % 2 == 1:
                chosen = decided = draw < min(messages, default=math.inf)
            elif messages:  # a neighbour has joined
                decided = True
            else:
                draw = vertex.random()
            if chosen or (not decided and vertex.superstep % 2 == 0):
                vertex.send_to_neighbors(draw)
            vertex.value = Candidate(chosen, decided, draw)
        if decided:
            vertex.vote_to_halt()
