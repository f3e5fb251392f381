"""A maximum flow, as the aggregator `flow`, and a minimum cut: a vertex's value is True on the source's side.

Weights are capacities in the edges' direction, and must not be negative, nor infinite where they leave the source.
Repeated edges add up, and loops carry nothing. Of several minimum cuts it gives the one nearest the sink.
`--output-edges` writes the room that the flow leaves in each edge, or with `flows=true` the flow itself. It never goes
both ways between two vertices. Vertices push their excess downhill and rise when they cannot; now and then a search
back from the sink sets every height to the true distance. What found no way on then returns to the source. Goldberg and
Tarjan, "A new approach to the maximum-flow problem", 1988; Cherkassky and Goldberg, "On implementing the push-relabel
method for the maximum flow problem", 1997. A small network is gathered at the source, which uses Dinic's method.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Edge, Master, Max, Messages, Or, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.id_hashing import ABSENT, find, hash_table
from giraphy.algorithms._shared.small_flows import SmallFlows

# A neighbour may be pushing here from one above. Rising further at once would leave the way back to it too steep.
MOST_RISE = 2
MESSAGES_PER_SUPERSTEP = 10_000  # that cost about as much as an empty superstep
RISING_PER_SEARCHING = 1.5
UNTRACED = -1
ROUNDING = 1e-9  # of the whole flow


class State(NamedTuple):
    # At most the distance to the sink, and the number of vertices where there is no way. While excess returns, it is
    # the place of the arc that leads back to the source soonest.
    height: int
    excess: float
    cut_off: bool


class Arc(NamedTuple):
    room: float
    twin: int  # the position of the opposite arc among the target's
    height: int  # the target's


class Greeting(NamedTuple):
    sender: VertexId
    place: int  # of the edge among the sender's


class News(NamedTuple):
    twin: int
    amount: float
    height: int


class MaximumFlow(SmallFlows):
    value_type, output = State, "cut_off"
    edge_type, edge_output = Arc, "room"
    message_type = News
    direction = "both"
    aggregators = {
        "flow": Sum(float, persistent=True),
        "unfinished": Or(persistent=True, scratch=True),
        "rises": Sum(int, scratch=True),
        "imbalance": Max(float, initial=0.0, scratch=True),
    }

    credit = 0.0  # what rising may cost before the next search
    flow = 0.0  # a superstep ago

    @phase
    def push(self, vertex: Vertex, messages: Messages) -> None:
        """Push the excess to lower neighbours, and rise while some is left."""
        height, excess = vertex.value.height, self.receive(vertex, messages)
        while excess > 0 and height < vertex.num_vertices:
            excess = push_downhill(vertex, height, excess)
            if excess == 0 or height == vertex.value.height + MOST_RISE:
                break
            height += 1
        if height > vertex.value.height:
            vertex.aggregate("rises", count_arcs(vertex))
        self.settle(vertex, State(height, excess, vertex.value.cut_off))
        if excess == 0 or height == vertex.num_vertices:
            vertex.vote_to_halt()

    def receive(self, vertex: Vertex, messages: Messages) -> float:
        """Note the neighbours' heights and pushes, and give the excess."""
        excess = vertex.value.excess
        for news in messages:
            edge = arc_at(vertex, news.twin)
            edge.value = Arc(edge.value.room + news.amount, edge.value.twin, news.height)
            excess += news.amount
        if vertex.id != self.sink:
            return excess
        vertex.aggregate("flow", excess)
        return 0.0

    def settle(self, vertex: Vertex, state: State) -> None:
        """Take the state, and tell the neighbours of a new height."""
        if state.height != vertex.value.height:
            for place in range(count_arcs(vertex)):
                edge = arc_at(vertex, place)
                vertex.send(edge.target, News(edge.value.twin, 0.0, state.height))
        vertex.value = state

    @phase
    def forget(self, vertex: Vertex, messages: Messages) -> None:
        """Begin a search back from the sink, with every other height unknown."""
        excess = self.receive(vertex, messages)
        for place in range(count_arcs(vertex)):
            edge = arc_at(vertex, place)
            edge.value = edge.value._replace(height=vertex.num_vertices)
        vertex.value = State(vertex.num_vertices, excess, True)
        if vertex.id == self.sink:
            self.settle(vertex, State(0, 0.0, False))
        vertex.vote_to_halt()

    @phase
    def search(self, vertex: Vertex, messages: Messages) -> None:
        """A vertex that has room towards one that was found is one higher."""
        self.receive(vertex, messages)
        for news in messages:
            if vertex.value.cut_off and vertex.id != self.source and arc_at(vertex, news.twin).value.room > 0:
                self.settle(vertex, State(news.height + 1, vertex.value.excess, False))
                vertex.aggregate("unfinished", vertex.value.excess > 0)
        vertex.vote_to_halt()

    @phase(sends=Greeting)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """The first of three supersteps that pair each arc with its opposite: greet along each edge."""
        for place, edge in enumerate(vertex.edges):
            self.capacity_of(vertex, edge)
            vertex.send(edge.target, Greeting(vertex.id, place))

    @phase(receives=Greeting)
    def pair(self, vertex: Vertex, messages: Messages) -> None:
        """Make each in-edge the opposite of one of its source's edges."""
        sources = vertex.in_edges.targets()
        table, unpaired, repeats = hash_table(sources), np.full(len(sources), ABSENT), np.full(len(sources), ABSENT)
        for place, source in enumerate(sources):  # chain each source's in-edges, from the one that the table finds
            head = find(table, sources, source)
            repeats[place], unpaired[head] = unpaired[head], place
        for greeting in messages:
            head = find(table, sources, int(greeting.sender))
            place = unpaired[head]
            unpaired[head], edge = repeats[place], vertex.in_edges[place]
            edge.value = Arc(0.0, greeting.place, 0)
            vertex.send(edge.target, News(greeting.place, 0.0, len(vertex.edges) + place))  # in place of a height

    @phase
    def fill(self, vertex: Vertex, messages: Messages) -> None:
        """Note each edge's opposite, and fill those that leave the source."""
        for news in messages:
            edge = vertex.edges[news.twin]
            room = edge.value.room
            edge.value = Arc(0.0 if vertex.id == self.source else room, news.height, 0)
            if vertex.id == self.source:
                vertex.send(edge.target, News(news.height, room, 0))

    @phase
    def untrace(self, vertex: Vertex, messages: Messages) -> None:
        """Begin a search from the source along the flow."""
        vertex.value = State(UNTRACED, self.receive(vertex, messages), vertex.value.cut_off)
        if vertex.id == self.source:
            lead_on(vertex, 0)
        vertex.vote_to_halt()

    @phase
    def trace(self, vertex: Vertex, messages: Messages) -> None:
        """Note the first in-edge by which flow is found to come. Its room is its flow."""
        for news in messages:
            if vertex.value.height == UNTRACED and vertex.value.cut_off and arc_at(vertex, news.twin).value.room > 0:
                lead_on(vertex, news.twin)
        vertex.vote_to_halt()

    @phase
    def give_back(self, vertex: Vertex, messages: Messages) -> None:
        """Undo as much of the flow that comes in as is in excess, by the traced edge first."""
        excess, traced = self.receive(vertex, messages), vertex.value.height
        if excess > 0 and traced != UNTRACED and vertex.id != self.source:
            excess = send_back(vertex, arc_at(vertex, traced), excess)
            for edge in vertex.in_edges:
                if excess == 0:
                    break
                excess = send_back(vertex, edge, excess)
        vertex.value = vertex.value._replace(excess=0.0)  # any that is left is rounding
        vertex.vote_to_halt()

    @phase
    def tell_flows(self, vertex: Vertex, messages: Messages) -> None:
        """Only an edge's target knows its flow, since its room may be infinite."""
        for edge in vertex.in_edges:
            if edge.value.room > 0:
                vertex.send(edge.target, News(edge.value.twin, edge.value.room, 0))
        if self.flows:
            for edge in vertex.edges:
                edge.value = edge.value._replace(room=0.0)
        if not any(edge.value.room > 0 for edge in vertex.in_edges):
            vertex.vote_to_halt()

    @phase
    def net_flows(self, vertex: Vertex, messages: Messages) -> None:
        """Cancel what goes both ways, or round a loop, and check that as much leaves as comes."""
        opposed, inflow, outflow = {vertex.id: 0.0}, 0.0, 0.0
        for edge in vertex.in_edges:
            if edge.value.room > 0:
                opposed[edge.target] = opposed.get(edge.target, 0.0) + edge.value.room
                inflow += edge.value.room
        for news in messages:
            edge = vertex.edges[news.twin]
            cancelled = news.amount if edge.target == vertex.id else min(news.amount, opposed.get(edge.target, 0.0))
            opposed[edge.target] = opposed.get(edge.target, 0.0) - cancelled
            edge.value = edge.value._replace(
                room=news.amount - cancelled if self.flows else edge.value.room + cancelled
            )
            outflow += news.amount
        if vertex.id != self.source and vertex.id != self.sink:
            vertex.aggregate("imbalance", abs(inflow - outflow))
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.superstep == 0 and master.num_vertices + master.num_edges / 4 <= self.serial_size:
            master.phase = "hand_in"
        elif master.phase in ("hand_in", "finish_alone", "take_result"):
            master.phase = "finish_alone" if master.phase == "hand_in" else "take_result"
        elif master.superstep < 3:
            master.phase = ("compute", "pair", "fill")[master.superstep]
        elif master.phase in ("fill", "forget", "search", "push"):
            self.find_cut(master)
        elif master.phase in ("untrace", "trace", "give_back"):
            self.return_excess(master)
        elif master.phase == "tell_flows":
            master.phase = "net_flows"
        elif (lost := master.aggregated("imbalance")) > ROUNDING * master.aggregated("flow") > 0:
            master.warn(
                f"rounding leaves the edges' flows off by up to {lost:.3g}: use smaller capacities at the source"
            )

    def find_cut(self, master: Master) -> None:
        """Search and push in turn, until a search finds no excess that can reach the sink."""
        self.keep_account(master)
        is_quiet = not (master.messages or master.active)
        if master.phase == "fill" or (master.phase == "push" and (is_quiet or self.credit < 0)):
            master.phase, self.credit = "forget", 0.0
            master.set_aggregated("unfinished", False)
            master.wake_all()
        elif master.phase == "forget" and not is_quiet:
            master.phase = "search"
        elif is_quiet:
            master.phase = "push" if master.aggregated("unfinished") else "untrace"
            master.wake_all()

    def return_excess(self, master: Master) -> None:
        """Excess that lingers may be going round a cycle. A new trace leads it out, or it empties an edge."""
        if master.phase == "untrace":
            master.phase, self.credit = "trace", 4.0
            if not master.messages:  # the source has no edges
                master.wake_all()
        elif master.phase == "trace" and master.messages:
            self.credit += 2
        elif master.phase == "give_back" and master.messages and self.credit > 0:
            self.credit -= 1
        else:
            master.phase = "give_back" if master.phase == "trace" else "untrace" if master.messages else "tell_flows"
            master.wake_all()

    def keep_account(self, master: Master) -> None:
        """A search earns credit by what it costs, and rising spends it, so that neither outweighs the other."""
        if master.phase != "push":
            self.credit += RISING_PER_SEARCHING * (MESSAGES_PER_SUPERSTEP + master.messages)
        elif master.aggregated("rises"):  # where nothing rises, a search has nothing to correct
            stalled = master.aggregated("flow") == self.flow
            self.credit -= master.aggregated("rises") + stalled * MESSAGES_PER_SUPERSTEP
        self.flow = master.aggregated("flow")

    def check_parameters(self) -> None:
        if str(self.source) == str(self.sink):
            raise ValueError(f"source and sink must differ, and both are {self.source}")


