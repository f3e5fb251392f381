"""Programs that a test can keep running for as long as it needs: until it creates the file `gate`."""

import os
import time

from giraphy import Computation

MODULUS = 1_000_003


class Mix(Computation):
    """Every value depends on every superstep so far, so one that is lost or repeated shows in the output."""

    gate: str
    value_type = int
    message_type = int
    combiner = sum

    def master_compute(self, master):
        time.sleep(0.05)
        if master.superstep > 5 and os.path.exists(self.gate):
            master.halt()

    def compute(self, vertex, messages):
        vertex.value = (3 * vertex.value + sum(messages) + int(vertex.id)) % MODULUS
        vertex.send_to_neighbors(vertex.value)


class Faulty(Computation):
    gate: str

    def compute(self, vertex, messages):
        if vertex.id == 7:
            if vertex.superstep == 0:
                print("reporter:counter:not,for,1 Hadoop, but for the log")
            time.sleep(0.05)
            if os.path.exists(self.gate):
                vertex.value = 1 // (vertex.id - 7)
