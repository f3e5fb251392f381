"""What a program declares, checked and put in the form that the engine uses."""

from __future__ import annotations

import dataclasses
import dis
import inspect
import operator
import types
import typing
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from giraphy.api.aggregators import Aggregator
from giraphy.api.computation import Computation
from giraphy.api.partitioners import RangePartitioner
from giraphy.api.program import suggest
from giraphy.api.source_text import free_variables, is_users, names_in, reachable
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.classes import classes_reached, fields_of
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.datatypes.words import FLOAT, ID, INT, DoesNotFit, Layout, layout_of
from giraphy.errors import InputError

HOOKS = ("before_application", "before_superstep", "after_superstep", "after_application")
_COMBINERS = {sum: "sum", min: "min", max: "max", operator.add: "sum", np.add: "sum"}
_COMBINERS |= {np.minimum: "min", np.maximum: "max"}
_OF_BARE_WORDS = {tags.FLOAT: ("sum", "min", "max"), tags.INT: ("sum", "min", "max"), tags.NAME: ("min", "max")}
_DELIVERIES = ("lockstep", "anytime", "improving")
_CHOICES = {"direction": ("out", "reversed", "undirected", "both"), "on_missing_vertex": ("create", "drop", "fail")}


@dataclass(frozen=True)
class Phase:
    name: str
    receives: Layout
    sends: Layout
    combiner: Reducer | None
    kind: int = 0  # if not 0, its messages are objects that travel as bare words of this word kind
    delivery: str = "lockstep"

    @cached_property
    def in_waves(self) -> bool:
        """Whether its messages are to be read within the superstep that sends them, and can be."""
        built_in = self.combiner is not None and not callable(self.combiner.operation)
        return self.delivery != "lockstep" and built_in and not self.sends.addresses and self.sends == self.receives

    def narrowed(self, kind: int) -> Phase:
        """As it is when all its messages have one word kind. Itself for 0, and where its combiner needs objects."""
        if not kind:
            return self
        sends = {tags.FLOAT: FLOAT, tags.NAME: ID}.get(kind, INT)
        if self.combiner is None:
            return Phase(self.name, self.receives, sends, None, kind)
        if self.combiner.operation not in _OF_BARE_WORDS.get(kind, ()):
            return self
        return Phase(self.name, self.receives, sends, Reducer(sends, self.combiner.operation), kind)


@dataclass(frozen=True)
class Aggregate:
    reducer: Reducer
    initial: Any  # None where the first value given takes its place
    persistent: bool
    scratch: bool = False


