"""Weak components: each vertex gets the smallest id that a path joins it to, ignoring direction.

Labels spread along edges, which settles a small world in a few supersteps. After those, a vertex also takes its label's
label, so that supersteps grow with the logarithm of a path's length. Weights, loops and repeated edges make no
difference. After Shiloach and Vishkin, "An O(log n) parallel connectivity algorithm", 1982.
"""

from typing import NamedTuple

from giraphy import Computation, Master, Messages, Min, Vertex, VertexId, phase

SPREADING_SUPERSTEPS = 10
NEXT_PHASE = {"compute": "ask", "ask": "answer", "answer": "compute"}


class Membership(NamedTuple):
    label: VertexId
    told: VertexId  # the label as the neighbours know it


class WeakComponents(Computation):
    value_type, message_type, combiner = Membership, VertexId, min
    aggregators = {"smallest": Min(VertexId, persistent=True)}
    direction, output = "undirected", "label"

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            self.compensate(vertex, True)
        label, told = min(vertex.value.label, min(messages, default=vertex.id)), vertex.value.told
        if label < told:
            vertex.send_to_neighbors(label)
            if vertex.superstep > SPREADING_SUPERSTEPS:
                vertex.send(told, label)  # and so to all that still have the old label
        vertex.value = Membership(label, label)
        vertex.vote_to_halt()

    @phase(combiner=None)
    def ask(self, vertex: Vertex, messages: Messages) -> None:
        label = min(vertex.value.label, min(messages, default=vertex.id))
        vertex.value = vertex.value._replace(label=label)
        if label != vertex.id and label != vertex.aggregated("smallest"):
            vertex.send(label, vertex.id)

    @phase
    def answer(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.value.label != vertex.id:
            for asker in messages:
                vertex.send(asker, vertex.value.label)

    def master_compute(self, master: Master) -> None:
        if master.superstep > SPREADING_SUPERSTEPS and (master.messages or master.phase != "compute"):
            master.phase = NEXT_PHASE[master.phase]
            master.wake_all()

    def compensate(self, vertex: Vertex, lost: bool) -> None:
        label = vertex.id if lost else vertex.value.label
        for edge in vertex.edges:
            label = min(label, edge.target)
        vertex.value = Membership(label, told=vertex.id)
        vertex.aggregate("smallest", label)
