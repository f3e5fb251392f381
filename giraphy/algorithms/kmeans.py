"""k-means: `k` centres that the rows of a CSV or Parquet table lie close to.

Each peer assigns its rows to their nearest centres, the first on a tie, and all move each centre to the mean of its
rows. A centre without rows stays put. A prediction is the number of a row's centre. Lloyd, "Least squares quantization
in PCM", 1982, from the greedy seeds of Arthur and Vassilvitskii, "k-means++: the advantages of careful seeding", 2007.
"""

from typing import Any, Literal

import numpy as np

from giraphy import InputError, Peer
from giraphy.algorithms._shared.checks import require_at_least
from giraphy.algorithms._shared.collectives import add_up, gather
from giraphy.algorithms._shared.learners import Learner

DISTANCES_AT_ONCE = 1 << 20


class KMeans(Learner):
    k: int = 8  # the number of centres
    init: Literal["k-means++", "first"] = "k-means++"  # "first" starts from the first k rows, as Hama does
    distance: Literal["euclidean", "cosine"] = "euclidean"  # "cosine" compares only the rows' directions
    max_iterations: int = 300  # when to give up, with a warning
    tolerance: float = 0.0  # stop once no centre moves further than this

    kind = "kmeans"
    state = ("centres", "sizes", "inertia", "iterations")
    needs = ("centres", "cosine")

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        if self.size < self.k:
            raise InputError(f"k is {self.k}, and the input has only {self.size} rows")
        points = self.place(points)
        first = self.init == "first"
        self.centres = np.concatenate(gather(peer, points[self.rows < self.k])) if first else self.seed(peer, points)
        for iteration in peer.loop(self.max_iterations):
            moves = self.move_centres(peer, points, assign(points, self.centres))
            self.iterations = iteration + 1
            if np.linalg.norm(moves, axis=1).max() <= self.tolerance + 1e-14 * np.abs(self.centres).max():
                return
        peer.warn(f"kmeans has not converged in {self.max_iterations} iterations: raise max_iterations")

    def move_centres(self, peer: Peer, points: np.ndarray, nearest: np.ndarray) -> np.ndarray:
        """Move each to the mean of its rows on all peers, and give the moves."""
        offsets = points - self.centres[nearest]
        weights = [np.ones(len(points)), np.square(offsets).sum(axis=1), *offsets.T]
        sums = add_up(peer, np.column_stack([np.bincount(nearest, column, self.k) for column in weights]))
        sizes, squares, shifts = sums[:, 0].astype(int), sums[:, 1], sums[:, 2:] / np.maximum(sums[:, :1], 1)
        moves = self.place(self.centres + shifts) - self.centres
        self.inertia = max(0.0, squares.sum() + sizes @ (moves * (moves - 2 * shifts)).sum(axis=1))  # after the moves
        self.centres, self.sizes = self.centres + moves, sizes
        return moves

    def place(self, points: np.ndarray) -> np.ndarray:
        return on_sphere(points) if self.distance == "cosine" else points

    def seed(self, peer: Peer, points: np.ndarray) -> np.ndarray:
        """Draw a few rows by their squared distance from the centres so far, and keep the one that helps most."""
        shared = np.random.default_rng(peer.seed)
        centres = list(np.concatenate(gather(peer, points[self.rows == shared.integers(self.size)])))
        costs = np.square(points - centres[0]).sum(axis=1)
        totals = np.array(gather(peer, costs.sum()))
        while len(centres) < self.k and totals.any():
            ends = np.cumsum(totals)
            draws = np.sort(shared.random(2 + int(np.log(self.k)))) * ends[-1]
            mine = draws[np.searchsorted(ends, draws, "right") == peer.index] - ends[peer.index] + totals[peer.index]
            drawn = np.searchsorted(np.cumsum(costs)[:-1], mine, "right")
            candidates = np.concatenate(gather(peer, points[drawn]))
            trials = np.array([np.minimum(costs, np.square(points - one).sum(axis=1)) for one in candidates])
            outcomes = np.array(gather(peer, trials.sum(axis=1)))
            best = outcomes.sum(axis=0).argmin()
            centres.append(candidates[best])
            costs, totals = trials[best], outcomes[:, best]
        if len(centres) < self.k:
            raise InputError(f"k is {self.k}, and the input has only {len(centres)} different rows")
        return np.array(centres)

    def fitted(self) -> dict[str, Any]:
        return {"cosine": self.distance == "cosine", **{name: getattr(self, name) for name in self.state}}

    def apply(self, model: dict[str, Any], points: np.ndarray) -> dict[str, Any]:
        return {"value": assign(on_sphere(points) if model["cosine"] else points, np.array(model["centres"]))}

    def check_parameters(self) -> None:
        require_at_least(1, k=self.k, max_iterations=self.max_iterations)
        require_at_least(0, tolerance=self.tolerance)


def assign(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The nearest centre of each point."""
    origin = centres[0]  # far from the data, the squares would swallow their differences
    centres = centres - origin
    halves = np.square(centres).sum(axis=1) / 2
    blocks = np.array_split(points, 1 + len(points) * len(centres) // DISTANCES_AT_ONCE)
    return np.concatenate([(halves - (block - origin) @ centres.T).argmin(axis=1) for block in blocks])


def on_sphere(points: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    return points / np.where(lengths > 0, lengths, 1)
