"""The two rounds that make a partition's graph: building it from routed rows, and linking it to the others."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from giraphy.errors import InputError
from giraphy.pregel import kernels
from giraphy.pregel.graph import Graph, Rows, weight_records
from giraphy.pregel.heap import unpack
from giraphy.pregel.key_index import NO_INTS, KeyIndex, group, starts_of
from giraphy.pregel.layout import DoesNotFit
from giraphy.pregel.routing import Router
from giraphy.rounds import Block, Inbox

if TYPE_CHECKING:
    from giraphy.pregel.name_table import NameTable

_MUCH_USED = 127  # edges that lead to a slot; beyond this many, their exact number makes no difference


class _Edges(NamedTuple):
    """Those of one lane, with their ends numbered."""

    sources: np.ndarray
    targets: np.ndarray
    blocks: list[tuple[Block, slice]]  # which of them came in each block


def build(graph: Graph, blocks: list[Block], router: Router, names: NameTable | None) -> None:
    """What comes of it depends on the order of the rows, and not on how they were cut into blocks."""
    schema = graph.schema
    sources, targets = KeyIndex(), KeyIndex()
    lanes = [_number_edges(blocks, lane, sources, targets) for lane in range(schema.lanes)]
    records = [unpack("vertices", block, schema.value, 2, graph.arena) for block in blocks if "vertices" in block]
    _add_vertices(graph, sources.keys[: sources.size], records)
    first_rows = graph.index.find(sources.keys[: sources.size]).astype(np.int64) * schema.lanes
    uses = np.zeros(targets.size, np.int64)
    for lane, edges in enumerate(lanes):
        degrees = np.zeros(sources.size, np.int64)
        kernels.count_groups(edges.sources, degrees)
        kernels.count_groups(edges.targets, uses)
        graph.degrees[first_rows + lane] = degrees
    slot_of = _number_slots(graph, targets.keys[: targets.size], uses, router, names)
    del sources, targets, uses

    graph.slots, starts = np.empty(graph.degrees.sum(), np.int32), starts_of(graph.degrees)
    weighted = any(name.startswith("weights") for block in blocks for name in block)
    weights = np.empty(len(graph.slots) if weighted else 0, np.int64)
    for lane, edges in enumerate(lanes):
        cursors = starts[first_rows + lane]
        for block, some in edges.blocks:
            given = block.get(f"weights{lane}", np.ones(some.stop - some.start if weighted else 0))
            given = np.ascontiguousarray(given, float).view(np.int64)
            kernels.place_edges(edges.sources[some], edges.targets[some], slot_of, cursors, graph.slots, given, weights)
    del lanes, edges
    if schema.simple_graph:
        keep = _first_edges(graph)
        graph.slots, weights = graph.slots[keep], weights[keep] if weighted else weights
    if weighted:
        try:
            graph.edge_values = weight_records(schema.edge, weights.view(float))
        except DoesNotFit as error:
            raise InputError(f"{schema.title}: {error}") from None
    graph.starts = starts_of(graph.degrees)
    graph.used = graph.edge_count = len(graph.slots)
    _choose_hubs(graph, router.partitions)
    graph.version = 1


def _number_edges(blocks: list[Block], lane: int, sources: KeyIndex, targets: KeyIndex) -> _Edges:
    blocks = [block for block in blocks if f"sources{lane}" in block]
    cuts = np.cumsum([0] + [len(block[f"sources{lane}"]) for block in blocks]).tolist()
    placed = list(zip(blocks, map(slice, cuts, cuts[1:]), strict=True))
    edges = _Edges(np.empty(cuts[-1], np.int32), np.empty(cuts[-1], np.int32), placed)
    for index, name, numbers in ((sources, "sources", edges.sources), (targets, "targets", edges.targets)):
        for block, some in placed:
            index.add(block[f"{name}{lane}"], numbers[some])
    return edges


def _add_vertices(graph: Graph, sources: np.ndarray, batches: list[np.ndarray]) -> None:
    keys = np.sort(np.concatenate([sources, *(records[:, 0] for records in batches)]))
    graph.index = KeyIndex(keys[np.flatnonzero(np.diff(keys, prepend=keys[:1] + 1))])
    graph.make_room()
    graph.status[: graph.size] = kernels.ACTIVE
    if batches:
        records = np.concatenate(batches)
        records = records[records[:, 1] == 1]
        vertices, first = np.unique(graph.index.find(records[:, 0]), return_index=True)
        graph.values[vertices], graph.given[vertices] = records[first, 2:], 1


def _number_slots(
    graph: Graph, keys: np.ndarray, uses: np.ndarray, router: Router, names: NameTable | None
) -> np.ndarray:
    """Group the distinct targets by owner, and return the slot of each.

    In a group the most used come first, and the equally used are in order of key. So the slots that most sends update
    share cache lines, and the processor can foresee how many edges a pull finds at each.
    """
    by_key = np.argsort(keys)
    rarity = _MUCH_USED - np.minimum(uses, _MUCH_USED).astype(np.int32)[by_key]
    ranks = _MUCH_USED + 1
    order, cuts = group(router.owners(keys[by_key], names) * ranks + rarity, router.partitions * ranks)
    graph.bounds = cuts[::ranks].copy()
    order = by_key[order]
    graph.slot_keys, graph.slot_count = keys[order], len(keys)
    slots = np.empty(len(keys), np.int32)
    slots[order] = np.arange(len(keys), dtype=np.int32)
    return slots


def _first_edges(graph: Graph) -> np.ndarray:
    loops = np.repeat(KeyIndex(graph.slot_keys).find(graph.index.keys[: graph.size]), graph.schema.lanes)
    keep = np.zeros(len(graph.slots), np.uint8)
    kernels.mark_simple_edges(graph.degrees, graph.slots, loops, np.zeros(graph.slot_count, np.int32), keep)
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
        kernels.cut_rows(*edges, degrees, NO_INTS)
        cuts = np.cumsum([0, *degrees.sum(axis=1)])
        positions = np.empty(cuts[-1], np.int32)
        kernels.cut_rows(*edges, starts_of(degrees.reshape(-1)).reshape(degrees.shape), positions)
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
        graph.status[before : graph.size] = kernels.ACTIVE
        graph.gone -= graph.size - before
    graph.version = max(graph.version, 2)
