"""The two rounds that make a partition's graph: building it from routed rows, and linking it to the others."""

from __future__ import annotations

import functools
import json
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.compiler.abi import ACTIVE
from giraphy.compiler.datatypes.codec import weight_records
from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.errors import InputError
from giraphy.pregel import array_loops
from giraphy.pregel.intake import edge_loops
from giraphy.pregel.intake.built import take_built
from giraphy.pregel.intake.numbering import Ends
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.storage import simplifying
from giraphy.pregel.storage.graph import Graph, Rows
from giraphy.pregel.storage.key_index import NO_INTS, KeyIndex, starts_of
from giraphy.pregel.storage.parcels import unpack
from giraphy.rounds import Block, Inbox
from hdfs_io.selection import Selection

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable


def build(
    graph: Graph, blocks: list[Block], router: Router, names: NameTable | None
) -> tuple[int, list[Any], np.ndarray | None]:
    """What comes of it depends on the order of the rows, and not on how they were cut into blocks.

    Returns the number of edges as the input has them, the findings, and the columns of --keep.
    """
    selection = router.selection
    try:
        _give_edges_values(graph, *_add_edges(graph, blocks, router, names), selection, names)
        findings, kept = _use_vertex_columns(graph, blocks, names)
    except DoesNotFit as error:
        raise InputError(f"{graph.schema.title}: {error}") from None
    graph.starts = starts_of(graph.degrees)
    graph.used = graph.edge_count = len(graph.slots)
    _choose_hubs(graph, router.partitions)
    graph.version = 1
    read = sum(int(block["read"][0]) for block in blocks if "read" in block)
    told = [each for block in blocks if "findings" in block for each in json.loads(block["findings"].tobytes())]
    return _count_edges(graph, router) if selection.simple or selection.vertex_where else read, told + findings, kept


def _give_edges_values(
    graph: Graph, weights: np.ndarray | None, columns: dict[str, Any], selection: Selection, names: NameTable | None
) -> None:
    if selection.simple:
        weights, columns = simplifying.simplify(graph, weights, columns, selection.merge, selection.merged)
    elif graph.schema.simple_graph:
        weights, columns = simplifying.simplify(graph, weights, columns)
    if columns:
        from giraphy.pregel.storage.filling import Filler

        weights = np.ones(len(graph.slots)) if weights is None else weights
        graph.edge_values = Filler(graph.schema.edge, names, graph.arena).records(columns, len(weights), weights)
    elif weights is not None:
        graph.edge_values = weight_records(graph.schema.edge, weights)


def _use_vertex_columns(
    graph: Graph, blocks: list[Block], names: NameTable | None
) -> tuple[list[Any], np.ndarray | None]:
    given = {name for block in blocks for name in block.keys() & {"fields", "kept"}}
    if not given:
        return [], None
    from giraphy.pregel.storage import attributes

    kept, findings = attributes.gather_kept(blocks) if "kept" in given else (None, [])
    return attributes.fill_values(graph, blocks, names) if "fields" in given else findings, kept


def finish_values(graph: Graph, selection: Selection, names: NameTable | None) -> None:
    """Once all vertices are known."""
    if "vertices" in selection.filled and graph.schema.value.kind == "object":
        from giraphy.pregel.storage.attributes import fill_the_rest

        fill_the_rest(graph, names)


def _count_edges(graph: Graph, router: Router) -> int:
    """One that goes both ways counts once."""
    rows = slice(0, graph.size * graph.schema.lanes, graph.schema.lanes)
    if not router.mirrors:
        return int(graph.degrees[rows].sum())
    sources = np.repeat(graph.index.keys[: graph.size], graph.degrees[rows])
    return int((sources <= graph.slot_keys[graph.slots[graph.edges_of(rows)]]).sum())


def _add_edges(
    graph: Graph, blocks: list[Block], router: Router, names: NameTable | None
) -> tuple[np.ndarray | None, dict[str, Any]]:
    """Make the vertices, their rows and the slots. Returns the edges' weights, if the input has any, and columns."""
    schema = graph.schema
    records = [unpack("vertices", block, schema.value, 2, graph.arena) for block in blocks if "vertices" in block]
    if built := next((block for block in blocks if "slots" in block), None):
        weights = take_built(graph, built)
        _give_values(graph, records)
        return weights, {}
    pieces = [(lane, block) for lane in range(schema.lanes) for block in blocks if f"sources{lane}" in block]
    outgoing = sum(lane == 0 for lane, _ in pieces)
    targets = Ends([block[f"targets{lane}"] for lane, block in pieces])
    slot_of = _number_slots(graph, targets, router, names)

    sources = Ends([block[f"sources{lane}"] for lane, block in pieces])
    cursors = [sources.counts(lane) for lane in (slice(outgoing), slice(outgoing, None))[: schema.lanes]]
    numbers, keys = sources.used(functools.reduce(np.add, cursors))
    _add_vertices(graph, keys, records)
    _give_values(graph, records)
    first_rows = np.searchsorted(graph.index.keys, keys) * schema.lanes
    for lane, counts in enumerate(cursors):
        graph.degrees[first_rows + lane] = counts[numbers]
    for lane, counts in enumerate(cursors):
        counts[numbers] = starts_of(graph.degrees)[first_rows + lane]

    graph.slots = np.empty(graph.degrees.sum(), np.int32)
    weighted = any(f"weights{lane}" in block for lane, block in pieces)
    sizes = [len(numbers) for numbers in sources.numbers]
    given = (
        block[f"weights{lane}"] if f"weights{lane}" in block else np.ones(size * weighted)
        for (lane, block), size in zip(pieces, sizes, strict=True)
    )

    def place(words: Iterable[np.ndarray], placed: np.ndarray) -> np.ndarray:
        for (lane, _), each, *ends in zip(pieces, words, sources.numbers, targets.numbers, strict=True):
            edge_loops.place_edges(*ends, slot_of, cursors[lane], graph.slots, each, placed)
        return placed

    if not any(f"fields{lane}" in block for lane, block in pieces):
        words = (np.ascontiguousarray(each, float).view(np.int64) for each in given)
        weights = place(words, np.empty(len(graph.slots) * weighted, np.int64))
        return weights.view(float) if weighted else None, {}
    from giraphy.pregel.storage import arrow_blocks, arrow_views

    order = place(np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), np.empty(len(graph.slots), np.int64))
    parts = [
        arrow_blocks.unpacked(block[f"fields{lane}"]) if f"fields{lane}" in block else size
        for (lane, block), size in zip(pieces, sizes, strict=True)
    ]
    columns = {name: each.take(arrow_views.from_numpy(order)) for name, each in arrow_blocks.end_to_end(parts).items()}
    return np.concatenate(list(given))[order] if weighted else None, columns


