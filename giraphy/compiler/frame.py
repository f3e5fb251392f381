"""What a partition shares with the machine code that runs on it: registers, growing buffers, and callbacks."""

from __future__ import annotations

import ctypes
import pickle
from collections.abc import Callable
from traceback import FrameSummary
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from giraphy.compiler.datatypes.codec import float_of
from giraphy.compiler.datatypes.heap import Arena, address_of
from giraphy.compiler.machine.linking import FAILED, WRONG_ARRAY, caller
from giraphy.pregel.storage.memory import afford

if TYPE_CHECKING:
    from giraphy.compiler.datatypes.ids import Ids
    from giraphy.compiler.datatypes.words import Layout
    from giraphy.pregel.running.schema import Phase, Schema
    from giraphy.pregel.storage.graph import Graph

# The registers. A sweep is given the first six, and leaves the next three.
SUPERSTEP, NUM_VERTICES, NUM_EDGES, STREAM, COMBINED, LOST, SENT, TOUCHED, FAILED_VERTEX = range(9)
EDGE_VALUES, EDGE_STRIDE, EDGES_WRITABLE, FIRST_BUFFER = range(9, 13)

# Each buffer has two more registers: the address of its first free word, and that of its end.
LOGS = ("direct", "broadcast", "keyed", "remove_edge", "remove_vertex", "add_vertex", "add_edge")
BUFFERS = (*LOGS, "scratch", "kept")  # the arenas for arrays in messages, and for those in values

# What machine code can ask of Python.
RAISED, GROW, WRITE_EDGES, UNWIND, ESCAPE = range(5)
SHOW_INT, SHOW_FLOAT, SHOW_BOOL, SHOW_NONE, SHOW_TUPLE, SHOW_LIST, SHOW_TEXT = range(5, 12)

_LARGE_LOG = 1 << 13  # words; one that is longer is not kept between supersteps


def log_shapes(schema: Schema, phase: Phase) -> dict[str, tuple[int, Layout | None]]:
    """What a record of each log holds: how many slots, rows or keys, and then what value."""
    values = (phase.sends, phase.sends, phase.sends, None, None, schema.value, schema.edge)
    return {name: (1 + name.endswith("edge"), layout) for name, layout in zip(LOGS, values, strict=True)}


class Origin(Protocol):
    """The Python that some machine code was made from."""

    def escape(self, site: int, values: list[Any]) -> BaseException | None:
        """Carry out a `print`, or make the exception of a `raise`."""

    def frame(self, function: int, line: int) -> FrameSummary: ...


class NativeError(Exception):
    """Machine code raised `cause`, in these frames of the user's."""

    def __init__(self, cause: BaseException, frames: list[FrameSummary]) -> None:
        self.cause, self.frames = cause, frames


class Escaped(Exception):
    """What machine code raises once Python has made the exception that the program meant."""


