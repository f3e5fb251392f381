"""What a vertex program needs of its input, beyond the ids: whether it looks at weights, and its fields."""

from __future__ import annotations

import dis
import itertools
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from giraphy.api.computation import Computation
from giraphy.api.fields import declared_fields
from giraphy.api.program import defines
from giraphy.api.source_text import free_variables, is_library, names_in, plain_function


def needs_of(program: Computation, writes_edges: bool) -> dict[str, Any]:
    """For `ReadOptions.wanted`."""
    takes_values = program.uses_input_values and program.initial_value is not None
    return {
        "weights": "used" if _uses_weights(program) else "written" if writes_edges else "unused",
        "edge_fields": [field.as_field() for field in declared_fields(program.edge_type)],
        "vertex_fields": [field.as_field() for field in declared_fields(program.value_type) if takes_values],
    }


def _uses_weights(program: Computation) -> bool:
    """True wherever there is doubt: if any code that it may reach reads `.value` of anything but the vertex."""
    cls = type(program)
    if cls.__module__.startswith("giraphy.algorithms") and not getattr(program, "weighted", True):
        return False
    functions = list(_functions([cls, *vars(program).values()]))
    names = set().union(*(names_in(function.__code__) for function in functions))
    if defines(cls, "resolve_edge") or names & {"getattr", "attrgetter", "eval"}:
        return True
    steps = [each for each in functions if each.__name__ in ("compute", "compensate") or "phase_settings" in vars(each)]
    return bool(names & {"edges", "in_edges"}) and any(
        _reads_other_values(function.__code__, {"vertex", *function.__code__.co_varnames[1 : 2 * (function in steps)]})
        for function in functions
    )


def _reads_other_values(code: CodeType, vertices: set[str]) -> bool:
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("COPY", "EXTENDED_ARG")]
    for before, step in itertools.pairwise(steps):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval == "value":
            owner = before.argval[-1] if isinstance(before.argval, tuple) else before.argval
            if not (("LOAD_FAST" in before.opname or before.opname == "LOAD_DEREF") and owner in vertices):
                return True
    return any(_reads_other_values(inner, vertices) for inner in code.co_consts if isinstance(inner, CodeType))


def _functions(pending: list[Any]) -> Iterator[FunctionType]:
    seen: dict[int, Any] = {}
    while pending:
        if id(item := pending.pop()) in seen:
            continue
        seen[id(item)] = item
        if function := plain_function(item):
            pending += [getattr(function, "__wrapped__", None)]
            if not is_library(function.__module__):
                yield function
                named, names = [*free_variables(function).values()], names_in(function.__code__)
                modules = [each for each in named if isinstance(each, ModuleType) and not is_library(each.__name__)]
                pending += *named, *(vars(module).get(name) for module in modules for name in names)
        elif isinstance(item, type):
            pending += [] if is_library(item.__module__) else [*item.__bases__, *vars(item).values()]
        elif isinstance(item, dict | list | tuple) and len(item) <= 100:  # perhaps a table of functions
            pending += item.values() if isinstance(item, dict) else item
        elif not isinstance(item, ModuleType):
            pending += type(item), *(getattr(item, "__dict__", {}).get(name) for name in ("__wrapped__", "func"))
