"""Which banks fail, and in what round, when a market shock spreads through interbank debts."""

import math
import random
from dataclasses import dataclass, field

from giraphy import Computation, Messages, Sum, Vertex


@dataclass(slots=True)
class Bank:
    capital: float
    failed_in: int | None = None
    bad_debtors: set[int] = field(default_factory=set)

    @property
    def insolvent(self) -> bool:
        return self.capital < 0


class BankDefaults(Computation):
    recovery: float = 0.4
    rounds: int = 12

    value_type = Bank
    message_type = tuple[int, float]
    aggregators = {"failures": Sum(int, persistent=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Bank(capital=random.Random(int(vertex.id)).gauss(6, 5))
        bank = vertex.value
        bank.capital -= math.fsum(loss for _, loss in messages)
        bank.bad_debtors.update(debtor for debtor, _ in messages)
        if bank.insolvent and bank.failed_in is None:
            bank.failed_in = vertex.superstep
            vertex.aggregate("failures", 1)
            if vertex.superstep < self.rounds:
                for edge in vertex.edges:
                    vertex.send(edge.target, (vertex.id, edge.value * (1 - self.recovery)))
        vertex.vote_to_halt()
