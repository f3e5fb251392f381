"""Each paper's citation count, and the h-index and g-index of the papers that cite it."""

from itertools import accumulate, takewhile
from typing import NamedTuple

from giraphy import Computation, Messages, Vertex


class Impact(NamedTuple):
    citations: int
    h_index: int
    g_index: int


class CitationIndices(Computation):
    value_type = Impact
    message_type = int
    simple_graph = True

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.send_to_neighbors(1)
        elif vertex.superstep == 1:
            vertex.send_to_neighbors(len(messages))
        else:
            counts = sorted(messages, reverse=True)
            h = len(list(takewhile(lambda pair: pair[1] >= pair[0], enumerate(counts, 1))))
            g = max((rank for rank, total in enumerate(accumulate(counts), 1) if total >= rank**2), default=0)
            vertex.value = Impact(len(counts), h, g)
            vertex.vote_to_halt()