def push_downhill(vertex: Vertex, height: int, excess: float) -> float:
    """Gives the excess that found no room."""
    for place in range(count_arcs(vertex)):
        edge = arc_at(vertex, place)
        arc = edge.value
        if arc.room > 0 and arc.height < height:
            amount = min(excess, arc.room)
            edge.value, excess = arc._replace(room=arc.room - amount), excess - amount
            vertex.send(edge.target, News(arc.twin, amount, height))
            if excess == 0:
                break
    return excess


def lead_on(vertex: Vertex, traced: int) -> None:
    vertex.value = vertex.value._replace(height=traced)
    for edge in vertex.edges:
        vertex.send(edge.target, News(edge.value.twin, 0.0, 0))


def send_back(vertex: Vertex, edge: Edge, excess: float) -> float:
    """Gives the excess that is left."""
    amount = min(excess, edge.value.room)
    if amount > 0:
        edge.value = edge.value._replace(room=edge.value.room - amount)
        vertex.send(edge.target, News(edge.value.twin, amount, 0))
    return excess - amount


def count_arcs(vertex: Vertex) -> int:
    return len(vertex.edges) + len(vertex.in_edges)


def arc_at(vertex: Vertex, place: int) -> Edge:
    """A vertex's arcs are its edges, and then its in-edges, along which flow can be sent back."""
    return vertex.edges[place] if place < len(vertex.edges) else vertex.in_edges[place - len(vertex.edges)]
