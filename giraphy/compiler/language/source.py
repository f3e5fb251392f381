"""A function's syntax tree, found in its file's text, and the variables that it binds and shares."""

from __future__ import annotations
import __future__

import ast
import dis
import functools
from collections.abc import Iterator
from types import CodeType
from typing import Any


class Source:
    """A function whose body is in the small language that `desugaring` leaves."""

    def __init__(self, name: str, arguments: ast.arguments, body: list[Any], line: int) -> None:
        self.name, self.body, self.line = name, body, line
        self.positional = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
        self.by_keyword = [each.arg for each in (*arguments.args, *arguments.kwonlyargs)]
        self.rest, self.keywords = (each.arg if each else None for each in (arguments.vararg, arguments.kwarg))
        self.parameters = [*self.positional, *(each.arg for each in arguments.kwonlyargs)]
        nodes = list(own_nodes(body))
        outer = {name for node in nodes if isinstance(node, (ast.Nonlocal, ast.Global)) for name in node.names}
        self.globals = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
        self.locals = ({*self.parameters, *filter(None, (self.rest, self.keywords))} | assigned_in(body)) - outer
        inner = set[str]().union(*(node.source.free for node in nodes if isinstance(node, Define)))
        self.captured = inner & self.locals
        self.free: set[str] = (inner | {node.id for node in nodes if isinstance(node, ast.Name)}) - self.locals
        self.is_generator = yields_in(body)


class Define(ast.expr):
    """Makes a closure."""

    _fields = ("defaults",)
    source: Source
    defaults: list[ast.expr]
    defaulted: tuple[str, ...]


def own_nodes(body: list[Any]) -> Iterator[ast.AST]:
    """Nested functions are not among the fields of a Define, so the walk stays out of them."""
    return (node for statement in body for node in ast.walk(statement))


def assigned_in(body: list[Any]) -> set[str]:
    return {node.id for node in own_nodes(body) if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)}


def yields_in(body: list[Any]) -> bool:
    return any(isinstance(node, ast.Yield) for node in own_nodes(body))


def definition(code: CodeType, text: str, trusted: bool) -> ast.FunctionDef | ast.Lambda | None:
    """None where `text` is not what the code was compiled from. A file may be edited after it is imported."""
    try:
        candidates = _definitions(text).get((code.co_name, code.co_firstlineno), [])
    except (SyntaxError, ValueError):
        return None
    if not (trusted or _agrees(code, text)):
        return None
    if len(candidates) > 1:  # lambdas on one line: the smallest that holds all the code
        spans = [(line, start, last, end) for line, last, start, end in code.co_positions() if end]
        candidates = [node for node in candidates if spans and all(_holds(node.body, *span) for span in spans)]
        candidates.sort(key=lambda node: -node.col_offset)
    return candidates[0] if candidates else None


@functools.lru_cache(64)
def _definitions(text: str) -> dict[tuple[str, int], list[Any]]:
    found: dict[tuple[str, int], list[Any]] = {}
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Lambda):
            found.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef):
            found[node.name, min([node.lineno, *(each.lineno for each in node.decorator_list)])] = [node]
    return found


def _holds(node: Any, line: Any, start: Any, last: Any, end: Any) -> bool:
    return (node.lineno, node.col_offset) <= (line, start) and (last, end) <= (node.end_lineno, node.end_col_offset)


def _agrees(code: CodeType, text: str) -> bool:
    # Under pytest the code differs anyway, in its asserts.
    if any(name.startswith("@py") for inner in _codes(code) for name in (*inner.co_names, *inner.co_varnames)):
        return True
    whole = _compiled(text, code.co_flags & __future__.annotations.compiler_flag)
    place = code.co_name, code.co_firstlineno
    return any(_steps(twin) == _steps(code) for twin in _codes(whole) if (twin.co_name, twin.co_firstlineno) == place)


@functools.lru_cache(16)
def _compiled(text: str, flags: int) -> CodeType:
    return compile(text, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT | flags, dont_inherit=True)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        yield from _codes(inner) if isinstance(inner, CodeType) else ()


def _steps(code: CodeType) -> list[Any]:
    """What the code does, but for what differs when it is compiled without its module's imports, as a cell is."""
    return [
        (step.opname.replace("METHOD", "ATTR"), None if step.opcode in dis.hasjrel else _shown(step.argval))
        for inner in _codes(code)
        for step in dis.get_instructions(inner)
        if step.opname not in ("PUSH_NULL", "NOP", "EXTENDED_ARG")
    ]


def _shown(argument: Any) -> Any:
    return None if isinstance(argument, CodeType) else argument if isinstance(argument, frozenset) else repr(argument)
