"""The contract between the engine, which moves bytes and survives failures, and a programming model.

A job is a series of rounds. In each, every partition turns the blocks sent to it in the round before into new blocks
and a summary, and the merged summaries decide the next round. Supersteps are rounds, and so are the steps that build
the graph or apply mutations. All of it is deterministic, which is what lets the engine replay any part.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from hdfs_io.selection import Selection

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from hdfs_io.plain_text import Scanner
    from hdfs_io.rows import Rows

# Named, flat, contiguous arrays of plain numbers. Once handed to the engine a block is never written to again: it may
# be read later by another thread, a socket or a checkpoint. Its receiver must not write to it either.
Block: TypeAlias = "dict[str, np.ndarray]"
# (sender, block), in order of sender. In the first round the blocks are those of `Intake.route`, in input order.
Inbox: TypeAlias = "Sequence[tuple[int, Block]]"
ROWS_IN_A_BLOCK = 2048  # of the input, where it has them: a block then costs little beside what it holds


@dataclass(slots=True)
class Round:
    """What all partitions do next. It holds the model's whole master-side state, so any task can plan the next."""

    phase: str  # the model's own word
    superstep: int = 0
    context: Any = None  # stored in checkpoints: built-in types, arrays and the user's own objects only
    is_superstep: bool = False  # timed and reported as one
    can_checkpoint: bool = False  # the partitions can be saved just before this round
    light: bool = False  # so little work that handing it to threads would cost more
    sparse: bool = field(default=False, kw_only=True)  # a partition that is resting and gets nothing need not run
    final: bool = False  # nothing runs: the output is written instead
    active: int = 0  # vertices that ran in the latest superstep
    messages: int = 0  # sent in the latest superstep, before combining
    notes: tuple[str, ...] = ()  # lines for the user's terminal, each given once: traces, warnings


@dataclass(slots=True)
class Outcome:
    blocks: dict[int, Block]  # by receiving partition; none for one that gets nothing
    summary: Any  # picklable, small, and merged by `Model.merge`
    # What is too little to be worth blocks: rows of int64, as wide in all partitions. The top 16 bits of each are its
    # receiver, and the next 16 its sender. They arrive `gathered`, in blocks whose own senders are negative.
    records: np.ndarray | None = None
    resting: bool = False  # in a sparse round that brings it nothing, it would send nothing and say None


def gathered(records: Sequence[np.ndarray]) -> dict[int, Block]:
    """Those of several partitions, given in order of sender, as one block for each receiver."""
    import numpy as np

    rows = records[0] if len(records) == 1 else np.concatenate(records)
    receivers = rows.view(np.uint16)[:, 3]
    rows, counts = rows.take(receivers.argsort(kind="stable"), axis=0), np.bincount(receivers)
    blocks, start = {}, 0
    for receiver in counts.nonzero()[0].tolist():
        stop = start + counts.item(receiver)
        blocks[receiver], start = {"records": rows[start:stop]}, stop
    return blocks


@dataclass(slots=True)
class Snapshot:
    """A partition at rest. Later rounds must leave these arrays as they are: they are written while those run."""

    state: Block
    topology: Block = field(default_factory=dict)
    topology_version: int = 0  # changes whenever `topology` does, so that an unchanged one is stored once


@dataclass(slots=True)
class Intake:
    """Both are called from several threads, perhaps while `Model.prepare` runs."""

    route: Callable[[Rows], dict[int, Block]]  # deals a batch of input to its owners
    scan: Scanner | None = None  # reads plain text. `route` must then take names as Spans too


class Partition(Protocol):
    def advance(self, round: Round, inbox: Inbox) -> Outcome:
        """Run one round. Called from any thread, beside other partitions."""

    def snapshot(self) -> Snapshot:
        """Called between any two rounds to move or spill the partition, and where `can_checkpoint` to save it."""

    def table(self, edges: bool) -> pa.Table:
        """The output: (id, value), or (source, target, value), or other records. If large, an iterator of tables."""


class Context(Partition, Protocol):
    """A worker's hooks. `begin` runs before the round of the partitions in its care, and `advance` after them."""

    def begin(self, round: Round, inbox: Inbox) -> None: ...


class Channel(Protocol):
    """Traffic between partitions inside a round, in order for each pair. Its use rules out confined recovery."""

    def send(self, sender: int, receiver: int, block: Block) -> None: ...

    def listen(self, receiver: int, handler: Callable[[int, Block], None]) -> None:
        """Have `handler(sender, block)` called for all that comes, or came already. It must not block."""


class Model(Protocol):
    """One program as the engine sees it. Each task makes one, and a new one whenever the job rolls back."""

    partitions: int
    # Contexts are numbered after the partitions. Context `partitions + c` stays on one task with every partition p for
    # which p % contexts == c. Zero for a program without worker hooks.
    contexts: int
    reads_rows: bool  # the engine reads the input and hands it to an `intake`
    concurrent: bool  # partitions wait for each other within a round, over the Channel, so each needs a thread

    def prepare(self) -> None:
        """Compile, or whatever else can be done while the input loads. Workers call it before the first round."""

    def intake(self, size: int, whole: bool) -> Intake:
        """For one reading of an input of `size` bytes. If `whole`, its blocks mix with none of another's."""

    def create(self, index: int) -> Partition: ...

    def restore(self, index: int, snapshot: Snapshot) -> Partition: ...

    def merge(self, left: Any, right: Any) -> Any:
        """Combine the summaries of two neighbouring runs of partitions, changing neither."""

    def plan(self, previous: Round | None, summary: Any) -> Round:
        """The master's part: the first round, or the one after `previous`, which it leaves unchanged."""

    def plan_repair(self, interrupted: Round, lost: Collection[int]) -> Round | None:
        """The first round of optimistic recovery, or None where the job must start over.

        The lost partitions are new, and get their input again in that round. The others may or may not have run
        `interrupted`, and every block that was under way is gone.
        """

    def figures(self, round: Round) -> dict[str, Any]:
        """For the report, as JSON: `compiled`, `vertices`, `edges`, `aggregators` and `counters`."""

    def abandon(self) -> None:
        """The job rolls back or ends: make any `advance` that is waiting return or raise."""


@dataclass(frozen=True)
class Settings:
    """What a model needs to know of the job."""

    partitions: int
    workers: int  # as first submitted: failures and resuming do not change it
    mode: str = "auto"
    names: bool = False  # ids are text
    weighted: bool = False  # some of the input may have weights
    undirected: bool = False  # the input or the user says that each edge goes both ways
    max_supersteps: int | None = None
    seed: int = 0
    trace_vertex: str | None = None
    selection: Selection = field(default_factory=Selection, kw_only=True)  # of the input's rows and columns
    files: str = "."  # the directory that holds the job's side files
    key_order: bool = False  # names order by their keys: the job goes on from a checkpoint that was made so
    # The first id that each partition owns, and the last of all. Others are hashed, as all are if this is empty.
    ranges: tuple[int, ...] = field(default=(), kw_only=True)
    output_edges: bool = False  # the edges' values are written, and not the vertices'
