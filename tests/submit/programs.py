"""Apart from their tests, so that tasks need not import pandas, Polars and SciPy with them."""

from typing import NamedTuple

import numpy as np

from giraphy import BSP, Computation, FloatArray, VertexId


class Summary(NamedTuple):
    me: VertexId
    weights: FloatArray


class Summarize(Computation):
    value_type = Summary

    def compute(self, vertex, messages):
        vertex.value = Summary(vertex.id, np.array([edge.value for edge in vertex.edges]))
        vertex.vote_to_halt()


class CountRows(BSP):
    def bsp(self, peer):
        peer.write(peer.index, sum(peer.input.table()["x"].to_pylist()))
