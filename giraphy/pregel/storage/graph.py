"""One partition's share of the graph.

Vertices are columns. Each has a *row* of edges (two with `direction = "both"`), and an edge is a 32-bit *slot* in the
table of the partition's distinct targets. Slots are grouped by the partition that owns them, which holds a *link*: the
number of its vertex at each position of the group. So a message travels as a position, and nobody looks up an id.
An edge that is added later gets a slot of its own after all groups, and its messages travel by key.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from giraphy import memory
from giraphy.compiler.abi import ACTIVE, GONE
from giraphy.compiler.datatypes.codec import weight_records
from giraphy.compiler.datatypes.heap import Arena, address_of
from giraphy.compiler.schema import Phase, Schema
from giraphy.pregel.storage.key_index import NO_INTS, NO_LONGS, KeyIndex, ranges, starts_of, with_room
from giraphy.pregel.storage.parcels import pack, unpack

LIGHTEST_HEAVY = 1 << 16  # edges


class Rows(NamedTuple):
    """Rows of edges: a partition's own, which lead to slots, or those of another's hubs, which lead to vertices."""

    starts: np.ndarray
    degrees: np.ndarray
    places: np.ndarray

    def fanned_out(self, log: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From records of a row and a message, a place and a message for each edge."""
        degrees = self.degrees[log[:, 0]]
        return self.places[ranges(self.starts[log[:, 0]], degrees)], np.repeat(log[:, 1:], degrees, axis=0)


class Columns(NamedTuple):
    """The edges again, by slot. It is made when it is worth having, and never stored."""

    ranks: np.ndarray  # the number by which each row goes here
    counts: np.ndarray  # of the edges that lead to each slot
    rows: np.ndarray  # the rank of each edge's row


