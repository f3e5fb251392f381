"""Gradient descent for linear models, with Nesterov's momentum and O'Donoghue and Candès's adaptive restart (2015)."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from giraphy import Peer
from giraphy.algorithms._shared.checks import require_at_least
from giraphy.algorithms._shared.collectives import add_up
from giraphy.algorithms._shared.learners import Supervised

POWER_ITERATIONS = 20
STEP_MARGIN = 1.25  # the power method underestimates


class LinearModel(Supervised):
    regularization: float = 0.0  # times half the squared weights of the standardised features, added to the summed loss
    max_iterations: int = 10_000  # when to give up on the tolerance, with a warning
    tolerance: float = 1e-7  # the largest element of the mean gradient at which to stop

    state = ("weights", "ahead", "run", "iterations")
    needs: ClassVar[tuple[str, ...]] = ("coefficients", "intercept")

    def descend(
        self, peer: Peer, targets: np.ndarray, link: Callable[[np.ndarray], np.ndarray], curvature: float
    ) -> None:
        """Minimise a loss whose gradient by a row's scores is `link(scores) - targets`, with at most this slope."""
        standard, self.mean, self.scale = self.standardize(peer, self.points)
        design = np.column_stack((standard, np.ones(len(standard))))
        penalty = np.append(np.full(len(self.mean), self.regularization), 0.0)[:, None]
        step = self.size / (STEP_MARGIN * curvature * self._largest_eigenvalue(peer, design) + self.regularization)
        self.weights = self.ahead = np.zeros((design.shape[1], targets.shape[1]))
        self.run = self.iterations = 0
        for _ in peer.loop(self.max_iterations):
            errors = link(design @ self.ahead) - targets
            gradient = (add_up(peer, design.T @ errors) + penalty * self.ahead) / self.size
            move = self.ahead - step * gradient - self.weights
            self.run = 0 if np.vdot(gradient, move) > 0 else self.run + 1
            self.weights = self.weights + move
            self.ahead = self.weights + self.run / (self.run + 3) * move
            self.iterations += 1
            if np.abs(gradient).max() <= self.tolerance:
                return
        peer.warn(f"{self.kind} has not converged in {self.max_iterations} iterations: raise max_iterations")

    def _largest_eigenvalue(self, peer: Peer, design: np.ndarray) -> float:
        vector = np.random.default_rng(0).standard_normal(design.shape[1:])
        for _ in range(POWER_ITERATIONS):
            vector = add_up(peer, design.T @ (design @ (vector / np.linalg.norm(vector))))
        return float(np.linalg.norm(vector))

    def in_original_units(self) -> tuple[np.ndarray, np.ndarray]:
        """A row of coefficients and an intercept for each score."""
        coefficients = self.weights[:-1].T / self.scale
        return coefficients, self.weights[-1] - coefficients @ self.mean

    @staticmethod
    def scores(model: dict[str, Any], points: np.ndarray) -> np.ndarray:
        return points @ np.transpose(model["coefficients"]) + model["intercept"]

    def check_parameters(self) -> None:
        require_at_least(1, max_iterations=self.max_iterations)
        require_at_least(0, regularization=self.regularization, tolerance=self.tolerance)
