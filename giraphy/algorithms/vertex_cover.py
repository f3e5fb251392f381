"""A vertex cover of at most twice the least cost: true for vertices such that every edge has one at an end.

The ends of an uncovered edge both pay towards their costs, until one has paid in full and joins. No cover is cheaper
than the sum of the payments, the aggregator `lower_bound`. Vertices that turn out not to be needed then leave.
Direction, edges' weights and repeated edges make no difference, and a vertex with a loop is in the cover. `--seed`
decides which cover is found. Bar-Yehuda and Even, "A local-ratio theorem for approximating the weighted vertex cover
problem", 1985; Koufogiannakis and Young, "Distributed algorithms for covering, packing and maximum weighted matching",
2011.
"""

from typing import NamedTuple

from giraphy import Master, Messages, Sum, Vertex, phase
from giraphy.algorithms._shared.costs import TOTALS, CheapSet, set_chosen

NEXT_PHASE = {"compute": "invite", "invite": "offer", "offer": "settle", "settle": "invite"}


class State(NamedTuple):
    chosen: bool
    cost: float
    unpaid: float = 0.0
    hosting: bool = False  # in this round it takes offers, and makes none
    needed: bool = False
    claim: float = 0.0  # to leave before its neighbours


class Invitation(NamedTuple):
    hosting: bool
    lot: float
    sender: int  # its key


class Offer(NamedTuple):
    sender: int
    amount: float


class VertexCover(CheapSet):
    value_type, message_type, combiner = State, float, max
    aggregators = TOTALS | {"lower_bound": Sum(float, persistent=True)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        cost, has_loop = self.cost_of(vertex), any(edge.target == vertex.id for edge in vertex.edges)
        vertex.value = State(False, cost, unpaid=cost, needed=has_loop)
        if has_loop:
            set_chosen(vertex, True)
            vertex.aggregate("lower_bound", cost)

    @phase(sends=Invitation)
    def invite(self, vertex: Vertex, messages: Messages) -> None:
        """Pay what a host has taken. If still outside the cover, toss for being a host, and tell the neighbours."""
        for amount in messages:
            pay(vertex, amount)
        if vertex.value.chosen:
            vertex.vote_to_halt()
        else:
            hosting = vertex.random() < 0.5
            vertex.value = vertex.value._replace(hosting=hosting)
            for edge in vertex.edges:
                vertex.send(edge.target, Invitation(hosting, vertex.random(), int(vertex.id)))

    @phase(receives=Invitation, sends=Offer, combiner=None)
    def offer(self, vertex: Vertex, messages: Messages) -> None:
        """Offer all that is unpaid to a random host. With no invitation at all, every edge is covered."""
        if vertex.value.chosen or not messages:
            vertex.vote_to_halt()
        elif messages[0].hosting and not vertex.value.hosting:
            vertex.send(messages[0].sender, Offer(int(vertex.id), vertex.value.unpaid))

    @phase(receives=Offer)
    def settle(self, vertex: Vertex, messages: Messages) -> None:
        for sender, offered in messages:
            if not vertex.value.chosen:
                amount = min(offered, vertex.value.unpaid)
                pay(vertex, amount)
                vertex.send(sender, amount)
                vertex.aggregate("lower_bound", amount)

    @phase
    def claim(self, vertex: Vertex, messages: Messages) -> None:
        """A member beside a vertex that is outside is needed. The rest claim to leave, the dearest per edge first."""
        if vertex.value.needed or messages or not vertex.value.chosen:
            vertex.value = vertex.value._replace(needed=vertex.value.chosen)
            vertex.vote_to_halt()
        else:
            vertex.value = vertex.value._replace(
                claim=(vertex.value.cost or 1.0) * (1 + vertex.random()) / len(vertex.edges)
            )
            vertex.send_to_neighbors(vertex.value.claim)

    @phase
    def leave(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.value.chosen and not vertex.value.needed:
            if not messages or vertex.value.claim > messages[0]:
                set_chosen(vertex, False)
                vertex.send_to_neighbors(0.0)
        else:
            vertex.vote_to_halt()

    @phase
    def stay_out(self, vertex: Vertex, messages: Messages) -> None:
        if not vertex.value.chosen:
            vertex.send_to_neighbors(0.0)

    def master_compute(self, master: Master) -> None:
        self.check_costs(master)
        if master.phase not in NEXT_PHASE:
            master.phase = "leave" if master.phase == "claim" else "claim"
        elif master.superstep > 0 and (master.active or master.messages):
            master.phase = NEXT_PHASE[master.phase]
        elif master.superstep > 0:
            master.phase = "stay_out"
            master.wake_all()


def pay(vertex: Vertex, amount: float) -> None:
    vertex.value = vertex.value._replace(unpaid=vertex.value.unpaid - amount)
    if vertex.value.unpaid == 0:
        set_chosen(vertex, True)
