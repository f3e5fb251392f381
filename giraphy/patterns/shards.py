"""A partition's part of the graph as one block, and the parts of it that others ask for, which have the same form.

`keys` are its vertices in order, and `cells` their columns. For the lane L, `L/near` are the vertices that have a list,
in order, and `L/starts` says where each list starts in `L/far`. `L/before` counts the edges ahead of each entry, and
`L/cells` has a row for each edge.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from giraphy.patterns.steps import Lane
from giraphy.patterns.tools import cells, changes, end_to_end, ranked
from giraphy.pregel.storage.key_index import NO_LONGS, ranges
from giraphy.rounds import Block

ENTRY_BYTES = 16


def built(own: Block, blocks: list[Block], lanes: list[Lane]) -> Block:
    shard: Block = {name: own[name] for name in ("keys", "cells") if name in own}
    for number, lane in enumerate(lanes):
        parts = [
            (backwards, {name: block[key] for name in ("near", "far", "cells") if (key := prefix + name) in block})
            for backwards in (0, 1)
            for block in blocks
            if (prefix := f"{number}/{backwards}/") + "near" in block
        ]
        shard |= {f"{number}/{name}": array for name, array in _lists(lane, parts).items()}
    return shard


def _lists(lane: Lane, parts: list[tuple[int, Block]]) -> Block:
    blocks = [block for _, block in parts]
    nears, (pairs,) = ranked(end_to_end(blocks, "near"))
    pairs, fars = pairs.astype(np.int64) << 32, NO_LONGS
    if not lane.blind or lane.repeats == "pair":
        fars, (far,) = ranked(end_to_end(blocks, "far"))
        pairs |= far.astype(np.int64) << 1
    if lane.sided:
        pairs |= np.repeat([backwards for backwards, _ in parts], [len(block["near"]) for block in blocks])
    order = np.argsort(pairs, kind="stable") if lane.columns else NO_LONGS
    pairs.sort()
    if lane.repeats in ("pair", "any"):
        first = changes(pairs)
        pairs, order = pairs[first], order[first] if lane.columns else order
    entries = np.flatnonzero(changes(pairs >> (32 if lane.blind else 1)))
    before, pairs = np.append(entries, len(pairs)), pairs[entries]
    starts = np.append(np.flatnonzero(changes(pairs >> 32)), len(pairs))
    far = nears if lane.blind else fars[(pairs & 0xFFFFFFFF) >> 1]
    lists = {"near": nears, "starts": starts, "far": far, "before": before}
    if lane.columns:
        columns = cells().joined([cells().unpacked(block["cells"]) for block in blocks])
        lists["cells"] = cells().packed(cells().taken(columns, order))
    return lists


def widths(shard: Block) -> dict[str, int]:
    """By title."""
    found: dict[str, int] = {}
    for packed in (array for name, array in shard.items() if name.endswith("cells")):
        found |= {t: max(size, found.get(t, 0)) for t, size in cells().widest(cells().unpacked(packed)).items()}
    return found


def _asked(shard: Block, request: Block) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """For each lane, or for '' which is the vertices: the places of those that are here, and their first rows."""
    for name in (name.removesuffix("keys") for name in request if name.endswith("/keys")):
        known, keys = shard[f"{name}near" if name != "/" else "keys"], request[f"{name}keys"]
        places = np.searchsorted(known, keys)
        found = np.flatnonzero(places < len(known))
        found = found[known[places[found]] == keys[found]]
        yield name.lstrip("/"), places[found], request[f"{name}rows"][found]


def answer(shard: Block, request: Block) -> Block:
    """What the asker's first row needs, and as many more as fit in its allowance. `rows` says how many are served."""
    asked, (allowance, count) = list(_asked(shard, request)), request["size"].tolist()
    rows = np.concatenate([NO_LONGS, *(first_rows for _, _, first_rows in asked)])
    sizes = np.concatenate([NO_LONGS, *(_sizes(shard, lane, places) for lane, places, _ in asked)])
    order, sizes = np.argsort(rows, kind="stable"), np.where(rows > 0, sizes, 0)
    if (fitting := np.searchsorted(np.cumsum(sizes[order]), allowance, "right")) < len(rows):
        count = int(rows[order[fitting]])
    block = {"rows": np.array([count])}
    for lane, places, first_rows in asked:
        block |= _part(shard, lane, np.sort(places[first_rows < count]))
    return block


def _sizes(shard: Block, lane: str, places: np.ndarray) -> np.ndarray:
    if not lane:
        return np.full(len(places), ENTRY_BYTES + shard["cells"].nbytes // max(1, len(shard["keys"])))
    starts, ends, before = shard[f"{lane}starts"][places], shard[f"{lane}starts"][places + 1], shard[f"{lane}before"]
    per_edge = len(shard.get(f"{lane}cells", ())) // max(1, int(before[-1]))
    return ENTRY_BYTES * (1 + ends - starts) + per_edge * (before[ends] - before[starts])


def _part(shard: Block, lane: str, places: np.ndarray) -> Block:
    part, rows = {"keys": shard["keys"][places]} if not lane else {}, places
    if lane:
        starts, before = shard[f"{lane}starts"][places], shard[f"{lane}before"]
        lengths = shard[f"{lane}starts"][places + 1] - starts
        # A hub's list is not copied.
        entries = slice(starts[0], starts[0] + lengths[0]) if len(places) == 1 else ranges(starts, lengths)
        edges = before[1:][entries] - before[entries]
        part = {"near": shard[f"{lane}near"][places], "far": shard[f"{lane}far"][entries]}
        part |= {"starts": np.append(0, np.cumsum(lengths)), "before": np.append(0, np.cumsum(edges))}
        rows = ranges(before[entries], edges) if f"{lane}cells" in shard else NO_LONGS
    if f"{lane}cells" in shard:
        part["cells"] = cells().packed(cells().taken(cells().unpacked(shard[f"{lane}cells"]), rows))
    return {lane + name: array for name, array in part.items()}
