"""Sets the stage for each superstep once, for all the partitions that share a copy of the program."""

from __future__ import annotations

import threading

from giraphy.api.computation import Computation
from giraphy.compiler.datatypes.ids import GOLDEN, mix, wrapped
from giraphy.compiler.schema import Schema
from giraphy.pregel.running.copies import State
from giraphy.pregel.running.executors import Executors
from giraphy.pregel.running.hooks import WorkerContext
from giraphy.pregel.running.sweeps import Stage
from giraphy.rounds import Round, Settings


class Stages:
    def __init__(self, program: Computation, schema: Schema, settings: Settings) -> None:
        self.schema, self.settings = schema, settings
        self.executors = Executors(schema, settings)
        self.contexts = settings.workers if schema.has_hooks else 0
        self.workers: dict[int, WorkerContext] = {}  # those on this task, each with its own copy
        self._state = State(program, schema)
        self._latest: dict[int, tuple[Round, Stage]] = {}  # for each worker
        self._lock = threading.Lock()

    def of(self, partition: int, round: Round) -> Stage:
        worker = partition % self.contexts if self.contexts else 0
        with self._lock:
            latest, stage = self._latest.get(worker, (None, None))
            if latest is round and stage is not None:
                return stage
            context = round.context
            if self.contexts:
                program = self.workers[worker].program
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
            self._latest[worker] = round, stage
            return stage
