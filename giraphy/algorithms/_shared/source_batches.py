"""What the centralities share: searches from chosen, sampled or all vertices, a batch at a time."""

import math

import numpy as np

from giraphy import Aggregator, Computation, IdArray, Master, Max, Messages, Vertex, VertexId
from giraphy.algorithms._shared.checks import require_positive
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, bucket_of

SOURCES_PER_SHIFT = 500


def _concatenate(left: IdArray, right: IdArray) -> IdArray:
    return np.concatenate((left, right))


class FromSources(Computation):
    sources: tuple[VertexId, ...] = ()  # count only the paths from these
    k: int | None = None  # estimate from this many random sources. With neither, every vertex is a source

    aggregators = {"volunteers": Aggregator(IdArray, _concatenate, scratch=True), "seed": Max(float, scratch=True)}

    chance = 0.0  # of a vertex's volunteering as a source
    shift, shifts = 0, 1  # where all are sources they come in shifts, so that the master never holds every id
    waiting = batch = np.empty(0, np.int64)
    scale = 1.0  # from the sum over a sample to the sum over all
    level = 0  # the distance from the batch's sources that this superstep deals with

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Volunteer as a source. The master then runs the subclass's phase `search` for each batch."""
        if vertex.random() < self.chance and bucket_of(vertex.id, MULTIPLIER, self.shifts) == self.shift:
            vertex.aggregate("volunteers", np.full(1, int(vertex.id)))
            vertex.aggregate("seed", vertex.random())

    def choose_sources(self, master: Master, size: int) -> None:
        """The master's part before the first call for volunteers, and after each."""
        sample = self.k if self.k and self.k < master.num_vertices else 0
        if master.superstep == 0:
            if sample:
                self.chance = (sample + 7 * math.sqrt(sample) + 20) / master.num_vertices  # ample to choose from
            elif not self.sources:
                self.chance, self.shifts = 1.0, 1 + master.num_vertices // SOURCES_PER_SHIFT
                if master.num_vertices > 10_000:
                    master.log(f"searching from all {master.num_vertices:,} vertices: -p k=100 gives a quick estimate")
            return
        self.waiting = np.unique(np.array([*map(int, self.sources or master.aggregated("volunteers"))], np.int64))
        if sample:
            shuffler = np.random.default_rng(int(master.aggregated("seed") * 2**53))
            self.waiting = shuffler.permutation(self.waiting)[:sample]
            self.scale = master.num_vertices / len(self.waiting)
        self.start_batch(master, size)

    def start_batch(self, master: Master, size: int) -> None:
        self.batch, self.waiting, self.level = self.waiting[:size], self.waiting[size:], 0
        master.wake_all()
        if len(self.batch):
            master.phase = "search"
        elif self.shift + 1 < self.shifts:
            master.phase, self.shift = "compute", self.shift + 1
        else:
            master.halt()

    def check_parameters(self) -> None:
        require_positive(k=self.k)
        if self.sources and self.k:
            raise ValueError("give either sources or k, not both")
