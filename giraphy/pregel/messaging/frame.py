"""What a partition shares with the machine code that runs on it: registers, growing buffers, and callbacks."""

from __future__ import annotations

import ctypes
import functools
import pkgutil
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy import memory
from giraphy.compiler import abi
from giraphy.compiler.abi import ADDRESS, BUFFERS, ROOM, USED
from giraphy.compiler.compilation import collector
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena, address_of
from giraphy.compiler.datatypes.words import layout_of
from giraphy.compiler.machine.linking import BRIEF, Unit, caller
from giraphy.errors import ProgramError
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_LONGS

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_LARGE_LOG = 1 << 13  # words; one that is longer is not kept between supersteps
_HEAP_WORDS = 1 << 17
_NAMES = {place: name for name, place in BUFFERS.items()}
_thread = threading.local()
_resolved = functools.cache(pkgutil.resolve_name)


class Frame:
    def __init__(self, graph: Graph, names: NameTable | None = None) -> None:
        self.registers = np.zeros(abi.REGISTERS, np.int64)
        self.cells: Any = self.registers.data.cast("B").cast("q")  # the same, and quicker for one at a time
        self.scratch = Arena()
        self._graph, self._names = graph, names
        self._logs: dict[int, np.ndarray] = {}
        self._last_sizes: dict[int, int] = {}
        self._kept: Arena | None = None
        self._edges: np.ndarray | None = None
        self._unit: Unit | None = None
        self._any_object: Codec | None = None
        self.calls = 0  # into Python, since whoever watches them last looked
        self._collects = True
        self._failure: BaseException | None = None

    def run(self, unit: Unit, entry: str, *arguments: Any, work: int = BRIEF, heap: np.ndarray | None = None) -> int:
        """`work` is about how many items it will handle. What it makes in a `heap` of the caller's stays there."""
        cells, allocates = self.cells, unit.facts["allocates"]
        if allocates:
            start, end = (address_of(heap), address_of(heap) + heap.nbytes) if heap is not None else _own_heap()
            cells[abi.HEAP_START], cells[abi.HEAP_FREE], cells[abi.HEAP_END] = start, start, end
            self._collects = heap is None
            cells[abi.COLLECTOR] = 0
        if self._names is not None:
            self._point_at_names()
        caller.frame, self._unit = self, unit
        result = unit.entry(entry, work)(self.registers, *arguments)
        caller.frame = None
        if allocates and cells[abi.BLOCKS]:
            collector().entries["free_blocks"](self.registers)
        if self._failure:
            failure, self._failure = self._failure, None
            raise failure
        return result

    def _point_at_names(self) -> None:
        assert self._names is not None
        self.registers[abi.NAMES : abi.NAMES + 9] = self._names.addresses()

    def point_at_graph(self) -> None:
        graph, cells = self._graph, self.cells
        edges = graph.default_edge if graph.edge_values is None else graph.edge_values
        if edges is not self._edges:
            self._edges = edges
            cells[abi.EDGE_VALUES] = address_of(edges)
            cells[abi.EDGE_STRIDE] = 0 if graph.edge_values is None else edges.shape[1]
        cells[abi.EDGES_WRITABLE] = 0
        if graph.arena is not self._kept:
            self._kept = graph.arena
            self._point(BUFFERS["kept"], NO_LONGS, 0)

    def take(self, name: str) -> np.ndarray:
        """The words in a log, which are good until machine code next runs."""
        buffer = BUFFERS[name]
        used, self.cells[buffer + USED] = self.cells[buffer + USED], 0
        return self._logs[buffer][:used] if used else NO_LONGS

    def take_logs(self) -> dict[str, np.ndarray]:
        """Those of sends and requests that have any words."""
        taken, wanted = {}, abi.LOGS[2:] if self.cells[abi.WAVES] else abi.LOGS  # waves take the first two themselves
        for buffer, log in list(self._logs.items()):
            if (name := _NAMES[buffer]) in wanted and self.cells[buffer + USED]:
                taken[name] = self.take(name)
            if len(log) > _LARGE_LOG and not self.cells[buffer + USED]:
                del self._logs[buffer]
                self._last_sizes[buffer] = len(taken[name]) if name in taken else min(len(log), _HEAP_WORDS)
                self._point(buffer, NO_LONGS, 0)
        return taken

    def append(self, name: str, words: np.ndarray) -> None:
        buffer = BUFFERS[name]
        start = self.cells[buffer + USED]
        if start + len(words) > self.cells[buffer + ROOM]:
            self._grow(buffer, start + len(words))
        self._logs[buffer][start : start + len(words)] = words
        self.cells[buffer + USED] += len(words)

    def undo(self) -> None:
        """Put back the graph's words that the vertex which gave up had changed."""
        journal = self.take("journal").tolist()
        while journal:
            count, address = journal.pop(), journal.pop()
            (ctypes.c_int64 * count).from_address(address)[:] = journal[-count:]
            del journal[-count:]

    def clear_scratch(self) -> None:
        if self.scratch.size:
            self.scratch, self._any_object = Arena(expected=self.scratch.size * 3 // 4), None
            self._point(BUFFERS["scratch"], NO_LONGS, 0)

    def any_object(self) -> Codec:
        """Making one takes ten times as long as a call into Python does."""
        if self._any_object is None:
            self._any_object = Codec(layout_of(None, self._graph.schema.classes), "a value", self._names, self.scratch)
        return self._any_object

    def answer(self, request: int, first: int, second: int) -> int:
        """Returns 0 where the machine code must give up. No exception can pass through it."""
        try:
            if request == abi.GROW:
                self._grow(first, second)
            elif request == abi.WRITE_EDGES:
                self._graph.open_edge_values(self.cells[abi.SUPERSTEP])
                self.point_at_graph()
                self.cells[abi.EDGES_WRITABLE] = 1
            elif request == abi.LOAD_COLLECTOR:
                self.cells[abi.COLLECTOR] = collector().addresses["new_block"] if self._collects else 0
                return self.cells[abi.COLLECTOR]
            else:
                return self._call(first)
            return 1
        except BaseException as error:
            self._failure = error
            return 0

    def _call(self, number: int) -> int:
        """Its arguments are in the draft. If it raises, the interpreter will meet the same error, and report it."""
        assert self._unit is not None
        self.calls += 1
        codec, draft = self.any_object(), BUFFERS["draft"]
        arguments = codec.read_slot(self.cells[draft + ADDRESS], 8 * self.cells[draft + USED])
        try:
            result = _resolved(self._unit.facts["calls"][number])(*arguments)
        except Exception:
            return 0
        self.cells[abi.ANSWER], self.cells[abi.ANSWER + 1] = codec.write_slot(result, 0, 0)
        if self._names is not None and self._names.has_unfiled:
            self._point_at_names()
        return 1

    def afford(self, words: int) -> None:
        """Stop a program whose messages explode, before the system kills this process or another.

        The partition's are about to take this many more words, and will be copied once on their way.
        """
        if (size := 8 * words) > memory.UNCHECKED_BYTES and 2 * size > (free := memory.free_bytes()):
            raise ProgramError(
                f"{self._graph.schema.title} ran out of memory in superstep {self.registers[abi.SUPERSTEP]}: one "
                f"partition's messages need {2 * size >> 20:,} MB more, and {free >> 20:,} MB are free. Send fewer or "
                "give it a combiner; or raise --partitions and set --memory, so that messages wait on disk"
            )

    def _grow(self, buffer: int, needed: int) -> None:
        """`needed` counts the words that are in use too."""
        used = self.cells[buffer + USED]
        if _NAMES[buffer] in abi.ARENAS:
            arena = self.scratch if _NAMES[buffer] == "scratch" else self._graph.arena
            self.afford(needed - used + (arena.size // 16 if arena is self.scratch else 0))
            return self._point(buffer, arena.new_chunk(needed - used), 0)
        old = self._logs.get(buffer, NO_LONGS)
        self.afford(needed)
        log = self._logs[buffer] = np.empty(max(len(old) + needed, 1024, self._last_sizes.get(buffer, 0)), np.int64)
        log[: len(old)] = old
        self._point(buffer, log, used)

    def _point(self, buffer: int, words: np.ndarray, used: int) -> None:
        cells = self.cells
        cells[buffer + ADDRESS], cells[buffer + USED], cells[buffer + ROOM] = address_of(words), used, len(words)


def _own_heap() -> tuple[int, int]:
    """The start and the end of this thread's."""
    if not hasattr(_thread, "heap"):
        _thread.heap = np.empty(_HEAP_WORDS, np.int64)
        _thread.bounds = address_of(_thread.heap), address_of(_thread.heap) + 8 * _HEAP_WORDS
    return _thread.bounds
