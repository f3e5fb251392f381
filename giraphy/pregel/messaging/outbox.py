"""From what a sweep logged and combined to a block for each partition.

A block holds up to three kinds of message, and the requests for mutations:
- `messages` with their `positions` among the sender's slots, or without, as one word for every slot;
- `hubs`: records of a hub's number and what it broadcast;
- `keyed`: records of a key and a message.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from giraphy.compiler.abi import log_shapes
from giraphy.compiler.schema import Phase
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.boxes import Box, Combiner
from giraphy.pregel.messaging.flooding import flood
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_INTS, KeyIndex
from giraphy.pregel.storage.parcels import pack, pack_runs
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable


class Outbox:
    def __init__(self, graph: Graph, frame: Frame, router: Router, names: NameTable | None) -> None:
        self._graph, self._frame, self._router, self._names = graph, frame, router, names
        self.box = Box(0, 1)

    def open(self, phase: Phase) -> None:
        if phase.combiner:
            self.box = self.box.fitting(len(self._graph.slot_keys), phase.sends.width)

    def close(self, phase: Phase, combiner: Combiner | None, logs: dict[str, np.ndarray]) -> dict[int, Block]:
        blocks: dict[int, Block] = defaultdict(dict)
        shapes = log_shapes(self._graph.schema, phase) if logs else {}
        for name, log in logs.items():
            head, layout = shapes[name]
            logs[name] = log.reshape(-1, head + (layout.width if layout else 0))
        direct, broadcast = logs.pop("direct", None), logs.pop("broadcast", None)
        if broadcast is not None and len(self._graph.hubs):
            broadcast = self._tell_mirrors(phase, broadcast, blocks)
        if combiner is not None:
            if direct is not None:
                combiner.fold(self._frame, direct[:, 0].astype(np.int32), NO_INTS, direct[:, 1:].copy(), self.box)
            if broadcast is not None and not self._flood(phase, combiner, broadcast, blocks):
                combiner.broadcast(self._frame, broadcast, self._graph.rows, self.box)
            if self.box.size:
                self._address(phase, *self._drain(), blocks, logs)
        elif direct is not None or broadcast is not None:
            self._address(phase, *self._spread(direct, broadcast), blocks, logs)
        for name, log in logs.items():
            layout = phase.sends if name == "keyed" else shapes[name][1]
            if name == "keyed" and combiner is not None:
                log = self._combine_by_key(combiner, log)
            for owner, places in self._router.deal(log[:, 0], self._names):
                records = log.take(places, axis=0)
                blocks[owner] |= pack(name, records, layout) if layout else {name: records.reshape(-1)}
        return dict(blocks)

    def _tell_mirrors(self, phase: Phase, log: np.ndarray, blocks: dict[int, Block]) -> np.ndarray | None:
        """Send each hub's broadcast once to every partition, and return the others."""
        graph = self._graph
        hubs = np.minimum(np.searchsorted(graph.hubs, log[:, 0]), len(graph.hubs) - 1)
        mirrored = (graph.hubs[hubs] == log[:, 0]) & graph.hub_intact[hubs].view(bool)
        mirrored &= graph.degrees[log[:, 0]] >= graph.hub_degree(phase)
        if not mirrored.any():
            return log
        records = log[mirrored]
        records[:, 0] = hubs[mirrored]
        packed = pack("hubs", records, phase.sends)
        for owner in np.flatnonzero(np.diff(graph.bounds)).tolist():
            blocks[owner] |= packed
        return None if mirrored.all() else log[~mirrored]

    def _flood(self, phase: Phase, combiner: Combiner, log: np.ndarray, blocks: dict[int, Block]) -> bool:
        graph = self._graph
        words = None if self.box.size else flood(graph, phase, combiner, log)
        if words is None:
            return False
        bounds = graph.bounds.tolist()
        for owner, (start, stop) in enumerate(zip(bounds, bounds[1:], strict=False)):
            if start < stop:
                blocks[owner]["messages"] = words[start:stop]
        return True

    def _spread(
        self, direct: np.ndarray | None, broadcast: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, list[int]]:
        """A position and a message for each logged send, grouped by owner, and where each owner's start."""
        graph, logs = self._graph, [(log, by_row) for by_row, log in enumerate((direct, broadcast)) if log is not None]
        edges = *graph.rows, graph.slot_owners(), graph.bounds
        cuts = np.zeros(len(graph.bounds) + 1, np.int64)
        for log, by_row in logs:
            array_loops.spread(log, by_row, *edges, cuts[1:], NO_INTS, log)
        np.cumsum(cuts, out=cuts)
        bounds, width = cuts.tolist(), logs[0][0].shape[1] - 1
        self._frame.afford(bounds[-1] * width)
        positions, words = np.empty(bounds[-1], np.int32), np.empty((bounds[-1], width), np.int64)
        for log, by_row in logs:
            array_loops.spread(log, by_row, *edges, cuts, positions, words)
        return positions, words, bounds

    def _drain(self) -> tuple[np.ndarray, np.ndarray, list[int]]:
        box, graph = self.box, self._graph
        positions, words = np.empty(box.size, np.int32), np.empty((box.size, box.words.shape[1]), np.int64)
        cuts = np.zeros(len(graph.bounds) + 2, np.int64)
        array_loops.drain(
            box.touched[: box.size], box.counts, box.words, graph.slot_owners(), graph.bounds, cuts, positions, words
        )
        box.size = 0
        return positions, words, cuts.tolist()

    def _address(
        self,
        phase: Phase,
        positions: np.ndarray,
        words: np.ndarray,
        cuts: list[int],
        blocks: dict[int, Block],
        logs: dict[str, np.ndarray],
    ) -> None:
        partitions = self._router.partitions
        for owner, packed in pack_runs("messages", words, phase.sends, cuts[: partitions + 1]):
            blocks[owner].update(packed, positions=positions[cuts[owner] : cuts[owner + 1]])
        if (start := cuts[partitions]) < len(positions):  # along edges that were added
            keys = self._graph.slot_keys[self._graph.bounds[-1] + positions[start:]]
            records = np.column_stack([keys, words[start:]])
            logs["keyed"] = np.concatenate([logs["keyed"], records]) if "keyed" in logs else records

    def _combine_by_key(self, combiner: Combiner, log: np.ndarray) -> np.ndarray:
        index = KeyIndex()
        numbers = index.add(log[:, 0])
        if index.size == len(log):
            return log
        box = Box(index.size, log.shape[1] - 1)
        combiner.fold(self._frame, numbers, NO_INTS, log[:, 1:].copy(), box)
        return np.column_stack([index.keys[: index.size], box.words])
