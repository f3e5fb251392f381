"""Similarity: for each vertex the `k` others whose neighbours are most like its own, best first, with their scores.

For neighbours A and B, `jaccard` is |A ∩ B| / |A ∪ B|, `cosine` is |A ∩ B| / √(|A| |B|), and `adamic-adar` is the sum
of 1 / ln(degree) over A ∩ B. Only vertices with a common neighbour are listed, and the smallest id wins a tie.
Direction, weights, loops and repeated edges make no difference. A hub, which has more than `max_degree` neighbours,
still counts in |A| and |B| but never in A ∩ B; the job warns if there is one. Liben-Nowell and Kleinberg, "The link
prediction problem for social networks", 2003.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from giraphy import Computation, FloatArray, IdArray, IntArray, Master, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive
from giraphy.algorithms._shared.turns import count_turns, has_turn


class Likeness(NamedTuple):
    similar: IdArray
    scores: FloatArray
    neighbors: IdArray
    degrees: IntArray  # theirs


class Greeting(NamedTuple):
    sender: VertexId
    degree: int


class Introduction(NamedTuple):
    credit: float  # for having the sender in common
    others: IdArray
    degrees: IntArray


class Similarity(Computation):
    k: int = 10  # how many to list
    measure: Literal["jaccard", "cosine", "adamic-adar"] = "jaccard"
    max_degree: int | None = 10_000  # above this a vertex is a hub. One costs its degree squared

    value_type, output = Likeness, ("similar", "scores")
    message_type = Introduction
    aggregators = {"hubs": Sum(int, scratch=True), "volume": Sum(int, scratch=True)}
    direction, simple_graph = "undirected", True

    turn, turns = 0, 1  # a vertex is introduced in one of them

    @phase(receives=Greeting, sends=Greeting)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Learn the neighbours' degrees."""
        degree = len(vertex.edges)
        if vertex.superstep == 0:
            vertex.send_to_neighbors(Greeting(vertex.id, degree))
        elif self.max_degree is not None and degree > self.max_degree:
            vertex.aggregate("hubs", 1)
        elif degree > 1:
            neighbors = np.array([int(greeting.sender) for greeting in messages])
            degrees = np.array([greeting.degree for greeting in messages])
            vertex.value = vertex.value._replace(neighbors=neighbors, degrees=degrees)
            vertex.aggregate("volume", degree * degree)

    @phase
    def introduce(self, vertex: Vertex, messages: Messages) -> None:
        """Rank those that were introduced, and introduce to the neighbours those of them whose turn it is."""
        if messages:
            self.rank(vertex, messages)
        _, _, neighbors, degrees = vertex.value
        if places := [place for place, key in enumerate(neighbors) if has_turn(key, self.turn, self.turns)]:
            credit = 1 / math.log(len(neighbors)) if self.measure == "adamic-adar" else 1.0
            others = np.array([neighbors[place] for place in places])
            vertex.send_to_neighbors(Introduction(credit, others, np.array([degrees[place] for place in places])))
        if self.turn == self.turns:
            vertex.vote_to_halt()

    def rank(self, vertex: Vertex, introductions: Messages) -> None:
        common: dict[int, tuple[float, int]] = {}
        for credit, others, degrees in introductions:
            for key, degree in zip(others, degrees, strict=True):
                common[int(key)] = common.get(int(key), (0.0, 0))[0] + credit, int(degree)
        common.pop(int(vertex.id), None)
        known = vertex.value
        best = [(-float(score), vertex.id_of(key)) for key, score in zip(known.similar, known.scores, strict=True)]
        least = -best[-1][0] if len(best) == self.k else 0.0
        for key, (shared, degree) in common.items():
            if (score := self.score(shared, len(vertex.edges), degree)) >= least:
                best.append((-score, vertex.id_of(key)))
                if len(best) > 4 * self.k:
                    best = sorted(best)[: self.k]
                    least = -best[-1][0]
        best = sorted(best)[: self.k]
        similar, scores = np.array([int(id) for _, id in best], np.int64), np.array([-score for score, _ in best])
        vertex.value = known._replace(similar=similar, scores=scores)

    def score(self, shared: float, degree: int, other_degree: int) -> float:
        if self.measure == "jaccard":
            return shared / (degree + other_degree - shared)
        if self.measure == "cosine":
            return math.sqrt(shared * shared / (degree * other_degree))  # in this form, equal scores are equal floats
        return shared

    def master_compute(self, master: Master) -> None:
        if master.superstep == 2:
            master.phase, self.turns = "introduce", count_turns(master, master.aggregated("volume"))
            if hubs := master.aggregated("hubs"):
                master.warn(f"hubs above max_degree={self.max_degree} do not count as common neighbours: {hubs:,}")
        self.turn = master.superstep - 2

    def check_parameters(self) -> None:
        require_positive(k=self.k, max_degree=self.max_degree)
