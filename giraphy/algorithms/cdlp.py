"""Label propagation: communities, found by having every vertex take the commonest label among its neighbours.

Labels start as ids and all change at once, the smallest winning a tie. Each edge is a vote in both directions, so a
neighbour linked both ways, or by a repeated edge, has several. Loops and weights are ignored. Raghavan, Albert and
Kumara, "Near linear time algorithm to detect community structures", 2007, as LDBC Graphalytics defines it.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, Master, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.checks import require_not_negative
from giraphy.algorithms._shared.id_hashing import ABSENT, cell_of, empty_table


class Voter(NamedTuple):
    label: VertexId
    loops: int  # the votes that the vertex gets from itself


class LabelPropagation(Computation):
    iterations: int = 10  # it stops sooner if no label changes

    value_type, message_type = Voter, VertexId
    aggregators = {"changed": Sum(int, scratch=True)}
    direction, output = "undirected", "label"
    output_groups = "communities"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Voter(vertex.id, sum(1 for edge in vertex.edges if edge.target == vertex.id))
        else:
            label = commonest(messages, vertex.value)
            vertex.aggregate("changed", int(label != vertex.value.label))
            vertex.value = Voter(label, vertex.value.loops)
        if vertex.superstep < self.iterations:
            vertex.send_to_neighbors(vertex.value.label)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        changed = master.aggregated("changed")
        if master.superstep > 1 and not changed:
            master.halt()
        elif master.superstep > self.iterations and changed:
            master.warn(f"cdlp has not converged: {changed:,} labels changed in iteration {self.iterations}, the last")

    def check_parameters(self) -> None:
        require_not_negative(iterations=self.iterations)


def commonest(messages: Messages, voter: Voter) -> VertexId:
    """The smallest on a tie, and the voter's own where it has no neighbours."""
    table, keys, votes = (
        empty_table(len(messages)),
        np.empty(len(messages), np.int64),
        np.empty(len(messages), np.int64),
    )
    best, most, distinct = voter.label, 0, 0
    for label in messages:
        cell = cell_of(table, keys, int(label))
        if table[cell] == ABSENT:
            table[cell], keys[distinct] = distinct, int(label)
            votes[distinct] = -voter.loops if label == voter.label else 0
            distinct += 1
        place = table[cell]
        votes[place] += 1
        if votes[place] > most or (votes[place] == most and label < best):
            best, most = label, int(votes[place])
    return best
