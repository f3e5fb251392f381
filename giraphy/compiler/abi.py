"""What machine code and the Python that calls it agree on: registers, buffers, callbacks and errors."""

from __future__ import annotations

from traceback import FrameSummary
from typing import Any, Protocol

from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Phase, Schema

GONE, HALTED, ACTIVE = range(3)  # a vertex's status. One that is gone keeps its number, since links point at it

# The registers. A sweep is given the first six, and leaves the next three.
SUPERSTEP, NUM_VERTICES, NUM_EDGES, STREAM, COMBINED, LOST, SENT, TOUCHED, FAILED_VERTEX = range(9)
EDGE_VALUES, EDGE_STRIDE, EDGES_WRITABLE, FIRST_BUFFER = range(9, 13)

# Each buffer has two more registers: the address of its first free word, and that of its end.
LOGS = ("direct", "broadcast", "keyed", "remove_edge", "remove_vertex", "add_vertex", "add_edge")
BUFFERS = (*LOGS, "scratch", "kept")  # the arenas for arrays in messages, and for those in values

# What machine code can ask of Python.
RAISED, GROW, WRITE_EDGES, UNWIND, ESCAPE = range(5)
SHOW_INT, SHOW_FLOAT, SHOW_BOOL, SHOW_NONE, SHOW_TUPLE, SHOW_LIST, SHOW_TEXT = range(5, 12)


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
