"""A partition's side of `message_delivery`: messages that are read in the superstep that sent them, or in a later one.

`library.waves` is the machine code, and `pacing` chooses each superstep's window of priorities. What is kept here
decides the job's course, so it is all in the partition's snapshot.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np

from giraphy.compiler import abi
from giraphy.compiler.compilation import Compilation
from giraphy.compiler.datatypes.codec import Codec, bits_of
from giraphy.compiler.datatypes.heap import address_of
from giraphy.compiler.datatypes.ids import INT_MAX, Name
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.machine.linking import BRIEF, Unit
from giraphy.compiler.schema import Phase
from giraphy.compiler.survey import Survey
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.boxes import Box
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.inbox import Batch, Mailroom
from giraphy.pregel.pacing import Progress, Window
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_INTS
from giraphy.rounds import Block, Inbox

# A partition stops after a share of its edges, so that others can begin, and better messages can reach it.
STEPS, LEAST_BUDGET = 16, 100_000
LEAST_PULLED = 1024  # edges
_AT = {name: at for at, name in enumerate(abi.WAVE_WORDS)}


def wave_code(phase: Phase, names: bool) -> Unit:
    assert phase.combiner is not None
    return _wave_code(phase.combiner, phase.delivery == "improving", names and phase.sends.has_ids, Name.key_order)


@functools.cache
def _wave_code(reducer: Reducer, improving: bool, names: bool, key_order: bool) -> Unit:
    survey = Survey([reducer.layout, reducer.operation, improving])
    code = Compilation("waves", (reducer, improving), survey, names=names, wraps=reducer.wraps)
    assert code.reason is None and not code.unit.facts["allocates"], code.unit.facts
    return code.unit


class Waves:
    """It lasts while one phase runs on an unchanged graph, from the superstep `since`."""

    def __init__(self, index: int, graph: Graph, frame: Frame, phase: Phase, since: int, names: bool) -> None:
        assert phase.combiner is not None
        self.phase, self.since = phase, since
        self._index, self._graph, self._frame = index, graph, frame
        self._unit, self._reducer = wave_code(phase, names), phase.combiner
        self._can_pull = phase.combiner.absent is not None and phase.delivery == "improving"
        self._can_pull &= not (names and phase.sends.has_ids)
        self.box = Box(int(graph.bounds[-1]), phase.sends.width)  # what was sent to each slot
        self._trays = np.zeros((graph.size, phase.sends.width + 1), np.int64)
        if phase.delivery == "improving":
            worst = Codec(phase.sends, "", None, frame.scratch).records([phase.combiner.identity()])
            self.box.words[:] = self._trays[:, :-1] = worst
        self._far, self._heads = np.empty(graph.size + 1, np.int32), np.zeros(abi.BUCKETS, np.int64)
        self._words = np.zeros(len(_AT), np.int64)
        self._cells: Any = self._words.data.cast("B").cast("q")
        self._floats: Any = self._words.data.cast("B").cast("d")
        self._pointed: tuple[np.ndarray, ...] = ()
        self.waiting = 0  # vertices that have a message
        self.lowest = math.inf  # of their priorities, or lower

    def continues(self, window: Window | None) -> bool:
        return window is not None and window.since == self.since and len(self._trays) == self._graph.size

    def release(self) -> list[Batch]:
        """The messages that wait, for delivery in lockstep."""
        vertices = self._far[: self.waiting]
        return [Batch(vertices, NO_INTS, self._trays[vertices, :-1], {})] if self.waiting else []

    def begin(self, window: Window, mail: Mailroom, batches: list[Batch], inbox: Inbox, symmetric: bool) -> None:
        """The vertices that are awake already are the first wave. `batches` have positions."""
        graph, registers = self._graph, self._frame.cells
        mail.expect_waves(self.phase)
        self._point_at(mail, symmetric)
        scale = abi.BUCKETS / window.width if 0 < window.width < math.inf else 0.0
        cells, floats = self._cells, self._floats
        self._words[: len(abi.WAVE_FIGURES)] = 0
        cells[_AT["far_count"]] = cells[_AT["waiting"]] = self.waiting
        cells[_AT["gone"]], floats[_AT["lowest"]] = graph.gone, math.inf
        floats[_AT["low"]], floats[_AT["limit"]], floats[_AT["scale"]] = window.low, window.limit, scale
        registers[abi.WAVES], registers[abi.NEXT_WAVE] = self._address, self._unit.addresses["next_wave"]
        registers[abi.POSITION], registers[abi.STILL_AWAKE], registers[abi.WAVE_SIZE] = 0, 0, mail.awake_count
        if self.waiting:
            self._run("begin", self.waiting)
        for positions, link, messages, *_ in batches:
            self._run("receive", len(positions), positions, link, np.ascontiguousarray(messages))
        if offers := {sender: block["offers"] for sender, block in inbox if "offers" in block}:
            self._pull(offers)

    def _point_at(self, mail: Mailroom, symmetric: bool) -> None:
        graph, box = self._graph, self.box
        arrays = {"status": graph.status, "keys": graph.index.keys, "starts": graph.starts, "degrees": graph.degrees}
        arrays |= {"slots": graph.slots, "mail": mail.box.words, "mail_counts": mail.box.counts, "awake": mail.awake}
        if self._pointed and all(new is old for new, old in zip(arrays.values(), self._pointed, strict=True)):
            return
        self._pointed, self._address = tuple(arrays.values()), address_of(self._words)
        arrays |= {"box": box.words, "counts": box.counts, "touched": box.touched, "trays": self._trays}
        arrays |= {"far": self._far, "heads": self._heads, "link": graph.links.get(self._index, NO_INTS)}
        self._set({name: address_of(array) for name, array in arrays.items()})
        start, stop = graph.bounds[self._index : self._index + 2].tolist()
        scattered = 2 * (stop - start) < len(box.counts)
        pulls = symmetric and self._can_pull and (scattered or len(graph.bounds) == 2)
        self._set({"own_start": start, "own_stop": stop, "linked": len(box.counts), "vertices": graph.size})
        self._set({"lanes": graph.schema.lanes, "budget": max(graph.edge_count // STEPS, LEAST_BUDGET)})
        many_edges = max(graph.edge_count // 12, LEAST_PULLED)
        self._set({"many_words": graph.size // 128 if pulls else INT_MAX, "many_edges": many_edges})

    def _set(self, words: dict[str, int]) -> None:
        for name, word in words.items():
            self._cells[_AT[name]] = word

    def _run(self, entry: str, work: int, *arguments: Any) -> int:
        if (result := self._frame.run(self._unit, entry, *arguments, work=work)) == abi.GAVE_UP:
            raise MemoryError
        return result

    def _pull(self, offers: dict[int, np.ndarray]) -> None:
        assert self._reducer.absent is not None
        by_slot = np.empty(len(self.box.counts), np.int64)
        for sender, (start, stop) in enumerate(itertools.pairwise(self._graph.bounds.tolist())):
            by_slot[start:stop] = offers.get(sender, self._reducer.absent)
        numbers = by_slot.view(float) if self.phase.sends.kind == "float" else by_slot
        floor = numbers.min() if self._reducer.operation == "min" else numbers.max()
        self._run("pull", BRIEF, by_slot, int(floor.view(np.int64)))

    def next(self) -> int:
        """Begin another wave, once the last has run. Returns its size, which is 0 when the superstep is over."""
        return self._run("call_next_wave", 0, 1)

    def end(self, mail: Mailroom) -> tuple[int, dict[int, np.ndarray]]:
        """The vertices that ran with a message, and by partition the broadcasts that it is to pull."""
        graph, cells, offers = self._graph, self._cells, {}
        self._run("end", cells[_AT["far_count"]])
        if len(log := self._frame.take("broadcast")):
            by_vertex = np.full(graph.size, self._reducer.absent, np.int64)
            self._run("offer", len(log), log.reshape(-1, 2), by_vertex)
            for partition, link in graph.links.items():
                offers[partition] = np.empty(len(link), np.int64)
                array_loops.take_words(link, by_vertex, offers[partition])
        self._frame.cells[abi.WAVES] = mail.awake_count = 0
        if cells[_AT["stayed"]]:
            mail.list_awake()
        self.waiting, self.box.size = cells[_AT["waiting"]], cells[_AT["size"]]
        self.lowest = self._floats[_AT["lowest"]]
        return cells[_AT["ran"]], offers

    def progress(self, leaving: int) -> Progress:
        """Of the superstep that has just ended, in which so many messages left in blocks."""
        work, waste = self._cells[_AT["work"]], self._cells[_AT["waste"]]
        return Progress(self.waiting + leaving, self.waiting, work, waste, self.lowest)

    def save(self) -> Block:
        numbers = [list(self._graph.schema.steps).index(self.phase.name), self.since, bits_of(self.lowest)]
        arrays: Block = {"trays": self._trays, "waiting": self._far[: self.waiting], "numbers": np.array(numbers)}
        arrays |= {"sent": self.box.words} if self.phase.delivery == "improving" else {}
        return {f"waves_{name}": array.reshape(-1).copy() for name, array in arrays.items()}

    @classmethod
    def restore(cls, index: int, graph: Graph, frame: Frame, names: bool, state: Block) -> Waves:
        step, since, _ = state["waves_numbers"].tolist()
        waves = cls(index, graph, frame, list(graph.schema.steps.values())[step], since, names)
        waves._trays = state["waves_trays"].reshape(-1, waves._trays.shape[1]).copy()
        waves.waiting, waves.lowest = len(state["waves_waiting"]), state["waves_numbers"].view(float).item(2)
        waves._far[: waves.waiting] = state["waves_waiting"]
        if "waves_sent" in state:
            waves.box.words.reshape(-1)[:] = state["waves_sent"]
        return waves
