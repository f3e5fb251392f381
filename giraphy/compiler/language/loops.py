"""Loops, and the generators that every `for` runs on.

A generator's body is translated anew inside each loop that takes items from it. Its variables and its state are on
the stack, so one loop goes on where another left off, and LLVM makes a plain loop of the usual case.
"""

from __future__ import annotations

import ast
from typing import Any

from giraphy.compiler.language import ir
from giraphy.compiler.language.callables import Generator, Unrolled
from giraphy.compiler.language.expressions import Expressions
from giraphy.compiler.language.flow import Activation, Meeting
from giraphy.compiler.language.kinds import Union
from giraphy.compiler.language.registry import HOOKS
from giraphy.compiler.language.values import Unreachable, Value

_FINISHED, _RAISED = -1, -2  # a generator's states. 0 is its start, and the others follow its yields


def is_generator(value: Value) -> bool:
    return isinstance(getattr(value.kind, "cls", None), Generator)


class Loops(Expressions):
    def assign(self, target: Any, value: Value) -> None:
        raise NotImplementedError

    def _carry(self, node: Any, site: Any, names: list[str]) -> dict[str, Any]:
        """Put what the loop changes where its next turn will look, as kinds that cover every turn."""
        frame, variables = self.activation.frame, self.activation.variables
        kinds = {name: self.world.admit(frame.cells, (site, name), variables[name].kind) for name in names}
        values = {name: self.spilled(frame, name, variables[name], kind) for name, kind in kinds.items()}
        if node.yields:  # the loop may be entered in the middle, by a path on which nothing has been worked out
            values |= {
                name: self.spilled(frame, name, entry) for name, entry in variables.items() if name not in values
            }
        return variables | values

    def _open(self, node: Any) -> tuple[Any, list[str]]:
        self.at_node(node)
        variables = self.activation.variables
        # A test may narrow a union, and a yield then stores it as that member alone.
        narrowable = {name for name, entry in variables.items() if node.yields and isinstance(entry.kind, Union)}
        site, names = self.site("loop"), sorted(node.assigned & variables.keys() | narrowable)
        self.activation.variables = self._carry(node, site, names)
        return site, names

    def _turn(self, node: Any, item: Value | None, broken: Meeting) -> None:
        """The body, up to where its paths meet for the next turn."""
        activation, again = self.activation, Meeting(self.activation)
        activation.loops.append((again, broken, len(activation.cleanups)))
        with self.path():
            if item:
                self.assign(node.target, item)
            self.run(node.body)
            self.leave(again)
        activation.loops.pop()
        self.meet(again)

    def _close(self, node: Any, exhausted: Meeting, broken: Meeting) -> None:
        with self.path():
            self.meet(exhausted)
            self.run(node.orelse)
            self.leave(broken)
        self.meet(broken)

    def _While(self, node: ast.While) -> None:
        (site, names), head, broken = self._open(node), self.new_block(), Meeting(self.activation)
        self.do(f"br label %{head.label}")
        self.block = head
        if_so, if_not = self.fork(node.test)
        with self.path():
            self.meet(if_so)
            self._turn(node, None, broken)
            self._carry(node, site, names)
            self.do(f"br label %{head.label}")
        self._close(node, if_not, broken)

    def _For(self, node: ast.For) -> None:
        iterable = self.evaluate(node.iter)
        self.at_node(node)
        if getattr(iterable.kind, "cls", None) is Unrolled:
            return self._unroll(node, iterable)
        if isinstance(iterable.kind, Union) and self.activation.frame.function is HOOKS["items of any"]:
            done = Meeting(self.activation)
            for block, member in self.members(iterable):
                with self.path(block):
                    self._loop(node, member)
                    self.leave(done)
            self.meet(done)
        else:
            self._loop(node, iterable)

    def iterator(self, iterable: Value) -> Value:
        if is_generator(iterable):
            return iterable
        if isinstance(iterable.kind, Union):
            return self.hook("items of any", iterable)
        if method := self.method(iterable, "__iter__"):
            found = self.call(method, ())
            if is_generator(found) or isinstance(found.kind, Union):
                return self.iterator(found)
            return self.hook("items by next", found)
        if self.method(iterable, "__getitem__"):
            return self.hook("items by index", iterable)
        self.lacks(iterable, "__iter__", "looping over")

    def _unroll(self, node: ast.For, items: Value) -> None:
        exhausted, broken, name = Meeting(self.activation), Meeting(self.activation), f".{id(node)}"
        self.activation.variables[name] = items
        with self.path():
            for at in range(len(items.ir)):
                item = items.ir[at]
                if not item.known:  # a yield may have come between
                    item = self.fetched(self.activation.frame, name, self.activation.variables[name]).ir[at]
                self._turn(node, item, broken)
            self.leave(exhausted)
        self._close(node, exhausted, broken)

    def _loop(self, node: ast.For, iterable: Value) -> None:
        consumer, older = self.activation, next(self.module.numbers)
        generator = self.iterator(iterable)
        frame = generator.kind.cls.frame
        if frame.host is not self.function:
            self.refuse("an iterator is passed to a recursive function: pass a list instead")
        key, arguments = frame.made["call"]
        if self.is_under_way(key, arguments, frame.origin):
            self.refuse(f"the generator {frame.source.name} is recursive: return a list instead, or keep a stack")
        # One that this statement has just made has no other user, and needs no checks.
        is_own = generator is not iterable and int(generator.ir[0].ir[2:]) > older and frame.origin < 0
        frames, name = [frame, *self.frames_shared_with(frame.source, frame.enclosing)], f".{id(node)}"
        if not is_own:
            self.check_epochs(frames, generator.ir)
            consumer.variables[name] = generator
        site, names = self._open(node)
        state = self.function.slot((frame, "state"), "i64")
        if frame.origin < 0 and not is_own:  # a generator ends where it raises, but `map` and its like go on
            is_sound = self.emit(f"icmp ne i64 {self.emit(f'load i64, ptr {state}')}, {_RAISED}")
            self.require(is_sound, "an iterator is used again after it has raised an exception")
        entry = self.block
        producer = self._produce(frame, state)
        finished = self.new_block()
        finished.lines.append(f"store i64 {_FINISHED}, ptr {state}")
        for block, _ in producer.returns.paths:
            block.lines.append(f"br label %{finished.label}")

        def resume(first: int) -> None:
            cases = " ".join(
                f"i64 {at}, label %{each.label}" for at, each in enumerate(producer.resumptions) if at >= first
            )
            self.do(f"switch i64 {self.emit(f'load i64, ptr {state}')}, label %{finished.label} [{cases}]")

        self.block = entry
        resume(0)
        exhausted, broken = Meeting(consumer), Meeting(consumer)
        exhausted.add(finished)
        with self.path():
            self._turn(node, self.meet(producer.yields), broken)
            if not is_own:
                self.check_epochs(frames, self.fetched(consumer.frame, name, consumer.variables[name]).ir)
            self._carry(node, site, names)
            resume(1)
        self._close(node, exhausted, broken)

    def _produce(self, frame: Any, state: str) -> Activation:
        producer = Activation(frame, self.activation, dict(frame.start), False)
        producer.signature = frame.made["call"]
        self._resumption(producer, state)
        handlers = self.handlers
        if handlers:  # Python turns a StopIteration that leaves a generator into another error
            self.handlers = [*handlers, lambda cls: self.mistyped() if issubclass(cls, StopIteration) else None]
        self.translate(producer)
        self.handlers = handlers
        return producer

    def _resumption(self, producer: Activation, state: str) -> ir.Block:
        self.block = self.new_block()
        producer.resumptions.append(self.block)
        self.do(f"store i64 {_RAISED}, ptr {state}")  # unless it yields or returns
        return self.block

    def _Yield(self, node: ast.Yield) -> Value:
        value, producer = self.evaluate(node.value), self.activation
        if producer.cleanups:
            self.refuse("`yield` inside `try` with `finally` does not compile: return a list instead")
        frame, state = producer.frame, self.function.slot((producer.frame, "state"), "i64")
        producer.variables = {name: self.spilled(frame, name, entry) for name, entry in producer.variables.items()}
        self.do(f"store i64 {len(producer.resumptions)}, ptr {state}")
        producer.yields.add(self.block, value)
        self._resumption(producer, state)
        return value

    def _jump(self, meeting: Meeting, cleanups: int, *value: Value) -> None:
        """Leave for the meeting, by way of each `finally` in between."""
        activation, handlers = self.activation, self.handlers
        pending, loops = activation.cleanups, activation.loops
        try:
            for at in reversed(range(cleanups, len(pending))):
                activation.cleanups, self.handlers = pending[:at], handlers[: pending[at][1]]
                activation.loops = [loop for loop in loops if loop[2] <= at]
                self.run(pending[at][0])
        finally:
            activation.cleanups, activation.loops, self.handlers = pending, loops, handlers
        meeting.add(self.block, *value)
        raise Unreachable

    def _Break(self, node: ast.Break) -> None:
        self._jump(*self.activation.loops[-1][1:])

    def _Continue(self, node: ast.Continue) -> None:
        self._jump(*self.activation.loops[-1][::2])

    def _Return(self, node: ast.Return) -> None:
        value = [self.evaluate(node.value, self.activation.wide)] if node.value else []
        self._jump(self.activation.returns, 0, *value)
