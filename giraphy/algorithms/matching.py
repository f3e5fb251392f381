"""A matching of at least half the greatest weight, in any graph: each vertex's partner, or its own id if it has none.

Two vertices pair off when each is the other's heaviest neighbour among those still free, which gives the matching that
taking edges greedily would. The aggregators are its `weight` and its `pairs`. Direction is ignored, the heaviest of
repeated edges counts, and loops and negative edges are never used. Ties go by lot, the same for any `--seed`. Preis,
"Linear time 1/2-approximation algorithm for maximum weighted matching in general graphs", 1999; Hoepman, "Simple
distributed weighted matchings", 2004.
"""

from typing import NamedTuple

from giraphy import Computation, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.lots import lot_of_pair


class Offer(NamedTuple):
    """Both ends of an edge rank it alike."""

    weight: float
    lot: float  # without it, a path of equal weights would pair off one edge at a time
    sender: int  # its key


class State(NamedTuple):
    partner: VertexId
    choice: Offer


class Matching(Computation):
    weighted: bool = True  # false counts every edge as 1

    value_type, output = State, "partner"
    message_type, combiner = Offer, max
    aggregators = {"weight": Sum(float, persistent=True), "pairs": Sum(int, persistent=True)}
    direction = "undirected"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Free vertices take turns to answer the best offer, and to make offers unless their choice chose them."""
        if vertex.superstep == 0:
            vertex.value = vertex.value._replace(partner=vertex.id)
        if vertex.value.partner != vertex.id:
            vertex.vote_to_halt()
        elif vertex.superstep % 2 == 1:
            choose(vertex, messages)
        elif messages and messages[0] == vertex.value.choice:
            pair(vertex, messages[0])
        else:
            for edge in vertex.edges:
                weight = edge.value if self.weighted else 1.0
                if weight >= 0 and edge.target != vertex.id:
                    vertex.send(edge.target, Offer(weight, lot_of_pair(vertex.id, edge.target, 0), int(vertex.id)))


def choose(vertex: Vertex, offers: Messages) -> None:
    if offers:
        vertex.value = State(vertex.id, offers[0])
        vertex.send(offers[0].sender, offers[0]._replace(sender=int(vertex.id)))
    else:  # no neighbour is free
        vertex.vote_to_halt()


def pair(vertex: Vertex, offer: Offer) -> None:
    vertex.value = State(vertex.id_of(offer.sender), offer)
    if int(vertex.id) < offer.sender:
        vertex.aggregate("weight", offer.weight)
        vertex.aggregate("pairs", 1)
    vertex.vote_to_halt()
