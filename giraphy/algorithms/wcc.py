"""Weak components: each vertex gets the smallest id that a path joins it to, ignoring direction.

Labels flood out from the vertices that have no smaller neighbour, the smallest first. If that takes long, a vertex also
takes its label's label, so that supersteps grow with the logarithm of a path's length. Weights, loops and repeated
edges make no difference. After Shiloach and Vishkin, "An O(log n) parallel connectivity algorithm", 1982.
"""

from typing import NamedTuple

from giraphy import Computation, Master, Messages, Min, Sum, Vertex, VertexId, phase

SPREADING_SUPERSTEPS = 10  # a job from release 0.1.0 spends them in `compute`
NEXT_PHASE = {"compute": "ask", "ask": "answer", "answer": "compute"}


class Membership(NamedTuple):
    label: VertexId
    told: VertexId  # the label as the neighbours know it


class WeakComponents(Computation):
    value_type, message_type, combiner = Membership, VertexId, min
    aggregators = {
        "smallest": Min(VertexId, persistent=True, scratch=True),
        "changes": Sum(int, persistent=True, scratch=True),
    }
    direction, output = "undirected", "label"
    output_groups = "components"

    @phase(delivery="improving")
    def flood(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = Membership(vertex.id, vertex.id)
            if not any(edge.target < vertex.id for edge in vertex.edges):
                vertex.send_to_neighbors(vertex.id)
        elif (label := smallest_label(vertex, messages)) < vertex.value.told:
            vertex.value = Membership(label, label)
            vertex.send_to_neighbors(label)
            vertex.aggregate("changes", 1)
        vertex.vote_to_halt()

    @phase
    def regroup(self, vertex: Vertex, messages: Messages) -> None:
        look_around(vertex, smallest_label(vertex, messages))

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Take the smallest label that was heard of, and tell the neighbours if it is news to them."""
        if vertex.superstep == 0:
            look_around(vertex, vertex.id)
        label, told = smallest_label(vertex, messages), vertex.value.told
        if label < told:
            vertex.send_to_neighbors(label)
            if vertex.superstep > SPREADING_SUPERSTEPS:
                vertex.send(told, label)  # and so to all that still have the old label
        vertex.value = Membership(label, label)
        vertex.vote_to_halt()

    @phase(combiner=None)
    def ask(self, vertex: Vertex, messages: Messages) -> None:
        """Ask the vertex that is the label for its own, unless there can be none smaller."""
        label = smallest_label(vertex, messages)
        vertex.value = vertex.value._replace(label=label)
        if label != vertex.id and label != vertex.aggregated("smallest"):
            vertex.send(label, vertex.id)

    @phase
    def answer(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.value.label != vertex.id:
            for asker in messages:
                vertex.send(asker, vertex.value.label)

    def master_compute(self, master: Master) -> None:
        if master.superstep == 0:
            master.phase = "flood"
        elif master.phase == "flood":
            if master.messages and is_slow(master):
                master.phase = "regroup"
                master.wake_all()
        elif master.phase == "regroup":
            master.phase = "compute"
        elif master.superstep > SPREADING_SUPERSTEPS and (master.messages or master.phase != "compute"):
            master.phase = NEXT_PHASE[master.phase]
            master.wake_all()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        """Every label that survives is an id of the right component, so the spreading begins again from it."""
        look_around(vertex, vertex.id if lost else vertex.value.label)


def is_slow(master: Master) -> bool:
    """A flood earns supersteps by reaching vertices, for as long as it reaches most of them only once."""
    reached = master.aggregated("changes") / master.num_vertices
    return master.superstep > (16 + 48 * reached if reached < 1.3 else SPREADING_SUPERSTEPS)


def look_around(vertex: Vertex, label: VertexId) -> None:
    """Begin with the smallest of this label and the neighbours' ids, which are known without a message."""
    for edge in vertex.edges:
        label = min(label, edge.target)
    vertex.value = Membership(label, told=vertex.id)
    vertex.aggregate("smallest", label)


def smallest_label(vertex: Vertex, messages: Messages) -> VertexId:
    return min(vertex.value.label, min(messages, default=vertex.id))
