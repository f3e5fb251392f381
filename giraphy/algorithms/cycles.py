"""The simple cycles of up to `length` edges, each once, from its smallest id. The aggregator `cycles` is their number.

A vertex's value is the cycles that start at it, shortest first, and text output has a line for each. Cycles follow the
edges' direction, and a loop is one. In an undirected graph a cycle and its reverse are the same, and to go back along
an edge is none. Weights and repeated edges make no difference. The vertex of highest degree in a cycle is its root, so
that no path goes through a greater hub. Paths grow from the root both ways, and meet in the middle. After Rocha and
Thatte, "Distributed cycle detection in large-scale sparse graphs", 2015; Chiba and Nishizeki, "Arboricity and subgraph
listing algorithms", 1985.
"""

from typing import NamedTuple

import numpy as np

from giraphy import Computation, IdArray, IntArray, Master, Messages, Or, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive
from giraphy.algorithms._shared.id_hashing import MULTIPLIER, bucket_of
from giraphy.algorithms._shared.turns import budget

LOTS = 2**30
FEW_EDGES = 100_000
FIRST_TURN = LOTS // 64  # with more edges than those, to learn how many roots a turn can have


class Found(NamedTuple):
    members: IdArray
    lengths: IntArray


class Paths(NamedTuple):
    """Of one length, and all ending at the sender."""

    sender: VertexId
    backward: bool
    rows: IdArray  # for each path its root's degree, and then its vertices from the root on


