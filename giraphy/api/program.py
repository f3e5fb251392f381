"""What vertex programs and peer programs share: parameters, declared as annotated class attributes."""

from __future__ import annotations

import csv
import difflib
import inspect
import sys
import typing
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

from giraphy.api.parameter_types import VertexId as VertexId
from giraphy.api.parameter_types import convert
from giraphy.api.parameter_types import describe_type as describe_type
from giraphy.errors import InputError

# These say how the program runs. Annotating one does not make it a parameter.
API_ATTRIBUTES = frozenset({"combiner", "aggregators", "partitioner", "value_type", "message_type", "edge_type"})


class Parameter(NamedTuple):
    name: str
    type: Any
    required: bool
    default: Any


class Program:
    """The base of `Computation` and `BSP`.

    Annotated class attributes are parameters, unless they are a `ClassVar` or start with an underscore. One without a
    default must be given. A `VertexId` given as text stays text until the graph is loaded.
    """

    _annotated: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Resolved now, since a class from a notebook reaches the tasks without its module.
        cls._annotated = _resolved_annotations(cls)

    def __init__(self, **parameters: Any) -> None:
        set_parameters(self, parameters)

    def check_parameters(self) -> None:
        """Raise ValueError to refuse the parameters. Runs on the client, before anything starts."""

    def __repr__(self) -> str:
        given = (f"{name}={getattr(self, name)!r}" for name in parameters_of(type(self)) if hasattr(self, name))
        return f"{type(self).__name__}({', '.join(given)})"


def parameters_of(cls: type[Program]) -> dict[str, Parameter]:
    """The class's parameters, in the order in which they were declared."""
    annotated: dict[str, Any] = {}
    reserved = set(API_ATTRIBUTES)
    for base in reversed(cls.__mro__):
        own = vars(base).get("_annotated", {}) if issubclass(base, Program) else _resolved_annotations(base)
        if _is_api(base):
            reserved.update(own, vars(base))
        annotated.update(own)
    return {
        name: Parameter(name, kind, not hasattr(cls, name), getattr(cls, name, None))
        for name, kind in annotated.items()
        if name not in reserved and not name.startswith("_") and ClassVar not in (kind, typing.get_origin(kind))
    }


def set_parameters(program: Program, values: Mapping[str, Any]) -> None:
    """Set parameters from Python values or from the text of `-p`, checking their names and types."""
    declared = parameters_of(type(program))
    for name, value in values.items():
        if name not in declared:
            listing = f"It has: {', '.join(declared)}" if declared else "It has none"
            if type(constant := vars(type(program)).get(name)) in (int, float, bool, str):
                listing += f". Only annotated attributes are: `{name}: {type(constant).__name__} = {constant!r}`"
            raise InputError(f"{type(program).__name__} has no parameter {name!r}.{suggest(name, declared)} {listing}")
        kind = declared[name].type
        try:
            setattr(program, name, convert(value, kind))
        except (ValueError, TypeError, KeyError, OverflowError, csv.Error):
            raise InputError(
                f"parameter {name} of {type(program).__name__} must be {describe_type(kind)}, not {value!r}"
            ) from None


def build(cls: type[Program], values: Mapping[str, Any]) -> Program:
    """An instance whose `__init__`, if the user wrote one, already sees the parameters."""
    program = cls.__new__(cls)
    set_parameters(program, values)
    accepted = inspect.signature(cls.__init__).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
    cls.__init__(program, **{name: getattr(program, name) for name in values if takes_any or name in accepted})
    return program


def defines(cls: type[Program], method: str) -> bool:
    """Whether the user wrote this method, as opposed to inheriting the API's placeholder."""
    return any(method in vars(base) for base in cls.__mro__ if not _is_api(base))


def misspellings(cls: type[Program]) -> dict[str, str]:
    """Members that the class never uses, and whose names are nearly those of settings or hooks that it lacks."""
    own = {name: member for base in cls.__mro__ if not _is_api(base) for name, member in vars(base).items()}
    lacking = [name for base in filter(_is_api, cls.__mro__) for name in vars(base) if name not in own]
    used = {name for member in own.values() if inspect.isfunction(member) for name in member.__code__.co_names}
    unused = (name for name in own if name not in used and name[0] != "_" and name not in parameters_of(cls))
    close = {name: difflib.get_close_matches(name, lacking, n=1, cutoff=0.88) for name in unused}
    return {name: meant[0] for name, meant in close.items() if meant}


def _is_api(cls: type) -> bool:
    return Program in cls.__bases__ and cls.__module__.startswith("giraphy.")


def suggest(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _resolved_annotations(cls: type) -> dict[str, Any]:
    scope = {**vars(typing), "VertexId": VertexId, **getattr(sys.modules.get(cls.__module__), "__dict__", {})}
    resolved = {}
    for name, kind in inspect.get_annotations(cls).items():
        if isinstance(kind, str):
            try:
                kind = eval(kind, scope, dict(vars(cls)))
            except (NameError, AttributeError):  # a type imported only for type checkers
                kind = ClassVar if "ClassVar" in kind else Any
        resolved[name] = kind
    return resolved
