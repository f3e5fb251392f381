"""The two rounds that make a partition's graph: building it from routed rows, and linking it to the others."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from giraphy.errors import InputError
from giraphy.pregel import kernels
from giraphy.pregel.graph import Graph, Mirror, weight_records
from giraphy.pregel.heap import unpack
from giraphy.pregel.key_index import NO_INTS, KeyIndex, group, starts_of
from giraphy.pregel.layout import DoesNotFit
from giraphy.pregel.routing import Router
from giraphy.rounds import Block, Inbox

if TYPE_CHECKING:
    from giraphy.pregel.name_table import NameTable


def build(graph: Graph, blocks: list[Block], router: Router, names: NameTable | None) -> None:
    """What comes of it depends on the order of the rows, and not on how they were cut into blocks."""
    schema = graph.schema
    lanes = [(lane, block) for lane in range(schema.lanes) for block in blocks if f"sources{lane}" in block]
    cuts = np.cumsum([0] + [len(block[f"sources{lane}"]) for lane, block in lanes]).tolist()
    rows, slots = np.empty(cuts[-1], np.int32), np.empty(cuts[-1], np.int32)
    sources, targets = KeyIndex(), KeyIndex()
    for (lane, block), start, stop in zip(lanes, cuts, cuts[1:], strict=False):
        sources.add(block[f"sources{lane}"], rows[start:stop])
        targets.add(block[f"targets{lane}"], slots[start:stop])

    records = [unpack("vertices", block, schema.value, 2, graph.arena) for block in blocks if "vertices" in block]
    _add_vertices(graph, sources.keys[: sources.size], records)
    vertices = graph.index.find(sources.keys[: sources.size]) * np.int32(schema.lanes)
    for (lane, _), start, stop in zip(lanes, cuts, cuts[1:], strict=False):
        rows[start:stop] = vertices[rows[start:stop]] + lane
    order, row_cuts = group(rows, graph.size * schema.lanes)
    del rows
    graph.degrees = np.diff(row_cuts)
    graph.slots = _number_slots(graph, targets.keys[: targets.size], router, names)[slots.take(order)]
    if schema.simple_graph:
        keep = _first_edges(graph)
        graph.slots, order = graph.slots[keep], order[keep]
    if any(f"weights{lane}" in block for lane, block in lanes):
        weights = [block.get(f"weights{lane}", np.ones(len(block[f"sources{lane}"]))) for lane, block in lanes]
        try:
            graph.edge_values = weight_records(schema.edge, np.concatenate(weights, dtype=float).take(order))
        except DoesNotFit as error:
            raise InputError(f"{schema.title}: {error}") from None
    graph.starts = starts_of(graph.degrees)
    graph.used = graph.edge_count = len(graph.slots)
    _choose_hubs(graph, router.partitions)
    graph.version = 1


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


def _number_slots(graph: Graph, keys: np.ndarray, router: Router, names: NameTable | None) -> np.ndarray:
    """Group the distinct targets by owner, and return the slot of each."""
    by_key = np.argsort(keys)
    order, graph.bounds = group(router.owners(keys[by_key], names), router.partitions)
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
    schema, threshold = graph.schema, graph.schema.hub_degree
    if partitions == 1 or not schema.broadcasts:
        return
    if threshold is None:
        # A combiner already sends one value to each target, so there a mirror pays only for a row that dwarfs the rest.
        combined = all(phase.combiner for phase in schema.phases.values())
        threshold = max(1 << 16, graph.edge_count // 4) if combined else max(32, 4 * partitions)
    graph.hubs = np.flatnonzero(graph.degrees >= max(threshold, 1))
    graph.hub_intact = np.ones(len(graph.hubs), np.uint8)


def offer_links(graph: Graph, receivers: Collection[int], names: NameTable | None) -> dict[int, Block]:
    """Tell each receiver which of its vertices are in this partition's slots, and which of them each hub reaches."""
    blocks: dict[int, Block] = {}
    for owner in receivers:
        if len(keys := graph.slot_keys[graph.bounds[owner] : graph.bounds[owner + 1]]):
            blocks[owner] = {"keys": keys, **(names.block(keys) if names else {})}
    if len(graph.hubs):
        hubs = np.stack([graph.hubs, np.arange(len(graph.hubs))], axis=1)
        positions, numbers, cuts = spread_edges(graph, None, hubs)
        for owner, block in blocks.items():
            block["mirror"] = positions[cuts[owner] : cuts[owner + 1]]
            block["mirror_degrees"] = np.bincount(numbers[cuts[owner] : cuts[owner + 1], 0], minlength=len(hubs))
    return blocks


def spread_edges(
    graph: Graph, direct: np.ndarray | None, broadcast: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """A position and a message for each logged send, grouped by owner, and where each owner's start."""
    logs = [(log, by_row) for by_row, log in enumerate((direct, broadcast)) if log is not None]
    edges = graph.starts, graph.degrees, graph.slots, graph.slot_owners(), graph.bounds
    cuts = np.zeros(len(graph.bounds) + 1, np.int64)
    for log, by_row in logs:
        kernels.spread(log, by_row, *edges, cuts[1:], NO_INTS, log)
    np.cumsum(cuts, out=cuts)
    bounds = cuts.tolist()
    positions, words = np.empty(bounds[-1], np.int32), np.empty((bounds[-1], logs[0][0].shape[1] - 1), np.int64)
    for log, by_row in logs:
        kernels.spread(log, by_row, *edges, cuts, positions, words)
    return positions, words, bounds


def link(graph: Graph, inbox: Inbox) -> None:
    """An id that is only ever a target becomes a vertex here."""
    before = graph.size
    for sender, block in inbox:
        graph.links[sender] = graph.number(block["keys"])
        if "mirror" in block:
            degrees = block["mirror_degrees"].copy()
            graph.mirrors[sender] = Mirror(starts_of(degrees), degrees, graph.links[sender][block["mirror"]])
    if graph.schema.targets_are_vertices:
        graph.status[before : graph.size] = kernels.ACTIVE
        graph.gone -= graph.size - before
    graph.version = max(graph.version, 2)
