"""Strong components: each vertex gets the smallest id among those that it can both reach and be reached from.

Each round trims the vertices that have no way in or no way out, and colours the rest by the first, in a random order,
of those that reach them. The vertices that can reach their colour's root are its component. Weights, loops and repeated
edges make no difference. Orzan, "On distributed verification and verified distribution", 2004.
"""

from typing import NamedTuple

from giraphy import Computation, Master, Messages, Sum, Vertex, VertexId, phase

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
    value_type = Membership
    aggregators = {"gone": Sum(int, persistent=True, scratch=True)}
    direction, simple_graph, output = "both", True, "label"
    output_groups = "components"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    starting = True  # this is a stage's first superstep, in which every vertex runs
    labelling = False  # this is the second flood of `backward`

    @phase(receives=Ways, sends=Ways, combiner=sum)
    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Take out the components that were found, and then every vertex that is on no cycle for want of an edge."""
        label, state, ways, colour = vertex.value
        if vertex.superstep == 0:
            label, ways = vertex.id, Ways(len(vertex.in_edges), len(vertex.edges))
        for lost in messages:
            ways = Ways(ways.ins - lost.ins, ways.outs - lost.outs)
        if state == LABELLED or (state == OPEN and min(ways.ins, ways.outs) == 0):
            state = GONE
            vertex.aggregate("gone", 1)
            if ways.outs:
                vertex.send_to_neighbors(Ways(1, 0))
            if ways.ins:
                vertex.send_to_in_neighbors(Ways(0, 1))
        vertex.value = Membership(label, state, ways, colour)
        vertex.vote_to_halt()

    @phase(receives=Colour, sends=Colour, combiner=min)
    def forward(self, vertex: Vertex, messages: Messages) -> None:
        """Paint each vertex with the first of the colours that reach it."""
        _, state, ways, colour = vertex.value
        if state == OPEN and self.starting:
            # Hubs tend to come first, and their colours leave little to be painted over.
            paint(vertex, Colour(vertex.random() / ways.ins / ways.outs, vertex.id, 0))
        elif state == OPEN and messages[0] < colour:
            paint(vertex, messages[0])
        vertex.vote_to_halt()

    @phase(receives=Colour, sends=Colour, combiner=max)
    def backward(self, vertex: Vertex, messages: Messages) -> None:
        """Flood each component from its root: once to find its members, and again to tell them their label.

        Colours only fall along an edge, so the largest that comes back is the vertex's own, if that comes at all.
        """
        if self.is_flooded(vertex, messages):
            label = int(vertex.value.label) if self.starting else min(int(vertex.value.label), ~messages[0].smallest)
            self.pass_back(vertex, label, vertex.value.colour._replace(smallest=~label))
        vertex.vote_to_halt()

    @phase(receives=Claim, sends=Claim, combiner=stronger)
    def backward_by_name(self, vertex: Vertex, messages: Messages) -> None:
        """`backward`, for a graph of names."""
        if self.is_flooded(vertex, messages):
            label = vertex.value.label if self.starting else min(vertex.value.label, messages[0].smallest)
            self.pass_back(vertex, label, Claim(vertex.value.colour.order, vertex.value.colour.root, label))
        vertex.vote_to_halt()

    def is_flooded(self, vertex: Vertex, messages: Messages) -> bool:
        root = vertex.id if self.starting else messages[0].root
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

    def master_compute(self, master: Master) -> None:
        self.starting = not master.messages
        if master.aggregated("gone") == master.num_vertices:
            master.halt()
        elif self.starting and master.superstep > 0:
            self.labelling = master.phase.startswith("backward") and not self.labelling
            if not self.labelling:
                master.phase = NEXT_PHASE[master.phase]
                if master.phase == "backward" and master.has_names:
                    master.phase = "backward_by_name"
            master.wake_all()


def paint(vertex: Vertex, colour: Colour) -> None:
    vertex.value = vertex.value._replace(colour=colour)
    vertex.send_to_neighbors(colour)
