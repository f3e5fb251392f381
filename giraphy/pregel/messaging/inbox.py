"""From the blocks that a partition receives to each vertex's messages, and the list of vertices that must run."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from giraphy.compiler.abi import ACTIVE, GONE, HALTED
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import flat_view
from giraphy.compiler.datatypes.ids import wrapped
from giraphy.compiler.datatypes.scalars import widened
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Phase
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.boxes import Box, CombinerOf, NativeCombiner, PythonCombiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.storage.graph import Graph, Rows
from giraphy.pregel.storage.key_index import NO_INTS, NO_LONGS, with_room
from giraphy.pregel.storage.parcels import unpack
from giraphy.rounds import Block, Inbox

if TYPE_CHECKING:
    from giraphy.compiler.datatypes.ids import Ids


class Batch(NamedTuple):
    positions: np.ndarray  # empty where there is a word for each position of the link
    link: np.ndarray  # empty where the positions are vertices
    messages: np.ndarray
    block: Block  # which holds the arrays that the messages point at
    mirror: Rows | None = None  # if there is one, each message follows the number of the row that it goes along
    kind: int = 0  # if not 0, the messages are bare words of this word kind

    def addressed(self, phase: Phase) -> Batch:
        """The same messages, each with its vertex."""
        if self.mirror is not None:
            vertices, messages = self.mirror.fanned_out(self.messages)
            return self._replace(positions=vertices, messages=messages, mirror=None)
        if len(self.positions):
            return self._replace(positions=self.link[self.positions], link=NO_INTS) if len(self.link) else self
        combiner = phase.narrowed(self.kind).combiner
        assert combiner is not None
        present = self.messages[:, 0] != combiner.absent
        return self._replace(positions=self.link[present], link=NO_INTS, messages=self.messages[present])

    def with_slots(self, phase: Phase) -> Batch:
        if not self.kind:
            return self
        sparse = self if len(self.positions) or self.mirror else self.addressed(phase)
        return sparse._replace(messages=widened(sparse.messages, self.kind), kind=0)


def in_one_form(phase: Phase, batches: list[Batch]) -> tuple[Phase, list[Batch]]:
    """The batches stay narrow if they all have one kind, and the phase then says so."""
    if len(kinds := {batch.kind for batch in batches}) <= 1:
        return phase.narrowed(kinds.pop() if kinds else 0), batches
    return phase, [wide for batch in batches if len((wide := batch.with_slots(phase)).messages)]


class MissingVertex(LookupError):
    def __init__(self, key: int) -> None:
        self.key = key


class Mailroom:
    """Vertex v has `box.counts[v]` of the `messages`: at v if they are combined, and else just before `ends[v]`."""

    def __init__(self, graph: Graph, frame: Frame, names: Ids | None) -> None:
        self._graph, self._frame, self._names = graph, frame, names
        self.box = Box(0, 1)
        self.messages, self.ends = self.box.words, NO_LONGS
        self.combined = self._delivered = False
        self.kind = 0  # if not 0, the messages are bare words of this word kind
        self.beyond: dict[int, Any] = {}  # by vertex: combined messages too large for their records, which are stale
        self.awake = NO_INTS  # the active vertices, in its first `awake_count` places
        self.awake_count = 0

    def open(
        self, phase: Phase, inbox: Inbox, superstep: int, held: Sequence[Batch] = (), pulls: bool = False
    ) -> list[Batch]:
        """The messages that `phase` sent. Those to a missing vertex make it, are dropped, or raise MissingVertex.

        `held` are earlier ones. If the caller `pulls`, offers are left to it.
        """
        graph, batches = self._graph, list(held)
        pieces = [block["records"] for sender, block in inbox if sender < 0]
        recorded = self._open_records(pieces, [sender for sender, _ in inbox[len(pieces) :]]) if pieces else []
        for sender, block in inbox[len(pieces) :]:
            batches += recorded.pop(0) if recorded else ()
            kind = int(block["kind"][0]) if "kind" in block else 0
            layout = phase.narrowed(kind).sends
            if "messages" in block:
                messages = unpack("messages", block, layout)
                batches.append(Batch(block.get("positions", NO_INTS), graph.links[sender], messages, block, kind=kind))
            if "offers" in block and not pulls and len((pushed := self._pushed(phase, sender, block)).positions):
                batches.append(pushed)
            if "hubs" in block:
                log, mirror = unpack("hubs", block, layout, 1), graph.mirrors[sender]
                if array_loops.count_edges(log, mirror.degrees):
                    batches.append(Batch(NO_INTS, NO_INTS, log, block, mirror, kind))
            if "keyed" in block:
                log = unpack("keyed", block, layout, 1)
                batches.append(Batch(self._find(log[:, 0], superstep), NO_INTS, log[:, 1:].copy(), block, kind=kind))
        batches += recorded[0] if recorded else ()
        if graph.gone or graph.schema.on_missing_vertex == "drop":
            batches = [self._to_the_living(batch.addressed(phase), superstep) for batch in batches]
            return [batch for batch in batches if len(batch.messages)]
        return batches

    def _open_records(self, pieces: list[np.ndarray], senders: list[int]) -> list[list[Batch]]:
        """In order of sender, whichever workers gathered them, and cut after each of the senders of blocks."""
        records = pieces[0]
        if len(pieces) > 1:
            records = np.concatenate(pieces)
            records = records.take(records.view(np.uint16)[:, 2].argsort(kind="stable"), axis=0)
        vertices, words = np.empty(len(records), np.int32), np.empty((len(records), records.shape[1] - 1), np.int64)
        array_loops.open_records(records, self._graph.link_addresses(), vertices, words)
        if not senders:
            return [[Batch(vertices, NO_INTS, words, {})]]
        cuts = [0, *np.searchsorted(records.view(np.uint16)[:, 2], senders, "right").tolist(), len(records)]
        return [[Batch(vertices[a:b], NO_INTS, words[a:b], {})] if a < b else [] for a, b in itertools.pairwise(cuts)]

    def _pushed(self, phase: Phase, sender: int, block: Block) -> Batch:
        """Offers as the messages that they stand for. Every edge has a mirror image, so the rows tell who gets them."""
        graph, (start, stop) = self._graph, self._graph.bounds[sender : sender + 2]
        assert phase.combiner is not None
        edges = np.flatnonzero((start <= graph.slots) & (graph.slots < stop))
        words = block["offers"][graph.slots[edges] - start]
        vertices = np.searchsorted(np.cumsum(graph.degrees), edges, "right").astype(np.int32)
        offered = words != phase.combiner.absent
        return Batch(vertices[offered], NO_INTS, words[offered, None], block)

    def _find(self, keys: np.ndarray, superstep: int) -> np.ndarray:
        graph = self._graph
        vertices = graph.index.find(keys)
        if vertices.min() >= 0 or graph.schema.on_missing_vertex == "drop":
            return vertices
        if graph.schema.on_missing_vertex == "fail":
            raise MissingVertex(keys.item(vertices.argmin()))
        graph.changing(superstep)
        return graph.number(keys)

    def _to_the_living(self, batch: Batch, superstep: int) -> Batch:
        graph = self._graph
        present = graph.is_present(batch.positions)
        if present.all():
            return batch
        if graph.schema.on_missing_vertex == "fail":
            raise MissingVertex(graph.index.keys.item(batch.positions[present.argmin()]))
        if graph.schema.on_missing_vertex == "drop":
            return batch._replace(positions=batch.positions[present], messages=batch.messages[present])
        self.add_awake(graph.revive(batch.positions))
        return batch

    def add_awake(self, vertices: np.ndarray) -> None:
        self.awake = with_room(self.awake, self._graph.size + 1)
        self.awake[self.awake_count : self.awake_count + len(vertices)] = vertices
        self.awake_count += len(vertices)

    def drop_the_gone(self) -> None:
        awake = self.awake[: self.awake_count]
        self.awake_count = 0
        self.add_awake(awake[self._graph.status[awake] != GONE])

    def list_awake(self, wake_all: bool = False) -> None:
        status = self._graph.status
        if wake_all:
            status[status == HALTED] = ACTIVE
        self.awake = with_room(self.awake, self._graph.size + 1)
        self.awake_count = array_loops.list_active(status, self.awake)

    def deliver(self, phase: Phase, combiner_of: CombinerOf, batches: list[Batch]) -> None:
        """Sort the messages by vertex, wake those that have any, and put the awake in order."""
        graph, (phase, batches) = self._graph, in_one_form(phase, batches)
        combiner = combiner_of(phase) if batches else None
        box = self.box = self.box.fitting(len(graph.status), phase.sends.width)
        self.combined, self.kind, self.beyond = phase.combiner is not None, phase.kind, {}
        box.size, self._delivered = 0, bool(batches)
        if batches and not any(len(batch.positions) or batch.mirror for batch in batches):
            assert isinstance(combiner, NativeCombiner) and phase.combiner
            return self._soak(combiner, phase.combiner.absent, batches)
        left = []
        for positions, link, messages, _, mirror, _ in batches:
            if combiner and mirror:
                left.append(combiner.broadcast(self._frame, messages, mirror, box))
            elif combiner:
                left.append(combiner.fold(self._frame, positions, link, messages, box))
            elif mirror:
                box.size = array_loops.count_hub_mail(messages, *mirror, box.counts, box.touched, box.size)
            else:
                box.size = array_loops.count_mail(positions, link, box.counts, box.touched, box.size)
        if left := [records for records in left if len(records)]:
            self._finish(phase, np.concatenate(left))
        if box.size:
            if len(self.awake) <= graph.size:
                self.awake = with_room(self.awake, graph.size + 1)
            self.awake_count = array_loops.wake(box.touched[: box.size], graph.status, self.awake, self.awake_count)
        if self.awake_count > max(graph.size // 16, 64):
            self.list_awake()
        elif self.awake_count > 1:
            self.awake[: self.awake_count].sort()
        self.messages = box.words
        if not self.combined:
            self.ends = with_room(self.ends, graph.size)
            total = array_loops.make_room(self.awake[: self.awake_count], box.counts, self.ends)
            self._frame.afford(total * phase.sends.width)
            self.messages = np.empty((total, phase.sends.width), np.int64)
            for positions, link, messages, _, mirror, _ in batches:
                if mirror:
                    array_loops.place_hub_mail(messages, *mirror, self.ends, self.messages)
                else:
                    array_loops.place_mail(positions, link, messages, self.ends, self.messages)

    def expect_waves(self, phase: Phase) -> None:
        """In place of a delivery: machine code will fill the box and the list of the awake."""
        self.box = self.box.fitting(len(self._graph.status), phase.sends.width)
        self.messages, self.kind, self.beyond = self.box.words, 0, {}
        self.combined = self._delivered = True
        self.awake = with_room(self.awake, self._graph.size + 1)
        self.awake[: self.awake_count].sort()

    def _finish(self, phase: Phase, left: np.ndarray) -> None:
        """Combine in Python what the combiner could not."""
        assert phase.combiner is not None
        self._layout, python = phase.sends, PythonCombiner(self._graph.schema, phase.combiner, self._names)
        self.beyond = python.fold_exactly(self._frame, left[:, 0], left[:, 1:], self.box)
        vertices = np.fromiter(self.beyond, np.int32, len(self.beyond))
        self.box.put(vertices, np.zeros((len(vertices), phase.sends.width), np.int64))

    def wrap_beyond(self, vertex: int) -> None:
        """Give the vertex the low 64 bits of its combined message, if that has more."""
        if vertex in self.beyond:
            layout, role = self._layout, "message_type"
            total = layout.fit(self.beyond[vertex], self._names is not None, role, wrapped)
            Codec(layout, role, self._names, self._frame.scratch).write(self.box.words, vertex, total)

    def _soak(self, combiner: NativeCombiner, absent: Any, batches: list[Batch]) -> None:
        """Where every block is dense, it is cheaper to combine blindly and see afterwards who got anything."""
        graph, box = self._graph, self.box
        self.messages, words = box.words, box.words[: graph.size, 0]
        words.fill(absent)
        for batch in batches:
            combiner.run(self._frame, "soak", len(batch.link), batch.link, batch.messages[:, 0], words)
        self.awake = with_room(self.awake, graph.size + 1)
        self.awake_count = array_loops.wake_soaked(words, absent, box.counts, graph.status, self.awake)

    def reader(self, layout: Layout) -> Callable[[int, int], list[Any]]:
        """Until the next delivery, it gives the messages of a vertex, from its number and their count."""
        if not self._delivered:  # and the records may be those of another phase
            return lambda vertex, count: []
        read = Codec(layout, "message_type", self._names, self._graph.arena).run_reader(self.messages, self.kind)
        ends, beyond = flat_view(self.ends, "q"), self.beyond
        if beyond:
            return lambda vertex, count: [beyond[vertex]] if vertex in beyond else read(vertex, vertex + count)
        if self.combined:
            return lambda vertex, count: read(vertex, vertex + 1) if count else []
        return lambda vertex, count: read(ends[vertex] - count, ends[vertex]) if count else []