class Graph:
    """Arrays may be longer than what they hold, so that adding to them costs no more than what is added."""

    def __init__(self, schema: Schema, partitions: int) -> None:
        self.schema = schema
        self.index = KeyIndex()
        self.values = np.zeros((0, schema.value.width), np.int64)
        self.status = np.zeros(0, np.uint8)
        self.given = np.zeros(0, np.uint8)  # whether the value came from the input
        self.gone = 0
        self.arena = Arena()
        self._arena_limit = 0

        self.starts = self.degrees = NO_LONGS  # by row
        self.room: np.ndarray | None = None  # for edges in each row; None while the rows lie end to end
        self.slots = NO_INTS
        self.used = self.edge_count = 0  # places taken in `slots`, and edges in them
        self.edge_values: np.ndarray | None = None  # None while all are `default_edge`
        self.default_edge = weight_records(schema.edge, np.ones(1))

        self.slot_keys = NO_LONGS
        self.slot_count = 0
        self.bounds = np.zeros(partitions + 1, np.int64)  # of the slots' groups
        self._slot_owners = NO_INTS
        self.links: dict[int, np.ndarray] = {}
        self._link_addresses = NO_LONGS
        self.hubs = NO_LONGS  # rows that are mirrored, ascending
        self.hub_intact = np.zeros(0, np.uint8)  # zero once the row has changed, and its mirrors are out of date
        self.mirrors: dict[int, Rows] = {}  # the edges that lead here from the hubs of each partition

        self.floods = 0  # supersteps since the last change in which most edges carried a broadcast
        self.columns: Columns | None = None

        self.version = 0  # of the topology
        self.shared = False  # a snapshot holds `slots` and `edge_values`

    @property
    def size(self) -> int:
        return self.index.size

    @property
    def rows(self) -> Rows:
        return Rows(self.starts, self.degrees, self.slots)

    def is_heavy(self) -> bool:
        """Whether it should save memory at some cost in time."""
        return self.edge_count > LIGHTEST_HEAVY and memory.is_large()

    def slot_owners(self) -> np.ndarray:
        """Slots that are in no group count as one more partition's."""
        if len(self._slot_owners) < len(self.slot_keys):
            counts = np.diff(self.bounds, append=len(self.slot_keys))
            self._slot_owners = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        return self._slot_owners

    def link_addresses(self, changed: bool = False) -> np.ndarray:
        if changed or not len(self._link_addresses):
            self._link_addresses = np.zeros(len(self.bounds), np.int64)
            self._link_addresses[list(self.links)] = list(map(address_of, self.links.values()))
        return self._link_addresses

    def hub_degree(self, phase: Phase) -> float:
        """The fewest edges with which a row's broadcasts are worth sending to its mirrors."""
        if self.schema.hub_degree is not None:
            return max(self.schema.hub_degree, 1)
        # A combiner already sends one value to each target, so there a mirror pays only for a row that dwarfs the rest.
        return max(1 << 16, self.edge_count // 4) if phase.combiner else max(32, 4 * (len(self.bounds) - 1))

    def number(self, keys: np.ndarray) -> np.ndarray:
        """The keys' vertices. One that is new gets a place, and is gone until it is revived."""
        before = self.size
        numbers = self.index.add(keys)
        self.gone += self.size - before
        self.make_room()
        return numbers

    def make_room(self) -> None:
        self.values, self.status, self.given = (with_room(a, self.size) for a in (self.values, self.status, self.given))
        rows = self.size * self.schema.lanes
        self.starts, self.degrees = with_room(self.starts, rows), with_room(self.degrees, rows)
        if self.room is not None:
            self.room = with_room(self.room, rows)

    def shed_room(self) -> None:
        """Of a new graph. Few programs add vertices or send by key, and for those it comes back."""
        size, rows = self.size, self.size * self.schema.lanes
        self.index = KeyIndex(self.index.keys[:size].copy())
        self.values = self.values[:size].copy()
        self.status, self.given = self.status[:size].copy(), self.given[:size].copy()
        self.starts, self.degrees = self.starts[:rows].copy(), self.degrees[:rows].copy()

    def revive(self, vertices: np.ndarray) -> np.ndarray:
        """Make active those that are gone, and return them."""
        revived = np.unique(vertices[self.status[vertices] == GONE])
        self.status[revived] = ACTIVE
        self.gone -= len(revived)
        return revived

    def is_present(self, vertices: np.ndarray) -> np.ndarray:
        """-1 stands for a key that has no place."""
        if not self.gone:
            return vertices >= 0
        return (vertices >= 0) & (self.status[vertices] != GONE)

    def find(self, key: int) -> int | None:
        vertex = self.index.find_one(key)
        return vertex if vertex >= 0 and self.status[vertex] != GONE else None

    def edges_of(self, rows: np.ndarray | slice) -> np.ndarray:
        return ranges(self.starts[rows], self.degrees[rows])

    def changing(self, superstep: int) -> None:
        """Call before the topology changes. The version follows from the job's course, so a replay repeats it."""
        self.version = superstep + 3  # after those of building and linking
        self.floods, self.columns = 0, None
        if self.shared:
            self.shared = False
            self.slots = self.slots.copy()
            self.edge_values = None if self.edge_values is None else self.edge_values.copy()

    def open_edge_values(self, superstep: int) -> np.ndarray:
        self.changing(superstep)
        if self.edge_values is None:
            self.edge_values = np.repeat(self.default_edge, len(self.slots), axis=0)
        return self.edge_values

    def close_gaps(self) -> None:
        """Lay the rows end to end again, and forget the slots of added edges that have been removed."""
        if self.room is None:
            return
        edges = ranges(self.starts, self.degrees)
        self.slots, self.starts, self.room = self.slots[edges], starts_of(self.degrees), None
        self.edge_values = None if self.edge_values is None else self.edge_values[edges]
        self.used, self.shared = len(edges), False
        linked = self.bounds[-1]
        added = np.flatnonzero(self.slots >= linked)
        self.slot_keys = np.concatenate([self.slot_keys[:linked], self.slot_keys[self.slots[added]]])
        self.slots[added] = np.arange(linked, linked + len(added))
        self.slot_count = len(self.slot_keys)

    def collect_garbage(self) -> None:
        """Drop the arrays and objects that have been replaced, once they outweigh the work of finding them."""
        if self.arena.size <= max(self._arena_limit, 1 << 20):
            return
        self.close_gaps()
        arena = Arena()
        for records, layout in ((self.values, self.schema.value), (self.edge_values, self.schema.edge)):
            if records is not None and layout.addresses:
                records[:] = unpack("", pack("", records, layout), layout, arena=arena)
        self.arena = arena
        self._arena_limit = 2 * arena.size + self.values.nbytes + 4 * self.used