class Cycles(Computation):
    length: int  # the most edges in a cycle

    value_type, message_type = Found, Paths
    aggregators = {
        "cycles": Sum(int, persistent=True),
        "volume": Sum(int, scratch=True),
        "came_forward": Or(persistent=True, scratch=True),
        "came_backward": Or(persistent=True, scratch=True),
    }
    direction, output, output_lines = "both", "members", "lengths"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    undirected = False
    size = 1  # of the cycles that are being looked for
    hops = 0  # the edges in the forward paths that arrive
    first, stop = 0, LOTS  # this turn is for the roots whose lots are in this range
    peak = 0  # of this turn's volume

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if any(edge.target == vertex.id for edge in vertex.edges):
            vertex.value = Found(np.full(1, int(vertex.id)), np.full(1, 1))
            vertex.aggregate("cycles", 1)

    @phase
    def extend(self, vertex: Vertex, messages: Messages) -> None:
        """Add the vertex to the paths, and pass them on. Where the size is odd, backward ones start later."""
        for backward in (False, True):
            hops = self.hops - backward * (self.size % 2)
            rows: list[int] = []
            if hops == 0 and self.has_turn(vertex.id):
                rows += degree_of(vertex), int(vertex.id)
            for paths in distinct(messages, backward):
                for start in range(0, len(paths), hops + 1):
                    if self.may_enter(vertex, paths, start, hops):
                        for at in range(start, start + hops + 1):
                            rows.append(int(paths[at]))
                        rows.append(int(vertex.id))
            if rows:
                pass_on(vertex, Paths(vertex.id, backward, np.array(rows)))
        if self.hops >= self.size % 2:
            vertex.vote_to_halt()

    @phase(sends=IdArray)
    def meet(self, vertex: Vertex, messages: Messages) -> None:
        """Join each path from a root with each back to it that shares no other vertex."""
        out, back = (self.size + 1) // 2, self.size // 2
        ways_back: dict[int, list[IdArray]] = {}
        for paths in distinct(messages, True):
            for start in range(0, len(paths), back + 1):
                if self.may_enter(vertex, paths, start, back):
                    ways_back.setdefault(int(paths[start + 1]), []).append(paths[start + 2 : start + back + 1])
        vertex.aggregate("came_backward", len(ways_back) > 0)
        for paths in distinct(messages, False):
            vertex.aggregate("came_forward", True)
            for start in range(0, len(paths), out + 1):
                if int(paths[start + 1]) in ways_back and self.may_enter(vertex, paths, start, out):
                    for way in ways_back[int(paths[start + 1])]:
                        self.close(vertex, paths[start + 1 : start + out + 1], way)
        vertex.vote_to_halt()

    def close(self, vertex: Vertex, there: IdArray, back: IdArray) -> None:
        keys = [*map(int, there), int(vertex.id)]
        for key in back[::-1]:
            if int(key) in keys:
                return
            keys.append(int(key))
        ids = [vertex.id_of(key) for key in keys]
        start = ids.index(min(ids))
        if not self.undirected or ids[(start + 1) % len(ids)] < ids[start - 1]:
            vertex.send(ids[start], np.array(keys[start:] + keys[:start]))

    @phase(receives=IdArray)
    def keep(self, vertex: Vertex, messages: Messages) -> None:
        members = np.array([int(key) for cycle in messages for key in cycle], np.int64)
        lengths = np.full(len(messages), self.size)
        found = vertex.value
        vertex.value = Found(np.concatenate((found.members, members)), np.concatenate((found.lengths, lengths)))
        vertex.aggregate("cycles", len(messages))
        vertex.vote_to_halt()

    def may_enter(self, vertex: Vertex, paths: IdArray, start: int, hops: int) -> bool:
        root, own = int(paths[start + 1]), int(vertex.id)
        if (degree_of(vertex), own) >= (int(paths[start]), root) or not self.has_turn(root):
            return False
        return all(paths[at] != own for at in range(start + 2, start + hops + 1))

    def has_turn(self, root: VertexId) -> bool:
        return self.first <= bucket_of(root, MULTIPLIER, LOTS) < self.stop

    def master_compute(self, master: Master) -> None:
        """For each size, the roots take turns. A turn whose paths grow too many is left to fewer of its roots."""
        if master.superstep == 0:
            self.undirected = master.undirected
        elif master.phase == "extend":
            self.hops += 1
            master.phase = "meet" if 2 * self.hops >= self.size else "extend"
            self.peak = max(self.peak, volume := master.aggregated("volume"))
            if volume > budget(master) and master.phase == "extend":
                self.stop = min(self.stop, self.first + self.width(master, volume))
                self.peak = budget(master)
            if not (master.messages or master.active):
                self.next_turn(master)
        elif master.phase == "meet" and master.messages:
            master.phase = "keep"
        else:
            self.next_turn(master)

    def width(self, master: Master, volume: int) -> int:
        """Of a range of lots whose volume would be within the budget, or that has about one root."""
        fitting = (self.stop - self.first) * budget(master) // (volume + volume // 4 + 1)
        return max(fitting, 1 + LOTS // master.num_vertices)

    def next_turn(self, master: Master) -> None:
        if self.stop < LOTS:
            self.first, self.stop = self.stop, min(LOTS, self.stop + self.width(master, self.peak))
        else:
            is_last = self.size > 2 and not (master.aggregated("came_forward") and master.aggregated("came_backward"))
            self.first, self.stop = 0, LOTS if master.num_edges < FEW_EDGES else FIRST_TURN
            self.size = 3 if self.undirected and self.size == 1 else self.size + 1
            master.set_aggregated("came_forward", False)
            master.set_aggregated("came_backward", False)
            if is_last or self.size > self.length:
                master.halt()
        master.phase, self.hops, self.peak = "extend", 0, 0
        master.wake_all()

    def check_parameters(self) -> None:
        require_positive(length=self.length)


def degree_of(vertex: Vertex) -> int:
    return len(vertex.edges) + len(vertex.in_edges)


def pass_on(vertex: Vertex, paths: Paths) -> None:
    vertex.aggregate("volume", len(paths.rows) * len(vertex.in_edges if paths.backward else vertex.edges))
    if paths.backward:
        vertex.send_to_in_neighbors(paths)
    else:
        vertex.send_to_neighbors(paths)


def distinct(messages: Messages, backward: bool) -> list[IdArray]:
    """The paths that came one way, without those that a repeated edge brought again."""
    return list({paths.sender: paths.rows for paths in messages if paths.backward == backward}.values())
