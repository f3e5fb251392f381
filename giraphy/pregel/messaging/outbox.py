"""From what a sweep logged and combined to a block for each partition.

A block holds up to four kinds of message, and the requests for mutations:
- `messages` with their `positions` among the sender's slots, or without, as one word for every slot;
- `hubs`: records of a hub's number and what it broadcast;
- `keyed`: records of a key and a message;
- `offers`: for each of the receiver's slots that the sender owns, what that vertex broadcast.

A few messages of plain numbers go as records instead, so that they cost nothing for each pair of partitions.

If it has a `kind`, its messages are objects that travel as bare words of that word kind.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from giraphy.compiler.abi import log_shapes
from giraphy.compiler.datatypes.scalars import widened
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Phase
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.boxes import Box, Combiner, CombinerOf
from giraphy.pregel.messaging.flooding import flood
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_INTS, KeyIndex
from giraphy.pregel.storage.parcels import pack, pack_runs
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_SENDS = ("direct", "broadcast", "keyed")
RECORDS_FOR_A_BLOCK = 1024  # sorting so many takes as long as making a block and opening it


class Outbox:
    def __init__(self, index: int, graph: Graph, frame: Frame, router: Router, names: NameTable | None) -> None:
        self._index = index
        self.records: np.ndarray | None = None  # what the last `close` left for `Outcome.records`
        self._graph, self._frame, self._router, self._names = graph, frame, router, names
        self.box = Box(0, 1)
        self._shapes: dict[tuple[str, int], dict[str, tuple[int, Layout | None]]] = {}  # by phase and word kind
        self._left: list[np.ndarray] = []  # records of a slot and a message that could not be combined

    def open(self, phase: Phase, combiner_of: CombinerOf) -> None:
        self._declared = phase
        self._combiner_of: CombinerOf = combiner_of
        self._boxed = phase

    def absorb(self, direct_log: np.ndarray, kind: int) -> None:
        """Combine a log of direct sends into the box, at any time before `close`. With a word kind they are bare."""
        if len(direct_log):
            phase = self._agree(self._declared.narrowed(kind))
            log = direct_log if kind == phase.kind else widened(direct_log.reshape(-1, 2), kind)
            combiner = self._combiner_of(phase)
            assert combiner is not None
            self._ship(combiner.fold_direct(self._frame, log.reshape(-1, 1 + phase.sends.width), self._fitted_box()))

    def _ship(self, left: np.ndarray) -> None:
        self._left += [left] if len(left) else []

    def _fitted_box(self) -> Box:
        """It has 16 bytes or more for each slot, which a program that only floods never needs."""
        self.box = self.box.fitting(len(self._graph.slot_keys), self._boxed.sends.width)
        return self.box

    def _agree(self, phase: Phase) -> Phase:
        """The form in which messages of this form can join those in the box, which is then in that form."""
        box, kind = self.box, self._boxed.kind
        if kind == phase.kind:
            return phase
        if not (box.size or self._left):
            self._boxed = phase
        elif kind:
            slots = box.touched[: box.size]
            records, self._left = widened(box.words[slots], kind), [widened(left, kind) for left in self._left]
            self._boxed = self._declared
            self._fitted_box().words[slots] = records
        return self._boxed

    def close(self, logs: dict[str, np.ndarray], kind: int) -> dict[int, Block]:
        """With a word kind, the logged messages are bare words of it."""
        blocks: dict[int, Block] = defaultdict(dict)
        self.records = None
        phase = self._boxed if logs.keys().isdisjoint(_SENDS) else self._agree(self._declared.narrowed(kind))
        if (shapes := self._shapes.get((phase.name, phase.kind))) is None:
            shapes = self._shapes[phase.name, phase.kind] = log_shapes(self._graph.schema, phase)
        for name, log in logs.items():
            head, layout = shapes[name]
            if name in _SENDS and kind != phase.kind:
                log = widened(log.reshape(-1, 2), kind)
            logs[name] = log.reshape(-1, head + (layout.width if layout else 0))
        combiner = self._combiner_of(phase) if logs or self.box.size or self._left else None
        direct, broadcast = logs.pop("direct", None), logs.pop("broadcast", None)
        if broadcast is not None and len(self._graph.hubs):
            broadcast = self._tell_mirrors(phase, broadcast, blocks)
        if combiner is not None:
            if direct is not None:
                self.absorb(direct, phase.kind)
            if broadcast is not None and not self._flood(phase, combiner, broadcast, blocks):
                self._ship(combiner.broadcast(self._frame, broadcast, self._graph.rows, self._fitted_box()))
            if self._left:
                self._address(phase, *self._spread(self._all_boxed(), None), blocks, logs)
            elif self.box.size and not self._drain_to_records(phase):
                self._address(phase, *self._drain(), blocks, logs)
        elif (direct is not None or broadcast is not None) and not self._spread_to_records(phase, direct, broadcast):
            self._address(phase, *self._spread(direct, broadcast), blocks, logs)
        for name, log in logs.items():
            layout = phase.sends if name == "keyed" else shapes[name][1]
            if name == "keyed" and combiner is not None:
                log = self._combine_by_key(combiner, log)
            for owner, places in self._router.deal(log[:, 0], self._names):
                records = log.take(places, axis=0)
                blocks[owner] |= pack(name, records, layout) if layout else {name: records.reshape(-1)}
        del self._combiner_of  # it refers to the partition, which must be freed at once when it is spilled
        for block in blocks.values() if phase.kind else ():
            block["kind"] = np.array([phase.kind])
        return dict(blocks)

    def close_waves(
        self, phase: Phase, combiner_of: CombinerOf, box: Box, logs: dict[str, np.ndarray]
    ) -> tuple[dict[int, Block], int]:
        """With what the waves have combined into a box of theirs. Also counts the messages that leave."""
        own, self.box, self._declared, self._boxed = self.box, box, phase, phase
        self._combiner_of = combiner_of
        self._ship(self._frame.take("uncombined").reshape(-1, 1 + phase.sends.width).copy())
        leaving = box.size + sum(map(len, self._left)) + len(logs.get("keyed", ())) // (1 + phase.sends.width)
        blocks, self.box = self.close(logs, 0), own
        return blocks, leaving

    def _make_records(self, phase: Phase, count: int) -> np.ndarray | None:
        graph, layout = self._graph, phase.sends
        plain = not (phase.kind or layout.addresses or (self._names is not None and layout.has_ids))
        if plain and count <= RECORDS_FOR_A_BLOCK * self._router.partitions and graph.slot_count == graph.bounds[-1]:
            self.records = np.empty((count, 1 + layout.width), np.int64)
        return self.records

    def _drain_to_records(self, phase: Phase) -> bool:
        box, graph = self.box, self._graph
        if (records := self._make_records(phase, box.size)) is not None:
            touched, box.size = box.touched[: box.size], 0
            owners = graph.slot_owners()
            array_loops.drain_records(touched, box.counts, box.words, owners, graph.bounds, self._index, records)
        return records is not None

    def _spread_to_records(self, phase: Phase, direct: np.ndarray | None, broadcast: np.ndarray | None) -> bool:
        graph, at = self._graph, 0 if direct is None else len(direct)
        count = at if broadcast is None else at + array_loops.count_edges(broadcast, graph.degrees)
        if (records := self._make_records(phase, count)) is not None:
            edges = *graph.rows, graph.slot_owners(), graph.bounds, self._index
            if direct is not None:
                array_loops.spread_records(direct, 0, *edges, records)
            if broadcast is not None:
                array_loops.spread_records(broadcast, 1, *edges, records[at:])
        return records is not None

    def _all_boxed(self) -> np.ndarray:
        """Empty the box into a log of direct sends, with what could not be combined."""
        box, slots = self.box, self.box.touched[: self.box.size]
        log = np.concatenate([np.column_stack([slots, box.words[slots]]), *self._left])
        box.counts[slots], box.size, self._left = 0, 0, []
        return log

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
        words = None if self.box.size or self._left else flood(self._frame, graph, phase, combiner, log)
        if words is None:
            return False
        apart = graph.is_heavy()  # a view would keep all the words until the last receiver has read its own
        for owner, (start, stop) in enumerate(itertools.pairwise(graph.bounds.tolist())):
            if start < stop:
                blocks[owner]["messages"] = words[start:stop].copy() if apart else words[start:stop]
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
        if 16 * box.size > len(box.counts):  # in order, they are quicker to read, and to pack for the network
            slots = np.flatnonzero(box.counts > 0)
            cuts = np.append(slots.searchsorted(graph.bounds), len(slots))
            array_loops.drain_in_order(slots, box.counts, box.words, graph.bounds, cuts, positions, words)
        else:
            touched, cuts = box.touched[: box.size], np.zeros(len(graph.bounds) + 2, np.int64)
            array_loops.drain(touched, box.counts, box.words, graph.slot_owners(), graph.bounds, cuts, positions, words)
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
        left = combiner.fold(self._frame, numbers, NO_INTS, log[:, 1:].copy(), box)
        combined = np.column_stack([index.keys[: index.size], box.words])
        if not len(left):
            return combined
        left[:, 0] = index.keys[left[:, 0]]
        return np.concatenate([combined[box.counts > 0], left])
