"""A dominating set: true for vertices such that every other has one of them as a neighbour.

It costs at most (1 + ln(1 + the largest degree)) / `quorum` times the least that any does. Each uncovered vertex votes
for whichever of itself and its neighbours would cover most for its cost, and one joins if a quorum of those that it
would cover vote for it. Direction, edges' weights, loops and repeated edges make no difference. `--seed` settles ties.
Chvátal, "A greedy heuristic for the set-covering problem", 1979; Jia, Rajaraman and Suel, "An efficient distributed
algorithm for constructing small dominating sets", 2002.
"""

import math
from typing import NamedTuple

from giraphy import Master, Messages, Vertex, phase
from giraphy.algorithms._shared.costs import TOTALS, CheapSet, set_chosen

NEXT_PHASE = {"compute": "bid", "bid": "vote", "vote": "join", "join": "cover", "cover": "bid"}


class Bid(NamedTuple):
    worth: float
    lot: float
    sender: int  # its key


class State(NamedTuple):
    chosen: bool
    cost: float
    covered: bool = False
    span: int = 0  # the uncovered among the vertex and its neighbours
    lot: float = 0.0


class DominatingSet(CheapSet):
    quorum: float = 0.75  # the share of its possible votes that a vertex needs. 1 is greedy, and can be slow

    value_type, message_type, combiner = State, int, sum
    aggregators = TOTALS
    simple_graph = True

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value = State(False, self.cost_of(vertex), span=1 + len(vertex.edges))

    @phase(sends=Bid, combiner=max)
    def bid(self, vertex: Vertex, messages: Messages) -> None:
        """Take the newly covered off the span, and bid for the rest."""
        vertex.value = vertex.value._replace(span=vertex.value.span - sum(messages), lot=vertex.random())
        if vertex.value.span:
            vertex.send_to_neighbors(bid_of(vertex))
        if vertex.value.covered:
            vertex.vote_to_halt()

    @phase(receives=Bid)
    def vote(self, vertex: Vertex, messages: Messages) -> None:
        if not vertex.value.covered:
            vertex.send(max(bid_of(vertex), messages[0]).sender if messages else int(vertex.id), 1)
        vertex.vote_to_halt()

    @phase
    def join(self, vertex: Vertex, messages: Messages) -> None:
        if messages[0] >= self.quorum * vertex.value.span:
            set_chosen(vertex, True)
            vertex.send_to_neighbors(1)
            vertex.send(vertex.id, 1)
        vertex.vote_to_halt()

    @phase
    def cover(self, vertex: Vertex, messages: Messages) -> None:
        if not vertex.value.covered:
            vertex.value = vertex.value._replace(covered=True, span=vertex.value.span - 1)
            vertex.send_to_neighbors(1)

    def master_compute(self, master: Master) -> None:
        self.check_costs(master)
        if master.superstep > 0 and (master.active or master.messages):
            master.phase = NEXT_PHASE[master.phase]
            if master.phase == "bid":
                master.wake_all()

    def check_parameters(self) -> None:
        if not 0 < self.quorum <= 1:
            raise ValueError(f"quorum must be above 0 and at most 1, not {self.quorum}")


def bid_of(vertex: Vertex) -> Bid:
    _, cost, _, span, lot = vertex.value
    return Bid(span / cost if cost else math.inf, lot, int(vertex.id))
