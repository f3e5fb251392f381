"""Cliques: how many sets of `k` vertices, all neighbours, each vertex is in. The aggregator `cliques` is their number.

Direction, weights, loops and repeated edges make no difference. Vertices are ranked by degree, and each counts the
cliques in which it is the lowest. For that it learns the edges among its higher neighbours, of which even a hub has
few. They take turns, which keeps memory in proportion to the edges. Danisch, Balalau and Sozio, "Listing k-cliques in
sparse real-world graphs", 2018.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, IdArray, IntArray, Master, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive
from giraphy.algorithms._shared.turns import count_turns, has_turn

NEXT_PHASE = {"ask": "answer", "answer": "count", "count": "ask"}


class Member(NamedTuple):
    cliques: int
    higher: IdArray  # its neighbours of higher rank, in order


class Rank(NamedTuple):
    degree: int
    key: int


class Question(NamedTuple):
    sender: VertexId
    place: int  # of the receiver among the sender's higher neighbours
    later: IntArray  # the keys of those after it


class Answer(NamedTuple):
    place: int
    linked: IntArray  # the places of those that are the answerer's neighbours too


class Cliques(Computation):
    k: int = 3  # the vertices in a clique

    value_type, output = Member, "cliques"
    aggregators = {"cliques": Sum(int, persistent=True), "volume": Sum(int, scratch=True)}
    direction, simple_graph = "undirected", True
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    turn, turns = 0, 1

    @phase(receives=Rank, sends=Rank)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Tell the neighbours the vertex's rank, and then keep those that rank higher."""
        own = Rank(len(vertex.edges), int(vertex.id))
        if self.k <= 2:
            vertex.value = vertex.value._replace(cliques=1 if self.k == 1 else own.degree)
            vertex.aggregate("cliques", vertex.value.cliques)
            vertex.vote_to_halt()
        elif vertex.superstep == 0:
            vertex.send_to_neighbors(own)
        else:
            higher = [rank.key for rank in sorted(rank for rank in messages if rank > own)]
            vertex.value = Member(0, np.array(higher, np.int64))
            vertex.aggregate("volume", len(higher) ** 2)

    @phase(receives=int, sends=Question)
    def ask(self, vertex: Vertex, messages: Messages) -> None:
        """Take the credit for the last turn's cliques, and ask each higher neighbour which later ones it knows."""
        cliques, higher = vertex.value
        vertex.value = Member(cliques + sum(messages), higher)
        if len(higher) >= self.k - 1 and has_turn(vertex.id, self.turn, self.turns):
            for place in range(len(higher) - 1):
                vertex.send(higher[place], Question(vertex.id, place, higher[place + 1 :]))
        vertex.vote_to_halt()

    @phase(receives=Question, sends=Answer)
    def answer(self, vertex: Vertex, messages: Messages) -> None:
        known = {int(key) for key in vertex.value.higher}
        for sender, place, later in messages:
            if linked := [place + 1 + at for at, key in enumerate(later) if int(key) in known]:
                vertex.send(sender, Answer(place, np.array(linked)))
        vertex.vote_to_halt()

    @phase(receives=Answer, sends=int, combiner=sum)
    def count(self, vertex: Vertex, messages: Messages) -> None:
        cliques, higher = vertex.value
        linked: list[list[int]] = [[] for _ in higher]
        for place, places in messages:
            linked[place] = [int(other) for other in places]
        size, credits = self.k - 1, [0] * len(higher)
        found = count_cliques(size, list(range(len(higher))), linked, [size] * len(higher), credits)
        for neighbor, credit in zip(higher, credits, strict=True):
            if credit:
                vertex.send(neighbor, credit)
        vertex.value = Member(cliques + found, higher)
        vertex.aggregate("cliques", found)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if self.k <= 2:
            master.set_aggregated("cliques", master.aggregated("cliques") // self.k)
        elif master.superstep == 2:
            master.phase, self.turns = "ask", count_turns(master, master.aggregated("volume"))
        elif master.superstep > 2 and self.turn < self.turns:
            master.phase = NEXT_PHASE[master.phase] if master.messages else "ask"
            if master.phase == "ask":
                self.turn += 1
                master.wake_all()

    def check_parameters(self) -> None:
        require_positive(k=self.k)


def count_cliques(size: int, among: list[int], linked: list[list[int]], depth: list[int], credits: list[int]) -> int:
    """The cliques `among` these, which are those whose `depth` is `size`, 2 or more. Each member gets a credit."""
    total = 0
    for first in among:
        found = 0
        if size == 2:
            for other in linked[first]:
                if depth[other] == 2:
                    credits[other] += 1
                    found += 1
        elif len(rest := [other for other in linked[first] if depth[other] == size]) >= size - 1:
            for other in rest:
                depth[other] = size - 1
            found = count_cliques(size - 1, rest, linked, depth, credits)
            for other in rest:
                depth[other] = size
        credits[first] += found
        total += found
    return total
