"""Core numbers: for each vertex, the largest k such that it lies in a subgraph whose every degree is at least k.

The graph is taken as simple and undirected: direction, weights, loops and repeated edges make no difference. Vertices
are peeled off in order of k, so that each edge carries two messages in all. Seidman, "Network structure and minimum
degree", 1983. One vertex peels the last of them, as in Batagelj and Zaveršnik, "An O(m) algorithm for cores
decomposition of networks", 2003.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, IntArray, Master, Messages, Min, Vertex, phase
from giraphy.algorithms._shared import remainder


class Shell(NamedTuple):
    core: int  # until it is peeled, the neighbours that it has left
    peeled: bool


class CoreNumbers(Computation):
    serial_size: int = remainder.SERIAL_SIZE  # with no more vertices and edges left, one vertex finishes alone

    value_type, message_type, combiner = Shell, int, sum
    aggregators = {"least_degree": Min(int, scratch=True)} | remainder.AGGREGATORS
    direction, simple_graph, output = "undirected", True, "core"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    k = 0  # the shell that is being peeled
    all_ran = True  # in the last superstep, so that `least_degree` is of all that are left

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """A vertex with no more than k neighbours left is peeled, and tells them that they have one fewer."""
        if vertex.superstep == 0:
            remainder.enter(vertex)
        if not vertex.value.peeled:
            degree = len(vertex.edges) if vertex.superstep == 0 else vertex.value.core - sum(messages)
            vertex.value = Shell(max(degree, self.k), degree <= self.k)
            if degree > self.k:
                vertex.aggregate("least_degree", degree)
            else:
                remainder.leave(vertex)
                if degree > 0:
                    vertex.send_to_neighbors(1)
        vertex.vote_to_halt()

    @phase(sends=remainder.Listing, combiner=None)
    def hand_in(self, vertex: Vertex, messages: Messages) -> None:
        if not vertex.value.peeled:
            remainder.hand_in(vertex)
        vertex.vote_to_halt()

    @phase(receives=remainder.Listing, combiner=None)
    def finish_alone(self, vertex: Vertex, messages: Messages) -> None:
        for i, core in enumerate(core_numbers(*remainder.numbered(messages))):
            vertex.send(int(messages[i].sender), max(int(core), self.k))
        vertex.vote_to_halt()

    @phase
    def take_result(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value = Shell(messages[0], True)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        """When nothing more comes off, raise k."""
        if master.phase != "compute":
            master.phase = "finish_alone" if master.phase == "hand_in" else "take_result"
        elif remainder.is_small(master, self.serial_size):
            master.phase = "hand_in"
            master.wake_all()
        elif master.messages:
            self.all_ran = False
        elif master.superstep > 0:
            self.k = master.aggregated("least_degree") if self.all_ran else self.k + 1
            self.all_ran = True
            if self.k < master.num_vertices:
                master.wake_all()


def core_numbers(starts: IntArray, targets: IntArray) -> IntArray:
    """Vertices stay in order of the degree that they have left. One that loses an edge goes to the front of its run."""
    degrees = starts[1:] - starts[:-1]
    fronts, order, places = np.zeros(len(starts) + 1, np.int64), np.empty_like(degrees), np.empty_like(degrees)
    for degree in degrees:
        fronts[degree + 2] += 1
    for run in range(len(starts)):
        fronts[run + 1] += fronts[run]
    for vertex, degree in enumerate(degrees):
        places[vertex], order[fronts[degree + 1]] = fronts[degree + 1], vertex
        fronts[degree + 1] += 1
    for peeled in order:
        for other in targets[starts[peeled] : starts[peeled + 1]]:
            if degrees[other] > degrees[peeled]:
                front, place = fronts[degrees[other]], places[other]
                first = order[front]
                order[front], order[place], places[other], places[first] = other, first, front, place
                fronts[degrees[other]] += 1
                degrees[other] -= 1
    return degrees
