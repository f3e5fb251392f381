"""Translating a unit's entries, again and again until a pass learns nothing new."""

from __future__ import annotations

import ast
import enum
import functools
import linecache
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.abi import NO_SOURCE
from giraphy.compiler.language import ir
from giraphy.compiler.language.classes import is_ours
from giraphy.compiler.language.desugaring import desugared
from giraphy.compiler.language.flow import Activation, Frame
from giraphy.compiler.language.kinds import INT, WIDEST, World
from giraphy.compiler.language.registry import HOOKS, Primitive
from giraphy.compiler.language.source import Source, definition
from giraphy.compiler.language.statements import Statements
from giraphy.compiler.language.values import Value, bits_in, number, record, static
from giraphy.compiler.survey import Survey, is_named_tuple

_MOST_PASSES = 40
_MOST_LINES = 400_000
_START_AS_ZERO = ("kept", "entropy")  # among the cells of `now`
_NOWHERE = Source("", ast.arguments([], [], None, [], [], None, []), [], 0)


@functools.cache
def _library_source(code: Any) -> Source:
    node = definition(code, "".join(linecache.getlines(code.co_filename)), trusted=True)
    assert node is not None, code
    return desugared(node, "")


class Translator(Statements):
    def __init__(self, survey: Survey, text_of: Callable[[Any], str], machine_integers: bool) -> None:
        self.survey, self._text_of, self.machine_integers = survey, text_of, machine_integers
        self.world, self.outlines, self.scopes = World(), {}, {}
        self._sources: dict[FunctionType, Source | None] = {}
        self._entries: dict[str, Frame] = {}
        self.everywhere = self._frame()  # holds the cells of `now`
        self.notebook: dict[Any, Any] = {}  # the library's, for what it learns in one pass and uses in the next
        self.recursive, self.numba_functions = False, set()

    def _frame(self) -> Frame:
        return Frame(_NOWHERE, HOOKS["is"], None, next(self.world.numbers), -1, False)

    def settle(self, write: Callable[[], None], progress: Callable[[], Any] = int) -> None:
        """Have `write` add the entries, until the kinds have stopped growing, and `progress` has too."""
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, 10_000))
        try:
            for _ in range(_MOST_PASSES):
                before = self.world.changes, progress()
                self._begin_pass()
                write()
                if (self.world.changes, progress()) == before:
                    break
                if next(self.module.numbers) > _MOST_LINES:
                    self.refusals.append((0, 0, "it is too large once its calls are written out: split it into phases"))
                    break
            else:
                self.refusals.append((0, 0, "the types of its variables never settle: give each variable one use"))
        finally:
            sys.setrecursionlimit(limit)
        for function in self.module.functions:
            if function.is_entry:
                statics = f"[{self.static_words} x i64]"
                function.opening += f"%statics = alloca {statics}", f"store {statics} zeroinitializer, ptr %statics"
                function.opening.append("%depth = add i64 0, 0")

    def _begin_pass(self) -> None:
        self.module, self.sites, self.refusals = ir.Module(), {}, []
        self.statics, self.static_words, self.outlined, self.handlers = {}, 0, set(), []
        self._plain_constants: dict[Any, Value] = {}
        self.entries: dict[str, list[str]] = {}
        self.function, self.block = ir.Function("", True), ir.Block("")
        self.activation = Activation(self.everywhere, None, {}, False)

    def entry(self, name: str, function: Any, kinds: list[str], *constants: Any, raw: bool = False) -> None:
        """Add what Python can call: `function` of the constants and an integer for each kind, which returns one.

        Python passes the registers first. An array comes as the address of NumPy's object. With `raw`, the caller
        is machine code, which passes the registers' own address.
        """
        self.entries[name] = ["Longs", *kinds]
        frame = self._entries[name] = self._entries.get(name) or self._frame()
        parameters = "".join(f", i64 %p{at}" for at in range(len(kinds)))
        outer, host = self.activation, self.everywhere.host
        self.activation = Activation(frame, None, {}, False)
        with self.inside(f"internal i64 @{name}.body(i64 %registers{parameters}) noinline", True):
            self.everywhere.host = self.function
            for cell in _START_AS_ZERO:
                self.write_cell(self.everywhere, cell, number(0))
            arguments = [*map(self.constant, constants), *(Value(INT, f"%p{at}") for at in range(len(kinds)))]
            self.do(f"ret i64 {self.narrowed(self.call(static(function), arguments)).ir}")
        self.activation, self.everywhere.host = outer, host
        self.module.declarations[name] = ir.doorway(name, parameters, raw)

    def allocate(self, size: str) -> str:
        self.world.note(self.everywhere.notes, ("library", ("allocates",)))
        return super().allocate(size)

    def source_of(self, function: FunctionType) -> tuple[Source, int]:
        if is_ours(function):
            return _library_source(function.__code__), -1
        if function not in self.survey.functions:
            self.refuse(f"{function.__name__} is reached in a way that the compiler cannot follow: call it by its name")
        if function not in self._sources:
            node = definition(function.__code__, self._text_of(function), trusted=False)
            owner = function.__code__.co_qualname.split(".")[-2:-1]
            self._sources[function] = desugared(node, "".join(owner)) if node else None
        if (source := self._sources[function]) is None:
            self.refusals.append((self.survey.functions[function], function.__code__.co_firstlineno, NO_SOURCE))
            self.give_up(NO_SOURCE)
        return source, self.survey.functions[function]

    def constant(self, value: Any) -> Value:
        """Text and functions are most of the constants that a pass meets, and need no code."""
        if type(value) not in (str, FunctionType, Primitive):
            return self._constant(value)
        return self._plain_constants.get(value) or self._plain_constants.setdefault(value, self._constant(value))

    def _constant(self, value: Any) -> Value:
        cls: Any = type(value)
        if cls is int and bits_in(value) > WIDEST:
            self.give_up(f"a constant has over {WIDEST} bits")
        if cls in (bool, int, float):
            return number(value)
        if isinstance(value, enum.Enum):
            if isinstance(value, enum.Flag):
                return HOOKS[enum.Flag](self, value)
            return record(cls, [number(list(cls).index(value))], value)
        is_the_programs = id(value) in self.survey.constants
        if is_the_programs and (found := HOOKS["shared constant"](self, value)) is not None:
            return found
        if cls is tuple or is_named_tuple(cls) or (cls is list and not is_the_programs):
            fields = [self.constant(item) for item in value]
            return record(tuple if cls is list else cls, fields, *([value] if all(f.known for f in fields) else []))
        for base in () if is_users(cls) else cls.__mro__:  # a user's subclass may behave in its own way
            if base in HOOKS:
                made = HOOKS[base](self, value)
                return Value(made.kind, made.ir, value)
        return static(value)
