"""The records that a worker's units send in one round, gathered so that one frame takes them to each other worker."""

from __future__ import annotations

import threading

import numpy as np

from giraphy.engine.worker.unit import Unit
from giraphy.rounds import Block, gathered

MOST_BYTES = 8 << 20  # more are sent without waiting for the round's end, and can then be spilled


class Records:
    def __init__(self, units: dict[int, Unit]) -> None:
        self._units, self._lock = units, threading.Lock()
        self._waiting: dict[int, np.ndarray] = {}
        self._bytes = 0

    def add(self, unit: int, records: np.ndarray, alone: bool) -> list[tuple[int, int, Block]]:
        """Gives what must be sent now."""
        with self._lock:
            self._waiting[unit], self._bytes = records, self._bytes + records.nbytes
            return self.take() if alone or self._bytes > MOST_BYTES else []

    def take(self) -> list[tuple[int, int, Block]]:
        """(sender, receiver, block). They count as blocks of the first of their units."""
        waiting, self._waiting, self._bytes = self._waiting, {}, 0
        if not (senders := sorted(waiting)):
            return []
        blocks = gathered([waiting[unit] for unit in senders])
        self._units[senders[0]].receivers += blocks
        return [(-1 - senders[0], receiver, block) for receiver, block in blocks.items()]
