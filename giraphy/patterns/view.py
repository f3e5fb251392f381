"""The lists and columns that some steps read, from any number of shards, in the form that `loops` takes."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from giraphy.patterns.tools import cells, end_to_end, ranked
from giraphy.pregel.storage.key_index import NO_INTS, NO_LONGS
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.patterns.cells import Cells


class View:
    """Never changed. A vertex's slot is its place in `keys`, so slots are in the order of the keys."""

    def __init__(self, block: Block) -> None:
        self.block, self.keys = block, block["keys"]
        self.lists = block["spans"], block["neighbours"], block["before"]
        # By lane: its row of `spans`, the edges ahead of its first, and whether any of its edges repeats.
        self.lanes = {lane: (row, *rest) for row, (lane, *rest) in enumerate(block["lanes"].tolist())}

    @cached_property
    def columns(self) -> dict[str, Cells]:
        """By `L/` for a lane, and by '' for the vertices, whose rows `block["rows"]` gives."""
        return {n.removesuffix("cells"): cells().unpacked(a) for n, a in self.block.items() if n.endswith("cells")}

    @classmethod
    def of(cls, shards: list[Block], others: list[np.ndarray]) -> tuple[View, list[np.ndarray]]:
        """Also the slots of some other keys."""
        lanes = sorted({int(name[:-5]) for shard in shards for name in shard if name.endswith("/near")})
        parts = [(row, f"{lane}/", s) for row, lane in enumerate(lanes) for s in shards if f"{lane}/near" in s]
        ends = [shard[prefix + end] for end in ("near", "far") for _, prefix, shard in parts]
        keys, slots = ranked(*ends, end_to_end(shards, "keys"), *others)
        nears, fars = slots[: len(parts)], slots[len(parts) : len(ends)]
        spans, before = np.zeros((len(lanes), 2 * len(keys)), np.int64), np.zeros(sum(map(len, fars)) + 1, np.int64)
        facts, at = np.array([[lane, -1, 0] for lane in lanes], np.int64).reshape(-1, 3), 0
        for (row, prefix, shard), near in zip(parts, nears, strict=True):
            starts, edges = shard[prefix + "starts"] + at, shard[prefix + "before"]
            spans[row].reshape(-1, 2)[near] = np.stack([starts[:-1], starts[1:]], 1)
            facts[row, 1:] = (
                before[at] if facts[row, 1] < 0 else facts[row, 1],
                facts[row, 2] or edges[-1] >= len(edges),
            )
            np.add(edges, before[at], out=before[at : at + len(edges)])
            at += len(edges) - 1
        block = {"keys": keys, "spans": spans, "neighbours": np.concatenate([NO_INTS, *fars]), "before": before}
        block |= {"lanes": facts, "rows": NO_LONGS}
        for name in dict.fromkeys(name for shard in shards for name in shard if name.endswith("cells")):
            block[name] = cells().packed(cells().joined([cells().unpacked(s[name]) for s in shards if name in s]))
        if "cells" in block:
            block["rows"] = np.zeros(len(keys), np.int64)
            block["rows"][slots[len(ends)]] = np.arange(len(slots[len(ends)]))
        return cls(block), [each.astype(np.int64) for each in slots[len(ends) + 1 :]]
