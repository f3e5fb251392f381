"""The copies of a program: its ids bound to the graph's kind, and the state that master and hooks keep on `self`."""

from __future__ import annotations

import copy
import numbers
import pickle
import typing
from functools import partial
from pathlib import Path
from typing import Any

from giraphy.api.computation import Computation
from giraphy.api.parameter_types import map_ids, mentions_ids
from giraphy.api.program import parameters_of
from giraphy.compiler.datatypes.codec import dumps
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name
from giraphy.compiler.datatypes.words import INT
from giraphy.compiler.schema import Schema
from giraphy.pregel.running.sweeps import aggregated
from giraphy.rounds import Settings


def parse_id(given: Any, names: bool) -> Any:
    """None for what cannot be an id of this graph, such as 1.5, or a name in a graph of integers."""
    if isinstance(given, numbers.Real) and given % 1 == 0:
        given = int(typing.cast(float, given))
    if not isinstance(given, str | typing.SupportsIndex):
        return None
    if names:
        return Name(str(given))
    try:
        return number if INT_MIN <= (number := int(given)) <= INT_MAX else None
    except ValueError:
        return None


def bind(program: Computation, names: bool) -> tuple[Computation, list[tuple[str, Any, Any]]]:
    """A copy whose VertexId parameters are ids; and (parameter, what was given, id) for each that must exist."""
    bound, ids = copy.copy(program), list[tuple[str, Any, Any]]()

    def convert(name: str, required: bool, given: Any) -> Any:
        id = parse_id(given, names)
        if required:
            ids.append((name, given, id))
        return id if id is not None else 0 if required else given

    for name, parameter in parameters_of(type(program)).items():
        if hasattr(program, name) and mentions_ids(kind := parameter.type):
            # A dict is a table to look ids up in, which may cover other graphs too.
            is_table = any(typing.get_origin(each) is dict for each in (kind, *typing.get_args(kind)))
            setattr(bound, name, map_ids(getattr(program, name), kind, partial(convert, name, not is_table)))
    return bound, ids


class State:
    """The attributes that some of a program's methods may change, as pickles."""

    def __init__(self, program: Computation, schema: Schema, *methods: str) -> None:
        self._program = program
        self._first: dict[str, bytes] = {}
        for name in schema.named_by(*methods) - vars(Computation).keys():
            value = vars(program).get(name, getattr(type(program), name, None))
            container = hasattr(value, "__setitem__") or isinstance(value, set)
            if (container or (hasattr(value, "__dict__") and not callable(value))) and (data := _pickled(value)):
                self._first[name] = data

    def fresh(self, changes: dict[str, bytes]) -> Computation:
        """A copy that shares nothing that those methods could change in place."""
        program = copy.copy(self._program)
        vars(program).update({name: pickle.loads(data) for name, data in (self._first | changes).items()})
        return program

    def changes(self, program: Computation) -> dict[str, Any]:
        """None for an attribute that cannot be pickled."""
        original = vars(self._program)
        changed = {
            name: _pickled(value) for name, value in vars(program).items() if value is not original.get(name, ...)
        }
        return {name: data for name, data in changed.items() if data is None or data != self._first.get(name)}


def _pickled(value: Any) -> bytes | None:
    try:
        return dumps(value)
    except (TypeError, pickle.PicklingError):
        return None


class Overseer:
    """What the master and the workers of the API have in common."""

    def __init__(self, schema: Schema, settings: Settings, context: dict[str, Any]) -> None:
        self._schema, self._settings, self._context = schema, settings, context
        self.superstep, self.num_vertices, self.num_edges = context["superstep"], context["vertices"], context["edges"]
        self._counters: dict[str, int] = {}
        self._notes: list[str] = []

    def aggregated(self, name: str) -> Any:
        return aggregated(self._schema, self._context["aggregated"], name)

    def count(self, name: str, amount: int = 1) -> None:
        self._counters[name] = self._counters.get(name, 0) + INT.fit(amount, False, "a counter")

    def file(self, name: str) -> Path:
        if not (path := Path(self._settings.files, name)).exists():
            raise FileNotFoundError(f"the job has no side file {name!r}: ship it with --files")
        return path

    def log(self, text: str) -> None:
        self._notes.append(str(text))
