"""Calls. A function's body is translated where it is called, unless it is recursive or asks to be outlined."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Iterator
from inspect import CO_VARARGS
from types import FunctionType, MethodType
from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.abi import GAVE_UP
from giraphy.compiler.language import ir
from giraphy.compiler.language.callables import Bound, Closure, Generator, Keywords, Spread
from giraphy.compiler.language.classes import is_ours
from giraphy.compiler.language.flow import NOTHING, Activation, Frame, Meeting
from giraphy.compiler.language.kinds import NEVER, Record, Static, Union
from giraphy.compiler.language.objects import Objects
from giraphy.compiler.language.registry import HOOKS, Primitive, stand_in
from giraphy.compiler.language.source import Source
from giraphy.compiler.language.values import Unreachable, Value, assembled, number, record, static

_DEEPEST_INLINING = 100
_DEEPEST_RECURSION = 800  # beyond this Python decides whether it is too deep
PARAMETERS = "i64 %registers, ptr %statics, i64 %depth"


class Calls(Objects):
    outlines: dict[Any, Frame]
    outlined: set[Frame]  # in this pass
    machine_integers: bool
    recursive: bool
    numba_functions: set[FunctionType]

    def run(self, statements: list[Any]) -> None:
        raise NotImplementedError

    def source_of(self, function: FunctionType) -> tuple[Source, int]:
        """Also the function's place among the user's, or -1."""
        raise NotImplementedError

    def call(
        self, callee: Value, arguments: Any, keywords: dict[str, Value] | None = None, wide: bool = False
    ) -> Value:
        kind, arguments, keywords = callee.kind, list(arguments), keywords or {}
        if isinstance(kind, Union):
            return self.split(lambda member: self.call(member, arguments, keywords, wide), callee)
        if isinstance(kind, Static):
            return self._call_constant(kind.value, arguments, keywords, wide)
        if isinstance(kind, Record) and isinstance(kind.cls, Bound):
            return self.call(callee.ir[0], [callee.ir[1], *arguments], keywords, wide)
        if isinstance(kind, Record) and isinstance(closure := kind.cls, Closure):
            shared = self.frames_shared_with(closure.source, closure.enclosing)
            self.check_epochs(shared, callee.ir)
            defaults = dict(zip(closure.defaulted, callee.ir[len(shared) :], strict=True))
            bound = self.bind(closure.source, defaults, arguments, keywords)
            return self._enter(closure.source, closure.enclosing.function, closure.enclosing, bound, wide)
        return self.call(self.method(callee, "__call__") or self.mistyped(), arguments, keywords)

    def _call_constant(self, callee: Any, arguments: list[Value], keywords: dict[str, Value], wide: bool) -> Value:
        if isinstance(callee, type) and isinstance(stand_in(callee) or callee, type):
            return self.construct(callee, arguments, keywords)
        callee = stand_in(callee) or callee
        if isinstance(callee, type):
            return self.construct(callee, arguments, keywords)
        if isinstance(callee, Primitive):
            code = callee.emit.__code__
            if arguments and getattr(arguments[-1].kind, "cls", None) is Spread and not code.co_flags & CO_VARARGS:
                wanted = max(code.co_argcount - len(callee.emit.__defaults__ or ()) - len(arguments), 0)
                arguments = [*arguments[:-1], *self.hook("spread", arguments[-1].ir[0], number(wanted)).ir]
            if not callee.splits:
                return callee.emit(self, *arguments, **keywords) or NOTHING
            return self.split(lambda *each: callee.emit(self, *each, **keywords) or NOTHING, *arguments)
        if isinstance(callee, FunctionType) and (is_ours(callee) or is_users(callee)):
            return self.call_function(callee, arguments, keywords, wide)
        if isinstance(callee, MethodType) and is_users(callee.__func__):
            return self.call(static(callee.__func__), [self.constant(callee.__self__), *arguments], keywords, wide)
        if isinstance(inspect.getattr_static(callee, "py_func", None), FunctionType):  # Numba's, whose integers wrap
            self.numba_functions.add(callee.py_func)
            return self.hook("from Numba", self.call_function(callee.py_func, arguments, keywords, wraps=True))
        is_instance = stand_in(type(callee)) or not inspect.isroutine(callee)
        if is_instance and (method := self.method(static(callee), "__call__")):
            return self.call(method, arguments, keywords)
        return self.call(static(HOOKS["unknown function"]), [static(callee), *arguments], keywords)

    def call_function(
        self, function: Any, arguments: list[Value], keywords: dict[str, Value], wide: bool = False, wraps: bool = False
    ) -> Value:
        source, _ = self.source_of(function)
        defaults = dict(zip(source.positional[::-1], (function.__defaults__ or ())[::-1], strict=False))
        bound = self.bind(source, defaults | (function.__kwdefaults__ or {}), arguments, keywords)

        def enter(*values: Value) -> Value:
            return self._enter(source, function, None, dict(zip(bound, values, strict=True)), wide, wraps)

        return self.split(enter, *bound.values()) if hasattr(function, "is_by_kind") else enter(*bound.values())

    def bind(
        self, source: Source, defaults: dict[str, Any], arguments: list[Value], keywords: dict[str, Value]
    ) -> dict[str, Value]:
        names, rest = source.positional, None
        if arguments and getattr(arguments[-1].kind, "cls", None) is Spread:
            *arguments, spread = arguments
            wanted = [name for name in names[len(arguments) :] if name not in keywords and name not in defaults]
            if source.rest and len(arguments) >= len(names):
                rest = self.hook("joined tuples", record(tuple, arguments[len(names) :]), spread.ir[0])
            else:
                arguments += self.hook("spread", spread.ir[0], number(len(wanted))).ir
        bound = dict(zip(names, arguments, strict=False))
        others = {name: value for name, value in keywords.items() if name not in source.by_keyword}
        if (len(arguments) > len(names) and not source.rest) or (others and not source.keywords):
            self._misfit(source, f"the argument {next(iter(others))}" if others else "so many arguments")
        for name in source.parameters:
            if name in keywords and name not in others:
                bound[name] = self.mistyped() if name in bound else keywords[name]
            elif name not in bound:
                default = defaults[name] if name in defaults else self._misfit(source, f"no argument for {name}")
                bound[name] = default if isinstance(default, Value) else self.constant(default)
        if source.rest:
            bound[source.rest] = rest or record(tuple, arguments[len(names) :])
        if source.keywords:
            bound[source.keywords] = record(Keywords(tuple(others)), others.values())
        return bound

    def _misfit(self, source: Source, what: str) -> Any:
        self.refuse(f"{source.name.strip('_')}() does not compile with {what}")

    def _enter(
        self,
        source: Source,
        function: FunctionType,
        enclosing: Frame | None,
        arguments: dict[str, Value],
        wide: bool,
        wraps: bool = False,
    ) -> Value:
        caller, origin = self.activation, self.source_of(function)[1]
        if enclosing:
            wraps = enclosing.wraps
        wraps = wraps or self.machine_integers or hasattr(function, "is_unchecked")
        key = source, function, enclosing, *(value.kind.key for value in arguments.values())

        def new_frame() -> Frame:
            return Frame(source, function, enclosing, next(self.world.numbers), origin, wraps)

        asks = enclosing is None and hasattr(function, "is_outlined")
        if not source.is_generator and (asks or self.is_under_way(key, arguments, origin)):
            self.recursive |= origin >= 0
            if origin < 0:  # the user's share one, since each level may make lists of a new kind
                key = *key, *(value.kind.identity() for value in arguments.values())
            if key not in self.outlines:
                self.outlines[key] = new_frame()
            return self._call_outlined(self.outlines[key], arguments)
        if (site := self.site(key)) not in caller.frame.made:
            caller.frame.made[site] = new_frame()
        frame = caller.frame.made[site]
        variables = self.begin(frame, arguments)
        if source.is_generator:
            frame.start = {name: self.spilled(frame, name, value) for name, value in variables.items()}
            frame.made["call"] = key, arguments
            self.do(f"store i64 0, ptr {self.function.slot((frame, 'state'), 'i64')}")
            return record(Generator(frame), self.epochs([frame, *self.frames_shared_with(source, enclosing)]))
        building = hasattr(function, "is_building") or (origin < 0 and caller.building)
        activation = Activation(frame, caller, variables, building)
        activation.wide, activation.signature = wide, (key, arguments)
        self.translate(activation)
        return self.meet(activation.returns)

    def is_under_way(self, key: Any, arguments: dict[str, Value], origin: int) -> bool:
        activation: Activation | None = self.activation
        repeats = 0
        while activation:
            if activation.signature and activation.frame.source is key[0]:
                other, given = activation.signature
                repeats += origin >= 0
                if other == key and (origin >= 0 or _identities(given) == _identities(arguments)):
                    return True
            activation = activation.caller
        if repeats > 6 or self.activation.depth > _DEEPEST_INLINING:
            self.refuse(f"{key[0].name} calls itself with a new function or type each time: use a loop")
        return False

    def translate(self, activation: Activation) -> None:
        """A function's body, from the present block. Its paths end in `activation.returns`."""
        outer, self.activation = self.activation, activation
        try:
            with self.path():
                self.run(activation.frame.source.body)
                self.leave(activation.returns)
        finally:
            self.activation = outer

    @contextlib.contextmanager
    def inside(self, head: str, is_entry: bool) -> Iterator[None]:
        """Write another machine function, and then go on with the present one."""
        before = self.function, self.block, self.handlers, self.lenient
        self.function, self.handlers, self.lenient = ir.Function(head, is_entry), [], False
        self.module.functions.append(self.function)
        try:
            with self.path(self.new_block()):
                yield
        finally:
            self.function, self.block, self.handlers, self.lenient = before

    def _call_outlined(self, frame: Frame, arguments: dict[str, Value]) -> Value:
        kinds = {name: self.world.admit(frame.cells, (name,), value.kind) for name, value in arguments.items()}
        if frame not in self.outlined:
            self.outlined.add(frame)
            self._outline(frame, kinds)
        values = [self.coerce(value, frame.cells[name,]) for name, value in arguments.items()]
        leaves = [
            f", {llvm} {leaf}" for value in values for llvm, leaf in zip(value.kind.leaves, value.leaves(), strict=True)
        ]
        kind = frame.cells.get("result", NEVER)
        result = self.function.slot((frame, "result", kind.words), f"[{kind.words} x i64]")
        deeper = self.emit("add i64 %depth, 1")
        if frame.origin >= 0:
            self.require(self.emit(f"icmp slt i64 %depth, {_DEEPEST_RECURSION}"), "the recursion is very deep")
        status = self.emit(
            f"call i64 @f{frame.number}(i64 %registers, ptr %statics, i64 {deeper}, ptr {result}{''.join(leaves)})"
        )
        gave_up, onward = self.new_block(), self.new_block()
        raised = [(cls, self.new_block()) for cls in frame.made.get("raises", ())]
        cases = "".join(f" i64 {code}, label %{block.label}" for code, (_, block) in enumerate(raised, 1))
        self.do(f"switch i64 {status}, label %{gave_up.label} [i64 0, label %{onward.label}{cases}]")
        gave_up.lines.append(f"br label %{rescue.label}" if (rescue := self.function.rescue) else f"ret i64 {GAVE_UP}")
        for cls, block in raised:
            with self.path(block):
                self.throw(cls)
        self.block = onward
        return self.load(kind, result, "statics")

    def _outline(self, frame: Frame, kinds: dict[str, Any]) -> None:
        leaves = [leaf for kind in kinds.values() for leaf in kind.leaves]
        parameters = "".join(f", {llvm} %p{at}" for at, llvm in enumerate(leaves))
        supply = (f"%p{at}" for at in range(len(leaves)))
        raises, escapes = frame.made.setdefault("raises", []), dict[type, Meeting]()
        with self.inside(f"internal i64 @f{frame.number}({PARAMETERS}, ptr %result{parameters}) noinline", False):
            self.handlers.append(lambda cls: escapes.setdefault(cls, Meeting(None)))
            arguments = {name: assembled(kind, supply) for name, kind in kinds.items()}
            activation = Activation(frame, self.activation, self.begin(frame, arguments), frame.origin < 0)
            activation.signature = (
                (frame.source, frame.function, frame.enclosing, *(k.key for k in kinds.values())),
                arguments,
            )
            self.translate(activation)
            for cls, meeting in escapes.items():
                if cls not in raises:
                    raises.append(cls)
                    self.world.changes += 1
                for block, _ in meeting.paths:
                    block.lines.append(f"ret i64 {raises.index(cls) + 1}")
            value = self.meet(activation.returns)
            self.store(self.coerce(value, self.world.admit(frame.cells, "result", value.kind)), "%result", "statics")
            self.do("ret i64 0")
            raise Unreachable


def _identities(arguments: dict[str, Value]) -> list[Any]:
    return [value.kind.identity() for value in arguments.values()]
