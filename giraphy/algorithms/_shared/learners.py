"""What the learners share: choosing columns, saving a model, and applying one."""

from typing import Any, ClassVar

import numpy as np

from giraphy import BSP, InputError, Peer
from giraphy.algorithms._shared.collectives import USUAL_PEERS, add_up, gather, number_rows
from giraphy.algorithms._shared.columns import Columns
from giraphy.algorithms._shared.model_files import read_model, write_model

MAX_CLASSES = 1000


class Learner(BSP):
    features: tuple[str, ...] = ()  # columns, by title or position from 1; all but the id and the target if not given
    id: str | None = None  # the column that keys predictions: else "id", a first column of text, or the row's number
    model: str | None = None  # the output of an earlier run, to apply instead of training
    predict: bool = False  # after training, write a prediction for each row instead of the model

    needs_input = True
    default_peers = USUAL_PEERS
    kind: ClassVar[str]
    needs: ClassVar[tuple[str, ...]]  # the fields of the model that `apply` reads

    def fit(self, peer: Peer, points: np.ndarray) -> None:
        raise NotImplementedError

    def fitted(self) -> dict[str, Any]:
        """The model as it stands. Every peer has all of it."""
        raise NotImplementedError

    def apply(self, model: dict[str, Any], points: np.ndarray) -> dict[str, Any]:
        """The columns of the predictions."""
        raise NotImplementedError

    def reserved(self) -> list[str]:
        """The columns that are neither features nor ids."""
        return []

    def bsp(self, peer: Peer) -> None:
        saved = None if self.model is None else read_model(peer, self.kind, self.model, ("features", *self.needs))
        self.columns = Columns(peer.input)
        self.rows, self.size = number_rows(peer, len(self.columns))
        if not self.size:
            if saved is None:
                raise InputError("the input has no rows to learn from")
            return
        self._choose_columns(peer, saved)
        if saved is None:
            with np.errstate(over="raise"):
                self.fit(peer, self.points)
        elif len(self.titles) != len(saved["features"]):
            raise InputError(f"the model has the features {saved['features']}, and {len(self.titles)} are given")
        else:
            self._write_predictions(peer, saved)

    def cleanup(self, peer: Peer) -> None:
        # Here, so that a run that --max-supersteps cuts short still gives what it has learnt.
        if self.model is None and all(hasattr(self, name) for name in self.state or ()):
            if self.predict:
                self._write_predictions(peer, self.fitted())
            else:
                write_model(peer, self.kind, {"features": self.titles, **self.fitted()})

    def _choose_columns(self, peer: Peer, saved: dict[str, Any] | None) -> None:
        """Find the `key` column and the features' `titles`, and read those as `points`."""
        columns = self.columns
        chosen = list(map(columns.find, self.features or (saved["features"] if saved else ())))
        reserved = [] if saved else self.reserved()
        self.key = self._find_key([title for title in columns.titles if title not in chosen + reserved])
        self.titles = chosen or [title for title in columns.titles if title not in (self.key, *reserved)]
        if not self.titles or set(self.titles) & set(reserved):
            raise InputError(f"the features must be one or more columns beside the target, not {self.titles}")
        self.points = columns.matrix(self.titles)
        if self.key and len(columns) and str(columns.table[self.key][-1]).casefold() in ("total", "grand total", "sum"):
            peer.warn(f"{peer.input.place(len(columns) - 1)} looks like a row of totals, and is read as a sample")

    def _find_key(self, spare: list[str]) -> str | None:
        if self.id is not None:
            return self.columns.find(self.id)
        named = [title for title in spare if title.casefold() == "id"]
        first = [title for title in self.columns.titles[:1] if title in spare and not self.columns.is_numeric(title)]
        return next(iter(named + first), None)

    def _write_predictions(self, peer: Peer, model: dict[str, Any]) -> None:
        ids = self.rows if self.key is None else self.columns.table[self.key]
        peer.write_table({"id": ids, **self.apply(model, self.points)})

    def standardize(self, peer: Peer, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns with mean 0 and variance 1 over all peers, their means, and what they were divided by."""
        mean = add_up(peer, values.sum(axis=0)) / self.size
        deviation = np.sqrt(add_up(peer, np.square(values - mean).sum(axis=0)) / self.size)
        varies = deviation > 1e-14 * np.abs(mean)  # a constant column deviates by its rounding errors
        scale = np.where(varies, deviation, 1.0)
        return (values - mean) / scale * varies, mean, scale


class Supervised(Learner):
    target: str | None = None  # the column to predict; the last if not given

    def reserved(self) -> list[str]:
        return [self.columns.titles[-1] if self.target is None else self.columns.find(self.target)]

    def read_numbers(self) -> np.ndarray:
        """The target, as a matrix of one column."""
        return self.columns.matrix(self.reserved())

    def read_classes(self, peer: Peer) -> tuple[list[Any], np.ndarray]:
        """All peers' labels in order, and each row's position among them."""
        [title] = self.reserved()
        labels = self.columns.labels(title)
        classes = sorted(set().union(*gather(peer, list(set(labels))[: MAX_CLASSES + 1])))
        if len(classes) > MAX_CLASSES or any(isinstance(label, float) for label in classes):
            raise InputError(
                f"column {title!r} holds fractions or over {MAX_CLASSES} values: it is no column of classes"
            )
        positions = {label: position for position, label in enumerate(classes)}
        return classes, np.array([positions[label] for label in labels], np.int64)


def softmax(scores: np.ndarray) -> np.ndarray:
    powers = np.exp(scores - scores.max(axis=1, keepdims=True))
    return powers / powers.sum(axis=1, keepdims=True)


def likeliest(classes: list[Any], chances: np.ndarray, with_chances: bool) -> dict[str, Any]:
    """The columns of a classifier's predictions. A tie goes to the first class."""
    columns = {"value": np.array(classes)[chances.argmax(axis=1)]}
    return columns | {f"p({label})": chances[:, index] for index, label in enumerate(classes) if with_chances}


def shuffled(rows: np.ndarray, seed: int, draw: int = 0) -> np.ndarray:
    """A number in [0, 1) for each row number, whichever peer holds it: SplitMix64."""
    start = np.random.SeedSequence([seed, draw]).generate_state(1, np.uint64)
    mixed = start + rows.astype(np.uint64) * 0x9E3779B97F4A7C15
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB
    return ((mixed ^ mixed >> 31) >> 11) / 2**53
