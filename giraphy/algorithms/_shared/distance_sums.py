"""The searches of the centralities that need only distances.

Without weights, sources search together, each as one bit of a message: Then et al., "The more the merrier: efficient
multi-source graph traversal", 2014.
"""

import math

from giraphy import Master, Messages, Vertex
from giraphy.algorithms._shared.source_batches import FromSources

BITS = 63  # of a positive integer
WEIGHTED_BATCH = 16


def union(left: int, right: int) -> int:
    return left | right


class DistanceSums(FromSources):
    """A subclass has the phase `search`, and for weights `tally`, which follows `relax`."""

    message_type, combiner = int, union

    def arrivals(self, vertex: Vertex, messages: Messages) -> int:
        """How many other sources are `level` edges away. They go on from here, and into the value's bits `seen`."""
        if self.level == 0:
            seen = new = sum(1 << i for i in range(len(self.batch)) if self.batch[i] == int(vertex.id))
        else:
            new, seen = messages[0] & ~vertex.value.seen, messages[0] | vertex.value.seen
        if new:
            vertex.send_to_neighbors(new)
        vertex.value = vertex.value._replace(seen=seen)
        return new.bit_count() if self.level else 0

    def distances_from_others(self, vertex: Vertex) -> list[float]:
        """Of the batch's sources that `relax` has brought here."""
        pairs = zip(self.batch, vertex.value.distances, strict=True)
        return [float(distance) for source, distance in pairs if source != int(vertex.id) and distance < math.inf]

    def master_compute(self, master: Master) -> None:
        size = WEIGHTED_BATCH if self.weighted else BITS
        if master.phase == "compute":
            self.choose_sources(master, size)
        elif master.messages:
            self.level += 1
        elif master.phase == "relax":
            master.phase = "tally"
            master.wake_all()
        else:
            self.start_batch(master, size)
