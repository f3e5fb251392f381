"""Greedy colouring: a number from 0 for each vertex, the least that none of the neighbours before it has.

Vertices come in order of falling degree, with ties broken by `--seed`. Direction, weights, loops and repeated edges
make no difference. Jones and Plassmann, "A parallel graph coloring heuristic", 1993.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from giraphy import Computation, Master, Messages, Vertex, phase

UNCOLORED = -1


class Precedence(NamedTuple):
    degree: float  # with a random fraction
    key: int  # of its id, for a tie


class Palette(NamedTuple):
    color: int
    degree: float
    waiting: int  # for this many neighbours that come first
    taken: NDArray[np.bool_]  # by those; the least free colour is no more than their number


class GreedyColoring(Computation):
    value_type, message_type = Palette, int
    direction, simple_graph, output = "undirected", True, "color"
    output_groups = "colours"

    @phase(receives=Precedence, sends=Precedence)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Tell the neighbours the vertex's place in the order, and then count those that come first."""
        if vertex.superstep == 0:
            vertex.value = vertex.value._replace(degree=len(vertex.edges) + vertex.random())
            vertex.send_to_neighbors(Precedence(vertex.value.degree, int(vertex.id)))
        else:
            own = Precedence(vertex.value.degree, int(vertex.id))
            waiting = sum(1 for other in messages if other > own)
            vertex.value = Palette(UNCOLORED, own.degree, waiting, np.zeros(waiting + 1, np.bool_))

    @phase
    def choose(self, vertex: Vertex, messages: Messages) -> None:
        """Once all of those have a colour, take the least that none of them has."""
        color, _, waiting, taken = vertex.value
        if color == UNCOLORED:
            for other in messages:
                if other < len(taken):
                    taken[other] = True
            if waiting == len(messages):
                color = 0
                while taken[color]:
                    color += 1
                vertex.send_to_neighbors(color)
            vertex.value = vertex.value._replace(color=color, waiting=waiting - len(messages))
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.superstep == 2:
            master.phase = "choose"
