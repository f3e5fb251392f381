"""Alternating least squares: factors for users and items, such that a user's times an item's predicts the rating.

Each edge leads from a user to an item, and its weight is the rating. Where the two are numbered apart, give
`--bipartite`. A share of the pairs, which `--seed` chooses, is held out of training. The aggregators `training_rmse`
and `held_out_rmse` are the root mean squared errors, and `--output-edges` writes each rating with its prediction. A
vertex with no rating to train on has factors of 0, and its held-out ratings are left out of the error, as
`unpredicted`. Zhou et al., "Large-scale parallel collaborative filtering for the Netflix Prize", 2008.
"""

import math
from typing import NamedTuple

import numpy as np

from giraphy import Computation, Edges, FloatArray, Master, Max, Messages, Sum, Vertex, VertexId, phase
from giraphy.algorithms._shared.checks import require_positive
from giraphy.algorithms._shared.lots import lot_of_pair


class Rating(NamedTuple):
    rating: float
    predicted: float
    held_out: bool


class Factors(NamedTuple):
    sender: VertexId
    factors: FloatArray


class AlternatingLeastSquares(Computation):
    rank: int = 10  # the factors of a vertex
    regularization: float = 0.1  # the penalty on their squares, for each of the vertex's ratings
    iterations: int = 10  # each solves for the users, and then for the items
    holdout: float = 0.1  # the share of the ratings that is not trained on

    value_type, edge_type, message_type = FloatArray, Rating, Factors
    aggregators = {
        "training_rmse": Sum(float),
        "held_out_rmse": Sum(float),
        "training": Sum(int),
        "held_out": Sum(int),
        "unpredicted": Sum(int),
        "seed": Max(float, persistent=True, scratch=True),
    }
    direction, uses_input_values = "both", False

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        """Choose the ratings to hold out. An item starts with its mean rating, and small random numbers."""
        if vertex.superstep == 0:
            vertex.aggregate("seed", vertex.random())
            return
        ratings, seed = vertex.edges or vertex.in_edges, int(vertex.aggregated("seed") * 2**53)
        if vertex.edges and vertex.in_edges:
            raise ValueError("it both rates and is rated. Edges must lead from users to items: try --bipartite")
        for edge in ratings:
            if not math.isfinite(edge.value.rating):
                raise ValueError(f"the edge with {edge.target} has the rating {edge.value.rating}")
            edge.value = Rating(edge.value.rating, 0.0, lot_of_pair(vertex.id, edge.target, seed) < self.holdout)
        vertex.value = np.zeros(self.rank)
        if training := [edge.value.rating for edge in vertex.in_edges if not edge.value.held_out]:
            vertex.value = np.array(
                [sum(training) / len(training), *(vertex.random() - 0.5 for _ in range(1, self.rank))]
            )
            vertex.send_to_in_neighbors(Factors(vertex.id, vertex.value))
        vertex.vote_to_halt()

    @phase
    def solve(self, vertex: Vertex, messages: Messages) -> None:
        """Find the factors that fit the vertex's ratings best, given the other side's. A message wakes each side."""
        ratings: Edges = vertex.edges or vertex.in_edges
        theirs, rank = {each.sender: each.factors for each in messages}, self.rank
        matrix, right, count = np.zeros((rank, rank)), np.zeros(rank), 0
        for edge in ratings:
            if not edge.value.held_out:
                factors, count = theirs[edge.target], count + 1
                for i in range(rank):
                    right[i] += edge.value.rating * factors[i]
                    for j in range(i + 1):
                        matrix[i, j] += factors[i] * factors[j]
        if count:
            for i in range(rank):
                matrix[i, i] += self.regularization * count
            vertex.value = cholesky_solve(matrix, right)
            vertex.send_to_neighbors(Factors(vertex.id, vertex.value))
            vertex.send_to_in_neighbors(Factors(vertex.id, vertex.value))
        vertex.vote_to_halt()

    @phase
    def judge(self, vertex: Vertex, messages: Messages) -> None:
        theirs, own = {each.sender: each.factors for each in messages}, vertex.value
        is_trained = any(not edge.value.held_out for edge in vertex.edges)
        for edge in vertex.edges:
            rating, predicted, held_out = edge.value.rating, math.nan, edge.value.held_out
            if is_trained and edge.target in theirs:
                predicted = 0.0
                for mine, its in zip(own, theirs[edge.target], strict=True):
                    predicted += float(mine * its)
                vertex.aggregate("held_out" if held_out else "training", 1)
                vertex.aggregate("held_out_rmse" if held_out else "training_rmse", (predicted - rating) ** 2)
            else:
                vertex.aggregate("unpredicted", 1)
            edge.value = Rating(rating, predicted, held_out)
        vertex.vote_to_halt()

    def master_compute(self, master: Master) -> None:
        if master.phase == "judge":
            for name in ("training", "held_out"):  # so far each is the sum of the squares
                squares, count = master.aggregated(f"{name}_rmse"), master.aggregated(name)
                master.set_aggregated(f"{name}_rmse", math.sqrt(squares / count) if count else math.nan)
        elif master.superstep == 0 and master.undirected:
            master.fail("edges must lead from users to items, and this graph is undirected")
        elif master.superstep >= 2:
            master.phase = "solve" if master.messages and master.superstep < 2 + 2 * self.iterations else "judge"
            if master.phase == "judge":
                master.wake_all()

    def check_parameters(self) -> None:
        require_positive(rank=self.rank, regularization=self.regularization, iterations=self.iterations)
        if not 0 <= self.holdout < 1:
            raise ValueError(f"holdout must be at least 0 and below 1, not {self.holdout}")


def cholesky_solve(matrix: np.ndarray, right: FloatArray) -> FloatArray:
    """Of a positive definite matrix's lower triangle. It overwrites both, and rounds alike on every machine."""
    size = len(right)
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if i == j and not 0 < rest < math.inf:
                raise ValueError("the ratings are too large for so little regularization: scale them down")
            matrix[i, j] = math.sqrt(rest) if i == j else rest / matrix[j, j]
        for k in range(i):
            right[i] -= matrix[i, k] * right[k]
        right[i] /= matrix[i, i]
    for i in reversed(range(size)):
        for k in range(i + 1, size):
            right[i] -= matrix[k, i] * right[k]
        right[i] /= matrix[i, i]
    return right
