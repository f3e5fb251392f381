"""Landmarks: each vertex's distances from several vertices at once, in their order, with inf where there is no path.

Paths follow the edges' direction, and the lightest of repeated edges counts. Loops make no difference. A negative
weight on the way is an error: `sssp` takes those. Goldberg and Harrelson, "Computing the shortest path: A* search meets
graph theory", 2005.
"""

import math

import numpy as np

from giraphy import Computation, Edge, FloatArray, Messages, Vertex, VertexId


class Landmarks(Computation):
    landmarks: tuple[VertexId, ...]  # the vertices to measure from
    weighted: bool = True  # false counts edges
    reverse: bool = False  # measure to the landmarks

    value_type = message_type = FloatArray
    combiner = min
    direction = property(lambda self: "reversed" if self.reverse else "out")
    uses_input_values = False

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = np.full(len(self.landmarks), math.inf)
        distances, improved = vertex.value, False
        for i, distance in enumerate(messages[0] if messages else self.first_distances(vertex)):
            if distance < distances[i]:
                distances[i], improved = distance, True
        if improved:
            self.offer(vertex, distances)
        vertex.vote_to_halt()

    def first_distances(self, vertex: Vertex) -> FloatArray:
        distances = np.empty(len(self.landmarks))
        for i, landmark in enumerate(self.landmarks):
            distances[i] = 0.0 if vertex.id == landmark else math.inf
        return distances

    def offer(self, vertex: Vertex, distances: FloatArray) -> None:
        onward = np.empty(len(distances))  # one for all edges, since `send` copies it
        for edge in vertex.edges:
            length = self.length_of(edge)
            for i in range(len(distances)):
                onward[i] = distances[i] + length
            vertex.send(edge.target, onward)

    def length_of(self, edge: Edge) -> float:
        length = edge.value if self.weighted else 1.0
        if length < 0:
            raise ValueError(f"the edge to {edge.target} has the negative weight {length}: use sssp")
        return length

    def check_parameters(self) -> None:
        if not self.landmarks:
            raise ValueError("landmarks must name at least one vertex")