class Schema:
    """Raises InputError for a declaration that cannot be right."""

    def __init__(self, program: Computation) -> None:
        self.cls = type(program)
        self.title = self.cls.__name__
        try:
            self._read(program)
        except (ValueError, DoesNotFit, NameError) as error:
            raise InputError(f"{self.title}: {error}") from None

    def _read(self, program: Computation) -> None:
        if not self.overrides("compute"):
            raise ValueError("it has no compute(self, vertex, messages) method")
        for name, choices in _CHOICES.items():
            if getattr(program, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {getattr(program, name)!r}")
        self.direction, self.on_missing_vertex = program.direction, program.on_missing_vertex
        self.simple_graph, self.targets_are_vertices = program.simple_graph, program.targets_are_vertices
        self.lanes = 2 if self.direction == "both" else 1  # rows of edges that a vertex has
        self.hub_degree, self.machine_integers = program.hub_degree, bool(program.machine_integers)
        marked = [name for name in dir(self.cls) if hasattr(getattr(self.cls, name, None), "phase_settings")]
        self.classes = classes_reached(self.cls, _declarations(program, marked))
        self.value = layout_of(program.value_type, self.classes)
        self.edge = layout_of(program.edge_type or (float if program.value_type else None), self.classes)
        self.output = _selected(self.value, program.output, "output")
        self.edge_output = _selected(self.edge, program.edge_output, "edge_output")
        self.output_groups, self.output_lines = program.output_groups, program.output_lines
        _check_output(self)
        self.partitioner = _function(program, "partitioner", 2)
        if not (
            self.partitioner is None or isinstance(self.partitioner, RangePartitioner) or callable(self.partitioner)
        ):
            raise ValueError("partitioner must be None, a RangePartitioner, or a function of an id and a count")
        self.phases = {name: self._phase(program, name) for name in ("compute", *marked)}
        first = self.phases["compute"]
        self.steps = {**self.phases, "compensate": Phase("compensate", first.receives, first.sends, first.combiner)}
        self.aggregators = {name: self._aggregate(name, declared) for name, declared in program.aggregators.items()}
        self.has_hooks = any(map(self.overrides, HOOKS))
        self.has_superstep_hooks = self.overrides("before_superstep") or self.overrides("after_superstep")

    def _phase(self, program: Computation, name: str) -> Phase:
        settings = getattr(getattr(self.cls, name), "phase_settings", {})
        receives, sends = (
            layout_of(settings.get(side, program.message_type), self.classes) for side in ("receives", "sends")
        )
        function = settings.get("combiner", _function(program, "combiner", 2))
        if (delivery := settings.get("delivery", program.message_delivery)) not in _DELIVERIES:
            raise ValueError(f"message_delivery must be one of {', '.join(_DELIVERIES)}, not {delivery!r}")
        if function is None:
            return Phase(name, receives, sends, None, delivery=delivery)
        if not callable(function):
            raise ValueError(f"combiner must be sum, min, max or a function of two messages, not {function!r}")
        combiner = Reducer(sends, _COMBINERS.get(function, function), self.machine_integers)
        combiner.check()
        # The first message is measured by one that is worse than any, which a truth does not have.
        ranked = combiner.operation in ("min", "max") and all(leaf.kind != "bool" for _, leaf in sends.leaves)
        if delivery == "improving" and not ranked:
            delivery = "anytime"
        return Phase(name, receives, sends, combiner, delivery=delivery)

    def _aggregate(self, name: str, declared: Any) -> Aggregate:
        if not isinstance(declared, Aggregator):
            raise ValueError(f"aggregators[{name!r}] must be like Sum(float), not {declared!r}")
        reduce, initial = declared.reduce, declared.initial
        reducer = Reducer(layout_of(declared.type, self.classes), _COMBINERS.get(reduce, reduce), self.machine_integers)
        reducer.check()
        if initial is not None:
            initial = reducer.fit(initial, True, f"aggregator {name!r}")
        return Aggregate(reducer, initial, declared.persistent, declared.scratch)

    def overrides(self, method: str) -> bool:
        return getattr(self.cls, method) is not getattr(Computation, method)

    def named_by(self, *methods: str) -> set[str]:
        """Every attribute and global that these methods, or what they call, may use."""
        functions = reachable(self.cls, [inspect.getattr_static(self.cls, method) for method in methods])
        return set().union(*(names_in(function.__code__) for function in functions))

    def set_by_overseers(self) -> set[str]:
        """The attributes that master_compute and the hooks may assign, or name in a call of `broadcast`."""
        roots = [inspect.getattr_static(self.cls, method) for method in ("master_compute", *HOOKS)]
        found: set[str] = set()
        for code in (function.__code__ for function in reachable(self.cls, roots)):
            found.update(step.argval for step in dis.get_instructions(code) if step.opname == "STORE_ATTR")
            if "broadcast" in code.co_names:
                found.update(constant for constant in code.co_consts if isinstance(constant, str))
        return found - {"phase"}

    def hooks_reach_globals(self) -> bool:
        """Whether a worker's hook may change a module's variable, or an object that one holds."""
        for function in reachable(self.cls, [inspect.getattr_static(self.cls, method) for method in HOOKS]):
            assigns = any(step.opname in ("STORE_GLOBAL", "STORE_DEREF") for step in dis.get_instructions(function))
            held = free_variables(function).values()
            if assigns or any(
                isinstance(each, (list, dict, set, np.ndarray)) or is_users(each) and not callable(each)
                for each in held
            ):
                return True
        return False

    @cached_property
    def broadcasters(self) -> list[Phase]:
        """The steps that may send along all of a vertex's edges at once."""
        calls = {"send_to_neighbors", "send_to_in_neighbors"}
        return [step for name, step in self.steps.items() if calls & self.named_by(name)]

    @cached_property
    def may_mutate(self) -> bool:
        return not self.named_by(*self.steps).isdisjoint({"add_vertex", "remove_vertex", "add_edge", "remove_edge"})

    def aggregator(self, name: str) -> Aggregate:
        if name not in self.aggregators:
            raise LookupError(f"{self.title}.aggregators has no {name!r}.{suggest(str(name), self.aggregators)}")
        return self.aggregators[name]


def _function(program: Computation, name: str, arguments: int) -> Any:
    """A setting that may be a plain function, which reading it from the instance would bind, or else a method."""
    plain = inspect.getattr_static(program, name)
    unbound = inspect.isfunction(plain) and plain.__code__.co_argcount - len(plain.__defaults__ or ()) <= arguments
    return plain if unbound or hasattr(plain, "py_func") else getattr(program, name)


def _declarations(program: Computation, phases: list[str]) -> list[Any]:
    """The types, functions and attributes that lead to classes which the program's own class may not name."""
    found = [program.value_type, program.edge_type, program.message_type, *vars(program).values()]
    for name in phases:
        found += getattr(type(program), name).phase_settings.values()
    for declared in program.aggregators.values():
        found += vars(declared).values() if isinstance(declared, Aggregator) else ()
    return found


def _field_names(layout: Layout) -> tuple[str, ...]:
    if layout.kind == "tuple":
        return layout.field_names
    optional = typing.get_origin(layout.hint) in (typing.Union, types.UnionType)
    choices = set(typing.get_args(layout.hint)) - {types.NoneType} if optional else {layout.cls}
    return fields_of(cls) if len(choices) == 1 and dataclasses.is_dataclass(cls := choices.pop()) else ()


def _selected(layout: Layout, chosen: Any, setting: str) -> str | tuple[str, ...] | None:
    for name in [chosen] if isinstance(chosen, str) else chosen or ():
        if name not in _field_names(layout):
            raise ValueError(f"{setting} names {name!r}, which is no field of {layout}")
    return chosen if chosen is None or isinstance(chosen, str) else tuple(chosen)


def _check_output(schema: Schema) -> None:
    if not isinstance(schema.output_groups, str | None):
        raise ValueError(f'output_groups must be a word such as "components", not {schema.output_groups!r}')
    if schema.output_lines is not None:
        arrays: dict[Any, str] = (
            {name: field.dtype for name, field in zip(schema.value.field_names, schema.value.fields, strict=True)}
            if schema.value.kind == "tuple"
            else {}
        )
        if arrays.get(schema.output_lines) != "int64" or not arrays.get(schema.output) or schema.output_groups:
            raise ValueError("output_lines must name an IntArray in a NamedTuple, and output one array beside it")
