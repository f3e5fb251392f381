"""Linear regression by gradient descent, on the rows of a CSV or Parquet table.

It minimises the squared error, with a ridge penalty if `regularization` is set, and writes `coefficients` and an
`intercept` in the features' own units. Each peer sums the gradient over its rows, and the step is found from the data.
Nesterov, "A method of solving a convex programming problem with convergence rate O(1/k²)", 1983.
"""

from typing import Any

import numpy as np

from giraphy import Peer
from giraphy.algorithms._shared.linear_models import LinearModel


class LinearRegression(LinearModel):
    kind = "linear-regression"

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        targets, [self.offset], [self.unit] = self.standardize(peer, self.read_numbers())
        self.descend(peer, targets, lambda scores: scores, curvature=1)

    def fitted(self) -> dict[str, Any]:
        [coefficients], [intercept] = self.in_original_units()
        return {
            "coefficients": coefficients * self.unit,
            "intercept": intercept * self.unit + self.offset,
            "iterations": self.iterations,
        }

    def apply(self, model: dict[str, Any], points: np.ndarray) -> dict[str, Any]:
        return {"value": self.scores(model, points)}
