"""What a partition shares with the machine code that runs on it: registers, growing buffers, and callbacks."""

from __future__ import annotations

import ctypes
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from giraphy import memory
from giraphy.compiler import abi
from giraphy.compiler.datatypes.codec import float_of
from giraphy.compiler.datatypes.heap import Arena, address_of
from giraphy.compiler.datatypes.ids import Ids
from giraphy.compiler.machine.linking import FAILED, WRONG_ARRAY, caller
from giraphy.errors import ProgramError
from giraphy.pregel.storage.graph import Graph

_LARGE_LOG = 1 << 13  # words; one that is longer is not kept between supersteps


class Frame:
    def __init__(self, graph: Graph, ids: Ids | None = None) -> None:
        self.registers = np.zeros(abi.FIRST_BUFFER + 2 * len(abi.BUFFERS), np.int64)
        self.scratch = Arena()
        self._origin: abi.Origin | None = None
        self._graph, self._ids = graph, ids
        self._logs: dict[int, tuple[np.ndarray, int]] = {}  # each with its address
        self._last_sizes: dict[int, int] = {}
        self._kept: Arena | None = None
        self._edges: np.ndarray | None = None
        self._shown: list[Any] = []
        self._unwound: list[tuple[int, int]] = []
        self._meant: BaseException | None = None
        self._raised: BaseException = RuntimeError("compiled code failed")

    def run(self, origin: abi.Origin | None, entry: Callable[..., int], *arguments: Any) -> int:
        caller.frame, self._origin = self, origin
        result = entry(self.registers, *arguments)
        caller.frame = None
        if result == FAILED:
            raise abi.NativeError(self._raised, [origin.frame(*each) for each in self._unwound[::-1]] if origin else [])
        if result == WRONG_ARRAY:
            raise TypeError("compiled code was given an array of the wrong kind")
        return result

    def point_at_graph(self) -> None:
        graph = self._graph
        edges = graph.default_edge if graph.edge_values is None else graph.edge_values
        if edges is not self._edges:
            self._edges = edges
            self.registers[abi.EDGE_VALUES] = address_of(edges)
            self.registers[abi.EDGE_STRIDE] = 0 if graph.edge_values is None else edges.shape[1]
        self.registers[abi.EDGES_WRITABLE] = 0
        if graph.arena is not self._kept:
            self._kept = graph.arena
            self._point(abi.BUFFERS.index("kept"), 0, 0)

    def take_logs(self) -> dict[str, np.ndarray]:
        """The words in each log that has any, which are good until the next sweep."""
        taken = {}
        for buffer, (log, address) in list(self._logs.items()):
            register = abi.FIRST_BUFFER + 2 * buffer
            if used := (self.registers.item(register) - address) // 8:
                taken[abi.LOGS[buffer]] = log[:used]
                self.registers[register] = address
            if len(log) > _LARGE_LOG:
                del self._logs[buffer]
                self._last_sizes[buffer] = used
                self._point(buffer, 0, 0)
        return taken

    def clear_scratch(self) -> None:
        if self.scratch.size:
            self.scratch = Arena(expected=self.scratch.size * 3 // 4)
            self._point(abi.BUFFERS.index("scratch"), 0, 0)

    def answer(self, request: int, first: int, second: int) -> int:
        """Returns 0 where the machine code must give up. No exception can pass through it."""
        try:
            if request == abi.GROW:
                self._grow(first, second)
            elif request == abi.WRITE_EDGES:
                self._graph.open_edge_values(self.registers.item(abi.SUPERSTEP))
                self.point_at_graph()
                self.registers[abi.EDGES_WRITABLE] = 1
            elif request == abi.UNWIND:
                # A function is on the stack once, or else the earlier frames belong to an exception that was caught.
                self._unwound = [*(self._unwound if all(f != first for f, _ in self._unwound) else ()), (first, second)]
            elif request == abi.RAISED:
                kind, arguments, _ = pickle.loads(ctypes.string_at(first, second))
                texts = [text for text in arguments or () if isinstance(text, str)]
                self._raised = self._meant if kind is abi.Escaped and self._meant else (kind or RuntimeError)(*texts)
            elif request == abi.ESCAPE and self._origin:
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
        if request in (abi.SHOW_TUPLE, abi.SHOW_LIST):
            items = [self._shown.pop() for _ in range(first)][::-1]
            return tuple(items) if request == abi.SHOW_TUPLE else np.array(items) if second else items
        if request >= abi.SHOW_TEXT:
            width = request - abi.SHOW_TEXT + 1
            return "".join(map(chr, np.frombuffer(ctypes.string_at(first, second * width), f"u{width}")))
        if request == abi.SHOW_INT:
            return self._ids.id(first) if self._ids else first
        return {abi.SHOW_FLOAT: float_of(first), abi.SHOW_BOOL: bool(first), abi.SHOW_NONE: None}[request]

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

    def _grow(self, buffer: int, words: int) -> None:
        if buffer >= len(abi.LOGS):
            arena = self.scratch if abi.BUFFERS[buffer] == "scratch" else self._graph.arena
            self.afford(words + (arena.size // 16 if arena is self.scratch else 0))
            chunk = arena.new_chunk(words)
            return self._point(buffer, address_of(chunk), len(chunk))
        old, address = self._logs.get(buffer, (self.registers[:0], 0))
        used = (self.registers.item(abi.FIRST_BUFFER + 2 * buffer) - address) // 8
        self.afford(used + words)
        chunk = np.empty(max(2 * used + words, 1024, self._last_sizes.get(buffer, 0)), np.int64)
        chunk[:used] = old[:used]
        self._logs[buffer] = chunk, address_of(chunk)
        self._point(buffer, address_of(chunk) + 8 * used, len(chunk) - used)

    def _point(self, buffer: int, address: int, words: int) -> None:
        self.registers[abi.FIRST_BUFFER + 2 * buffer : abi.FIRST_BUFFER + 2 * buffer + 2] = address, address + 8 * words
