"""Strong components: each vertex gets the smallest id among those that it can both reach and be reached from.

Each round trims the vertices that have no way in or no way out, and colours the rest by the first, in a random order,
of those that reach them. The vertices that can reach their colour's root are its component. Weights, loops and repeated
edges make no difference. Orzan, "On distributed verification and verified distribution", 2004. One vertex finishes the
last of them, as in Tarjan, "Depth-first search and linear graph algorithms", 1972.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, IntArray, Master, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared import remainder

OPEN, MEMBER, LABELLED, GONE = range(4)
NEXT_PHASE = {"compute": "forward", "forward": "backward", "backward": "compute", "backward_by_name": "compute"}


class Ways(NamedTuple):
    ins: int
    outs: int


class Colour(NamedTuple):
    order: float
    root: VertexId
    smallest: int  # the complement of the smallest id known in the component, so that `max` finds it


class Claim(NamedTuple):
    """A colour as it goes backward in a graph of names, which have no complement."""

    order: float
    root: VertexId
    smallest: VertexId


def stronger(left: Claim, right: Claim) -> Claim:
    """The larger colour, and then the smaller id."""
    if left.order == right.order and left.root == right.root:
        return left if left.smallest <= right.smallest else right
    return max(left, right)


class Membership(NamedTuple):
    label: VertexId
    state: int
    ways: Ways  # to and from vertices that are not gone
    colour: Colour


class StrongComponents(Computation):
    serial_size: int = remainder.SERIAL_SIZE  # with no more vertices and edges left, one vertex finishes alone

    value_type = Membership
    aggregators = {"gone": Sum(int, persistent=True, scratch=True)} | remainder.AGGREGATORS
    direction, simple_graph, output = "both", True, "label"
    output_groups = "components"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    labelling = False  # this is the second flood of `backward`

    @phase(receives=Ways, sends=Ways, combiner=sum, delivery="anytime")
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Take out the components that were found, and then every vertex that is on no cycle for want of an edge."""
        label, state, ways, colour = vertex.value
        if vertex.superstep == 0:
            label, ways = vertex.id, Ways(len(vertex.in_edges), len(vertex.edges))
            remainder.enter(vertex)
        for lost in messages:
            ways = Ways(ways.ins - lost.ins, ways.outs - lost.outs)
        if state == LABELLED or (state == OPEN and min(ways.ins, ways.outs) == 0):
            state = GONE
            vertex.aggregate("gone", 1)
            remainder.leave(vertex)
            if ways.outs:
                vertex.send_to_neighbors(Ways(1, 0))
            if ways.ins:
                vertex.send_to_in_neighbors(Ways(0, 1))
        vertex.value = Membership(label, state, ways, colour)
        vertex.vote_to_halt()

    @phase(receives=Colour, sends=Colour, combiner=min, delivery="improving")
    def forward(self, vertex: Vertex, messages: Messages) -> None:
        """Paint each vertex with the first of the colours that reach it."""
        _, state, ways, colour = vertex.value
        if state == OPEN and not messages:
            # Hubs tend to come first, and their colours leave little to be painted over.
            paint(vertex, Colour(vertex.random() / ways.ins / ways.outs, vertex.id, 0))
        elif state == OPEN and messages[0] < colour:
            paint(vertex, messages[0])
        vertex.vote_to_halt()

    @phase(receives=Colour, sends=Colour, combiner=max, delivery="anytime")
    def backward(self, vertex: Vertex, messages: Messages) -> None:
        """Flood each component from its root: once to find its members, and again to tell them their label.

        Colours only fall along an edge, so the largest that comes back is the vertex's own, if that comes at all.
        """
        if self.is_flooded(vertex, messages):
            label = min(int(vertex.value.label), ~messages[0].smallest) if messages else int(vertex.value.label)
            self.pass_back(vertex, label, vertex.value.colour._replace(smallest=~label))
        vertex.vote_to_halt()

    @phase(receives=Claim, sends=Claim, combiner=stronger)
    def backward_by_name(self, vertex: Vertex, messages: Messages) -> None:
        """`backward`, for a graph of names."""
        if self.is_flooded(vertex, messages):
            label = min(vertex.value.label, messages[0].smallest) if messages else vertex.value.label
            self.pass_back(vertex, label, Claim(vertex.value.colour.order, vertex.value.colour.root, label))
        vertex.vote_to_halt()

    def is_flooded(self, vertex: Vertex, messages: Messages) -> bool:
        root = messages[0].root if messages else vertex.id
        return vertex.value.colour.root == root and vertex.value.state < LABELLED

    def pass_back(self, vertex: Vertex, label: VertexId, news: Colour | Claim) -> None:
        """Take the label, and send the news on if this flood has not come by before."""
        _, state, ways, colour = vertex.value
        if state == OPEN or self.labelling:
            state = MEMBER if state == OPEN else LABELLED
            vertex.send_to_in_neighbors(news)
            if int(label) == int(vertex.id):  # it may be the smallest of all, which the root must learn
                vertex.send(colour.root, news)
        vertex.value = Membership(label, state, ways, colour)

    @phase(receives=Ways, sends=remainder.Listing)
    def hand_in(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.value.state != GONE:
            remainder.hand_in(vertex)
        vertex.vote_to_halt()

    @phase(receives=remainder.Listing, sends=VertexId)
    def finish_alone(self, vertex: Vertex, messages: Messages) -> None:
        roots, labels = strong_roots(*remainder.numbered(messages)), [listing.sender for listing in messages]
        for i, root in enumerate(roots):
            labels[root] = min(labels[root], messages[i].sender)
        for i, root in enumerate(roots):
            vertex.send(int(messages[i].sender), labels[root])
        vertex.vote_to_halt()

    @phase(receives=VertexId)
    def take_result(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value = vertex.value._replace(label=messages[0], state=GONE)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        """A stage begins with every vertex running once, with no messages."""
        if master.aggregated("gone") == master.num_vertices:
            master.halt()
        elif master.phase in ("hand_in", "finish_alone", "take_result"):
            master.phase = "finish_alone" if master.phase == "hand_in" else "take_result"
        elif master.phase == "compute" and remainder.is_small(master, self.serial_size):
            master.phase = "hand_in"
            master.wake_all()
        elif not master.messages and master.superstep > 0:
            self.labelling = master.phase.startswith("backward") and not self.labelling
            if not self.labelling:
                master.phase = NEXT_PHASE[master.phase]
                if master.phase == "backward" and master.has_names:
                    master.phase = "backward_by_name"
            master.wake_all()


def paint(vertex: Vertex, colour: Colour) -> None:
    vertex.value = vertex.value._replace(colour=colour)
    vertex.send_to_neighbors(colour)


def strong_roots(starts: IntArray, targets: IntArray) -> IntArray:
    """For each vertex, the first of its component that a depth-first search comes to."""
    size = len(starts) - 1
    cursors, roots, lows = starts.copy(), np.full(size, -1), np.zeros(size, np.int64)
    stack, path, height = np.empty(size, np.int64), np.empty(size, np.int64), 0  # lows are heights in the stack
    for start in range(size):
        path[0], depth = start, int(lows[start] == 0)
        while depth:
            vertex = path[depth - 1]
            if lows[vertex] == 0:
                stack[height], lows[vertex], height = vertex, height + 1, height + 1
            while cursors[vertex] < starts[vertex + 1] and lows[targets[cursors[vertex]]]:
                lows[vertex] = min(lows[vertex], lows[targets[cursors[vertex]]])
                cursors[vertex] += 1
            if cursors[vertex] < starts[vertex + 1]:  # the edge is read again when the search comes back
                path[depth], depth = targets[cursors[vertex]], depth + 1
                continue
            depth -= 1
            if stack[lows[vertex] - 1] == vertex:
                while roots[vertex] < 0:
                    height -= 1
                    roots[stack[height]], lows[stack[height]] = vertex, size + 1
    return roots
