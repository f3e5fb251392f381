"""k-means: `k` centres that the rows of a CSV or Parquet table lie close to.

Each peer assigns its rows to their nearest centres, the first on a tie, and all move each centre to the mean of its
rows. A centre without rows stays put. A prediction is the number of a row's centre. Lloyd, "Least squares quantization
in PCM", 1982, from the greedy seeds of Arthur and Vassilvitskii, "k-means++: the advantages of careful seeding", 2007.
"""

from typing import Any, Literal

import numpy as np

from giraphy import InputError, Peer
from giraphy.algorithms._collectives import add_up, gather
from giraphy.algorithms._learning import Learner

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

    def check_parameters(self) -> None:
        self.require(k=1, max_iterations=1, tolerance=0)

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        if self.size < self.k:
            raise InputError(f"k is {self.k}, and the input has only {self.size} rows")
        place = on_sphere if self.distance == "cosine" else np.asarray
        points = place(points)
        first = self.init == "first"
        self.centres = np.concatenate(gather(peer, points[self.rows < self.k])) if first else self.seed(peer, points)
        for iteration in peer.loop(self.max_iterations):
            nearest = assign(points, self.centres)
            offsets = points - self.centres[nearest]
            weights = [np.ones(len(points)), np.square(offsets).sum(axis=1), *offsets.T]
            sums = add_up(peer, np.column_stack([np.bincount(nearest, column, self.k) for column in weights]))
            self.sizes, shifts = sums[:, 0].astype(int), sums[:, 2:] / np.maximum(sums[:, :1], 1)
            moves = place(self.centres + shifts) - self.centres
            self.inertia = max(0.0, sums[:, 1].sum() + self.sizes @ (moves * (moves - 2 * shifts)).sum(axis=1))
            self.centres, self.iterations = self.centres + moves, iteration + 1
            if np.linalg.norm(moves, axis=1).max() <= self.tolerance + 1e-14 * np.abs(self.centres).max():
                return
        peer.warn(f"kmeans has not converged in {self.max_iterations} iterations: raise max_iterations")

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


def assign(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    origin = centres[0]  # far from the data, the squares would swallow their differences
    centres = centres - origin
    halves = np.square(centres).sum(axis=1) / 2
    blocks = np.array_split(points, 1 + len(points) * len(centres) // DISTANCES_AT_ONCE)
    return np.concatenate([(halves - (block - origin) @ centres.T).argmin(axis=1) for block in blocks])


def on_sphere(points: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    return points / np.where(lengths > 0, lengths, 1)
