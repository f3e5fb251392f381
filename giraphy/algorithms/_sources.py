"""What the centralities share: searches from chosen, sampled or all vertices, a batch at a time."""

import math

import numpy as np

from giraphy import Aggregator, Computation, IdArray, Master, Max, Messages, Vertex, VertexId
from giraphy.algorithms._checks import require_positive


def _concatenate(left: IdArray, right: IdArray) -> IdArray:
    return np.concatenate((left, right))


class FromSources(Computation):
    sources: tuple[VertexId, ...] = ()  # count only the paths from these
    k: int | None = None  # estimate from this many random sources. With neither, every vertex is a source

    aggregators = {"volunteers": Aggregator(IdArray, _concatenate), "seed": Max(float)}

    chance = 0.0  # of a vertex's volunteering as a source
    waiting = batch = np.empty(0, np.int64)
    scale = 1.0  # from the sum over a sample to the sum over all
    level = 0  # the distance from the batch's sources that this superstep deals with

    def check_parameters(self) -> None:
        require_positive(k=self.k)
        if self.sources and self.k:
            raise ValueError("give either sources or k, not both")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.random() < self.chance:
            vertex.aggregate("volunteers", np.full(1, int(vertex.id)))
            vertex.aggregate("seed", vertex.random())

    def choose_sources(self, master: Master) -> None:
        """The master's part of supersteps 0 and 1."""
        if self.sources:
            self.waiting = np.unique(np.array([int(id) for id in self.sources], np.int64))
        elif master.superstep == 0:
            wanted = self.k or master.num_vertices
            self.chance = (wanted + 7 * math.sqrt(wanted) + 20) / max(master.num_vertices, 1)  # ample to choose from
            if not self.k and master.num_vertices > 10_000:
                master.log(f"searching from all {master.num_vertices:,} vertices: -p k=100 gives a quick estimate")
        elif master.num_vertices:
            shuffler = np.random.default_rng(int(master.aggregated("seed") * 2**53))
            self.waiting = shuffler.permutation(np.sort(master.aggregated("volunteers")))[: self.k]
            self.scale = master.num_vertices / len(self.waiting)

    def start_batch(self, master: Master, size: int) -> None:
        self.batch, self.waiting, self.level = self.waiting[:size], self.waiting[size:], 0
        if len(self.batch):
            master.phase = "search"
            master.wake_all()
        else:
            master.halt()
