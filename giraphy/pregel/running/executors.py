"""Choosing, for each phase, between compiled code and the interpreter."""

from __future__ import annotations

import inspect
import threading
from typing import Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.api.program import parameters_of
from giraphy.api.source_text import plain_function
from giraphy.compiler.abi import NO_SOURCE
from giraphy.compiler.attributes import Attribute, Reading, describe
from giraphy.compiler.blueprint import Blueprint, Guesses, messages_channel
from giraphy.compiler.compilation import Compilation
from giraphy.compiler.schema import Phase, Schema
from giraphy.compiler.survey import Survey
from giraphy.errors import InputError
from giraphy.pregel.messaging.boxes import Combiner, NativeCombiner, built_in_combiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.messaging.routing import CompiledPartitioner
from giraphy.pregel.messaging.waves import wave_code
from giraphy.pregel.running.compiled import Compiled
from giraphy.pregel.running.interpreted import Interpreter
from giraphy.pregel.running.native import NativeSweep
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
        self._guesses, self._hooks_change_globals = Guesses(), schema.hooks_reach_globals()
        self._lock = threading.RLock()

    def prepare(self, program: Computation) -> None:
        self.partitioner()
        for phase in self._schema.phases.values():
            kind = 0
            if phase.in_waves:
                wave_code(phase, self._names)
            if self._mode != "interpreted" and not self._awaits_attributes(program, phase):
                executor = self.choose(program, phase, {})
                self.reason = self.reason or executor.reason
                kind = executor.native.kind if isinstance(executor, Compiled) else 0
            if reducer := phase.narrowed(kind).combiner:
                _ = built_in_combiner(reducer, self._names) or self._mode == "interpreted" or self._own_combiner(phase)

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
                        form = describe(value, self._annotations.get(name), self._schema.classes, self._names)
                        readings[name] = Reading(value, form)
                    attributes[name] = readings[name].attribute
            key = phase.name, *attributes.items(), self._hooks_change_globals and self._survey(phase).digest
            if (executor := self._chosen.get(key)) is None:
                executor = self._chosen[key] = self._executor(phase, attributes)
            return executor

    def _survey(self, phase: Phase) -> Survey:
        return Blueprint(self._schema, phase, {}, {}).survey()

    def _names_in(self, phase: Phase) -> list[str]:
        if phase.name not in self._named:
            names = self._survey(phase).names
            self._named[phase.name] = sorted(name for name in names if not name.startswith("__"))
        return self._named[phase.name]

    def _compilation(self, builder: str, subject: Any, survey: Survey, wraps: bool = False) -> Compilation:
        schema = self._schema
        wraps = wraps or schema.machine_integers
        return Compilation(builder, subject, survey, schema.cls._sources, schema.classes, self._names, wraps)

    def _executor(self, phase: Phase, attributes: dict[str, Attribute]) -> Executor:
        def compile(wraps: bool) -> NativeSweep:
            with self._lock:
                blueprint = Blueprint(self._schema, phase, attributes, self._guesses.plain())
                native = NativeSweep(blueprint, self._compilation("sweep", blueprint, blueprint.survey(), wraps))
                self._guesses.absorb(native.guesses)
                return native

        native = compile(False)
        if (reason := native.code.reason) is None:
            return Compiled(native, compile, self._guesses, self._combiner)
        # Release 0.1.0 compiled from bytecode, so a program with no source text may ask for this mode.
        if self._mode == "compiled" and native.code.unit.facts["refusal"][2] != NO_SOURCE:
            raise InputError(f"{self._schema.title} cannot be compiled: {reason}")
        return Interpreter(reason)

    def _combiner(self, phase: Phase, partition: Workspace) -> Combiner | None:
        return self._own_combiner(phase) or self._interpreter.combiner(phase, partition)

    def _own_combiner(self, phase: Phase) -> NativeCombiner | None:
        """The user's function, or a built-in one over objects, if it compiles."""
        reducer = phase.combiner
        if reducer is None or built_in_combiner(reducer, self._names):
            return None
        with self._lock:
            shapes = (
                self._guesses.plain().get(messages_channel(reducer.layout), {}) if reducer.layout.has_objects else {}
            )
            if (key := f"{phase.name} {shapes}") not in self._helpers:
                survey = Survey([reducer.layout, reducer.operation, str(shapes), list(self._schema.classes.values())])
                code = self._compilation("combiner", (reducer, {"": shapes}), survey)
                usable = not (code.reason or code.unit.facts["inputs"])
                self._helpers[key] = NativeCombiner(code.unit) if usable else None
            return self._helpers[key]

    def partitioner(self) -> CompiledPartitioner | None:
        """The user's partitioner as machine code, if there is one and it compiles."""
        schema = self._schema
        if self._mode == "interpreted" or self._names or not inspect.isfunction(schema.partitioner):
            return None
        if "partitioner" not in self._helpers:
            self._helpers["partitioner"] = self._compilation(
                "partitioner", schema.partitioner, Survey([schema.partitioner])
            )
        code = self._helpers["partitioner"]

        def owners(keys: np.ndarray, partitions: int) -> np.ndarray:
            found = np.empty(len(keys), np.int32)
            done = Frame(Graph(schema, partitions)).run(
                code.unit, "owners", np.ascontiguousarray(keys), partitions, found
            )
            return found[: max(done, 0)]

        return None if code.reason or code.unit.facts["inputs"] else owners
