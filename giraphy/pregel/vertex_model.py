"""A vertex program as the engine sees it."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from giraphy.api.computation import Computation
from giraphy.compiler.datatypes.ids import Name
from giraphy.compiler.machine.cache import source_digest
from giraphy.compiler.machine.linking import start_llvm
from giraphy.compiler.schema import Schema
from giraphy.pregel import array_loops, summary
from giraphy.pregel.intake import edge_loops, text_loops
from giraphy.pregel.intake.dealing import Dealer
from giraphy.pregel.intake.name_post import new_marks
from giraphy.pregel.intake.scanning import scan
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.partition import VertexPartition
from giraphy.pregel.planning import Planner
from giraphy.pregel.running.copies import bind, parse_id
from giraphy.pregel.running.hooks import WorkerContext
from giraphy.pregel.running.stages import Stages
from giraphy.pregel.storage import name_loops
from giraphy.rounds import Block, Intake, Partition, Round, Settings, Snapshot

if TYPE_CHECKING:
    from hdfs_io.rows import Rows


class VertexModel:
    reads_rows = True
    concurrent = False

    def __init__(self, program: Computation, settings: Settings) -> None:
        self.settings, self.partitions = settings, settings.partitions
        Name.key_order = settings.key_order
        self.program, ids = bind(program, settings.names)
        self.schema = Schema(self.program)
        self._traced: int | None = None
        if settings.trace_vertex is not None:
            id = parse_id(settings.trace_vertex, settings.names)
            ids.append(("--trace-vertex", settings.trace_vertex, id))
            self._traced = None if id is None else int(id)
        self._stages = Stages(self.program, self.schema, settings)
        self.contexts = self._stages.contexts
        self.router = Router(self.program, self.schema, settings, self._stages.executors.partitioner)
        self._planner = Planner(self.program, self.schema, settings, ids)

    @staticmethod
    def warm_up() -> None:
        start_llvm()
        source_digest()

    def prepare(self) -> None:
        for loops in (text_loops, edge_loops, array_loops, *[name_loops] * self.settings.names):
            loops.kernel.load()
        self._stages.executors.prepare(self.program)

    def intake(self, size: int, whole: bool) -> Intake:
        marks = new_marks(size) if whole and self.settings.names else None
        return Intake(Dealer(self.program, self.schema, self.router, self.settings.names, marks).route, scan)

    def route(self, rows: Rows) -> dict[int, Block]:
        return self.intake(0, False).route(rows)

    def create(self, index: int) -> Partition:
        return self.restore(index, None)

    def restore(self, index: int, snapshot: Snapshot | None) -> Partition:
        if index < self.partitions:
            return VertexPartition(index, self._stages, self.router, self._traced, snapshot)
        worker = index - self.partitions
        self._stages.workers[worker] = WorkerContext(worker, self.program, self.schema, self.settings, snapshot)
        return self._stages.workers[worker]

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
