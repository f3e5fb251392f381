"""A matching of at least half the greatest weight, in any graph: each vertex's partner, or its own id if it has none.

Two vertices pair off when each is the other's heaviest neighbour among those still free, which gives the matching that
taking edges greedily would. The aggregators are its `weight` and its `pairs`. Direction is ignored, the heaviest of
repeated edges counts, and loops and negative edges are never used. Ties go by lot, the same for any `--seed`. Preis,
"Linear time 1/2-approximation algorithm for maximum weighted matching in general graphs", 1999; Hoepman, "Simple
distributed weighted matchings", 2004.
"""

from collections.abc import Iterator
from typing import NamedTuple

from giraphy import Computation, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.lots import lot_of_pair


class Offer(NamedTuple):
    """Both ends of an edge rank it alike."""

    weight: float
    lot: float  # without it, a path of equal weights would pair off one edge at a time
    sender: int  # its key


NO_OFFER = Offer(-1.0, 0.0, 0)


class State(NamedTuple):
    partner: VertexId
    choice: Offer


class Matching(Computation):
    weighted: bool = True  # false counts every edge as 1

    value_type, output = State, "partner"
    message_type, combiner = Offer, max
    aggregators = {"weight": Sum(float, persistent=True), "pairs": Sum(int, persistent=True)}
    direction, simple_graph = "undirected", property(lambda self: not self.weighted)
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Free vertices take turns to answer the best offer, and to make offers unless their choice chose them."""
        if vertex.superstep == 0:  # all are free, so their offers are known
            vertex.value = vertex.value._replace(partner=vertex.id)
            choose(vertex, max(self.offers(vertex), default=NO_OFFER))
        elif vertex.value.partner != vertex.id:
            vertex.vote_to_halt()
        elif vertex.superstep % 2 == 0:
            choose(vertex, messages[0] if messages else NO_OFFER)
        elif messages and messages[0] == vertex.value.choice:
            pair(vertex, messages[0])
        else:
            for offer in self.offers(vertex):
                answer(vertex, offer)

    def offers(self, vertex: Vertex) -> Iterator[Offer]:
        """What each neighbour would offer."""
        for edge in vertex.edges:
            weight, neighbor = edge.value if self.weighted else 1.0, edge.target
            if weight >= 0 and neighbor != vertex.id:
                yield Offer(weight, lot_of_pair(vertex.id, neighbor, 0), int(neighbor))


def answer(vertex: Vertex, offer: Offer) -> None:
    vertex.send(offer.sender, offer._replace(sender=int(vertex.id)))


def choose(vertex: Vertex, offer: Offer) -> None:
    if offer == NO_OFFER:
        vertex.vote_to_halt()
    else:
        vertex.value = State(vertex.id, offer)
        answer(vertex, offer)


def pair(vertex: Vertex, offer: Offer) -> None:
    vertex.value = State(vertex.id_of(offer.sender), offer)
    if int(vertex.id) < offer.sender:
        vertex.aggregate("weight", offer.weight)
        vertex.aggregate("pairs", 1)
    vertex.vote_to_halt()
