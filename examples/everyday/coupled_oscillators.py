"""The phase of each generator in a power grid after some steps of the Kuramoto model."""

import cmath
import math

from giraphy import Computation, Master, Messages, Sum, Vertex


class CoupledOscillators(Computation):
    coupling: float = 0.1
    dt: float = 0.2
    steps: int = 12

    value_type = float
    aggregators = {"cos": Sum(float), "sin": Sum(float)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = vertex.id * 2.399963 % math.tau
        elif messages:
            field = sum(messages) / len(messages)
            pull = (field * cmath.exp(-1j * vertex.value)).imag
            vertex.value += self.dt * self.coupling * pull
        vertex.value += self.dt * (1 + 0.05 * (vertex.id % 5))
        vertex.aggregate("cos", math.cos(vertex.value))
        vertex.aggregate("sin", math.sin(vertex.value))
        for edge in vertex.edges:
            vertex.send(edge.target, cmath.rect(edge.value, vertex.value))

    def master_compute(self, master: Master) -> None:
        if master.superstep > self.steps:
            coherence = math.hypot(master.aggregated("cos"), master.aggregated("sin")) / master.num_vertices
            master.log(f"coherence {coherence:.3f}")
            master.halt()
