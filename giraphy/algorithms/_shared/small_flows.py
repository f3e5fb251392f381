"""A maximum flow in a network that one vertex can hold, by blocking flows along shortest paths.

Dinic, "Algorithm for solution of a problem of maximum flow in a network with power estimation", 1970.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import Computation, Edge, FloatArray, IntArray, Messages, Vertex, VertexId, phase
from giraphy.algorithms._shared.id_hashing import find, hash_table

UNREACHED = -1


class Network:
    """Edge e is the arc 2e, and 2e + 1 is its opposite, whose room is the edge's flow."""

    def __init__(self, size: int, tails: IntArray, heads: IntArray, capacities: FloatArray) -> None:
        self.heads, self.rooms = np.empty(2 * len(heads), np.int64), np.zeros(2 * len(heads))
        self.starts, self.arcs = np.zeros(size + 2, np.int64), np.empty(2 * len(heads), np.int64)
        self.heights = np.empty(size, np.int64)  # the distances to the sink
        for edge in range(len(heads)):
            self.heads[2 * edge], self.heads[2 * edge + 1] = heads[edge], tails[edge]
            self.rooms[2 * edge] = capacities[edge]
        for vertex in self.heads:
            self.starts[vertex + 2] += 1
        for place in range(size + 1):
            self.starts[place + 1] += self.starts[place]
        for arc in range(len(self.arcs)):  # this leaves a vertex's arcs between its start and the next one's
            tail = self.heads[arc ^ 1]
            self.arcs[self.starts[tail + 1]] = arc
            self.starts[tail + 1] += 1

    def fill(self, source: int, sink: int) -> float:
        """Gives the flow. Afterwards the source's side of the cut is UNREACHED."""
        flow = 0.0
        while self._search(source, sink):
            flow += self._block(source, sink)
        return flow

    def _search(self, source: int, sink: int) -> bool:
        """Back from the sink, until the source is found."""
        heights, queue, done, count = self.heights, np.full(len(self.heights), sink), 0, 1
        heights.fill(UNREACHED)
        heights[sink] = 0
        while done < count and heights[source] == UNREACHED:
            vertex, done = queue[done], done + 1
            for place in range(self.starts[vertex], self.starts[vertex + 1]):
                arc = self.arcs[place]
                if heights[self.heads[arc]] == UNREACHED and self.rooms[arc ^ 1] > 0:
                    heights[self.heads[arc]], queue[count] = heights[vertex] + 1, self.heads[arc]
                    count += 1
        return bool(heights[source] != UNREACHED)

    def _block(self, source: int, sink: int) -> float:
        """Fill an arc of every path that only goes downhill."""
        cursors, path, length, flow = self.starts.copy(), np.empty(self.heights[source], np.int64), 0, 0.0
        while cursors[source] < self.starts[source + 1]:
            vertex = int(self.heads[path[length - 1]]) if length else source
            if vertex == sink:
                flow, length = flow + self._augment(path), 0
            elif cursors[vertex] == self.starts[vertex + 1]:
                self.heights[vertex], length = UNREACHED, length - 1
            else:
                arc = self.arcs[cursors[vertex]]
                if self.rooms[arc] > 0 and self.heights[self.heads[arc]] == self.heights[vertex] - 1:
                    path[length], length = arc, length + 1
                else:
                    cursors[vertex] += 1
        return flow

    def _augment(self, path: IntArray) -> float:
        amount = math.inf
        for arc in path:
            amount = min(amount, float(self.rooms[arc]))
        for arc in path:
            self.rooms[arc] -= amount
            self.rooms[arc ^ 1] += amount
        return amount

    def cancel_opposed(self) -> None:
        """Take away what goes both ways between two vertices."""
        flows, opposed = self.rooms.copy(), np.zeros(len(self.heights))
        for vertex in range(len(self.heights)):
            arcs = self.arcs[self.starts[vertex] : self.starts[vertex + 1]]
            for arc in arcs:
                opposed[self.heads[arc]] += flows[arc] if arc & 1 else 0.0
            for arc in arcs:
                cancelled = 0.0 if arc & 1 else float(min(flows[arc ^ 1], opposed[self.heads[arc]]))
                opposed[self.heads[arc]] -= cancelled
                self.rooms[arc] += cancelled
                self.rooms[arc ^ 1] -= cancelled
            for arc in arcs:
                opposed[self.heads[arc]] = 0.0


class Edges(NamedTuple):
    sender: int  # keys, which need no names to go with them
    targets: IntArray
    capacities: FloatArray


class Verdict(NamedTuple):
    cut_off: bool
    amounts: FloatArray  # each edge's room, or its flow


class SmallFlows(Computation):
    """The phases of `maxflow` for such a network."""

    source: VertexId  # where the flow starts; a DIMACS file names its own
    sink: VertexId  # where it ends; a DIMACS file names its own
    flows: bool = False  # have --output-edges write each edge's flow, in place of its room
    serial_size: int = 500_000  # up to so many vertices, an edge being a quarter, one vertex finds the flow alone

    @phase(sends=Edges)
    def hand_in(self, vertex: Vertex, messages: Messages) -> None:
        capacities = np.empty(len(vertex.edges))
        for place, edge in enumerate(vertex.edges):
            capacities[place] = self.capacity_of(vertex, edge)
        vertex.send(self.source, Edges(int(vertex.id), vertex.edges.targets(), capacities))
        vertex.vote_to_halt()

    @phase(receives=Edges, sends=Verdict)
    def finish_alone(self, vertex: Vertex, messages: Messages) -> None:
        keys, count = np.empty(len(messages), np.int64), sum(len(each.targets) for each in messages)
        for i, edges in enumerate(messages):
            keys[i] = edges.sender
        tails, heads, capacities = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
        table, edge = hash_table(keys), 0
        for i, edges in enumerate(messages):
            for place, key in enumerate(edges.targets):
                tails[edge], heads[edge], capacities[edge] = i, find(table, keys, int(key)), edges.capacities[place]
                edge += 1
        network = Network(len(keys), tails, heads, capacities)
        source, sink = int(find(table, keys, int(self.source))), int(find(table, keys, int(self.sink)))
        vertex.aggregate("flow", network.fill(source, sink))
        network.cancel_opposed()
        amounts, edge = network.rooms[int(self.flows) :: 2].copy(), 0
        for i, edges in enumerate(messages):
            cut_off = bool(network.heights[i] == UNREACHED)
            vertex.send(edges.sender, Verdict(cut_off, amounts[edge : edge + len(edges.targets)]))
            edge += len(edges.targets)
        vertex.vote_to_halt()

    @phase(receives=Verdict)
    def take_result(self, vertex: Vertex, messages: Messages) -> None:
        cut_off, amounts = messages[0]
        for place, edge in enumerate(vertex.edges):
            edge.value = edge.value._replace(room=amounts[place])
        vertex.value = vertex.value._replace(cut_off=cut_off)
        vertex.vote_to_halt()

    def capacity_of(self, vertex: Vertex, edge: Edge) -> float:
        if edge.value.room < 0 or (edge.value.room == math.inf and vertex.id == self.source):
            raise ValueError(f"the edge to {edge.target} cannot have the capacity {edge.value.room}")
        return edge.value.room
