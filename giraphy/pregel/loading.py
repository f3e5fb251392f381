"""The two rounds that make a partition's graph: building it from routed rows, and linking it to the others."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from giraphy.compiler.abi import ACTIVE
from giraphy.compiler.datatypes.codec import weight_records
from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.errors import InputError
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.storage.graph import Graph, Rows
from giraphy.pregel.storage.key_index import NO_INTS, KeyIndex, group, starts_of
from giraphy.pregel.storage.parcels import unpack
from giraphy.rounds import Block, Inbox

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_MUCH_USED = 127  # edges that lead to a slot; beyond this many, their exact number makes no difference


class _Ends:
    """One end of every edge, block by block, as small numbers: the ids themselves where those are dense enough."""

    def __init__(self, columns: list[np.ndarray]) -> None:
        self.numbers, self._index = columns, None
        narrow = all(column.dtype == np.int32 for column in columns)
        self.span = 1 + max((int(column.view(np.uint32).max()) for column in columns if narrow), default=0)
        if not narrow or self.span > min(sum(map(len, columns)), 2**31):
            self._index = KeyIndex()
            self.numbers = list(map(self._index.add, columns))
            self.span = self._index.size

    def counts(self, blocks: slice = slice(None)) -> np.ndarray:
        counts = np.zeros(self.span, np.int64)
        for numbers in self.numbers[blocks]:
            array_loops.count_groups(numbers, counts)
        return counts

    def used(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers that occur and their keys, in order of key."""
        if self._index is None:
            return (numbers := np.flatnonzero(counts > 0)), numbers
        numbers = np.argsort(self._index.keys[: self.span])
        return numbers, self._index.keys[numbers]


def build(graph: Graph, blocks: list[Block], router: Router, names: NameTable | None) -> None:
    """What comes of it depends on the order of the rows, and not on how they were cut into blocks."""
    weights = _add_edges(graph, blocks, router, names)
    if graph.schema.simple_graph:
        keep = _first_edges(graph)
        graph.slots, weights = graph.slots[keep], None if weights is None else weights[keep]
    if weights is not None:
        try:
            graph.edge_values = weight_records(graph.schema.edge, weights)
        except DoesNotFit as error:
            raise InputError(f"{graph.schema.title}: {error}") from None
    graph.starts = starts_of(graph.degrees)
    graph.used = graph.edge_count = len(graph.slots)
    _choose_hubs(graph, router.partitions)
    graph.version = 1


def _add_edges(graph: Graph, blocks: list[Block], router: Router, names: NameTable | None) -> np.ndarray | None:
    """Make the vertices, their rows and the slots. Returns the edges' weights, if the input has any."""
    schema = graph.schema
    pieces = [(lane, block) for lane in range(schema.lanes) for block in blocks if f"sources{lane}" in block]
    outgoing = sum(lane == 0 for lane, _ in pieces)
    targets = _Ends([block[f"targets{lane}"] for lane, block in pieces])
    slot_of = _number_slots(graph, targets, router, names)

    sources = _Ends([block[f"sources{lane}"] for lane, block in pieces])
    cursors = [sources.counts(lane) for lane in (slice(outgoing), slice(outgoing, None))[: schema.lanes]]
    numbers, keys = sources.used(functools.reduce(np.add, cursors))
    _add_vertices(graph, keys, [unpack("vertices", b, schema.value, 2, graph.arena) for b in blocks if "vertices" in b])
    first_rows = np.searchsorted(graph.index.keys, keys) * schema.lanes
    for lane, counts in enumerate(cursors):
        graph.degrees[first_rows + lane] = counts[numbers]
    for lane, counts in enumerate(cursors):
        counts[numbers] = starts_of(graph.degrees)[first_rows + lane]

    graph.slots = np.empty(graph.degrees.sum(), np.int32)
    weighted = any(f"weights{lane}" in block for lane, block in pieces)
    weights = np.empty(len(graph.slots) if weighted else 0, np.int64)
    for (lane, block), *ends in zip(pieces, sources.numbers, targets.numbers, strict=True):
        given = block[f"weights{lane}"] if f"weights{lane}" in block else np.ones(len(ends[0]) * weighted)
        given = np.ascontiguousarray(given, float).view(np.int64)
        array_loops.place_edges(*ends, slot_of, cursors[lane], graph.slots, given, weights)
    return weights.view(float) if weighted else None


