"""A maximum flow, as the aggregator `flow`, and a minimum cut: a vertex's value is True on the source's side.

Weights are capacities in the edges' direction, and must not be negative, nor infinite where they leave the source.
Repeated edges add up, and loops carry nothing. Of several minimum cuts it gives the one nearest the sink.
`--output-edges` writes the room left in each edge; on the source's side, flow that found no way on is not sent back.
Vertices push their excess downhill and rise when they cannot; now and then a search back from the sink sets every
height to the true distance. Goldberg and Tarjan, "A new approach to the maximum-flow problem", 1988; Cherkassky and
Goldberg, "On implementing the push-relabel method for the maximum flow problem", 1997.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import Computation, Edge, Master, Messages, Or, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.id_hashing import ABSENT, find, hash_table

# A neighbour may be pushing here from one above. Rising further at once would leave the way back to it too steep.
MOST_RISE = 2
MESSAGES_PER_SUPERSTEP = 10_000  # that cost about as much as an empty superstep
RISING_PER_SEARCHING = 1.5


class State(NamedTuple):
    height: int  # at most the distance to the sink, and the number of vertices where there is no way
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


class MaximumFlow(Computation):
    source: VertexId  # where the flow starts; a DIMACS file names its own
    sink: VertexId  # where it ends; a DIMACS file names its own

    value_type, output = State, "cut_off"
    edge_type, edge_output = Arc, "room"
    message_type = News
    direction = "both"
    aggregators = {"flow": Sum(float, persistent=True), "unfinished": Or(persistent=True), "rises": Sum(int)}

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
            if edge.value.room < 0 or (edge.value.room == math.inf and vertex.id == self.source):
                raise ValueError(f"the edge to {edge.target} cannot have the capacity {edge.value.room}")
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

    def master_compute(self, master: Master) -> None:
        """Pair the arcs. Then search and push in turn, until a search finds no excess that can reach the sink."""
        if master.superstep < 3:
            master.phase = ("compute", "pair", "fill")[master.superstep]
            return
        self.keep_account(master)
        is_quiet = not (master.messages or master.active)
        if master.phase == "fill" or (master.phase == "push" and (is_quiet or self.credit < 0)):
            master.phase, self.credit = "forget", 0.0
            master.set_aggregated("unfinished", False)
            master.wake_all()
        elif master.phase == "forget":
            master.phase = "search"
        elif master.phase == "search" and is_quiet and master.aggregated("unfinished"):
            master.phase = "push"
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


def count_arcs(vertex: Vertex) -> int:
    return len(vertex.edges) + len(vertex.in_edges)


def arc_at(vertex: Vertex, place: int) -> Edge:
    """A vertex's arcs are its edges, and then its in-edges, along which flow can be sent back."""
    return vertex.edges[place] if place < len(vertex.edges) else vertex.in_edges[place - len(vertex.edges)]
