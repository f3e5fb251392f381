"""Brandes's method where edges have weights, and so there are no levels to go by.

Once the distances are known, each vertex finds the edges that lie on shortest paths. Counts then flow forwards along
those and dependencies backwards, and a vertex passes each on when it has heard from all that it was waiting for.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import FloatArray, IdArray, IntArray, Master, Messages, Vertex, VertexId, phase
from giraphy.algorithms._shared.source_batches import FromSources

NEXT_PHASE = {"relax": "announce", "announce": "link", "link": "adopt", "adopt": "count", "count": "depend"}


class Links(NamedTuple):
    ids: IdArray
    sources: IntArray  # for each, a bit for every source of the batch whose shortest paths use the edge


class Routes(NamedTuple):
    """The arrays have an item for each source of the batch."""

    centrality: float
    distances: FloatArray
    counts: FloatArray  # of shortest paths
    shares: FloatArray  # the sum over successors of (1 + dependency) / count
    waiting: IntArray  # for so many messages
    predecessors: Links
    successors: Links


class Position(NamedTuple):
    sender: VertexId
    distances: FloatArray


class Link(NamedTuple):
    sender: VertexId
    sources: int


class Amount(NamedTuple):
    source: int
    amount: float


class AlongRoutes(FromSources):
    @phase(sends=Position, combiner=None)
    def announce(self, vertex: Vertex, messages: Messages) -> None:
        if min(vertex.value.distances) < math.inf:
            vertex.send_to_neighbors(Position(vertex.id, vertex.value.distances))

    @phase(receives=Position, sends=Link, combiner=None)
    def link(self, vertex: Vertex, messages: Messages) -> None:
        """Find the predecessors, and tell them so."""
        lightest: dict[VertexId, float] = {}
        for edge in vertex.in_edges:
            lightest[edge.target] = min(edge.value, lightest.get(edge.target, math.inf))
        links = []
        for sender, distances in messages:
            weight = lightest.pop(sender, math.inf)  # a repeated edge has brought the message again
            if sender != vertex.id and (sources := tight_for(distances, weight, vertex.value.distances, sender)):
                links.append(Link(sender, sources))
                vertex.send(sender, Link(vertex.id, sources))
        vertex.value = vertex.value._replace(predecessors=gathered(links))

    @phase(receives=Link, sends=Amount, combiner=None)
    def adopt(self, vertex: Vertex, messages: Messages) -> None:
        """Note the successors. A source has one path to itself."""
        counts, waiting = np.zeros(len(self.batch)), per_source(vertex.value.predecessors, len(self.batch))
        successors, ready = gathered(messages), 0
        for i in range(len(counts)):
            if self.batch[i] == int(vertex.id):
                counts[i], ready = 1.0, 1 << i
        pass_on(vertex, successors, ready, counts)
        vertex.value = vertex.value._replace(counts=counts, waiting=waiting, successors=successors)
        vertex.vote_to_halt()

    @phase(receives=Amount, sends=Amount, combiner=None)
    def count(self, vertex: Vertex, messages: Messages) -> None:
        routes = vertex.value
        pass_on(vertex, routes.successors, add_up(messages, routes.counts, routes.waiting), routes.counts)
        vertex.vote_to_halt()

    @phase(receives=Amount, sends=Amount, combiner=None)
    def depend(self, vertex: Vertex, messages: Messages) -> None:
        """A dependency is the vertex's count of paths, times its shares."""
        size = len(self.batch)
        if self.level == 0:
            vertex.value = vertex.value._replace(
                shares=np.zeros(size), waiting=per_source(vertex.value.successors, size)
            )
            ready = sum(1 << i for i in range(size) if vertex.value.waiting[i] == 0)
        else:
            ready = add_up(messages, vertex.value.shares, vertex.value.waiting)
        routes, dependency = vertex.value, 0.0
        for i in range(size):
            if ready >> i & 1 and 0 < routes.distances[i] < math.inf:
                dependency += routes.counts[i] * routes.shares[i]
                routes.shares[i] += 1 / routes.counts[i]
        pass_on(vertex, routes.predecessors, ready, routes.shares)
        vertex.value = routes._replace(centrality=routes.centrality + self.worth(vertex, dependency))
        vertex.vote_to_halt()

    def worth(self, vertex: Vertex, dependency: float) -> float:
        """What a dependency adds to the centrality."""
        raise NotImplementedError

    def steer_routes(self, master: Master, size: int) -> None:
        if master.messages and master.phase in ("relax", "count", "depend"):
            self.level += 1
        elif master.phase == "depend":
            self.start_batch(master, size)
        else:
            master.phase, self.level = NEXT_PHASE[master.phase], 0
            master.wake_all()


def tight_for(before: FloatArray, weight: float, after: FloatArray, sender: VertexId) -> int:
    """The sources for which an edge is on a shortest path."""
    sources = 0
    for i in range(len(before)):
        if before[i] + weight == after[i] < math.inf:
            if before[i] == after[i]:
                raise ValueError(f"the edge from {sender} has the weight {weight}, which adds nothing to {before[i]}")
            sources |= 1 << i
    return sources


def gathered(links: Messages | list[Link]) -> Links:
    ids, sources = np.empty(len(links), np.int64), np.empty(len(links), np.int64)
    for place, link in enumerate(links):
        ids[place], sources[place] = int(link.sender), link.sources
    return Links(ids, sources)


def per_source(links: Links, size: int) -> IntArray:
    counts = np.zeros(size, np.int64)
    for sources in links.sources:
        for i in range(size):
            counts[i] += sources >> i & 1
    return counts


def add_up(messages: Messages, totals: FloatArray, waiting: IntArray) -> int:
    """Gives the sources whose totals are now whole."""
    ready = 0
    for source, amount in messages:
        totals[source] += amount
        waiting[source] -= 1
        if waiting[source] == 0:
            ready |= 1 << source
    return ready


def pass_on(vertex: Vertex, links: Links, ready: int, amounts: FloatArray) -> None:
    for id, sources in zip(links.ids, links.sources, strict=True):
        due = int(sources) & ready
        while due:
            source = due.bit_length() - 1
            vertex.send(id, Amount(source, amounts[source]))
            due ^= 1 << source
