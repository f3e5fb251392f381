"""A minimum spanning forest: its total weight is the aggregator `weight`, and `--output-edges` writes its edges.

A vertex's value is a label that exactly the vertices of its tree share. Direction and loops are ignored, the lightest
of repeated edges counts, weights may be negative, and ties go to the smaller ids. In each round every tree joins
another by its lightest edge, so their number halves. Borůvka, "O jistém problému minimálním", 1926, with the pointer
jumping of Chung and Condon, "Parallel implementation of Borůvka's minimum spanning tree algorithm", 1996.
"""

from typing import NamedTuple

from giraphy import Computation, Master, Messages, Sum, Vertex, VertexId, phase

NEXT_PHASE = {
    "compute": "choose",
    "announce": "propose",
    "propose": "choose",
    "choose": "join",
    "join": "jump",
    "jump": "answer",
    "answer": "jump",
}


class Neighbor(NamedTuple):
    weight: float
    id: VertexId
    tree: VertexId


class Link(NamedTuple):
    weight: float
    low: VertexId
    high: VertexId
    tree: VertexId  # the one that it leads to


class State(NamedTuple):
    tree: VertexId  # the root, or a vertex on the way to it
    link: Link  # by which this vertex, as a root, joined another tree
    joined: bool
    inland: bool  # all its neighbours are in its tree, so it sleeps, and its `tree` grows stale


class MinimumSpanningForest(Computation):
    value_type, output = State, "tree"
    message_type = VertexId
    direction = "undirected"
    output_groups = "trees"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it
    aggregators = {"weight": Sum(float, persistent=True), "joins": Sum(int, persistent=True, scratch=True)}

    finishing = False  # no tree has an edge out, and one last jumping tells every vertex its root

    @phase(sends=Link, combiner=min)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """The first proposal needs no announcing, since every vertex is a tree."""
        vertex.value = vertex.value._replace(tree=vertex.id)
        best = vertex.value.link._replace(tree=vertex.id)
        for edge in vertex.edges:
            best = lighter(vertex, best, Neighbor(edge.value, edge.target, edge.target))
        put_forward(vertex, best)

    @phase(sends=Neighbor)
    def announce(self, vertex: Vertex, messages: Messages) -> None:
        """Tell the neighbours which tree the vertex is in."""
        if vertex.value.inland:
            vertex.vote_to_halt()
        else:
            for edge in vertex.edges:
                vertex.send(edge.target, Neighbor(edge.value, vertex.id, vertex.value.tree))

    @phase(receives=Neighbor, sends=Link, combiner=min)
    def propose(self, vertex: Vertex, messages: Messages) -> None:
        """Send the root the vertex's lightest edge to another tree. The combiner keeps the tree's lightest."""
        best = vertex.value.link._replace(tree=vertex.value.tree)
        for neighbor in messages:
            best = lighter(vertex, best, neighbor)
        put_forward(vertex, best)

    @phase(receives=Link)
    def choose(self, vertex: Vertex, messages: Messages) -> None:
        """A root takes that edge, and tells the tree at its far end."""
        for link in messages:
            vertex.value = vertex.value._replace(tree=link.tree, link=link)
            vertex.send(link.tree, vertex.id)

    @phase
    def join(self, vertex: Vertex, messages: Messages) -> None:
        """A root that chose an edge stops being one, and the edge is part of the forest."""
        state = vertex.value
        if not state.joined and state.tree != vertex.id:
            # Of two trees that chose each other, the smaller stays a root.
            if vertex.id < state.tree and any(chooser == state.tree for chooser in messages):
                vertex.value = state._replace(tree=vertex.id)
            else:
                vertex.value = state._replace(joined=True)
                vertex.aggregate("weight", state.link.weight)
                vertex.aggregate("joins", 1)

    @phase
    def jump(self, vertex: Vertex, messages: Messages) -> None:
        """Ask for the parent's parent until the two are the same."""
        if not messages or messages[0] != vertex.value.tree:
            for grandparent in messages:
                vertex.value = vertex.value._replace(tree=grandparent)
            if vertex.value.joined:
                vertex.send(vertex.value.tree, vertex.id)
        vertex.vote_to_halt()

    @phase
    def answer(self, vertex: Vertex, messages: Messages) -> None:
        for child in messages:
            vertex.send(child, vertex.value.tree)
        vertex.vote_to_halt()

    @phase
    def prune(self, vertex: Vertex, messages: Messages) -> None:
        """Leave only the forest's edges. To be removed and added again is the quick way to lose all others."""
        vertex.remove_vertex(vertex.id)
        vertex.add_vertex(vertex.id, vertex.value)
        if vertex.value.joined:
            vertex.add_edge(vertex.value.link.low, vertex.value.link.high, vertex.value.link.weight)

    def master_compute(self, master: Master) -> None:
        if master.phase == "prune":
            master.halt()
        elif master.phase == "jump" and not master.messages:
            master.phase = "prune" if self.finishing else "announce"
            master.wake_all()
        elif master.superstep > 0:
            master.phase = NEXT_PHASE[master.phase]
            spans_all = master.phase == "jump" and master.aggregated("joins") == master.num_vertices - 1
            if not master.messages and (master.phase == "choose" or spans_all):
                self.finishing, master.phase = True, "jump"
                master.wake_all()


def lighter(vertex: Vertex, best: Link, neighbor: Neighbor) -> Link:
    """A link to the vertex's own tree stands for none."""
    own = vertex.value.tree
    link = Link(neighbor.weight, min(vertex.id, neighbor.id), max(vertex.id, neighbor.id), neighbor.tree)
    return link if link.tree != own and (best.tree == own or link < best) else best


def put_forward(vertex: Vertex, best: Link) -> None:
    if vertex.value.inland or best.tree == vertex.value.tree:
        vertex.value = vertex.value._replace(inland=True)
        vertex.vote_to_halt()
    else:
        vertex.send(vertex.value.tree, best)
