"""What the centralities share: searches from chosen, sampled or all vertices, a batch at a time."""

import math

import numpy as np

from giraphy import Aggregator, Computation, FloatArray, IdArray, Master, Max, Messages, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive, weight_of
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, bucket_of

SOURCES_PER_SHIFT = 500


def _concatenate(left: IdArray, right: IdArray) -> IdArray:
    return np.concatenate((left, right))


class FromSources(Computation):
    sources: tuple[VertexId, ...] = ()  # count only the paths from these
    k: int | None = None  # estimate from this many random sources. With neither, every vertex is a source
    weighted: bool = False  # an edge's weight is its length

    aggregators = {"volunteers": Aggregator(IdArray, _concatenate, scratch=True), "seed": Max(float, scratch=True)}

    chance = 0.0  # of a vertex's volunteering as a source
    shift, shifts = 0, 1  # where all are sources they come in shifts, so that the master never holds every id
    waiting = batch = np.empty(0, np.int64)
    scale = 1.0  # from the sum over a sample to the sum over all
    level = 0  # the edges from the batch's sources that this superstep deals with

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Volunteer as a source. The master then runs the subclass's phase `search`, or `relax`, for each batch."""
        if vertex.random() < self.chance and bucket_of(vertex.id, MULTIPLIER, self.shifts) == self.shift:
            vertex.aggregate("volunteers", np.full(1, int(vertex.id)))
            vertex.aggregate("seed", vertex.random())

    @phase(receives=FloatArray, sends=FloatArray, combiner=min)
    def relax(self, vertex: Vertex, messages: Messages) -> None:
        """Bellman and Ford's search by weight, from all the batch at once. It fills the value's `distances`."""
        if self.level == 0:
            vertex.value = vertex.value._replace(distances=np.full(len(self.batch), math.inf))
        distances, improved = vertex.value.distances, False
        for i in range(len(distances)):
            offered = messages[0][i] if messages else 0.0 if self.batch[i] == int(vertex.id) else math.inf
            if offered < distances[i]:
                distances[i], improved = offered, True
        if improved:
            for edge in vertex.edges:
                vertex.send(edge.target, distances + weight_of(edge))
        vertex.vote_to_halt()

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
            master.phase = "relax" if self.weighted else "search"
        elif self.shift + 1 < self.shifts:
            master.phase, self.shift = "compute", self.shift + 1
        else:
            master.halt()

    def check_parameters(self) -> None:
        require_positive(k=self.k)
        if self.sources and self.k:
            raise ValueError("give either sources or k, not both")
