"""One peer's part of the distributed table, which is read-only within a superstep.

That is the adaptive model of Behnezhad et al., "Massively parallel computation via remote memory access", 2019.
"""

from __future__ import annotations

import operator
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from giraphy.peers.freezing import Frozen
from giraphy.peers.lock import Monitor


def plain_key(key: Any) -> Any:
    """The key in built-in types, so that a NumPy integer finds what a Python one wrote."""
    if type(key) in (int, str, bytes):
        return key
    if isinstance(key, tuple):
        return tuple(map(plain_key, key))
    if isinstance(key, str | bytes):
        return key[:] if isinstance(key, bytes) else str.__str__(key)
    if hasattr(key, "__index__"):
        return int(operator.index(key))
    raise TypeError(f"a key of the table must be an integer, a string, bytes or a tuple of those, not {key!r}")


def owner_of(key: Any, peers: int) -> int:
    # Checkpoints depend on this function, and `hash` differs between processes.
    return zlib.crc32(ascii(key).encode()) % peers


class Shard:
    def __init__(self, peers: int, monitor: Monitor, post: Callable[..., None]) -> None:
        self._peers, self._monitor, self._post = peers, monitor, post
        self.entries: dict[Any, Frozen] = {}
        self.version = 0  # the superstep in which the entries last changed
        self._superstep = -1  # whose writes are in
        self._early: list[tuple[int, list[Any]]] = []
        self._answers: dict[int, list[Frozen]] = {}

    def begin(self, superstep: int, writes: Iterable[tuple[Any, Frozen]]) -> None:
        for key, value in writes:
            self.version = superstep
            if value is None:
                self.entries.pop(key, None)
            else:
                self.entries[key] = value
        with self._monitor:
            self._superstep = superstep
            early, self._early = self._early, []
        for sender, keys in early:
            self._answer(sender, keys)

    def lookup(self, keys: list[Any]) -> list[Frozen]:
        asked: defaultdict[int, list[Any]] = defaultdict(list)
        for key in dict.fromkeys(keys):
            asked[owner_of(key, self._peers)].append(key)
        self._answers = {}
        for owner, its_keys in asked.items():
            self._post(owner, "question", self._superstep, values=its_keys)
        self._monitor.wait_until(lambda: len(self._answers) == len(asked))
        found: dict[Any, Frozen] = {}
        for owner, its_keys in asked.items():
            found.update(zip(its_keys, self._answers[owner], strict=True))
        return [found[key] for key in keys]

    def on_question(self, sender: int, superstep: int, values: list[Any]) -> None:
        with self._monitor:
            if superstep > self._superstep:  # the sender has begun the superstep before this peer
                self._early.append((sender, values))
                return
        self._answer(sender, values)

    def on_answer(self, sender: int, values: list[Frozen]) -> None:
        with self._monitor:
            self._answers[sender] = values
            self._monitor.notify_all()

    def _answer(self, sender: int, keys: list[Any]) -> None:
        self._post(sender, "answer", values=list(map(self.entries.get, keys)))
