"""An estimate of the web traffic that reaches each host, from merged count-min sketches of ports."""

import zlib

import numpy as np

from giraphy import Computation, IntArray, Messages, Vertex

DEPTH, WIDTH = 3, 8
PORTS = (22, 25, 53, 80, 443, 3306, 5432, 8080)


def cells(port: int) -> list[int]:
    return [row * WIDTH + zlib.crc32(f"{row}/{port}".encode()) % WIDTH for row in range(DEPTH)]


class CountMinTraffic(Computation):
    port: int = 443

    value_type = int
    message_type = IntArray
    combiner = sum

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            vertex.value = 0
            for edge in vertex.edges:
                sketch = np.zeros(DEPTH * WIDTH, dtype=np.int64)
                sketch[cells(PORTS[(vertex.id + edge.target) % len(PORTS)])] += round(edge.value * 100)
                vertex.send(edge.target, sketch)
        else:
            merged = np.sum(list(messages), axis=0)
            vertex.value = int(merged[cells(self.port)].min())
        vertex.vote_to_halt()
