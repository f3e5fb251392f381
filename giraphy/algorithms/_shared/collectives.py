"""Steps that all peers take together. Each ends with the same result on every peer."""

from typing import Any

import numpy as np

from giraphy import Peer

# Sums of floats depend on how the rows are dealt, so up to this many workers share the same peers.
USUAL_PEERS = 6
_SMALL_ARRAY = 4096


def gather(peer: Peer, value: Any) -> tuple[Any, ...]:
    """Every peer's value, in order of peer."""
    peer.broadcast(value)
    peer.sync()
    return peer.messages


def add_up(peer: Peer, values: np.ndarray) -> np.ndarray:
    """The sum of all peers' arrays. Each peer sums a slice of a large one, so its traffic does not grow with them."""
    if values.size <= _SMALL_ARRAY:
        return np.sum(gather(peer, values), axis=0)
    for owner, part in enumerate(np.array_split(values.ravel(), peer.num_peers)):
        peer.send(owner, part)
    peer.sync()
    return np.concatenate(gather(peer, np.sum(peer.messages, axis=0))).reshape(values.shape)


def number_rows(peer: Peer, count: int) -> tuple[np.ndarray, int]:
    """The numbers of this peer's `count` rows in the whole input, from 0, and how many there are in all."""
    counts = gather(peer, count)
    return sum(counts[: peer.index]) + np.arange(count), sum(counts)
