"""The warning that a total has passed 64 bits, where programs may have counted on its wrapping."""

from __future__ import annotations

import ast
import contextlib
import functools
import linecache
import os
import sys
from collections.abc import Iterator

from giraphy.compiler.schema import Phase, Schema


@functools.lru_cache(64)
def combiner_overflow(schema: Schema, phase: Phase) -> str:
    method = "compute" if phase.name == "compensate" else phase.name
    own = "combiner" in getattr(getattr(schema.cls, method), "phase_settings", {})
    return _warning(schema, _declaration(schema, method if own else "combiner", "combiner"), "combiner")


@functools.lru_cache(64)
def aggregator_overflow(schema: Schema, name: str) -> str:
    return _warning(schema, _declaration(schema, "aggregators", name), f"aggregator {name!r}")


def _warning(schema: Schema, place: str, what: str) -> str:
    return (
        f"{place}a total of {schema.title}'s {what} has passed 64 bits, and is kept exact, as in Python. "
        "Set `machine_integers = True` in the class to have it wrap"
    )


def _declaration(schema: Schema, member: str, key: str) -> str:
    """The file and line where the class sets a member, or where inside that it gives the key or keyword."""
    for cls in schema.cls.__mro__:
        for file, definition in _definitions(schema, cls):
            for node in ast.walk(definition):
                if member in _names_set_by(node):
                    lines = (getattr(inner, "lineno", 0) for inner in ast.walk(node) if _spells(inner, key))
                    return f"{os.path.basename(file)}:{next(lines, getattr(node, 'lineno', 0))}: "
    return ""


def _definitions(schema: Schema, cls: type) -> Iterator[tuple[str, ast.ClassDef]]:
    """The last first, since a notebook may have defined the class more than once."""
    sources = schema.cls._sources
    if cls.__module__ != "__main__" and (file := getattr(sys.modules.get(cls.__module__), "__file__", None)):
        sources = {file: sources.get(file) or "".join(linecache.getlines(file))}
    for file, text in reversed(sources.items()):
        with contextlib.suppress(SyntaxError):
            nodes = reversed(list(ast.walk(ast.parse(text))))
            yield from ((file, node) for node in nodes if isinstance(node, ast.ClassDef) and node.name == cls.__name__)


def _names_set_by(node: ast.AST) -> list[str]:
    if isinstance(node, ast.FunctionDef):
        return [node.name]
    targets = node.targets if isinstance(node, ast.Assign) else [node.target] if isinstance(node, ast.AnnAssign) else []
    return [getattr(part, "id", getattr(part, "attr", "")) for target in targets for part in ast.walk(target)]


def _spells(node: ast.AST, key: str) -> bool:
    return node.arg == key if isinstance(node, ast.keyword) else isinstance(node, ast.Constant) and node.value == key
