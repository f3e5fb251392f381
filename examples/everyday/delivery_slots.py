"""The most lorries that each depot's one dock can unload, and when the last of them leaves."""

from datetime import datetime, timedelta
from operator import itemgetter

from giraphy import Computation

OPENING = datetime(2024, 3, 4, 6, 0)


class DeliverySlots(Computation):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = "no deliveries"
            departure = OPENING + timedelta(minutes=15 * (vertex.id % 12))
            unloading = timedelta(minutes=30 + 20 * (vertex.id % 4))
            for edge in vertex.edges:
                arrival = departure + timedelta(hours=edge.value)
                vertex.send(edge.target, (arrival, arrival + unloading))
        else:
            free_at, served = OPENING, 0
            for start, end in sorted(messages, key=itemgetter(1, 0)):
                if start >= free_at:
                    free_at = end
                    served += 1
            vertex.value = f"{served} of {len(messages)} unloaded by {free_at:%H:%M}"
        vertex.vote_to_halt()
