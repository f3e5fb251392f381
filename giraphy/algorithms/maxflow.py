"""A maximum flow, as the aggregator `flow`, and a minimum cut: a vertex's value is True on the source's side.

Weights are capacities in the edges' direction, and must not be negative, nor infinite where they leave the source.
Repeated edges add up, and loops carry nothing. Of several minimum cuts it gives the one nearest the sink. Vertices push
their excess downhill and rise when they cannot; now and then a search back from the sink sets every height to the true
distance. Goldberg and Tarjan, "A new approach to the maximum-flow problem", 1988; Cherkassky and Goldberg, "On
implementing the push-relabel method for the maximum flow problem", 1997.
"""

import math
from typing import NamedTuple

from giraphy import Computation, Master, Messages, Or, Sum, Vertex, VertexId, phase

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
    twin: int  # the position of the opposite arc among the target's edges, from 1
    height: int  # the target's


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
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it
    aggregators = {"flow": Sum(float, persistent=True), "unfinished": Or(persistent=True), "rises": Sum(int)}
    credit = 0.0  # what rising may cost before the next search

    def check_parameters(self) -> None:
        if str(self.source) == str(self.sink):
            raise ValueError(f"source and sink must differ, and both are {self.source}")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Pair each edge with a new opposite one, and fill those that leave the source."""
        for index, edge in enumerate(vertex.edges):
            if vertex.superstep == 0:
                if edge.value.room < 0 or (edge.value.room == math.inf and vertex.id == self.source):
                    raise ValueError(f"the edge to {edge.target} cannot have the capacity {edge.value.room}")
                vertex.add_edge(edge.target, vertex.id, Arc(0.0, index + 1, 0))
            elif edge.value.twin and vertex.superstep == 1:
                vertex.send(edge.target, News(edge.value.twin, 0.0, index + 1))  # in place of a height
        if vertex.superstep == 2:
            for news in messages:
                edge = vertex.edges[news.twin - 1]
                room = edge.value.room
                edge.value = Arc(0.0 if vertex.id == self.source else room, news.height, 0)
                if vertex.id == self.source:
                    vertex.send(edge.target, News(news.height, room, 0))

    @phase
    def forget(self, vertex: Vertex, messages: Messages) -> None:
        excess = self.receive(vertex, messages)
        for edge in vertex.edges:
            edge.value = edge.value._replace(height=vertex.num_vertices)
        vertex.value = State(vertex.num_vertices, excess, True)
        if vertex.id == self.sink:
            self.settle(vertex, State(0, 0.0, False))
        vertex.vote_to_halt()

    @phase
    def search(self, vertex: Vertex, messages: Messages) -> None:
        self.receive(vertex, messages)
        for news in messages:
            if vertex.value.cut_off and vertex.id != self.source and vertex.edges[news.twin - 1].value.room > 0:
                self.settle(vertex, State(news.height + 1, vertex.value.excess, False))
                vertex.aggregate("unfinished", vertex.value.excess > 0)
        vertex.vote_to_halt()

    @phase
    def push(self, vertex: Vertex, messages: Messages) -> None:
        height, excess = vertex.value.height, self.receive(vertex, messages)
        while excess > 0 and height < vertex.num_vertices:
            for edge in vertex.edges:
                arc = edge.value
                if excess > 0 and arc.room > 0 and arc.height < height:
                    amount = min(excess, arc.room)
                    edge.value, excess = arc._replace(room=arc.room - amount), excess - amount
                    vertex.send(edge.target, News(arc.twin, amount, height))
            if excess == 0 or height == vertex.value.height + MOST_RISE:
                break
            height += 1
        if height > vertex.value.height:
            vertex.aggregate("rises", len(vertex.edges))
        self.settle(vertex, State(height, excess, vertex.value.cut_off))
        if excess == 0 or height == vertex.num_vertices:
            vertex.vote_to_halt()

    def receive(self, vertex: Vertex, messages: Messages) -> float:
        """Note the neighbours' heights and pushes, and give the excess."""
        excess = vertex.value.excess
        for news in messages:
            edge = vertex.edges[news.twin - 1]
            edge.value = Arc(edge.value.room + news.amount, edge.value.twin, news.height)
            excess += news.amount
        if vertex.id != self.sink:
            return excess
        vertex.aggregate("flow", excess)
        return 0.0

    def settle(self, vertex: Vertex, state: State) -> None:
        if state.height != vertex.value.height:
            for edge in vertex.edges:
                vertex.send(edge.target, News(edge.value.twin, 0.0, state.height))
        vertex.value = state

    def master_compute(self, master: Master) -> None:
        if master.superstep < 3:
            return
        if master.phase != "push":
            self.credit += RISING_PER_SEARCHING * (MESSAGES_PER_SUPERSTEP + master.messages)
        elif master.aggregated("rises"):  # where nothing rises, a search has nothing to correct
            self.credit -= MESSAGES_PER_SUPERSTEP + master.aggregated("rises")
        is_quiet = not (master.messages or master.active)
        if master.phase == "compute" or (master.phase == "push" and (is_quiet or self.credit < 0)):
            master.phase, self.credit = "forget", 0.0
            master.set_aggregated("unfinished", False)
            master.wake_all()
        elif master.phase == "forget":
            master.phase = "search"
        elif master.phase == "search" and is_quiet and master.aggregated("unfinished"):
            master.phase = "push"
            master.wake_all()
