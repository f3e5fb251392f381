"""The Gini coefficient of each person's circle, their percentile in it, and their income against the mean."""

import random
from bisect import bisect_left
from typing import NamedTuple

from giraphy import Computation, Messages, Sum, Vertex


class Standing(NamedTuple):
    income: int
    gini: float = 0.0
    percentile: float = 0.0
    relative: float = 0.0


def gini(ordered: list[int]) -> float:
    n = len(ordered)
    return sum((2 * rank - n - 1) * x for rank, x in enumerate(ordered, 1)) / (n * sum(ordered))


class IncomeInequality(Computation):
    value_type = Standing
    message_type = int
    direction = "undirected"
    simple_graph = True
    aggregators = {"income": Sum(int)}

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        if vertex.superstep == 0:
            income = round(random.Random(int(vertex.id)).lognormvariate(10.4, 0.7))
            vertex.value = Standing(income)
            vertex.aggregate("income", income)
            vertex.send_to_neighbors(income)
            return
        income = vertex.value.income
        circle = sorted([income, *messages])
        mean = vertex.aggregated("income") / vertex.num_vertices
        vertex.value = Standing(income, gini(circle), 100 * bisect_left(circle, income) / len(circle), income / mean)
        vertex.vote_to_halt()
