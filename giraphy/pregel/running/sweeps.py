"""What the two executors are given, and what they give back. A sweep runs a phase on a partition's awake vertices."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from giraphy.api.computation import Computation
from giraphy.compiler.attributes import Reading
from giraphy.compiler.schema import Phase, Schema
from giraphy.pregel.messaging.boxes import Combiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.inbox import Mailroom
from giraphy.pregel.messaging.outbox import Outbox
from giraphy.pregel.storage.graph import Graph

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable


class Workspace(Protocol):
    """What a sweep touches of a partition."""

    graph: Graph
    names: NameTable | None
    mail: Mailroom
    outbox: Outbox
    frame: Frame


class Swept(NamedTuple):
    sent: int
    logs: dict[str, np.ndarray]
    aggregates: dict[str, Any] | None
    counters: dict[str, int] | None
    kind: int = 0  # if not 0, each logged message is a bare word of this word kind
    warnings: tuple[str, ...] = ()  # each text is shown once in a job


class Executor(Protocol):
    reason: str | None  # why the program is interpreted, if it is

    def combiner(self, phase: Phase, partition: Workspace) -> Combiner | None: ...

    def sweep(self, partition: Workspace, stage: Stage, lost: bool) -> Swept:
        """Also empties the mailroom, and leaves in its list the vertices that stay awake."""


@dataclass(slots=True)
class Stage:
    """One superstep, as all partitions that share a copy of the program see it."""

    schema: Schema
    program: Computation
    executor: Executor
    phase: Phase
    numbers: tuple[int, int, int, int]  # the superstep, the vertices, the edges, and the seed of `random`
    values: dict[str, Any]  # of the aggregators that have one
    readings: dict[str, Reading]  # of the program's attributes, for compiled code
    prepared: dict[Any, Any] = field(default_factory=dict)  # the executor's own

    def aggregated(self, name: str) -> Any:
        return aggregated(self.schema, self.values, name)

    def failed_at(self, id: Any) -> str:
        return f".{self.phase.name} failed at vertex {id!r} in superstep {self.numbers[0]}"


def aggregated(schema: Schema, values: dict[str, Any], name: str) -> Any:
    reducer = schema.aggregator(name).reducer
    if name not in values:
        return reducer.identity()
    return _read_only(values[name]) if reducer.layout.addresses else values[name]


def beyond_64_bits(schema: Schema, values: dict[str, Any]) -> list[str]:
    """The aggregators whose values do not fit their records."""
    return [name for name, value in values.items() if schema.aggregators[name].reducer.layout.is_exceeded_by(value)]


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return tuple.__new__(type(value), map(_read_only, value)) if isinstance(value, tuple) else value