def _add_vertices(graph: Graph, sources: np.ndarray, batches: list[np.ndarray]) -> None:
    keys = np.sort(np.concatenate([sources, *(records[:, 0] for records in batches)]))
    graph.index = KeyIndex(keys[np.flatnonzero(np.diff(keys, prepend=keys[:1] + 1))])
    graph.make_room()
    graph.status[: graph.size] = ACTIVE
    if batches:
        records = np.concatenate(batches)
        records = records[records[:, 1] == 1]
        vertices, first = np.unique(graph.index.find(records[:, 0]), return_index=True)
        graph.values[vertices], graph.given[vertices] = records[first, 2:], 1


def _number_slots(graph: Graph, targets: _Ends, router: Router, names: NameTable | None) -> np.ndarray:
    """Group the distinct targets by owner, and return the slot of each.

    In a group the most used come first, and the equally used are in order of key. So the slots that most sends update
    share cache lines, and the processor can foresee how many edges a pull finds at each.
    """
    uses = targets.counts()
    numbers, keys = targets.used(uses)
    rarity, ranks = _MUCH_USED - np.minimum(uses[numbers], _MUCH_USED).astype(np.int32), _MUCH_USED + 1
    order, cuts = group(router.owners(keys, names) * ranks + rarity, router.partitions * ranks)
    graph.bounds, graph.slot_keys, graph.slot_count = cuts[::ranks].copy(), keys[order], len(keys)
    slots = np.empty(targets.span, np.int32)
    slots[numbers[order]] = np.arange(len(keys), dtype=np.int32)
    return slots


def _first_edges(graph: Graph) -> np.ndarray:
    loops = np.repeat(KeyIndex(graph.slot_keys).find(graph.index.keys[: graph.size]), graph.schema.lanes)
    keep = np.zeros(len(graph.slots), np.uint8)
    array_loops.mark_simple_edges(graph.degrees, graph.slots, loops, np.zeros(graph.slot_count, np.int32), keep)
    return keep.view(bool)


def _choose_hubs(graph: Graph, partitions: int) -> None:
    if partitions > 1 and (steps := graph.schema.broadcasters):
        graph.hubs = np.flatnonzero(graph.degrees >= min(map(graph.hub_degree, steps)))
        graph.hub_intact = np.ones(len(graph.hubs), np.uint8)


def offer_links(graph: Graph, receivers: Collection[int], names: NameTable | None) -> dict[int, Block]:
    """Tell each receiver which of its vertices are in this partition's slots, and which of them each hub reaches."""
    blocks: dict[int, Block] = {}
    for owner in receivers:
        if len(keys := graph.slot_keys[graph.bounds[owner] : graph.bounds[owner + 1]]):
            blocks[owner] = {"keys": keys, **(names.block(keys) if names else {})}
    if len(graph.hubs):
        edges = graph.hubs, graph.starts, graph.degrees, graph.slots, graph.slot_owners(), graph.bounds
        degrees = np.zeros((len(graph.bounds) - 1, len(graph.hubs)), np.int64)
        array_loops.cut_rows(*edges, degrees, NO_INTS)
        cuts = np.cumsum([0, *degrees.sum(axis=1)])
        positions = np.empty(cuts[-1], np.int32)
        array_loops.cut_rows(*edges, starts_of(degrees.reshape(-1)).reshape(degrees.shape), positions)
        for owner, block in blocks.items():
            block["mirror"], block["mirror_degrees"] = positions[cuts[owner] : cuts[owner + 1]], degrees[owner]
    return blocks


def link(graph: Graph, inbox: Inbox) -> None:
    """An id that is only ever a target becomes a vertex here."""
    before = graph.size
    for sender, block in inbox:
        graph.links[sender] = graph.number(block["keys"])
        if "mirror" in block:
            degrees = block["mirror_degrees"].copy()
            graph.mirrors[sender] = Rows(starts_of(degrees), degrees, graph.links[sender][block["mirror"]])
    if graph.schema.targets_are_vertices:
        graph.status[before : graph.size] = ACTIVE
        graph.gone -= graph.size - before
    graph.version = max(graph.version, 2)
