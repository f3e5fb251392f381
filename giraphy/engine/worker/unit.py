"""A partition or a context as its worker holds it: in memory, or spilled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from giraphy.engine.spill import Spilled, Spiller
from giraphy.rounds import Model, Partition, Snapshot


class Unit:
    def __init__(self, model: Model, index: int, partition: Partition, position: int) -> None:
        self.position = position  # the round that it runs next
        self.summary: Any = None  # of the round before, kept for a new master that asks again
        self.receivers: list[int] = []
        self.resting = False
        self._model, self._index = model, index
        self._partition: Partition | None = partition
        self._state: Spilled | None = None
        self._topology: tuple[int, Spilled] | None = None  # with its version: an unchanged one is spilled once

    @property
    def partition(self) -> Partition:
        if self._partition is None:
            self._partition, self._state = self._model.restore(self._index, self.snapshot()()), None
        return self._partition

    def snapshot(self) -> Callable[[], Snapshot]:
        """As it is now, though a spilled one is read only when the result is called."""
        if self._partition:
            snapshot = self._partition.snapshot()
            return lambda: snapshot
        assert self._state and self._topology
        state, (version, topology) = self._state, self._topology
        return lambda: Snapshot(state.load(), topology.load(), version)

    def spill(self, spiller: Spiller) -> None:
        snapshot = self.partition.snapshot()
        if not self._topology or self._topology[0] != snapshot.topology_version:
            self._topology = (snapshot.topology_version, spiller.put(snapshot.topology, lasting=True))
        self._state, self._partition = spiller.put(snapshot.state), None
