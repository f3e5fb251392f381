"""Core numbers: for each vertex, the largest k such that it lies in a subgraph whose every degree is at least k.

The graph is taken as simple and undirected: direction, weights, loops and repeated edges make no difference. Vertices
are peeled off in order of k, so that each edge carries two messages in all. Seidman, "Network structure and minimum
degree", 1983.
"""

from typing import NamedTuple

from giraphy import Computation, Master, Messages, Min, Vertex


class Shell(NamedTuple):
    core: int  # until it is peeled, the neighbours that it has left
    peeled: bool


class CoreNumbers(Computation):
    value_type, message_type, combiner = Shell, int, sum
    aggregators = {"least_degree": Min(int, scratch=True)}
    direction, simple_graph, output = "undirected", True, "core"

    k = 0  # the shell that is being peeled
    all_ran = True  # in the last superstep, so that `least_degree` is of all that are left

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """A vertex with no more than k neighbours left is peeled, and tells them that they have one fewer."""
        if not vertex.value.peeled:
            degree = len(vertex.edges) if vertex.superstep == 0 else vertex.value.core - sum(messages)
            vertex.value = Shell(max(degree, self.k), degree <= self.k)
            if degree > self.k:
                vertex.aggregate("least_degree", degree)
            elif degree > 0:
                vertex.send_to_neighbors(1)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        """When nothing more comes off, raise k."""
        if master.messages:
            self.all_ran = False
        elif master.superstep > 0:
            self.k = master.aggregated("least_degree") if self.all_ran else self.k + 1
            self.all_ran = True
            if self.k < master.num_vertices:
                master.wake_all()
