"""--vertex-where. Only a vertex's owner knows whether it passes, so two rounds come before the graph is built.

In `sift` each partition asks about the far ends of its edges, and in `screen` the owners say which are dropped.
Meanwhile a partition posts its input to itself, so that it is spilled, moved and replayed like any message.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from giraphy.errors import InputError
from giraphy.pregel.intake.dealing import findings_block
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex
from giraphy.rounds import Block, Inbox
from hdfs_io.findings import UNLISTED, Finding
from hdfs_io.selection import Selection

if TYPE_CHECKING:
    from giraphy.compiler.schema import Schema
    from giraphy.pregel.storage.name_table import NameTable

_UNLISTED = "--vertex-where also dropped {count:,} id{s} that no row of the table of vertices describes"


def sift(index: int, inbox: Inbox, router: Router, names: NameTable | None) -> dict[int, Block]:
    blocks = [block for _, block in inbox]
    targets = _distinct(blocks, "targets0", "targets1")
    sent: dict[int, Block] = defaultdict(dict, {index: _bundled(blocks)})
    for owner, places in router.deal(targets, names):
        sent[owner] |= {"asked": targets[places], **(names.block(targets[places]) if names else {})}
    return dict(sent)


def screen(index: int, inbox: Inbox, schema: Schema, selection: Selection, names: NameTable | None) -> dict[int, Block]:
    blocks = _unbundled(dict(inbox)[index])
    mentioned = [block["vertices"][:: 2 + schema.value.width] for block in blocks if "vertices" in block]
    own = np.unique(np.concatenate([_distinct(blocks, "sources0", "sources1"), *mentioned]))
    keys = np.union1d(own, _distinct([block for _, block in inbox], "asked"))
    passes = np.isin(keys, _distinct(blocks, "passed"))
    unlisted = ~passes & ~np.isin(keys, _distinct(blocks, "failed"))
    passes[unlisted] = unlisted_pass(keys[unlisted], selection, names)
    dropped = KeyIndex(keys[~passes])
    sent: dict[int, Block] = defaultdict(dict)
    for sender, block in inbox:
        if "asked" in block:
            sent[sender]["dropped"] = block["asked"][dropped.find(block["asked"]) >= 0]
    # Those that pass stay, even if all their edges go.
    staying = keys[passes if schema.targets_are_vertices else passes & np.isin(keys, own)]
    records = np.zeros((len(staying), 2 + schema.value.width), np.int64)
    records[:, 0] = staying
    blocks.append({"vertices": records.reshape(-1), "vertices_heap": NO_LONGS, "dropped": keys[~passes]})
    if (count := int((unlisted & ~passes).sum())) and selection.tests_columns and selection.all_listed:
        blocks.append(findings_block([Finding(UNLISTED, "", count, _UNLISTED)]))
    sent[index] |= _bundled(blocks)
    return dict(sent)


def remaining(index: int, inbox: Inbox, schema: Schema) -> list[Block]:
    """The partition's input without the dropped vertices and their edges."""
    blocks = _unbundled(dict(inbox)[index])
    dropped = KeyIndex(_distinct([*blocks, *(block for _, block in inbox)], "dropped"))
    for block in blocks:
        for lane in (lane for lane in range(schema.lanes) if f"sources{lane}" in block):
            stay = (dropped.find(block[f"sources{lane}"]) < 0) & (dropped.find(block[f"targets{lane}"]) < 0)
            for name in block.keys() & {f"sources{lane}", f"targets{lane}", f"weights{lane}"}:
                block[name] = block[name][stay]
            if (name := f"fields{lane}") in block:
                from giraphy.pregel.storage import arrow_blocks, arrow_views

                block[name] = arrow_blocks.packed(
                    arrow_blocks.unpacked(block[name]).filter(arrow_views.from_numpy(stay))
                )
            if not stay.any():
                del block[f"sources{lane}"]
        if "vertices" in block:
            records = block["vertices"].reshape(-1, 2 + schema.value.width)
            block["vertices"] = records[dropped.find(records[:, 0]) < 0].reshape(-1)
    return blocks


def unlisted_pass(keys: np.ndarray, selection: Selection, names: NameTable | None) -> np.ndarray:
    """For a vertex that has no row, every column but the id is null."""
    import pyarrow as pa

    from hdfs_io.buffers import from_numpy
    from hdfs_io.chunks import BadLine
    from hdfs_io.printing import matches
    from hdfs_io.sql.evaluation import Value, holds
    from hdfs_io.sql.trees import columns_in
    from hdfs_io.tables.columns import constant

    assert selection.vertex_where
    ids = from_numpy(keys) if names is None else names.take(keys).cast(pa.string())
    tested = columns_in(selection.vertex_where)
    columns = {name: Value(ids, False, True) if name in selection.id_titles else constant(None) for name in tested}
    try:
        passes = holds(selection.vertex_where, columns, len(keys))
    except BadLine as error:
        raise InputError(f"--vertex-where, on the ids of the graph: {error}") from None
    return passes | matches(ids, f"^{selection.free_side}:") if selection.free_side else passes


def _distinct(blocks: list[Block], *names: str) -> np.ndarray:
    index = KeyIndex()
    for keys in (block[name] for block in blocks for name in names if name in block):
        index.add(keys)
    return np.sort(index.keys[: index.size])


def _bundled(blocks: list[Block]) -> Block:
    """The names in them have been learnt."""
    arrays = ((f"{place}/{name}", array) for place, block in enumerate(blocks) for name, array in block.items())
    return {"count": np.array([len(blocks)])} | {name: array for name, array in arrays if "/name_" not in name}


def _unbundled(bundle: Block) -> list[Block]:
    blocks: list[Block] = [{} for _ in range(int(bundle["count"][0]))]
    for place, slash, name in (key.partition("/") for key in bundle):
        if slash:
            blocks[int(place)][name] = bundle[f"{place}/{name}"]
    return blocks
