"""Choosing, for each phase, between compiled code and the interpreter."""

from __future__ import annotations

import inspect
import threading
from typing import Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.api.program import parameters_of
from giraphy.api.source_text import plain_function
from giraphy.compiler.abi import NativeError
from giraphy.compiler.attributes import Reading
from giraphy.compiler.blueprint import Blueprint
from giraphy.compiler.compilation import Compilation
from giraphy.compiler.schema import Phase, Schema
from giraphy.compiler.survey import Survey
from giraphy.errors import InputError
from giraphy.pregel.failures import program_error
from giraphy.pregel.messaging.boxes import Combiner, NativeCombiner, built_in_combiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.routing import CompiledPartitioner
from giraphy.pregel.running.compiled import Compiled
from giraphy.pregel.running.interpreted import Interpreter
from giraphy.pregel.running.sweeps import Executor, Workspace
from giraphy.pregel.storage.graph import Graph
from giraphy.rounds import Settings


class Executors:
    def __init__(self, schema: Schema, settings: Settings) -> None:
        self._schema, self._mode, self._names = schema, settings.mode, settings.names
        self._interpreter = Interpreter("")
        self.reason: str | None = "" if self._mode == "interpreted" else None  # what `prepare` found
        self._annotations = {name: parameter.type for name, parameter in parameters_of(schema.cls).items()}
        self._named: dict[str, list[str]] = {}
        self._chosen: dict[Any, Executor] = {}
        members = {name: inspect.getattr_static(schema.cls, name) for name in dir(schema.cls) if name[:2] != "__"}
        self._class_values = {name for name, member in members.items() if not plain_function(member)}
        self._helpers: dict[str, Any] = {}
        self._lock = threading.RLock()

    def prepare(self, program: Computation) -> None:
        self.partitioner()
        for phase in self._schema.phases.values():
            if self._mode == "interpreted":
                _ = phase.combiner and built_in_combiner(phase.combiner)
                continue
            self._native_combiner(phase)
            if not self._awaits_attributes(program, phase):
                self.reason = self.reason or self.choose(program, phase, {}).reason

    def _awaits_attributes(self, program: Computation, phase: Phase) -> bool:
        """Whether the phase reads an attribute that gets its type only once the master or a hook has run."""
        unset = {name for name in self._schema.set_by_overseers() if getattr(program, name, None) is None}
        return not unset.isdisjoint(set(self._names_in(phase)) - self._annotations.keys())

    def choose(self, program: Computation, phase: Phase, readings: dict[str, Reading]) -> Executor:
        """Brings up to date the `readings` of the attributes that the phase may use."""
        if self._mode == "interpreted":
            return self._interpreter
        with self._lock:
            attributes = {}
            for name in self._names_in(phase):
                if name in vars(program) or name in self._class_values:
                    value = getattr(program, name)
                    if name not in readings or readings[name].value is not value:
                        readings[name] = Reading(value, self._annotations.get(name))
                    attributes[name] = readings[name].attribute
            key = phase.name, *attributes.items()
            if (executor := self._chosen.get(key)) is None:
                executor = self._chosen[key] = self._compile(Blueprint(self._schema, phase, attributes))
            return executor

    def _names_in(self, phase: Phase) -> list[str]:
        if phase.name not in self._named:
            names = Blueprint(self._schema, phase, {}).survey().names - vars(Computation).keys()
            self._named[phase.name] = sorted(name for name in names if not name.startswith("__"))
        return self._named[phase.name]

    def _compile(self, blueprint: Blueprint) -> Executor:
        code = Compilation(self._schema, self._names, "sweep", blueprint, blueprint.survey())
        reason = code.reason
        if self._names and callable(self._schema.partitioner):
            reason = "its partitioner needs the text of every name, which compiled code does not carry"
        if reason is None:
            return Compiled(blueprint, code, self._combiner)
        if self._mode == "compiled":
            raise InputError(f"{self._schema.title} cannot be compiled: {reason}")
        return Interpreter(reason)

    def _combiner(self, phase: Phase, partition: Workspace) -> Combiner | None:
        return self._native_combiner(phase) or self._interpreter.combiner(phase, partition)

    def _native_combiner(self, phase: Phase) -> NativeCombiner | None:
        if phase.name not in self._helpers and (reducer := phase.combiner):
            native = built_in_combiner(reducer)
            if native is None and not reducer.layout.has_objects:
                survey = Survey([reducer.layout, reducer.operation])
                code = Compilation(self._schema, self._names, "combiner", reducer, survey)
                native = None if code.reason else NativeCombiner(code.unit, code)
            self._helpers[phase.name] = native
        return self._helpers.get(phase.name)

    def partitioner(self) -> CompiledPartitioner | None:
        """The user's partitioner as machine code, if there is one and it compiles."""
        schema = self._schema
        if self._mode == "interpreted" or self._names or not inspect.isfunction(schema.partitioner):
            return None
        if "partitioner" not in self._helpers:
            survey = Survey([schema.partitioner])
            self._helpers["partitioner"] = Compilation(schema, False, "partitioner", schema.partitioner, survey)
        code = self._helpers["partitioner"]

        def owners(keys: np.ndarray, partitions: int) -> np.ndarray:
            found = np.empty(len(keys), np.int32)
            try:
                done = Frame(Graph(schema, partitions)).run(code, code.unit.entries["owners"], keys, partitions, found)
            except NativeError as error:
                raise program_error(schema, ".partitioner failed", error.cause, error.frames) from None
            return found[:done]

        return None if code.reason else owners
