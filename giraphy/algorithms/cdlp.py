"""Label propagation: communities, found by having every vertex take the commonest label among its neighbours.

Labels start as ids and all change at once, the smallest winning a tie. Each edge is a vote in both directions, so a
neighbour linked both ways, or by a repeated edge, has several. Loops and weights are ignored. Raghavan, Albert and
Kumara, "Near linear time algorithm to detect community structures", 2007, as LDBC Graphalytics defines it.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, Master, Max, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.checks import require_not_negative
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, bucket_of

FEW = 8  # votes that are quicker to compare with each other than to hash


class Voter(NamedTuple):
    label: VertexId
    loops: int  # the votes that the vertex gets from itself


class Hub(NamedTuple):
    degree: int
    label: VertexId


class LabelPropagation(Computation):
    iterations: int = 10  # it stops sooner if no label changes

    value_type, message_type = Voter, VertexId
    aggregators = {
        "changed": Sum(int, scratch=True),
        "hub": Max(Hub, scratch=True),
        "unsent": Max(VertexId, scratch=True),
    }
    direction, output = "undirected", "label"
    output_groups = "communities"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """In a small world most vertices soon have the greatest hub's label. So silence is a vote for that one."""
        label, loops = vertex.value
        if vertex.superstep == 0:
            label, loops = vertex.id, sum(edge.target == vertex.id for edge in vertex.edges)
        elif vertex.superstep == 1:  # the labels are the ids, which the edges tell
            label = commonest([edge.target for edge in vertex.edges], 0, label, vertex.value)
        else:
            label = commonest(messages, len(vertex.edges) - len(messages), vertex.aggregated("unsent"), vertex.value)
        vertex.aggregate("changed", int(vertex.superstep > 0 and label != vertex.value.label))
        vertex.aggregate("hub", Hub(len(vertex.edges), label))
        vertex.value = Voter(label, loops)
        if vertex.superstep == self.iterations:
            vertex.vote_to_halt()
        elif label == vertex.aggregated("hub").label:
            vertex.aggregate("unsent", label)
        elif vertex.superstep > 0:
            vertex.send_to_neighbors(label)

    def master_compute(self, master: Master) -> None:
        changed = master.aggregated("changed")
        if master.superstep > 1 and not changed:
            master.halt()
        elif master.superstep > self.iterations > 0:
            master.warn(f"cdlp has not converged: {changed:,} labels changed in iteration {self.iterations}, the last")

    def check_parameters(self) -> None:
        require_not_negative(iterations=self.iterations)


def commonest(votes: Messages | list[VertexId], silent: int, unsent: VertexId, voter: Voter) -> VertexId:
    """The smallest on a tie, and the voter's own where it has no neighbours. The `silent` ones vote for `unsent`."""
    best, most = unsent, silent - voter.loops * (unsent == voter.label)
    if most <= 0:
        best, most = voter.label, 0
    if most > len(votes):
        return best
    if len(votes) <= FEW:
        for label in votes:
            count = sum(other == label for other in votes) - voter.loops * (label == voter.label)
            wins = (count > most) | ((count == most) & (count > 0) & (label < best))
            best, most = label if wins else best, max(count, most)
        return best
    size = 2 << len(votes).bit_length()
    keys, counts = np.empty(size, np.int64), np.zeros(size, np.int32)
    for label in votes:
        cell = bucket_of(label, MULTIPLIER, size)
        while counts[cell] and keys[cell] != int(label):
            cell = (cell + 1) & (size - 1)
        keys[cell] = int(label)
        counts[cell] += 1
        count = int(counts[cell]) - voter.loops * (label == voter.label)
        if count > most or (count == most and count > 0 and label < best):
            best, most = label, count
    return best
