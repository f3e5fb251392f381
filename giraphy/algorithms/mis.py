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
        if not vertex.value.decided:
            if vertex.superstep % 2 == 0:
                draw_or_give_up(vertex, messages)
            else:
                join_if_lowest(vertex, messages)
        if vertex.value.decided:
            vertex.vote_to_halt()


def draw_or_give_up(vertex: Vertex, joined_neighbors: Messages) -> None:
    if joined_neighbors:
        vertex.value = vertex.value._replace(decided=True)
    else:
        vertex.value = vertex.value._replace(draw=vertex.random())
        vertex.send_to_neighbors(vertex.value.draw)


def join_if_lowest(vertex: Vertex, draws: Messages) -> None:
    if vertex.value.draw < min(draws, default=math.inf):
        vertex.value = vertex.value._replace(chosen=True, decided=True)
        vertex.send_to_neighbors(vertex.value.draw)
