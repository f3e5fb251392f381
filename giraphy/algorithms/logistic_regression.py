"""Logistic regression by gradient descent, for two or more classes, on the rows of a CSV or Parquet table.

It minimises the cross-entropy plus a ridge penalty, and writes `coefficients` and `intercept` in the features' own
units: one row for the second of two classes, or else one for each class. `regularization` is scikit-learn's 1/C on
standardised features. Cox, "The regression analysis of binary sequences", 1958.
"""

from typing import Any

import numpy as np

from giraphy import InputError, Peer
from giraphy.algorithms._shared.learners import likeliest, softmax
from giraphy.algorithms._shared.linear_models import LinearModel


class LogisticRegression(LinearModel):
    regularization: float = 1.0  # times half the squared weights of the standardised features, added to the summed loss
    tolerance: float = 1e-5  # the largest element of the mean gradient at which to stop
    probabilities: bool = False  # beside each prediction, write the probability of each class

    kind = "logistic-regression"
    needs = (*LinearModel.needs, "classes")

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        self.classes, labels = self.read_classes(peer)
        if len(self.classes) < 2:
            raise InputError(f"every row has the class {self.classes[0]!r}, and two classes or more are needed")
        first = int(len(self.classes) == 2)  # of two classes, the first needs no score
        targets = labels[:, None] == np.arange(first, len(self.classes))
        self.descend(peer, targets, lambda scores: chances(scores)[:, first:], curvature=0.25 if first else 0.5)

    def fitted(self) -> dict[str, Any]:
        coefficients, intercept = self.in_original_units()
        fields = {"classes": self.classes, "coefficients": coefficients, "intercept": intercept}
        return {**fields, "iterations": self.iterations}

    def apply(self, model: dict[str, Any], points: np.ndarray) -> dict[str, Any]:
        return likeliest(model["classes"], chances(self.scores(model, points)), self.probabilities)


def chances(scores: np.ndarray) -> np.ndarray:
    return softmax(np.column_stack((np.zeros(len(scores)), scores)) if scores.shape[1] == 1 else scores)
