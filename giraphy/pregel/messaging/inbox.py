"""From the blocks that a partition receives to each vertex's messages, and the list of vertices that must run."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from giraphy.compiler.abi import ACTIVE, GONE, HALTED
from giraphy.compiler.schema import Phase
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.boxes import Box, Combiner, NativeCombiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.storage.graph import Graph, Rows
from giraphy.pregel.storage.key_index import NO_INTS, NO_LONGS, with_room
from giraphy.pregel.storage.parcels import unpack
from giraphy.rounds import Block, Inbox


class Batch(NamedTuple):
    positions: np.ndarray  # empty where there is a word for each position of the link
    link: np.ndarray  # empty where the positions are vertices
    messages: np.ndarray
    block: Block  # which holds the arrays that the messages point at
    mirror: Rows | None = None  # if there is one, each message follows the number of the row that it goes along

    def addressed(self, phase: Phase) -> Batch:
        """The same messages, each with its vertex."""
        if self.mirror is not None:
            vertices, messages = self.mirror.fanned_out(self.messages)
            return Batch(vertices, NO_INTS, messages, self.block)
        if len(self.positions):
            return self._replace(positions=self.link[self.positions], link=NO_INTS) if len(self.link) else self
        assert phase.combiner is not None
        present = self.messages[:, 0] != phase.combiner.absent
        return Batch(self.link[present], NO_INTS, self.messages[present], self.block)


class MissingVertex(LookupError):
    def __init__(self, key: int) -> None:
        self.key = key


class Mailroom:
    """Vertex v has `box.counts[v]` of the `messages`: at v if they are combined, and else just before `ends[v]`."""

    def __init__(self, graph: Graph, frame: Frame) -> None:
        self._graph, self._frame = graph, frame
        self.box = Box(0, 1)
        self.messages, self.ends = self.box.words, NO_LONGS
        self.combined = False
        self.awake = NO_INTS  # the active vertices, in its first `awake_count` places
        self.awake_count = 0

    def open(self, phase: Phase, inbox: Inbox, superstep: int) -> list[Batch]:
        """The messages that `phase` sent. Those to a missing vertex make it, are dropped, or raise MissingVertex."""
        graph, batches = self._graph, []
        for sender, block in inbox:
            if "messages" in block:
                messages = unpack("messages", block, phase.sends)
                batches.append(Batch(block.get("positions", NO_INTS), graph.links[sender], messages, block))
            if "hubs" in block:
                log, mirror = unpack("hubs", block, phase.sends, 1), graph.mirrors[sender]
                if array_loops.count_edges(log, mirror.degrees):
                    batches.append(Batch(NO_INTS, NO_INTS, log, block, mirror))
            if "keyed" in block:
                log = unpack("keyed", block, phase.sends, 1)
                batches.append(Batch(self._find(log[:, 0], superstep), NO_INTS, log[:, 1:].copy(), block))
        if graph.gone or graph.schema.on_missing_vertex == "drop":
            batches = [self._to_the_living(batch.addressed(phase), superstep) for batch in batches]
            return [batch for batch in batches if len(batch.messages)]
        return batches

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
            return Batch(batch.positions[present], NO_INTS, batch.messages[present], batch.block)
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

    def deliver(self, phase: Phase, combiner: Combiner | None, batches: list[Batch]) -> None:
        """Sort the messages by vertex, wake those that have any, and put the awake in order."""
        graph = self._graph
        box = self.box = self.box.fitting(len(graph.status), phase.sends.width)
        self.combined = combiner is not None
        box.size = 0
        if batches and not any(len(batch.positions) or batch.mirror for batch in batches):
            assert isinstance(combiner, NativeCombiner) and phase.combiner
            return self._soak(combiner, phase.combiner.absent, batches)
        for positions, link, messages, _, mirror in batches:
            if combiner and mirror:
                combiner.broadcast(self._frame, messages, mirror, box)
            elif combiner:
                combiner.fold(self._frame, positions, link, messages, box)
            elif mirror:
                box.size = array_loops.count_hub_mail(messages, *mirror, box.counts, box.touched, box.size)
            else:
                box.size = array_loops.count_mail(positions, link, box.counts, box.touched, box.size)
        if box.size:
            if len(self.awake) <= graph.size:
                self.awake = with_room(self.awake, graph.size + 1)
            self.awake_count = array_loops.wake(box.touched[: box.size], graph.status, self.awake, self.awake_count)
        if self.awake_count > max(graph.size // 16, 64):
            self.list_awake()
        elif self.awake_count > 1:
            self.awake[: self.awake_count].sort()
        self.messages = box.words
        if combiner is None:
            self.ends = with_room(self.ends, graph.size)
            total = array_loops.make_room(self.awake[: self.awake_count], box.counts, self.ends)
            self._frame.afford(total * phase.sends.width)
            self.messages = np.empty((total, phase.sends.width), np.int64)
            for positions, link, messages, _, mirror in batches:
                if mirror:
                    array_loops.place_hub_mail(messages, *mirror, self.ends, self.messages)
                else:
                    array_loops.place_mail(positions, link, messages, self.ends, self.messages)

    def _soak(self, combiner: NativeCombiner, absent: Any, batches: list[Batch]) -> None:
        """Where every block is dense, it is cheaper to combine blindly and see afterwards who got anything."""
        graph, box = self._graph, self.box
        self.messages, words = box.words, box.words[: graph.size, 0]
        words.fill(absent)
        for batch in batches:
            combiner.entry("soak", len(batch.link))(batch.link, batch.messages[:, 0], words)
        array_loops.wake_soaked(words, absent, box.counts, graph.status)
        self.list_awake()

    def of(self, vertex: Any) -> np.ndarray:
        count = self.box.counts[vertex]
        end = vertex + count if self.combined else self.ends[vertex]
        return self.messages[end - count : end]
