"""A multilayer perceptron that classifies or regresses the rows of a CSV or Parquet table.

Hidden layers are rectified, and features standardised. Each peer backpropagates its rows of a batch, and all take the
same step on the summed gradient. Rumelhart, Hinton and Williams, "Learning representations by back-propagating errors",
1986; Kingma and Ba, "Adam: a method for stochastic optimization", 2015.
"""

from itertools import pairwise
from typing import Any, Literal

import numpy as np

from giraphy import Peer
from giraphy.algorithms._shared.checks import require_at_least
from giraphy.algorithms._shared.collectives import add_up
from giraphy.algorithms._shared.learners import Supervised, likeliest, shuffled, softmax

PATIENCE = 10  # epochs
FIRST_DECAY, SECOND_DECAY, EPSILON = 0.9, 0.999, 1e-8


class MultilayerPerceptron(Supervised):
    task: Literal["classification", "regression"] = "classification"  # predict a class, or a number
    hidden: tuple[int, ...] = (100,)  # the size of each hidden layer
    learning_rate: float = 0.003  # the size of Adam's steps
    regularization: float = 1e-4  # times half the squared weights, added to a batch's summed loss
    batch_size: int = 200  # rows for each step, on average, over all peers
    epochs: int = 300  # at most
    tolerance: float = 1e-4  # stop when ten epochs in a row lower the mean loss by less than this
    probabilities: bool = False  # beside each prediction, write the probability of each class

    kind = "mlp"
    state = ("weights", "moments", "steps", "loss", "lowest", "stalled")
    needs = ("classes", "layers")

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        inputs, self.mean, self.scale = self.standardize(peer, points)
        targets = self.read_targets(peer)
        # A layer's last row is its biases.
        self.shapes = [(ins + 1, outs) for ins, outs in pairwise((inputs.shape[1], *self.hidden, targets.shape[1]))]
        self.weights = random_weights(self.shapes, peer.seed)
        self.moments, self.steps = np.zeros((2, len(self.weights))), 0
        self.loss, self.lowest, self.stalled = 0.0, np.inf, 0
        penalty = np.concatenate([np.arange(a * b) < (a - 1) * b for a, b in self.shapes]) * self.regularization
        batches = -(-self.size // self.batch_size)
        for epoch in peer.loop(self.epochs):
            dealt = deal(shuffled(self.rows, peer.seed, epoch), batches)
            self.loss = 0.0
            for batch in peer.loop(batches):
                sums = add_up(peer, self.backpropagate(inputs[dealt[batch]], targets[dealt[batch]]))
                self.loss += sums[0] / self.size
                self.step((sums[1:] + penalty * self.weights) * batches / self.size)
            self.stalled = 0 if self.loss < self.lowest - self.tolerance else self.stalled + 1
            self.lowest = min(self.lowest, self.loss)
            if self.stalled == PATIENCE:
                return
        peer.warn(f"mlp has not converged in {self.epochs} epochs: raise epochs or learning_rate")

    def backpropagate(self, inputs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The summed loss, followed by its gradient."""
        layers = self.layers()
        *signals, outputs = forward(layers, inputs)
        errors = (outputs if self.classes is None else softmax(outputs)) - targets
        losses = np.square(errors) / 2 if self.classes is None else -np.log(np.maximum(1 + errors[targets], 1e-16))
        gradients = []
        for layer, signal in zip(layers[::-1], signals[::-1], strict=True):
            gradients += [errors.sum(axis=0), (signal.T @ errors).ravel()]
            errors = (errors @ layer[:-1].T) * (signal > 0)
        return np.concatenate([[losses.sum()], *gradients[::-1]])

    def step(self, gradient: np.ndarray) -> None:
        """Adam's."""
        self.steps += 1
        decays = np.array([[FIRST_DECAY], [SECOND_DECAY]])
        self.moments = decays * self.moments + (1 - decays) * [gradient, np.square(gradient)]
        mean, square = self.moments / (1 - decays**self.steps)
        self.weights = self.weights - self.learning_rate * mean / (np.sqrt(square) + EPSILON)

    def read_targets(self, peer: Peer) -> np.ndarray:
        """A standardised number for each row, or a column for each class that is true where the row is of it."""
        if self.task == "regression":
            self.classes = None
            targets, self.offset, self.unit = self.standardize(peer, self.read_numbers())
            return targets
        self.classes, labels = self.read_classes(peer)
        self.offset, self.unit = np.zeros(1), np.ones(1)
        return labels[:, None] == np.arange(len(self.classes))

    def layers(self) -> list[np.ndarray]:
        parts = np.split(self.weights, np.cumsum([a * b for a, b in self.shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=True)]

    def fitted(self) -> dict[str, Any]:
        """With the standardising folded into the first and last layers."""
        layers = [layer.copy() for layer in self.layers()]
        layers[0][:-1] /= self.scale[:, None]
        layers[0][-1] -= self.mean @ layers[0][:-1]
        layers[-1] *= self.unit
        layers[-1][-1] += self.offset
        return {"classes": self.classes, "layers": [layer.tolist() for layer in layers], "steps": self.steps}

    def apply(self, model: dict[str, Any], points: np.ndarray) -> dict[str, Any]:
        outputs = forward(list(map(np.array, model["layers"])), points)[-1]
        if model["classes"] is None:
            return {"value": outputs[:, 0]}
        return likeliest(model["classes"], softmax(outputs), self.probabilities)

    def check_parameters(self) -> None:
        require_at_least(1e-12, learning_rate=self.learning_rate)
        require_at_least(1, batch_size=self.batch_size, epochs=self.epochs)
        require_at_least(0, regularization=self.regularization, tolerance=self.tolerance)
        if min(self.hidden, default=1) < 1:
            raise ValueError(f"each hidden layer needs a unit or more, not {self.hidden}")


def random_weights(shapes: list[tuple[int, int]], seed: int) -> np.ndarray:
    """Of all layers, in one vector, and the same on every peer."""
    shared = np.random.default_rng(seed)
    return np.concatenate([shared.uniform(-1, 1, a * b) * np.sqrt(6 / (a + b)) for a, b in shapes])


def deal(draws: np.ndarray, batches: int) -> list[np.ndarray]:
    """The rows of each batch: those whose draws fall in its share of [0, 1)."""
    order = np.argsort(draws)
    return np.split(order, np.searchsorted(draws[order], np.arange(1, batches) / batches))


def forward(layers: list[np.ndarray], inputs: np.ndarray) -> list[np.ndarray]:
    """What goes into each layer, and what comes out of the last."""
    signals = [inputs]
    for layer in layers:
        sums = signals[-1] @ layer[:-1] + layer[-1]
        signals.append(sums if layer is layers[-1] else np.maximum(sums, 0))
    return signals
