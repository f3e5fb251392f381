"""Random walks from every vertex, for word2vec: text output has a line for each walk, with spaces between its ids.

A walk follows the edges' direction, and ends early where there is no way on. Loops and repeated edges count like any
other, and a negative or infinite weight is an error. With `p` and `q` it is node2vec's: the way back to the vertex
before counts 1 / p times, an edge to a vertex that that one points at once, and any other 1 / q times. `--seed` decides
the walks. Grover and Leskovec, "node2vec: scalable feature learning for networks", 2016. A step is drawn by rejection,
so that no vertex needs another's edges: Yang et al., "KnightKing: a fast distributed graph random walk engine", 2019.
"""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from giraphy import Computation, FloatArray, IdArray, IntArray, Master, Messages, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive, weight_of

ARRIVE, RECORD, JUDGE, RETRY = range(4)


class Walks(NamedTuple):
    steps: IdArray  # of the walks from here, end to end
    lengths: IntArray
    targets: IntArray  # the keys of the edges' targets, in order
    before: FloatArray  # the weight of the edges before each of those, and then of all


class Walker(NamedTuple):
    errand: int
    origin: VertexId
    place: int  # among the origin's steps, of `here`
    here: VertexId
    other: VertexId  # the vertex before, or the next step where that one is to JUDGE it


class RandomWalks(Computation):
    num_walks: int = 10  # from each vertex
    walk_length: int = 80  # the vertices in a walk, with its first
    p: float = 1.0  # above 1, a walk seldom turns back
    q: float = 1.0  # above 1 it stays near, and below 1 it strays
    weighted: bool = False  # choose edges in proportion to their weights

    value_type, message_type = Walks, Walker
    output, output_lines = "steps", "lengths"
    on_missing_vertex = "fail"  # there is none, and this saves the round that would create it

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Sort the edges, and start the walks."""
        edges = sorted((int(edge.target), weight_of(edge) if self.weighted else 1.0) for edge in vertex.edges)
        targets, before = np.empty(len(edges), np.int64), np.zeros(len(edges) + 1)
        for place, (target, weight) in enumerate(edges):
            targets[place], before[place + 1] = target, before[place] + weight
        steps = np.full(self.num_walks * (self.walk_length if before[-1] else 1), int(vertex.id))
        vertex.value = Walks(steps, np.full(self.num_walks, 1), targets, before)
        for walk in range(self.num_walks):
            self.step(vertex, vertex.id, walk * self.walk_length, vertex.id)
        vertex.vote_to_halt()

    @phase
    def walk(self, vertex: Vertex, messages: Messages) -> None:
        steps, lengths, targets, _ = vertex.value
        for errand, origin, place, here, other in messages:
            if errand == RECORD:
                steps[place] = int(here)
                lengths[place // self.walk_length] += 1
            elif errand == JUDGE:
                at = bisect_left(targets, int(other))
                is_near = at < len(targets) and targets[at] == int(other)
                if is_near == (self.q > 1):
                    vertex.send(other, Walker(ARRIVE, origin, place + 1, other, here))
                else:
                    vertex.send(here, Walker(RETRY, origin, place, here, vertex.id))
            else:
                if errand == ARRIVE:
                    vertex.send(origin, Walker(RECORD, origin, place, here, here))
                self.step(vertex, origin, place, other)
        vertex.vote_to_halt()

    def step(self, vertex: Vertex, origin: VertexId, place: int, previous: VertexId) -> None:
        """Draw an edge as if all but the way back had the greater bias. One that may have the lesser is judged."""
        _, _, targets, before = vertex.value
        taken, total = place % self.walk_length, before[-1]
        if taken == self.walk_length - 1 or total == 0:
            return
        start = back = 0.0  # of the way back among the weights, and its own
        if taken and (self.p != 1 or self.q != 1):
            start = before[bisect_left(targets, int(previous))]
            back = before[bisect_right(targets, int(previous))] - start
        rest = total - back
        if back and vertex.random() * (back / self.p + rest * max(1.0, 1 / self.q)) < back / self.p:
            vertex.send(previous, Walker(ARRIVE, origin, place + 1, previous, vertex.id))
            return
        dart = vertex.random() * rest
        dart = min(dart + back, total * (1 - 2**-53)) if dart >= start else dart
        target = vertex.id_of(targets[bisect_right(before, dart) - 1 if self.weighted else int(dart)])
        if taken and self.q != 1 and vertex.random() >= min(self.q, 1 / self.q):
            vertex.send(previous, Walker(JUDGE, origin, place, vertex.id, target))
        else:
            vertex.send(target, Walker(ARRIVE, origin, place + 1, target, vertex.id))

    @phase
    def finish(self, vertex: Vertex, messages: Messages) -> None:
        """Close the gaps after walks that ended early."""
        steps, lengths, _, _ = vertex.value
        if sum(lengths) < len(steps):
            kept = [steps[walk * self.walk_length + at] for walk, length in enumerate(lengths) for at in range(length)]
            vertex.value = vertex.value._replace(steps=np.array(kept))
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.superstep > 0 and master.phase != "finish":
            master.phase = "walk" if master.messages else "finish"
            if master.phase == "finish":
                master.wake_all()

    def check_parameters(self) -> None:
        require_positive(num_walks=self.num_walks, walk_length=self.walk_length, p=self.p, q=self.q)
        if math.inf in (self.p, self.q):
            raise ValueError("p and q must be finite")
