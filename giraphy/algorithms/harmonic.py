"""Harmonic centrality: the sum of 1 / distance to each vertex, from every other that reaches it.

Distances count edges, in their direction. Weights, loops and repeated edges make no difference. A sum over `k` random
sources is scaled up by vertices / k. Boldi and Vigna, "Axioms for centrality", 2014. Sources search together, each as
one bit of a message: Then et al., "The more the merrier: efficient multi-source graph traversal", 2014.
"""

from typing import NamedTuple

from giraphy import Master, Messages, Vertex, phase
from giraphy.algorithms._shared.source_batches import FromSources

BATCH = 63  # the bits of a positive integer


class Reach(NamedTuple):
    centrality: float
    seen: int  # a bit for each of the batch's sources that has come


def union(left: int, right: int) -> int:
    return left | right


class Harmonic(FromSources):
    value_type, message_type, combiner = Reach, int, union
    output = "centrality"

    @phase
    def search(self, vertex: Vertex, messages: Messages) -> None:
        """Each source that arrives for the first time is `level` edges away, and goes on from here."""
        centrality, seen = vertex.value
        if self.level == 0:
            seen = new = sum(1 << i for i in range(len(self.batch)) if self.batch[i] == int(vertex.id))
        else:
            new = uncounted = messages[0] & ~seen
            while uncounted:
                centrality += self.scale / self.level
                uncounted &= uncounted - 1  # drops the lowest bit
        if new:
            vertex.send_to_neighbors(new)
        vertex.value = Reach(centrality, seen | new)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.phase == "compute":
            self.choose_sources(master, BATCH)
        elif master.messages:
            self.level += 1
        else:
            self.start_batch(master, BATCH)
