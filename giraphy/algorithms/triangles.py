"""Triangles: how many each vertex is a corner of. The aggregator `triangles` is the graph's total.

The graph is taken as simple and undirected: direction, weights, loops and repeated edges make no difference. Vertices
are ranked by degree, and each tells a higher neighbour of its yet higher ones, so a hub has little to tell or hear.
They take turns to listen, which keeps memory in proportion to the edges. Schank and Wagner, "Finding, counting and
listing all triangles in large graphs", 2005.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from giraphy import Computation, IdArray, IntArray, Master, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.id_hashing import ABSENT, MULTIPLIER, bucket_of, find, hash_table

IDS_PER_EDGE = 4  # under way in one superstep


class Rank(NamedTuple):
    degree: int
    key: int  # of its id. Any order will do, and this one is the cheapest


class Listing(NamedTuple):
    sender: VertexId
    links: int  # between the sender and the receiver
    higher: IntArray  # keys, which need no names to go with them
    higher_links: NDArray[np.uint8]


class Credit(NamedTuple):
    triangles: int
    links: int  # between the vertex's neighbours


class Corner(NamedTuple):
    triangles: int
    clustering: float
    links: int  # between its neighbours
    degree: int
    higher: IdArray  # in order of rank
    higher_links: NDArray[np.uint8]  # to each: 2 where there is an edge both ways, or else 1


class Triangles(Computation):
    value_type = Corner
    aggregators = {"volume": Sum(int, scratch=True), "triangles": Sum(int, persistent=True)}
    direction, simple_graph, output = "both", True, "triangles"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    turn, turns = 0, 1  # a vertex listens in one of them, chosen by its id

    @phase(receives=Rank, sends=Rank)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Tell the neighbours the vertex's rank, and then keep those that rank higher."""
        rank = Rank(len(vertex.edges) + len(vertex.in_edges), int(vertex.id))
        if vertex.superstep == 0:
            vertex.send_to_neighbors(rank)
            vertex.send_to_in_neighbors(rank)
        else:
            higher, links = ranked_above(rank, messages)
            vertex.value = Corner(0, 0.0, 0, len(higher), higher, links)
            vertex.aggregate("volume", len(higher) * (len(higher) - 1) // 2)

    @phase(receives=Credit, sends=Listing)
    def tell(self, vertex: Vertex, messages: Messages) -> None:
        """Add up the credits, and send each higher neighbour whose turn it is the list of the yet higher ones."""
        triangles, clustering, links, degree, higher, higher_links = vertex.value
        for credit in messages:
            triangles, links = triangles + credit.triangles, links + credit.links
        if self.turn == self.turns:
            clustering = links / max(degree * (degree - 1), 1)
            vertex.vote_to_halt()
        for i, neighbor in enumerate(higher):
            if bucket_of(neighbor, MULTIPLIER, self.turns) == self.turn:
                vertex.send(neighbor, Listing(vertex.id, int(higher_links[i]), higher[i + 1 :], higher_links[i + 1 :]))
        vertex.value = Corner(triangles, clustering, links, degree, higher, higher_links)

    @phase(receives=Listing, sends=Credit, combiner=sum)
    def close(self, vertex: Vertex, messages: Messages) -> None:
        """Credit all three corners of each triangle of a sender, this vertex, and a higher neighbour of both."""
        if not messages:
            return
        triangles, _, links, degree, higher, higher_links = vertex.value
        table, owed, owed_links = hash_table(higher), np.zeros(len(higher), np.int64), np.zeros(len(higher), np.int64)
        for sender, links_to_sender, others, links_to_others in messages:
            found = found_links = 0
            for i, other in enumerate(others):
                third = find(table, higher, other)
                if third != ABSENT:
                    found, found_links = found + 1, found_links + int(higher_links[third])
                    links += int(links_to_others[i])
                    owed[third] += 1
                    owed_links[third] += links_to_sender
            if found:
                triangles += found
                vertex.aggregate("triangles", found)
                vertex.send(sender, Credit(found, found_links))
        for third, neighbor in enumerate(higher):
            if owed[third]:
                vertex.send(neighbor, Credit(owed[third], owed_links[third]))
        vertex.value = Corner(triangles, 0.0, links, degree + len(messages), higher, higher_links)

    def master_compute(self, master: Master) -> None:
        if master.superstep == 2:
            self.turns = 1 + master.aggregated("volume") // (IDS_PER_EDGE * master.num_edges + 1)
        if master.superstep >= 2:
            self.turn, master.phase = (master.superstep - 2) // 2, ("tell", "close")[master.superstep % 2]


def ranked_above(own: Rank, ranks: Messages) -> tuple[IdArray, NDArray[np.uint8]]:
    """The higher ids in order, and how often each came. There are few, so inserting each in its place is quick."""
    ids, degrees, count = np.empty(len(ranks), np.int64), np.empty(len(ranks), np.int64), 0
    for rank in ranks:
        if rank > own:
            place = count
            while place and (degrees[place - 1], ids[place - 1]) > (rank.degree, rank.key):
                ids[place], degrees[place] = ids[place - 1], degrees[place - 1]
                place -= 1
            ids[place], degrees[place], count = rank.key, rank.degree, count + 1
    repeats, distinct = np.zeros(count, np.uint8), 0
    for id in ids[:count]:
        if distinct == 0 or id != ids[distinct - 1]:
            ids[distinct], distinct = id, distinct + 1
        repeats[distinct - 1] += 1
    return ids[:distinct], repeats[:distinct]
