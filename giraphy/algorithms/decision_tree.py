"""A decision tree that classifies or regresses the rows of a CSV or Parquet table.

It grows a level at a time, by the split that lowers the Gini impurity or the variance most, the first feature on a tie.
Thresholds lie between the quantiles of a sample. Peers send histograms of their rows to the peer that decides a node.
Breiman, Friedman, Olshen and Stone, "Classification and regression trees", 1984; Panda et al., "PLANET", 2009.
"""

from typing import Any, Literal

import numpy as np

from giraphy import Peer
from giraphy.algorithms._shared.checks import require_at_least
from giraphy.algorithms._shared.collectives import add_up, gather
from giraphy.algorithms._shared.learners import Supervised, likeliest, shuffled

SAMPLED_ROWS_PER_BIN = 40
LEAF = -1


class DecisionTree(Supervised):
    task: Literal["classification", "regression"] = "classification"  # predict a class, or a number
    max_depth: int = 20  # the most splits on the way to a leaf
    min_samples_leaf: int = 1  # the fewest rows that a split may leave on either side
    bins: int = 256  # into which each feature is cut, at most
    probabilities: bool = False  # beside each prediction, write the probability of each class

    kind = "decision-tree"
    state = ("nodes", "places", "growing")
    needs = ("classes", "nodes")

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        channels, weights = self.read_targets(peer)
        self.cuts = self.find_cuts(peer, points)
        self.shape = (len(self.cuts), 1 + max(map(len, self.cuts)), len(self.classes or range(3)))
        binned = np.column_stack(list(map(np.searchsorted, self.cuts, points.T)))
        root = add_up(peer, np.bincount(channels.ravel(), weights.ravel(), self.shape[2]))
        # A node is [feature, threshold, first of two children, prediction], and `places` has each row's node.
        self.nodes, self.places, self.growing = [self.leaf(root)], np.zeros(len(points), np.int64), [0]
        for _ in peer.loop(self.max_depth):
            self.send_tallies(peer, binned, channels, weights)
            peer.sync()
            self.grow(self.decide_splits(peer))
            if not self.growing:
                return

    def send_tallies(self, peer: Peer, binned: np.ndarray, channels: np.ndarray, weights: np.ndarray) -> None:
        """For each growing node, a histogram of this peer's rows in it, to the peer that decides it."""
        order = np.argsort(self.places, kind="stable")
        for node in self.growing:
            rows = order[slice(*np.searchsorted(self.places, [node, node + 1], sorter=order))]
            if len(rows):
                peer.send(node % peer.num_peers, (node, *self.tally(binned[rows], channels[rows], weights[rows])))

    def decide_splits(self, peer: Peer) -> list[tuple[Any, ...]]:
        """Split this peer's nodes, and give all peers' splits: (node, feature, threshold, left leaf, right leaf)."""
        tallies: dict[int, list[Any]] = {}
        for node, *tally in peer.messages:
            tallies.setdefault(node, []).append(tally)
        mine = [(node, *split) for node, parts in tallies.items() if (split := self.best_split(parts))]
        return sorted(split for splits in gather(peer, mine) for split in splits)

    def grow(self, splits: list[tuple[Any, ...]]) -> None:
        known = len(self.nodes)
        for node, feature, threshold, *children in splits:
            self.nodes[node][:3] = feature, threshold, len(self.nodes)
            self.nodes += children
        self.places = descend(self.nodes, self.points, self.places)
        self.growing = list(range(known, len(self.nodes)))

    def read_targets(self, peer: Peer) -> tuple[np.ndarray, np.ndarray]:
        """The channels of a histogram that each row adds to, and what: 1 to its class, or 1, y and y² to three."""
        if self.task == "regression":
            numbers, [self.offset], [self.unit] = self.standardize(peer, self.read_numbers())
            self.classes = None
            return np.tile([0, 1, 2], (len(numbers), 1)), numbers ** [0, 1, 2]
        self.classes, labels = self.read_classes(peer)
        return labels[:, None], np.ones((len(labels), 1))

    def find_cuts(self, peer: Peer, points: np.ndarray) -> list[np.ndarray]:
        sampled = shuffled(self.rows, peer.seed) * self.size < SAMPLED_ROWS_PER_BIN * self.bins
        cuts = []
        for column in np.sort(np.concatenate(gather(peer, points[sampled])), axis=0).T:
            values = np.unique(column)
            lows = np.arange(len(values) - 1)
            if len(values) > self.bins:
                quantiles = column[np.arange(1, self.bins) * len(column) // self.bins]
                lows = np.intersect1d(lows, np.searchsorted(values, quantiles))
            middles = values[lows] / 2 + values[lows + 1] / 2
            cuts.append(np.where(middles < values[lows + 1], middles, values[lows]))
        return cuts

    def tally(self, binned: np.ndarray, channels: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells of a node's histogram that these rows fill, and their sums."""
        features, bins, depth = self.shape
        cells = (np.arange(features) * bins + binned)[:, :, None] * depth + channels[:, None, :]
        sums = np.bincount(cells.ravel(), np.broadcast_to(weights[:, None, :], cells.shape).ravel())
        return np.flatnonzero(sums), sums[sums != 0]

    def best_split(self, tallies: list[Any]) -> tuple[Any, ...] | None:
        cells, sums = map(np.concatenate, zip(*tallies, strict=True))
        left = np.bincount(cells, sums, np.prod(self.shape)).reshape(self.shape).cumsum(axis=1)
        whole, right = left[0, -1], left[:, -1:] - left
        (left_size, left_merit), (right_size, right_merit) = self.measure(left), self.measure(right)
        size, merit = self.measure(whole)
        perfect = size if self.classes else whole[2]
        merits = np.where(np.minimum(left_size, right_size) >= self.min_samples_leaf, left_merit + right_merit, -1)
        if merits.max() < 0 or merit >= perfect * (1 - 1e-12):
            return None
        feature, first = np.argwhere(merits >= merits.max() * (1 - 1e-12))[0]  # rounding must not break ties
        last = np.flatnonzero(left_size[feature] == left_size[feature, first])[-1]
        threshold = self.cuts[feature][first] / 2 + self.cuts[feature][last] / 2
        return int(feature), float(threshold), self.leaf(left[feature, first]), self.leaf(right[feature, first])

    def measure(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of rows, and what a leaf would take off their summed squared error."""
        size, totals = (sums.sum(axis=-1), sums) if self.classes else (sums[..., 0], sums[..., 1:2])
        return size, np.square(totals).sum(axis=-1) / np.maximum(size, 1)

    def leaf(self, sums: np.ndarray) -> list[Any]:
        prediction = sums / sums.sum() if self.classes else sums[1:2] / sums[0] * self.unit + self.offset
        return [LEAF, 0.0, LEAF, prediction.tolist()]

    def fitted(self) -> dict[str, Any]:
        return {"classes": self.classes, "nodes": self.nodes}

    def apply(self, model: dict[str, Any], points: np.ndarray) -> dict[str, Any]:
        leaves = descend(model["nodes"], points, np.zeros(len(points), np.int64))
        predictions = np.array([node[3] for node in model["nodes"]])[leaves]
        if model["classes"] is None:
            return {"value": predictions[:, 0]}
        return likeliest(model["classes"], predictions, self.probabilities)

    def check_parameters(self) -> None:
        require_at_least(1, max_depth=self.max_depth, min_samples_leaf=self.min_samples_leaf)
        require_at_least(2, bins=self.bins)


def descend(nodes: list[list[Any]], points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The leaf that each row comes to from its place."""
    features, thresholds, children = (np.array([node[field] for node in nodes]) for field in range(3))
    places = places.copy()
    while len(rows := np.flatnonzero(children[places] > places)):
        at = places[rows]
        places[rows] = children[at] + (points[rows, features[at]] > thresholds[at])
    return places
