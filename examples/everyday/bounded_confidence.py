"""Opinions after rounds in which people listen only to those who nearly agree (Hegselmann-Krause)."""

import random
from statistics import fmean

from giraphy import Computation, Max


class BoundedConfidence(Computation):
    tolerance: float = 0.25
    rounds: int = 12

    aggregators = {"shift": Max(float)}

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = random.Random(int(vertex.id)).uniform(-1, 1)
        else:
            credible = [opinion for opinion in messages if abs(opinion - vertex.value) <= self.tolerance]
            updated = fmean([vertex.value, *credible])
            vertex.aggregate("shift", abs(updated - vertex.value))
            vertex.value = updated
        vertex.send_to_neighbors(vertex.value)

    def master_compute(self, master):
        settled = master.superstep > 1 and master.aggregated("shift") < 1e-4
        if settled or master.superstep > self.rounds:
            master.halt()