class Frame:
    def __init__(self, graph: Graph, ids: Ids | None = None) -> None:
        self.registers = np.zeros(FIRST_BUFFER + 2 * len(BUFFERS), np.int64)
        self.scratch = Arena()
        self._origin: Origin | None = None
        self._graph, self._ids = graph, ids
        self._logs: dict[int, tuple[np.ndarray, int]] = {}  # each with its address
        self._last_sizes: dict[int, int] = {}
        self._kept: Arena | None = None
        self._edges: np.ndarray | None = None
        self._shown: list[Any] = []
        self._unwound: list[tuple[int, int]] = []
        self._meant: BaseException | None = None
        self._raised: BaseException = RuntimeError("compiled code failed")

    def run(self, origin: Origin | None, entry: Callable[..., int], *arguments: Any) -> int:
        caller.frame, self._origin = self, origin
        result = entry(self.registers, *arguments)
        caller.frame = None
        if result == FAILED:
            raise NativeError(self._raised, [origin.frame(*each) for each in self._unwound[::-1]] if origin else [])
        if result == WRONG_ARRAY:
            raise TypeError("compiled code was given an array of the wrong kind")
        return result

    def point_at_graph(self) -> None:
        graph = self._graph
        edges = graph.default_edge if graph.edge_values is None else graph.edge_values
        if edges is not self._edges:
            self._edges = edges
            self.registers[EDGE_VALUES] = address_of(edges)
            self.registers[EDGE_STRIDE] = 0 if graph.edge_values is None else edges.shape[1]
        self.registers[EDGES_WRITABLE] = 0
        if graph.arena is not self._kept:
            self._kept = graph.arena
            self._point(BUFFERS.index("kept"), 0, 0)

    def take_logs(self) -> dict[str, np.ndarray]:
        """The words in each log that has any, which are good until the next sweep."""
        taken = {}
        for buffer, (log, address) in list(self._logs.items()):
            register = FIRST_BUFFER + 2 * buffer
            if used := (self.registers.item(register) - address) // 8:
                taken[LOGS[buffer]] = log[:used]
                self.registers[register] = address
            if len(log) > _LARGE_LOG:
                del self._logs[buffer]
                self._last_sizes[buffer] = used
                self._point(buffer, 0, 0)
        return taken

    def clear_scratch(self) -> None:
        if self.scratch.size:
            self.scratch = Arena(expected=self.scratch.size * 3 // 4)
            self._point(BUFFERS.index("scratch"), 0, 0)

    def answer(self, request: int, first: int, second: int) -> int:
        """Returns 0 where the machine code must give up. No exception can pass through it."""
        try:
            if request == GROW:
                self._grow(first, second)
            elif request == WRITE_EDGES:
                self._graph.open_edge_values(self.registers.item(SUPERSTEP))
                self.point_at_graph()
                self.registers[EDGES_WRITABLE] = 1
            elif request == UNWIND:
                # A function is on the stack once, or else the earlier frames belong to an exception that was caught.
                self._unwound = [*(self._unwound if all(f != first for f, _ in self._unwound) else ()), (first, second)]
            elif request == RAISED:
                kind, arguments, _ = pickle.loads(ctypes.string_at(first, second))
                texts = [text for text in arguments or () if isinstance(text, str)]
                self._raised = self._meant if kind is Escaped and self._meant else (kind or RuntimeError)(*texts)
            elif request == ESCAPE and self._origin:
                shown, self._shown = self._shown, []
                self._meant = self._origin.escape(first, shown)
                return self._meant is None
            else:
                self._shown.append(self._value(request, first, second))
            return 1
        except BaseException as error:
            self._meant = self._raised = error
            return 0

    def _value(self, request: int, first: int, second: int) -> Any:
        if request in (SHOW_TUPLE, SHOW_LIST):
            items = [self._shown.pop() for _ in range(first)][::-1]
            return tuple(items) if request == SHOW_TUPLE else np.array(items) if second else items
        if request >= SHOW_TEXT:
            width = request - SHOW_TEXT + 1
            return "".join(map(chr, np.frombuffer(ctypes.string_at(first, second * width), f"u{width}")))
        if request == SHOW_INT:
            return self._ids.id(first) if self._ids else first
        return {SHOW_FLOAT: float_of(first), SHOW_BOOL: bool(first), SHOW_NONE: None}[request]

    def afford(self, words: int) -> None:
        afford(8 * words, self._graph.schema.title, self.registers.item(SUPERSTEP))

    def _grow(self, buffer: int, words: int) -> None:
        if buffer >= len(LOGS):
            arena = self.scratch if BUFFERS[buffer] == "scratch" else self._graph.arena
            self.afford(words + (arena.size // 16 if arena is self.scratch else 0))
            memory = arena.new_chunk(words)
            return self._point(buffer, address_of(memory), len(memory))
        old, address = self._logs.get(buffer, (self.registers[:0], 0))
        used = (self.registers.item(FIRST_BUFFER + 2 * buffer) - address) // 8
        self.afford(used + words)
        memory = np.empty(max(2 * used + words, 1024, self._last_sizes.get(buffer, 0)), np.int64)
        memory[:used] = old[:used]
        self._logs[buffer] = memory, address_of(memory)
        self._point(buffer, address_of(memory) + 8 * used, len(memory) - used)

    def _point(self, buffer: int, address: int, words: int) -> None:
        self.registers[FIRST_BUFFER + 2 * buffer : FIRST_BUFFER + 2 * buffer + 2] = address, address + 8 * words
