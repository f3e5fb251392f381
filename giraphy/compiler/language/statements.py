"""Statements other than loops: assignment, `if`, and exceptions."""

from __future__ import annotations

import ast
from typing import Any

from giraphy.compiler.language.classes import class_of
from giraphy.compiler.language.flow import UNBOUND, Meeting
from giraphy.compiler.language.kinds import Static
from giraphy.compiler.language.loops import Loops
from giraphy.compiler.language.operators import is_fixed_tuple
from giraphy.compiler.language.values import Value, number, record


class Statements(Loops):
    def run(self, statements: list[Any]) -> None:
        for node in statements:
            self.at_node(node)
            if not hasattr(self, name := f"_{type(node).__name__}"):
                self.refuse("this kind of statement does not compile")
            getattr(self, name)(node)

    def _Pass(self, node: Any) -> None:
        pass

    _Nonlocal = _Global = _Pass

    def _Expr(self, node: ast.Expr) -> None:
        self.evaluate(node.value)

    def _Assign(self, node: ast.Assign) -> None:
        value = self.evaluate(node.value, getattr(node, "wide", False))
        for target in node.targets:
            self.assign(target, value)

    def assign(self, target: Any, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.write(target.id, value)
        elif isinstance(target, ast.Tuple):
            self.at_node(target)
            items = self.split(lambda member: self._unpacked(target.elts, member), value)
            for each, item in zip(target.elts, items.ir, strict=True):
                self.assign(each.value if isinstance(each, ast.Starred) else each, item)
        else:
            self._store(target, self._parts_of(target), value)

    def _unpacked(self, targets: list[Any], value: Value) -> Value:
        if stars := [at for at, each in enumerate(targets) if isinstance(each, ast.Starred)]:
            return self.hook("unpacked around a star", value, number(stars[0]), number(len(targets) - stars[0] - 1))
        if is_fixed_tuple(value):
            return record(tuple, value.ir) if len(value.ir) == len(targets) else self.throw(ValueError)
        return self.hook("unpacked", value, number(len(targets)))

    def _parts_of(self, target: Any) -> list[Value]:
        owner = self.evaluate(target.value)
        return [owner, self.evaluate(target.slice)] if isinstance(target, ast.Subscript) else [owner]

    def _store(self, target: Any, parts: list[Value], value: Value) -> None:
        self.at_node(target)
        if isinstance(target, ast.Attribute):
            self.set_attribute(parts[0], target.attr, value)
        else:
            self.call_method(parts[0], "__setitem__", parts[1], value, doing="assigning to an item of")

    def _AugAssign(self, node: ast.AugAssign) -> None:
        target, wide = node.target, getattr(node, "wide", False)
        if isinstance(target, ast.Name):
            return self.write(target.id, self._BinOp(node, wide, self.read(target.id)))
        parts = self._parts_of(target)
        self.at_node(node)
        old = self.attribute(parts[0], target.attr) if isinstance(target, ast.Attribute) else self.subscript(*parts)
        self._store(target, parts, self._BinOp(node, wide, old))

    def _Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            if isinstance(target, ast.Name):
                self.read(target.id)
                self.write(target.id, UNBOUND)
            elif isinstance(target, ast.Subscript):
                owner, index = self._parts_of(target)
                self.call_method(owner, "__delitem__", index, doing="deleting an item of")
            else:
                self.refuse("`del` compiles only for a variable or an item: assign None instead")

    def _If(self, node: ast.If) -> None:
        done = Meeting(self.activation)
        for meeting, body in zip(self.fork(node.test), (node.body, node.orelse), strict=True):
            if meeting.paths:
                with self.path():
                    self.meet(meeting)
                    self.run(body)
                    self.leave(done)
        self.meet(done)

    def _Raise(self, node: ast.Raise) -> None:
        if node.exc is None:
            self.throw(self.activation.handling[-1] if self.activation.handling else self.mistyped())
        if self.activation.frame.origin >= 0 and not self.handlers:
            self.give_up("it raises an exception")
        lenient, self.lenient = self.lenient, True  # an exception's message need not compile
        try:
            value = self.evaluate(node.exc)
        finally:
            self.lenient = lenient

        def throw(value: Value) -> Value:
            cls = value.kind.value if isinstance(value.kind, Static) else class_of(value.kind)
            self.throw(cls if isinstance(cls, type) and issubclass(cls, BaseException) else self.mistyped())

        self.split(throw, value)

    def _Try(self, node: ast.Try) -> None:
        if not node.finalbody:
            return self._catching(node)
        activation, escapes = self.activation, dict[type, Meeting]()
        done = Meeting(activation)
        activation.cleanups.append((node.finalbody, len(self.handlers)))
        self.handlers.append(lambda cls: escapes.setdefault(cls, Meeting(activation)))
        with self.path():
            self._catching(node)
            self.leave(done)
        self.handlers.pop()
        activation.cleanups.pop()
        for cls, meeting in escapes.items():
            with self.path():
                self.meet(meeting)
                self.run(node.finalbody)
                self.throw(cls)
        self.meet(done)
        self.run(node.finalbody)

    def _catching(self, node: ast.Try) -> None:
        activation = self.activation
        caught: list[Any] = [
            self.known(self.evaluate(each.type)) if each.type else BaseException for each in node.handlers
        ]
        done, unharmed, arrivals = Meeting(activation), Meeting(activation), dict[Any, Meeting]()

        def handler(cls: type) -> Meeting | None:
            clause = next(
                (each for each, wanted in zip(node.handlers, caught, strict=True) if issubclass(cls, wanted)), None
            )
            if clause is None:
                return None
            raises_again = any(isinstance(each, ast.Raise) and each.exc is None for each in ast.walk(clause))
            return arrivals.setdefault((clause, cls if raises_again else None), Meeting(activation))

        self.handlers.append(handler)
        with self.path():
            self.run(node.body)
            self.leave(unharmed)
        self.handlers.pop()
        with self.path():
            self.meet(unharmed)
            self.run(node.orelse)
            self.leave(done)
        for (clause, cls), meeting in arrivals.items():
            activation.handling.append(cls)
            with self.path():
                self.meet(meeting)
                self.run(clause.body)
                self.leave(done)
            activation.handling.pop()
        self.meet(done)

    def known(self, value: Value) -> Any:
        if not value.known:
            self.refuse("this must be a constant for the call to compile")
        return value.const
