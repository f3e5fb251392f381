"""What machine code and the Python that calls it agree on: registers, buffers, callbacks and outcomes."""

from __future__ import annotations

from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.schema import Phase, Schema

GONE, HALTED, ACTIVE = range(3)  # a vertex's status. One that is gone keeps its number, since links point at it

# The registers. A sweep is given these,
SUPERSTEP, NUM_VERTICES, NUM_EDGES, STREAM, COMBINED, LOST, MESSAGE_KIND = range(7)
EDGE_VALUES, EDGE_STRIDE, EDGES_WRITABLE = range(7, 10)
NAMES = 10  # nine of them, from NameTable.addresses
# and keeps these true of the vertices that it has finished.
POSITION, STILL_AWAKE, SENT = range(19, 22)
SITE, ANSWER = 22, 23  # where it gave up; a slot with what Python was asked for
# Objects are cut from the heap, and when that is used up the collector gives blocks.
HEAP_START, HEAP_FREE, HEAP_END, STACK_TOP, COLLECTOR, BLOCKS, BLOCK_COUNT, BLOCK_ROOM, ALLOWANCE = range(25, 34)
# In a superstep of waves: the address of WAVE_WORDS, that of `next_wave`, whether the sweep calls it, and its result.
WAVES, NEXT_WAVE, CHAINING, WAVE_SIZE = range(34, 38)

# Each buffer has three more: an address, and how many words are used and there are. An arena's are of its last chunk.
LOGS = ("direct", "broadcast", "keyed", "remove_edge", "remove_vertex", "add_vertex", "add_edge")
OWN_LOGS = ("queue", "aggregated", "deferred", "uncombined", "journal", "draft", "visited")
ARENAS = ("scratch", "kept")  # for what messages point at, and for what values do
BUFFERS = {name: 38 + 3 * number for number, name in enumerate((*LOGS, *OWN_LOGS, *ARENAS))}
ADDRESS, USED, ROOM = range(3)
REGISTERS = 38 + 3 * len(BUFFERS)

GROW, WRITE_EDGES, LOAD_COLLECTOR, CALL = range(4)  # what machine code can ask of Python
FINISHED, PAUSED, GAVE_UP = 0, 1, -1  # how a sweep returns. It pauses for its logs to be emptied

BUCKETS = 1024  # into which a superstep's window of priorities is cut
WAVE_FIGURES = ("size", "bucket", "far_count", "waiting", "lowest", "ran", "stayed", "work", "waste")  # which change
WAVE_WORDS = (
    *WAVE_FIGURES,
    *("low", "limit", "scale", "budget", "many_words", "many_edges"),
    *("vertices", "lanes", "gone", "own_start", "own_stop", "linked"),
    *("status", "keys", "starts", "degrees", "slots", "link", "mail", "mail_counts", "awake"),
    *("box", "counts", "touched", "trays", "far", "heads"),
)

# Reasons for giving up on which the executor acts.
OVERFLOW = "an integer passed 64 bits"
UNFORESEEN = "a value is of a type that was not foreseen"
NO_MEMORY = "memory ran short"
NO_SOURCE = "its source text cannot be found, or has changed since it was imported: put it in a file"


def log_shapes(schema: Schema, phase: Phase) -> dict[str, tuple[int, Layout | None]]:
    """What a record of each log holds: how many slots, rows or keys, and then what value."""
    values = (phase.sends, phase.sends, phase.sends, None, None, schema.value, schema.edge)
    return {name: (1 + name.endswith("edge"), layout) for name, layout in zip(LOGS, values, strict=True)}
