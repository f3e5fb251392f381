"""A vertex program as the engine sees it."""

from __future__ import annotations

import threading
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from giraphy.api.computation import Computation
from giraphy.compiler.datatypes import array_loops
from giraphy.compiler.datatypes.ids import mix, wrapped
from giraphy.pregel import summary
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.partition import VertexPartition
from giraphy.pregel.planning import Planner
from giraphy.pregel.running.copies import State, bind, parse_id
from giraphy.pregel.running.executors import Executors
from giraphy.pregel.running.hooks import WorkerContext
from giraphy.pregel.running.schema import Schema
from giraphy.pregel.running.sweeps import GOLDEN, Stage
from giraphy.rounds import Block, Partition, Round, Settings, Snapshot

if TYPE_CHECKING:
    from hdfs_io.rows import Rows


class VertexModel:
    reads_rows = True
    concurrent = False

    def __init__(self, program: Computation, settings: Settings) -> None:
        self.settings, self.partitions = settings, settings.partitions
        self.program, ids = bind(program, settings.names)
        self.schema = Schema(self.program)
        self.contexts = settings.workers if self.schema.has_hooks else 0
        self.traced: int | None = None
        if settings.trace_vertex is not None:
            id = parse_id(settings.trace_vertex, settings.names)
            ids.append(("--trace-vertex", settings.trace_vertex, id))
            self.traced = None if id is None else int(id)
        self.executors = Executors(self.schema, settings)
        self.router = Router(self.program, self.schema, settings, self.executors)
        self._planner = Planner(self.program, self.schema, settings, ids)
        self._state = State(self.program, self.schema)
        self._workers: dict[int, WorkerContext] = {}
        self._stages: dict[int, tuple[Round, Stage]] = {}  # the latest, for each worker
        self._staging = threading.Lock()

    def prepare(self) -> None:
        array_loops.kernel.load()
        self.executors.prepare(self.program)

    def route(self, rows: Rows) -> dict[int, Block]:
        return self.router.route(rows)

    def create(self, index: int) -> Partition:
        return self.restore(index, None)

    def restore(self, index: int, snapshot: Snapshot | None) -> Partition:
        if index < self.partitions:
            return VertexPartition(self, index, snapshot)
        self._workers[index - self.partitions] = WorkerContext(self, index - self.partitions, snapshot)
        return self._workers[index - self.partitions]

    def stage(self, partition: int, round: Round) -> Stage:
        worker = partition % self.contexts if self.contexts else 0
        with self._staging:
            latest, stage = self._stages.get(worker, (None, None))
            if latest is round and stage is not None:
                return stage
            context = round.context
            if self.contexts:
                program = self._workers[worker].program
            elif latest is not None and stage is not None and latest.context["state"] == context["state"]:
                program = stage.program
            else:
                program = self._state.fresh(context["state"])
            phase = self.schema.steps[context["phase"] if context["lost"] is None else "compensate"]
            stream = wrapped(mix(mix(self.settings.seed + GOLDEN) + round.superstep))
            numbers = round.superstep, context["vertices"], context["edges"], stream
            # A hook that runs with every superstep may have changed a table in place.
            readings = {} if stage is None or self.schema.has_superstep_hooks else dict(stage.readings)
            executor = self.executors.choose(program, phase, readings)
            stage = Stage(self.schema, program, executor, phase, numbers, context["aggregated"], readings)
            self._stages[worker] = round, stage
            return stage

    def merge(self, left: Any, right: Any) -> Any:
        return summary.merge(self.schema, left, right)

    def plan(self, previous: Round | None, summary: Any) -> Round:
        return self._planner.plan(previous, summary)

    def plan_repair(self, interrupted: Round, lost: Collection[int]) -> Round | None:
        return self._planner.plan_repair(interrupted, lost)

    def figures(self, round: Round) -> dict[str, Any]:
        return self._planner.figures(round)

    def abandon(self) -> None:
        """Nothing waits inside a round."""
