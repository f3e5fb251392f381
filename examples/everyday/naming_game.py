"""The words that each speaker still uses for a new thing after rounds of the naming game."""

import random

from giraphy import Computation, Messages, Vertex


def coin_word(rng: random.Random) -> str:
    return "".join(rng.choice("bkm") + rng.choice("ao") for _ in range(2))


class NamingGame(Computation):
    rounds: int = 10

    value_type = set[str]
    message_type = str

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        rng = random.Random(vertex.id * 1000 + vertex.superstep)
        if vertex.superstep == 0:
            vertex.value = {coin_word(rng)}
        heard = set(messages)
        if shared := heard & vertex.value:
            vertex.value = {min(shared)}
        else:
            vertex.value |= heard
        if vertex.superstep >= self.rounds:
            vertex.vote_to_halt()
        elif vertex.edges:
            listener = rng.choice(sorted(edge.target for edge in vertex.edges))
            vertex.send(listener, rng.choice(sorted(vertex.value)))
