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
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, Places, bucket_of

IDS_PER_EDGE = 4  # under way in one superstep
FEW = 8  # edges, in and out. With no more, a vertex ranks by its id alone, which its neighbours need not be told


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
    undirected = False  # every edge goes both ways, so links need no counting, and `higher_links` is empty
    few = 0  # a job from release 0.1.0 keeps this: all tell their ranks, and count their neighbours by their listings

    @phase(receives=Rank, sends=Rank)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Tell the neighbours the vertex's rank, and then keep those that rank higher."""
        edges = len(vertex.edges) + len(vertex.in_edges)
        rank = Rank(edges if edges > self.few else 0, int(vertex.id))
        if vertex.superstep == 1:
            higher, links = self.ranked_above(vertex, rank, messages)
            vertex.value = Corner(0, 0.0, 0, self.count_neighbors(vertex) if self.few else len(higher), higher, links)
            vertex.aggregate("volume", len(higher) * (len(higher) - 1) // 2)
        elif rank.degree:
            vertex.send_to_neighbors(rank)
            if not self.undirected:
                vertex.send_to_in_neighbors(rank)

    @phase(receives=Credit, sends=Listing)
    def tell(self, vertex: Vertex, messages: Messages) -> None:
        """Add up the credits, and send each higher neighbour whose turn it is the list of the yet higher ones."""
        triangles, clustering, links, degree, higher, higher_links = vertex.value
        for credit in messages:
            triangles, links = triangles + credit.triangles, links + credit.links
        if self.turn == self.turns:
            clustering = (2 * triangles if self.undirected else links) / max(degree * (degree - 1), 1)
            vertex.vote_to_halt()
        else:
            for i in range(len(higher) - (self.few > 0)):
                if bucket_of(higher[i], MULTIPLIER, self.turns) == self.turn:
                    between = 2 if self.undirected else int(higher_links[i])
                    vertex.send(higher[i], Listing(vertex.id, between, higher[i + 1 :], higher_links[i + 1 :]))
        vertex.value = Corner(triangles, clustering, links, degree, higher, higher_links)

    @phase(receives=Listing, sends=Credit, combiner=sum)
    def close(self, vertex: Vertex, messages: Messages) -> None:
        """Credit all three corners of each triangle of a sender, this vertex, and a higher neighbour of both."""
        if not messages:
            return
        triangles, _, links, degree, higher, higher_links = vertex.value
        places, owed, owed_links = Places(higher), np.zeros(len(higher), np.int64), np.zeros(len(higher), np.int64)
        for sender, links_to_sender, others, links_to_others in messages:
            thirds, theirs = places.shared_with(others)
            for third in thirds:
                owed[third] += 1
            senders_links = 0
            for i in range(0 if self.undirected else len(thirds)):
                links += int(links_to_others[theirs[i]])
                senders_links += int(higher_links[thirds[i]])
                owed_links[thirds[i]] += links_to_sender
            if len(thirds):
                triangles += len(thirds)
                vertex.aggregate("triangles", len(thirds))
                vertex.send(sender, Credit(len(thirds), senders_links))
        for third, neighbor in enumerate(higher):
            if owed[third]:
                vertex.send(neighbor, Credit(owed[third], owed_links[third]))
        vertex.value = Corner(triangles, 0.0, links, degree + (0 if self.few else len(messages)), higher, higher_links)

    def master_compute(self, master: Master) -> None:
        if master.superstep == 0:
            self.undirected, self.few = master.undirected, FEW
        if master.superstep == 2:
            self.turns = 1 + master.aggregated("volume") // (IDS_PER_EDGE * master.num_edges + 1)
        if master.superstep >= 2:
            self.turn, master.phase = (master.superstep - 2) // 2, ("tell", "close")[master.superstep % 2]

    def ranked_above(self, vertex: Vertex, own: Rank, told: Messages) -> tuple[IdArray, NDArray[np.uint8]]:
        """The higher neighbours in order, and the links to each."""
        ranks = [rank for rank in told if rank > own]
        if own.degree == 0:
            for edge in vertex.edges:
                add_if_untold(ranks, int(edge.target), own, told)
            if not self.undirected:
                for edge in vertex.in_edges:
                    add_if_untold(ranks, int(edge.target), own, told)
        ranks.sort()
        keys, repeats, distinct = np.empty(len(ranks), np.int64), np.zeros(len(ranks), np.uint8), 0
        for rank in ranks:
            if distinct == 0 or rank.key != keys[distinct - 1]:
                keys[distinct], distinct = rank.key, distinct + 1
            repeats[distinct - 1] += 1
        return keys[:distinct], repeats[: 0 if self.undirected else distinct]

    def count_neighbors(self, vertex: Vertex) -> int:
        if self.undirected:
            return len(vertex.edges)
        mutual, _ = Places(vertex.edges.targets()).shared_with(vertex.in_edges.targets())
        return len(vertex.edges) + len(vertex.in_edges) - len(mutual)


def add_if_untold(ranks: list[Rank], key: int, own: Rank, told: Messages) -> None:
    if key > own.key and not any(rank.key == key for rank in told):
        ranks.append(Rank(0, key))