def _add_vertices(graph: Graph, sources: np.ndarray, batches: list[np.ndarray]) -> None:
    keys = np.sort(np.concatenate([sources, *(records[:, 0] for records in batches)]))
    graph.index = KeyIndex(keys[np.flatnonzero(np.diff(keys, prepend=keys[:1] + 1))])
    graph.make_room()
    graph.status[: graph.size] = ACTIVE


def _give_values(graph: Graph, batches: list[np.ndarray]) -> None:
    if batches:
        records = np.concatenate(batches)
        records = records[records[:, 1] == 1]
        vertices, first = np.unique(graph.index.find(records[:, 0]), return_index=True)
        graph.values[vertices], graph.given[vertices] = records[first, 2:], 1


def _number_slots(graph: Graph, targets: Ends, router: Router, names: NameTable | None) -> np.ndarray:
    """Group the distinct targets by owner, and return the slot of each.

    In a group the most used come first, and the equally used are in order of key. So the slots that most sends update
    share cache lines, and the processor can foresee how many edges a pull finds at each.
    """
    uses, ranks = targets.uses(), edge_loops.MUCH_USED + 1
    numbers, keys = targets.used(uses)
    cuts, slots = np.zeros(router.partitions * ranks + 2, np.int64), np.empty(targets.span, np.int32)
    graph.slot_keys, graph.slot_count = np.empty(len(keys), np.int64), len(keys)
    edge_loops.number_slots(numbers, keys, router.owners(keys, names), uses, cuts, slots, graph.slot_keys)
    graph.bounds = cuts[:-1:ranks].copy()
    return slots


def _choose_hubs(graph: Graph, partitions: int) -> None:
    if partitions > 1 and (steps := graph.schema.broadcasters):
        graph.hubs = np.flatnonzero(graph.degrees >= min(map(graph.hub_degree, steps)))
        graph.hub_intact = np.ones(len(graph.hubs), np.uint8)


def offer_links(graph: Graph, receivers: Collection[int], names: NameTable | None) -> dict[int, Block]:
    """Tell each receiver which of its vertices are in this partition's slots, and which of them each hub reaches."""
    blocks: dict[int, Block] = {}
    are_known = graph.version == 1 and graph.links  # the graph was prepared
    for owner in receivers:
        if len(keys := graph.slot_keys[graph.bounds[owner] : graph.bounds[owner + 1]]):
            blocks[owner] = {} if are_known else {"keys": keys, **(names.block(keys) if names else {})}
    if len(graph.hubs):
        edges = graph.hubs, graph.starts, graph.degrees, graph.slots, graph.slot_owners(), graph.bounds
        degrees = np.zeros((len(graph.bounds) - 1, len(graph.hubs)), np.int64)
        array_loops.cut_rows(*edges, degrees, NO_INTS)
        cuts = np.cumsum([0, *degrees.sum(axis=1)])
        positions = np.empty(cuts[-1], np.int32)
        array_loops.cut_rows(*edges, starts_of(degrees.reshape(-1)).reshape(degrees.shape), positions)
        for owner, block in blocks.items():
            block["mirror"], block["mirror_degrees"] = positions[cuts[owner] : cuts[owner + 1]], degrees[owner]
    return {owner: block for owner, block in blocks.items() if block}


def link(graph: Graph, inbox: Inbox) -> None:
    """An id that is only ever a target becomes a vertex here."""
    before = graph.size
    for sender, block in inbox:
        if "keys" in block:
            graph.links[sender] = graph.number(block["keys"])
        if "mirror" in block:
            degrees = block["mirror_degrees"].copy()
            graph.mirrors[sender] = Rows(starts_of(degrees), degrees, graph.links[sender][block["mirror"]])
    if graph.schema.targets_are_vertices:
        graph.status[before : graph.size] = ACTIVE
        graph.gone -= graph.size - before
    graph.version = max(graph.version, 2)
