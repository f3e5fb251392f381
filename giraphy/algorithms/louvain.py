"""Louvain: communities of high modularity, each labelled with its smallest id. The aggregator `modularity` scores them.

Nodes move to the neighbouring community that raises modularity most, a few at a time so that they seldom thwart each
other. Then each community becomes one node, and so on. A further pass starts from the communities found, which lets
single vertices change sides. Direction is ignored, repeated edges add up, a loop counts twice in a degree, and a
negative or infinite weight is an error. A node stays on a tie. Blondel et al., "Fast unfolding of communities in large
networks", 2008.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import Computation, FloatArray, IdArray, Master, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive, weight_of
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, bucket_of, sum_by_key

TURNS = 4  # in a sweep, which lets every node move once
MAX_SWEEPS = 16
WORTH_A_SWEEP = 0.01  # of what the level has gained so far
NEGLIGIBLE = 0.002  # of the modularity before the level


class Node(NamedTuple):
    """A vertex, which at higher levels stands for a community of the level below, or else is merged into another."""

    community: VertexId
    degree: float
    total: float  # the degree of its community
    neighbors: IdArray  # above level 0
    weights: FloatArray


class Share(NamedTuple):
    id: VertexId
    weight: float


class Offer(NamedTuple):
    community: VertexId
    total: float
    weight: float  # of the edge that it came along


class Louvain(Computation):
    resolution: float = 1.0  # above 1 favours smaller communities
    threshold: float = 1e-7  # the least gain in modularity that is worth another level
    weighted: bool = True  # false counts every edge as 1
    passes: int = 2  # 1 is the classic method

    value_type, message_type = Node, Share
    aggregators = {
        "degrees": Sum(float, scratch=True),
        "gain": Sum(float, scratch=True),
        "modularity": Sum(float, persistent=True),
    }
    direction, output = "undirected", "community"
    output_groups = "communities"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    degrees = 1.0  # of the whole graph
    level = turn = passes_done = 0
    shuffle = MULTIPLIER  # deals the nodes to turns
    merging = False  # the level's moves are over
    sweep_gain = level_gain = 0.0
    modularity = -math.inf  # after the last level

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Begin a pass, with every vertex a node."""
        community = vertex.id if vertex.superstep == 0 else vertex.value.community
        degree = 0.0
        for edge in vertex.edges:
            degree += (weight_of(edge) if self.weighted else 1.0) * (2 if edge.target == vertex.id else 1)
        vertex.value = vertex.value._replace(community=community, degree=degree)
        vertex.aggregate("degrees", degree)
        vertex.send(community, Share(vertex.id, degree))

    @phase
    def tally(self, vertex: Vertex, messages: Messages) -> None:
        """The vertex that a community is named after tells the members their total, and their new name."""
        if messages:
            community = Share(min(member.id for member in messages), sum(member.weight for member in messages))
            for member in messages:
                vertex.send(member.id, community)
        vertex.vote_to_halt()

    @phase(sends=Offer)
    def offer(self, vertex: Vertex, messages: Messages) -> None:
        """Tell the neighbours whose turn it is which community the node is in."""
        community, total = messages[0]
        node = vertex.value
        vertex.value = node._replace(community=community, total=total)
        if self.level == 0:
            for edge in vertex.edges:
                if self.listens(edge.target, vertex.id):
                    weight = (edge.value if self.weighted else 1.0) * (2 if edge.target == vertex.id else 1)
                    vertex.send(edge.target, Offer(community, total, weight))
        else:
            for i in range(len(node.neighbors)):
                if self.listens(node.neighbors[i], vertex.id):
                    vertex.send(node.neighbors[i], Offer(community, total, node.weights[i]))

    @phase(receives=Offer)
    def move(self, vertex: Vertex, messages: Messages) -> None:
        """Go to the community that raises modularity most."""
        node = vertex.value
        if messages:
            pull = self.resolution * node.degree / self.degrees
            staying, best, most = weigh_offers(messages, node, vertex.id, pull)
            if most > staying:
                vertex.value = node._replace(community=best)
                vertex.aggregate("gain", 2 * (most - staying) / self.degrees)
        vertex.send(vertex.value.community, Share(vertex.id, node.degree))
        vertex.vote_to_halt()

    @phase(receives=Offer)
    def merge(self, vertex: Vertex, messages: Messages) -> None:
        """Hand the node's edges to its community."""
        communities, links = links_by_community(messages)
        for i in range(len(communities)):
            vertex.send(vertex.value.community, Share(communities[i], links[i]))
        if int(vertex.value.community) != int(vertex.id):
            vertex.vote_to_halt()

    @phase
    def gather(self, vertex: Vertex, messages: Messages) -> None:
        """Become the node that stands for a community."""
        neighbors, weights = np.empty(len(messages), np.int64), np.empty(len(messages))
        for i in range(len(messages)):
            neighbors[i], weights[i] = int(messages[i].id), messages[i].weight
        neighbors, weights = sum_by_key(neighbors, weights)
        degree = vertex.value.total
        inside = sum(link.weight for link in messages if int(link.id) == int(vertex.id))
        vertex.aggregate("modularity", inside / self.degrees - self.resolution * (degree / self.degrees) ** 2)
        vertex.value = Node(vertex.id, degree, degree, neighbors, weights)
        vertex.send(vertex.id, Share(vertex.id, degree))
        vertex.vote_to_halt()

    @phase
    def follow(self, vertex: Vertex, messages: Messages) -> None:
        """Learn what the vertex's community was merged into, by asking the vertex that it was named after."""
        if self.turn % 2 == 1:
            for asker in messages:
                if int(vertex.value.community) != int(vertex.id):
                    vertex.send(asker.id, Share(vertex.value.community, 0.0))
        else:
            if self.turn > 0:
                vertex.value = vertex.value._replace(community=messages[0].id)
            vertex.send(vertex.value.community, Share(vertex.id, 0.0))
        vertex.vote_to_halt()

    def listens(self, receiver: VertexId, sender: VertexId) -> bool:
        turn = bucket_of(receiver, self.shuffle, TURNS)
        return self.merging or (turn == self.turn % TURNS and int(receiver) != int(sender))

    def master_compute(self, master: Master) -> None:
        """A level is turns of tally, offer and move, and then tally, offer, merge and gather. A pass ends in follow."""
        ran = master.phase
        if ran == "compute" and master.superstep > 0:
            self.degrees = master.aggregated("degrees") or 1.0
            self.begin_level(master, 0)
        elif ran == "tally":
            master.phase = "offer"
        elif ran == "offer":
            master.phase = "merge" if self.merging else "move"
        elif ran == "move":
            self.end_turn(master)
        elif ran == "merge":
            master.phase = "gather"
            master.set_aggregated("modularity", 0.0)
        elif ran == "gather":
            self.end_level(master)
        elif ran == "follow":
            self.turn += 1
            if not master.messages and self.passes_done < self.passes:
                master.phase = "compute"
                master.wake_all()

    def begin_level(self, master: Master, level: int) -> None:
        master.phase, self.level, self.turn, self.merging, self.level_gain = "tally", level, 0, False, 0.0

    def end_turn(self, master: Master) -> None:
        """After a sweep that gained little, merge."""
        master.phase = "tally"
        self.turn += 1
        self.sweep_gain += master.aggregated("gain")
        if self.turn % TURNS == 0:
            self.level_gain += self.sweep_gain
            enough = max(self.threshold, WORTH_A_SWEEP * self.level_gain, NEGLIGIBLE * self.modularity)
            self.merging = self.sweep_gain < enough or self.turn == MAX_SWEEPS * TURNS
            self.sweep_gain, self.shuffle = 0.0, self.shuffle * MULTIPLIER % 2**63

    def end_level(self, master: Master) -> None:
        """Go up a level while modularity rises."""
        before, self.modularity = self.modularity, master.aggregated("modularity")
        if self.level == 0 or self.modularity > before + self.threshold:
            self.begin_level(master, self.level + 1)
        else:
            master.phase, self.turn, self.passes_done = "follow", 0, self.passes_done + 1
            master.wake_all()

    def check_parameters(self) -> None:
        require_positive(resolution=self.resolution, threshold=self.threshold, passes=self.passes)


def links_by_community(offers: Messages) -> tuple[IdArray, FloatArray]:
    communities, weights = np.empty(len(offers), np.int64), np.empty(len(offers))
    for i in range(len(offers)):
        communities[i], weights[i] = int(offers[i].community), offers[i].weight
    return sum_by_key(communities, weights)


def weigh_offers(offers: Messages, node: Node, id: VertexId, pull: float) -> tuple[float, VertexId, float]:
    """What staying is worth, the best other community, and its worth: the links to it, less those due to chance."""
    communities, links = links_by_community(offers)
    own, seen = node.community, 0
    staying = -pull * (node.total - node.degree)
    best, most = id, -math.inf if own == id else 0.0  # to be alone, if its name is free
    for offer in offers:
        community = offer.community
        if seen < len(communities) and int(community) == communities[seen]:
            worth = links[seen] - pull * offer.total
            if community == own:
                staying += links[seen]
            elif worth > most or (worth == most and community < best):
                best, most = community, worth
            seen += 1
    return staying, best, most
