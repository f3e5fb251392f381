"""Each sensor's gain and offset, fitted by least squares to the readings of the sensors that report to it."""

import numpy as np

from giraphy import Computation

HOURS = np.linspace(0, 2 * np.pi, 12, endpoint=False)


class SensorCalibration(Computation):
    noise: float = 0.3

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            rng = np.random.default_rng(int(vertex.id))
            truth = 15 + 8 * np.sin(HOURS)
            vertex.value = rng.normal(1, 0.1) * truth + rng.normal(0, 2) + rng.normal(0, self.noise, len(HOURS))
            for edge in vertex.edges:
                vertex.send(edge.target, (edge.value, vertex.value))
            return
        if messages:
            weights, series = zip(*messages, strict=True)
            reference = np.average(np.stack(series), axis=0, weights=weights)
            gain, offset = np.polyfit(reference, vertex.value, deg=1)
            vertex.value = (float(gain), float(offset))
        else:
            vertex.value = (1.0, 0.0)
        vertex.vote_to_halt()
