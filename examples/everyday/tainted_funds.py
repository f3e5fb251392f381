"""How much stolen money each wallet ends up holding, when every wallet passes on a share of what it gets."""

import math
from dataclasses import dataclass

from giraphy import Computation, Messages, Sum, Vertex


@dataclass
class Wallet:
    held: float = 0.0
    first_tainted: int | None = None


class TaintedFunds(Computation):
    hops: int = 6
    passed_on: float = 0.8

    value_type = Wallet
    message_type = float
    combiner = sum
    aggregators = {"parked": Sum(float, persistent=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        incoming = sum(messages)
        if vertex.superstep == 0:
            vertex.value = Wallet()
            incoming = 1000.0 if vertex.id % 3 == 1 else 0.0
        wallet = vertex.value
        if incoming:
            if wallet.first_tainted is None:
                wallet.first_tainted = vertex.superstep
            outflow = math.fsum(edge.value for edge in vertex.edges)
            if outflow and vertex.superstep < self.hops:
                for edge in vertex.edges:
                    vertex.send(edge.target, incoming * self.passed_on * edge.value / outflow)
                incoming *= 1 - self.passed_on
            wallet.held += incoming
            vertex.aggregate("parked", float(incoming))
        vertex.vote_to_halt()
