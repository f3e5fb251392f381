"""A query as the engine sees it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from giraphy.job import Job
from giraphy.patterns import loops, steering
from giraphy.patterns.budget import Budget
from giraphy.patterns.loading import Loader
from giraphy.patterns.partition import PatternPartition, Shared
from giraphy.patterns.planning import plan_of
from giraphy.patterns.query import Query
from giraphy.pregel import array_loops
from giraphy.pregel.intake import text_loops
from giraphy.pregel.intake.scanning import scan
from giraphy.pregel.storage import name_loops
from giraphy.rounds import Intake, Round, Settings, Snapshot


class PatternModel:
    contexts = 0
    reads_rows = True
    concurrent = False

    def __init__(self, query: Query, settings: Settings, job: Job) -> None:
        self.partitions, self._names = settings.partitions, settings.names
        plan, budget = plan_of(query, settings.names, settings.undirected), Budget.of(job.memory, job.threads)
        checkpoints = job.checkpoint_dir or f"{job.directory}/checkpoints", job.hdfs_client
        self._shared = Shared(query, plan, Loader(query, plan, settings), settings.partitions, checkpoints)
        self._steering = steering.Steering(query, plan, settings, budget, job.id)

    def prepare(self) -> None:
        for module in (text_loops, array_loops, loops, *[name_loops] * self._names):
            module.kernel.load()

    def intake(self, size: int, whole: bool) -> Intake:
        return Intake(self._shared.loader.route, scan)

    def create(self, index: int) -> PatternPartition:
        return PatternPartition(index, self._shared)

    def restore(self, index: int, snapshot: Snapshot) -> PatternPartition:
        return PatternPartition(index, self._shared, snapshot)

    def merge(self, left: Any, right: Any) -> Any:
        return steering.merge(left, right)

    def plan(self, previous: Round | None, summary: Any) -> Round:
        return self._steering.plan(previous, summary)

    def plan_repair(self, interrupted: Round, lost: Collection[int]) -> Round | None:
        return None

    def figures(self, round: Round) -> dict[str, Any]:
        return self._steering.figures(round)

    def abandon(self) -> None:
        """Nothing waits inside a round."""
