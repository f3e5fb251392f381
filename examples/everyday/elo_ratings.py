"""Elo ratings of players, where an edge is a win and its weight the margin."""

import math

from giraphy import Computation


def expected_score(mine, theirs):
    return 1 / (1 + 10 ** ((theirs - mine) / 400))


class EloRatings(Computation):
    k: float = 24.0
    seasons: int = 8

    direction = "both"

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = 1500.0
        elif messages:
            surprise = math.fsum(
                math.log1p(margin) * (won - expected_score(vertex.value, rating)) for rating, margin, won in messages
            )
            vertex.value += self.k * surprise / len(messages)
        if vertex.superstep == self.seasons:
            vertex.vote_to_halt()
            return
        for edges, they_won in ((vertex.edges, False), (vertex.in_edges, True)):
            for edge in edges:
                if edge.target != vertex.id:
                    vertex.send(edge.target, (vertex.value, edge.value, they_won))
