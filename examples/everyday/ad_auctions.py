"""The winner and price of each site's second-price auction, and what each advertiser spends, in cents."""

from dataclasses import dataclass
from heapq import nlargest

from giraphy import Computation, Messages, Sum, Vertex, VertexId


@dataclass(frozen=True, order=True)
class Bid:
    cents: int
    bidder: VertexId


@dataclass
class Account:
    winner: VertexId | None = None
    price: int = 0
    spent: int = 0


class AdAuctions(Computation):
    reserve: int = 150

    value_type = Account
    aggregators = {"revenue": Sum(int, persistent=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Account()
            for edge in vertex.edges:
                vertex.send(edge.target, Bid(round(edge.value * 100), vertex.id))
        elif vertex.superstep == 1:
            if top := nlargest(2, (bid for bid in messages if bid.cents >= self.reserve)):
                best, *others = top
                price = next((bid.cents for bid in others), self.reserve)
                vertex.value = Account(winner=best.bidder, price=price)
                vertex.aggregate("revenue", price)
                vertex.send(best.bidder, price)
        else:
            vertex.value.spent = sum(messages)
        vertex.vote_to_halt()
