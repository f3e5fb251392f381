"""Triangles: how many each vertex is a corner of. The aggregator `triangles` is the graph's total.

The graph is taken as simple and undirected: direction, weights, loops and repeated edges make no difference. Vertices
are ranked by degree, and each tells its lower neighbours of its higher ones, so a hub has little to tell. They take
turns at it, which keeps memory in proportion to the edges. Schank and Wagner, "Finding, counting and listing all
triangles in large graphs", 2005.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, FloatArray, IdArray, IntArray, Master, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._keys import ABSENT, find, index, sum_by_key

IDS_PER_EDGE = 4  # under way in one superstep


class Rank(NamedTuple):
    degree: int
    id: VertexId


class Listing(NamedTuple):
    sender: VertexId
    higher: IdArray
    mutual: int  # the first so many of them are linked to the sender both ways


class Credit(NamedTuple):
    triangles: int
    links: int  # directed edges between the vertex's neighbours


class Corner(NamedTuple):
    triangles: int
    clustering: float
    turn: float
    mutual: int
    lower: IdArray
    higher: IdArray
    credits: IntArray  # owed to each higher neighbour, as triangles and links in turn, and last to the vertex itself


class Triangles(Computation):
    value_type = Corner
    aggregators = {"volume": Sum(int), "triangles": Sum(int, persistent=True)}
    direction, simple_graph, output = "both", True, "triangles"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    turn = 0
    turns = 1

    @phase(receives=Rank, sends=Rank)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        rank = Rank(len(vertex.edges) + len(vertex.in_edges), vertex.id)
        if vertex.superstep == 0:
            vertex.send_to_neighbors(rank)
            vertex.send_to_in_neighbors(rank)
            return
        ids, sides = np.empty(len(messages), np.int64), np.empty(len(messages))
        for i in range(len(messages)):
            ids[i], sides[i] = int(messages[i].id), 1.0 if messages[i] > rank else -1.0
        ids, sides = sum_by_key(ids, sides)
        mutual, higher, lower = arrange(ids, sides)
        vertex.value = Corner(0, 0.0, vertex.random(), mutual, lower, higher, np.zeros(2 * len(higher) + 2, np.int64))
        vertex.aggregate("volume", len(lower) * len(higher))

    @phase(receives=Listing, sends=Listing)
    def exchange(self, vertex: Vertex, messages: Messages) -> None:
        corner = vertex.value
        if messages and len(corner.higher) > 1:
            table = index(corner.higher)
            for listing in messages:
                vertex.aggregate("triangles", close_triangles(corner, table, listing))
        if int(corner.turn * self.turns) == self.turn and len(corner.higher):
            for neighbor in corner.lower:
                vertex.send(neighbor, Listing(vertex.id, corner.higher, corner.mutual))

    @phase(receives=Credit, sends=Credit, combiner=sum)
    def settle(self, vertex: Vertex, messages: Messages) -> None:
        corner = vertex.value
        if self.turn == self.turns + 1:
            for i in range(len(corner.higher) + 1):
                if corner.credits[2 * i]:
                    creditor = corner.higher[i] if i < len(corner.higher) else int(vertex.id)
                    vertex.send(creditor, Credit(corner.credits[2 * i], corner.credits[2 * i + 1]))
        else:
            degree = len(corner.lower) + len(corner.higher)
            clustering = messages[0].links / (degree * (degree - 1))
            vertex.value = corner._replace(triangles=messages[0].triangles, clustering=clustering)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.superstep == 2:
            self.turns = 1 + master.aggregated("volume") // (IDS_PER_EDGE * master.num_edges + 1)
        if master.superstep >= 2:
            self.turn = master.superstep - 2
            master.phase = "exchange" if self.turn <= self.turns else "settle"


def arrange(ids: IdArray, sides: FloatArray) -> tuple[int, IdArray, IdArray]:
    """Split neighbours by their side: 2 is higher and mutual, 1 higher, and below 0 lower."""
    arranged, filled, ends = np.empty(len(ids), np.int64), 0, [0, 0, 0]
    for group in range(3):
        for i in range(len(ids)):
            if max(sides[i], 0) == 2 - group:
                arranged[filled] = ids[i]
                filled += 1
        ends[group] = filled
    return ends[0], arranged[: ends[1]], arranged[ends[1] :]


def close_triangles(corner: Corner, table: IntArray, listing: Listing) -> int:
    """Credit all three corners of each triangle of this vertex, the sender, and a higher neighbour of both."""
    higher, credits = corner.higher, corner.credits
    sender = find(table, higher, int(listing.sender))
    links_to_sender = 1 + (sender < corner.mutual)
    found = 0
    for i in range(len(listing.higher)):
        third = find(table, higher, listing.higher[i])
        if third != ABSENT:
            found += 1
            credits[2 * third] += 1
            credits[2 * third + 1] += links_to_sender
            credits[2 * sender + 1] += 1 + (third < corner.mutual)
            credits[-1] += 1 + (i < listing.mutual)
    credits[2 * sender] += found
    credits[-2] += found
    return found
