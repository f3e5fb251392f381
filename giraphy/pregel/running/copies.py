"""The copies of a program: its ids bound to the graph's kind, and the state that master and hooks keep on `self`."""

from __future__ import annotations

import copy
import pickle
import typing
from pathlib import Path
from typing import Any

from giraphy.api.computation import Computation
from giraphy.api.program import VertexId, parameters_of
from giraphy.compiler.datatypes.codec import dumps
from giraphy.compiler.datatypes.ids import INT_MAX, INT_MIN, Name
from giraphy.compiler.datatypes.words import INT
from giraphy.compiler.schema import Schema
from giraphy.pregel.running.sweeps import aggregated
from giraphy.rounds import Settings


def parse_id(given: Any, names: bool) -> Any:
    """None for text that is no integer, in a graph of integers."""
    if names:
        return Name(str(given))
    try:
        return number if INT_MIN <= (number := int(given)) <= INT_MAX else None
    except ValueError:
        return None


def mentions_ids(kind: Any) -> bool:
    return kind is VertexId or any(map(mentions_ids, typing.get_args(kind)))


def bind(program: Computation, names: bool) -> tuple[Computation, list[tuple[str, Any, Any]]]:
    """A copy whose VertexId parameters are ids; and for each of those the parameter, what was given, and the id."""
    bound, ids = copy.copy(program), []

    def convert(name: str, value: Any, kind: Any) -> Any:
        if value is None or not mentions_ids(kind):
            return value
        if isinstance(value, (tuple, list, set, frozenset)):
            kinds = typing.get_args(kind) if typing.get_origin(kind) is tuple else ()
            fixed = kinds and Ellipsis not in kinds
            return type(value)(convert(name, item, kinds[at] if fixed else VertexId) for at, item in enumerate(value))
        if not isinstance(value, (str, typing.SupportsIndex)):
            return value
        ids.append((name, value, parse_id(value, names)))
        return 0 if ids[-1][2] is None else ids[-1][2]

    for name, parameter in parameters_of(type(program)).items():
        if hasattr(program, name) and mentions_ids(parameter.type):
            setattr(bound, name, convert(name, getattr(program, name), parameter.type))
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
