"""Once little of a graph is left, one vertex gathers it and finishes alone, which saves a long tail of supersteps.

Salihoglu and Widom, "Optimizing graph algorithms on Pregel-like systems", 2014.
"""

from typing import NamedTuple

import numpy as np

from giraphy import IntArray, Master, Max, Messages, Sum, Vertex, VertexId
from giraphy.algorithms._shared.id_hashing import ABSENT, find, hash_table

SERIAL_SIZE = 2_000_000  # vertices and edges, which take a core a tenth of a second and about 100 MB
AGGREGATORS = {"left": Sum(int, persistent=True, scratch=True), "gatherer": Max(int, persistent=True, scratch=True)}


class Listing(NamedTuple):
    sender: VertexId
    targets: IntArray  # keys, which need no names to go with them


def enter(vertex: Vertex) -> None:
    vertex.aggregate("left", 1 + len(vertex.edges))
    vertex.aggregate("gatherer", int(vertex.id))


def leave(vertex: Vertex) -> None:
    vertex.aggregate("left", -1 - len(vertex.edges))


def is_small(master: Master, size: int) -> bool:
    """Never in a job from release 0.1.0, whose vertices have not entered."""
    return 0 < master.aggregated("left") <= size


def hand_in(vertex: Vertex) -> None:
    vertex.send(vertex.aggregated("gatherer"), Listing(vertex.id, vertex.edges.targets()))


def numbered(listings: Messages) -> tuple[IntArray, IntArray]:
    """The graph among the senders, by their places: the edges of i lead to `targets[starts[i] : starts[i + 1]]`."""
    keys, starts = np.empty(len(listings), np.int64), np.zeros(len(listings) + 1, np.int64)
    for i, listing in enumerate(listings):
        keys[i] = int(listing.sender)
    table, targets, count = hash_table(keys), np.empty(sum(len(each.targets) for each in listings), np.int64), 0
    for i, listing in enumerate(listings):
        for key in listing.targets:
            targets[count] = find(table, keys, int(key))
            count += int(targets[count] != ABSENT)
        starts[i + 1] = count
    return starts, targets
