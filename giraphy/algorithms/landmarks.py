"""Landmarks: each vertex's distances from several vertices at once, in their order, with inf where there is no path.

Paths follow the edges' direction, and the lightest of repeated edges counts. Loops make no difference. A negative
weight on the way is an error: `sssp` takes those. Goldberg and Harrelson, "Computing the shortest path: A* search meets
graph theory", 2005.
"""

import math

import numpy as np

from giraphy import Computation, FloatArray, Messages, Vertex, VertexId


class Landmarks(Computation):
    landmarks: tuple[VertexId, ...]  # the vertices to measure from
    weighted: bool = True  # false counts edges
    reverse: bool = False  # measure to the landmarks

    value_type = message_type = FloatArray
    combiner = min
    direction = property(lambda self: "reversed" if self.reverse else "out")
    initial_value = None  # type: ignore[assignment]

    def check_parameters(self) -> None:
        if not self.landmarks:
            raise ValueError("landmarks must name at least one vertex")

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = np.full(len(self.landmarks), math.inf)
        distances, improved = vertex.value, False
        offered = messages[0] if messages else np.empty(len(distances))
        for i in range(len(distances)):
            best = offered[i] if messages else 0.0 if vertex.id == self.landmarks[i] else math.inf
            if best < distances[i]:
                distances[i], improved = best, True
        if improved:
            for edge in vertex.edges:
                length = edge.value if self.weighted else 1.0
                if length < 0:
                    raise ValueError(f"the edge to {edge.target} has the negative weight {length}: use sssp")
                for i in range(len(distances)):
                    offered[i] = distances[i] + length
                vertex.send(edge.target, offered)
        vertex.vote_to_halt()
