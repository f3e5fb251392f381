"""A message may point at the sender's stored array until it is packed, which must never show."""

import numpy as np
import pytest

from giraphy import Computation, IntArray
from giraphy.testing import Simulation

SLICES = ((1, 3), (1, 6), (2, 4), (0, 2), (3, 3), (0, 6))


class Slicing(Computation):
    value_type = message_type = IntArray

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.arange(6) + 10 * vertex.id
        elif vertex.superstep == 1:
            for start, stop in SLICES:
                vertex.send(0, vertex.value[start:stop])
            self.spoil(vertex)
        else:
            vertex.value = [item for message in messages for item in message]
            vertex.vote_to_halt()

    def spoil(self, vertex):
        vertex.value = np.zeros(6, np.int64)


class Overwriting(Slicing):
    def spoil(self, vertex):
        vertex.value[2] = -1


@pytest.mark.parametrize("program", [Slicing, Overwriting])
def test_slices_arrive_as_they_were_sent(program):
    values = Simulation(program(), vertices=range(3), mode="compiled", partitions=1).run()
    assert values[0].tolist() == [10 * id + item for id in range(3) for span in SLICES for item in range(*span)]
