"""Expressions, and the tests that choose between paths."""

from __future__ import annotations

import ast
from typing import Any

from giraphy.compiler.language.callables import Closure, Keywords, Spread
from giraphy.compiler.language.desugaring import Hook, Refused, Then
from giraphy.compiler.language.flow import Meeting
from giraphy.compiler.language.kinds import Number, Union
from giraphy.compiler.language.operators import Operators, is_fixed_tuple
from giraphy.compiler.language.registry import HOOKS, stand_in
from giraphy.compiler.language.source import Define
from giraphy.compiler.language.values import Value, record, static

_BINARY = {"Add": "add", "Sub": "sub", "Mult": "mul", "Div": "truediv", "FloorDiv": "floordiv", "Mod": "mod"}
_BINARY |= {"Pow": "pow", "LShift": "lshift", "RShift": "rshift", "MatMult": "matmul"}
_BINARY |= {"BitAnd": "and", "BitOr": "or", "BitXor": "xor"}
_UNARY = {"USub": "neg", "UAdd": "pos", "Invert": "invert"}
_COMPARISONS = {"Eq": "eq", "NotEq": "ne", "Lt": "lt", "LtE": "le", "Gt": "gt", "GtE": "ge"}


class Expressions(Operators):
    def evaluate(self, node: Any, wide: bool = False) -> Value:
        """With `wide`, an integer may pass 64 bits, since a modulus or a mask is about to cut it down."""
        name = type(node).__name__
        if name in ("BinOp", "UnaryOp", "Call", "IfExp"):
            return getattr(self, f"_{name}")(node, wide)
        if not hasattr(self, f"_{name}"):
            self.refuse("this kind of expression does not compile")
        return getattr(self, f"_{name}")(node)

    def at_node(self, node: Any) -> None:
        self.activation.node = node
        self.activation.line = getattr(node, "lineno", self.activation.line)

    def _Constant(self, node: ast.Constant) -> Value:
        return self.constant(node.value)

    def _Name(self, node: ast.Name) -> Value:
        value = self.read(node.id)
        if self.activation.frame.origin >= 0 and isinstance(getattr(value.kind, "cls", None), Keywords):
            self.refuse(f"**{node.id} compiles only where it is passed on: name each parameter")
        return value

    def _Hook(self, node: Hook) -> Value:
        return static(HOOKS[node.name])

    def _Refused(self, node: Refused) -> Value:
        self.at_node(node)
        self.refuse(node.reason)

    def _Then(self, node: Then) -> Value:
        self.run(node.body)
        return self.evaluate(node.value)

    def _Define(self, node: Define) -> Value:
        frame, defaults = self.activation.frame, [self.evaluate(each) for each in node.defaults]
        epochs = self.epochs(self.frames_shared_with(node.source, frame))
        return record(Closure(node.source, frame, node.defaulted), [*epochs, *defaults])

    def _Attribute(self, node: ast.Attribute) -> Value:
        owner = self.evaluate(node.value)
        self.at_node(node)
        return self.attribute(owner, node.attr)

    def _Subscript(self, node: ast.Subscript) -> Value:
        owner, index = self.evaluate(node.value), self.evaluate(node.slice)
        self.at_node(node)
        return self.subscript(owner, index)

    def _Tuple(self, node: ast.Tuple) -> Value:
        items, more = self._items(node.elts, node)
        return self.hook("joined tuples", record(tuple, items), more) if more else record(tuple, items)

    def _items(self, nodes: list[ast.expr], parent: Any) -> tuple[list[Value], Value | None]:
        """Those before the first star of unknown length, and the rest as a tuple."""
        items, more = list[Value](), None
        for node in nodes:
            value = self.evaluate(node.value if isinstance(node, ast.Starred) else node)
            self.at_node(parent)
            if not isinstance(node, ast.Starred):
                if more is None:
                    items.append(value)
                    continue
                value = record(tuple, [value])
            elif not is_fixed_tuple(value):
                value = self.call(static(tuple), [value])
            if more is None and is_fixed_tuple(value):
                items += value.ir
            else:
                more = self.hook("joined tuples", more, value) if more else value
        return items, more

    def _Call(self, node: ast.Call, wide: bool) -> Value:
        if isinstance(node.func, ast.Attribute):  # so that a union is split once, and not again for its methods
            owner = self.evaluate(node.func.value)
            if isinstance(owner.kind, Union):
                arguments, keywords = self._arguments(node)
                name = node.func.attr
                return self.split(lambda each: self.call(self.attribute(each, name), arguments, keywords, wide), owner)
            self.at_node(node.func)
            callee = self.attribute(owner, node.func.attr)
        else:
            callee = self.evaluate(node.func)
        if callee.known and getattr(stand_in(callee.const) or callee.const, "takes_tuples", False) is True:
            node = self._without_lists(node)
        return self.call(callee, *self._arguments(node), wide)

    def _without_lists(self, node: Any) -> ast.Call:
        """A tuple's length and the type of each item are known while translating, and it takes no memory."""

        def as_tuple(argument: ast.expr) -> ast.expr:
            match argument:
                case ast.Call(ast.Constant(made), [ast.Tuple(items)]) if made is list:
                    return ast.Tuple(list(map(as_tuple, items)), ast.Load())
            return argument

        if not hasattr(node, "twin"):  # the same nodes in each pass
            node.twin = ast.copy_location(ast.Call(node.func, list(map(as_tuple, node.args)), node.keywords), node)
        return node.twin

    def _arguments(self, node: ast.Call) -> tuple[list[Value], dict[str, Value]]:
        arguments, more = self._items(node.args, node)
        keywords = {}
        for keyword in node.keywords:
            passed_on = not keyword.arg and isinstance(keyword.value, ast.Name)
            value = self.read(keyword.value.id) if passed_on else self.evaluate(keyword.value)  # type: ignore[attr-defined]
            if keyword.arg:
                keywords[keyword.arg] = value
            elif isinstance(getattr(value.kind, "cls", None), Keywords):
                keywords |= dict(zip(value.kind.cls.names, value.ir, strict=True))
            else:
                self.refuse("a call with ** does not compile: name each argument")
        self.at_node(node)
        return [*arguments, *([record(Spread, [more])] if more else [])], keywords

    def _UnaryOp(self, node: ast.UnaryOp, wide: bool) -> Value:
        value = self.evaluate(node.operand, wide)
        self.at_node(node)
        if isinstance(node.op, ast.Not):
            return self.negated(self.truth(value))
        return self.unary(_UNARY[type(node.op).__name__], value, wide)

    def _BinOp(self, node: Any, wide: bool, left: Value | None = None) -> Value:
        """For `+=` and its like, `left` is the target's value."""
        name, right_node = _BINARY[type(node.op).__name__], node.value if left else node.right
        cuts = name in ("mod", "and") or (name == "rshift" and not left and isinstance(node.left, ast.BinOp))
        in_place = left is not None
        if not left and name in ("mod", "and"):
            left = self._numeral_to_be_cut(node.left)
        left = left or self.evaluate(node.left, wide or cuts)
        masks = name in ("mod", "and")  # such as (1 << bits) - 1
        right = self.evaluate(
            right_node, (wide and name in ("add", "sub", "mul", "or", "xor")) or (masks and _is_power(right_node))
        )
        self.at_node(node)
        result = self.binary(name, left, right, wide, in_place)
        bits = getattr(left.kind, "bits", 0)
        if name == "rshift" and cuts and not wide and isinstance(result.kind, Number) and 65 < bits <= 128:
            return self.narrowed(result)
        return result

    def _numeral_to_be_cut(self, node: ast.expr) -> Value | None:
        """The library can cut down digits that are too many for any integer."""
        match node:
            case ast.Call(ast.Name("int") as name, [ast.Call() | ast.Name(), ast.Constant(16)], []):
                hook = "int to be cut"
            case ast.Call(ast.Attribute(ast.Name("int") as name, "from_bytes")):
                hook = "int.from_bytes to be cut"
            case _:
                return None
        if self.activation.frame.wraps or self.evaluate(name).const is not int:
            return None
        return self.call(static(HOOKS[hook]), *self._arguments(node))

    def _Compare(self, node: ast.Compare) -> Value:
        left, right, name = self.evaluate(node.left), self.evaluate(node.comparators[0]), type(node.ops[0]).__name__
        self.at_node(node)
        if name in _COMPARISONS:
            return self.comparison(_COMPARISONS[name], left, right)
        found = self.identical(left, right) if name.startswith("Is") else self.contains(right, left)
        return self.negated(found) if "Not" in name else found

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        done = Meeting(self.activation)
        with self.path():
            for each in node.values[:-1]:
                value, onward = self.evaluate(each), Meeting(self.activation)
                self.at_node(node)
                self._route(value, *((onward, done) if isinstance(node.op, ast.And) else (done, onward)))
                self.meet(onward)
            self.leave(done, self.evaluate(node.values[-1]))
        return self.meet(done)

    def _route(self, value: Value, if_so: Meeting, if_not: Meeting, carried: bool = True) -> None:
        """Send the path to one meeting or the other by the value's truth, with only the members that can go there."""
        for block, member in self.members(value) if isinstance(value.kind, Union) else [(self.block, value)]:
            with self.path(block):
                truth, outcome = self.truth(member), [member] if carried else []
                if truth.known:
                    self.leave(if_so if truth.const else if_not, *outcome)
                blocks = self.new_block(), self.new_block()
                self.do(f"br i1 {truth.ir}, label %{blocks[0].label}, label %{blocks[1].label}")
                if_so.add(blocks[0], *outcome)
                if_not.add(blocks[1], *outcome)

    def _IfExp(self, node: ast.IfExp, wide: bool) -> Value:
        done = Meeting(self.activation)
        for meeting, branch in zip(self.fork(node.test), (node.body, node.orelse), strict=True):
            with self.path():
                self.meet(meeting)
                self.leave(done, self.evaluate(branch, wide))
        return self.meet(done)

    def fork(self, test: Any) -> tuple[Meeting, Meeting]:
        meetings = Meeting(self.activation), Meeting(self.activation)
        with self.path():
            self._branch(test, *meetings)
        return meetings

    def _branch(self, test: Any, if_so: Meeting, if_not: Meeting) -> None:
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            return self._branch(test.operand, if_not, if_so)
        if isinstance(test, ast.BoolOp):
            for each in test.values[:-1]:
                onward = Meeting(self.activation)
                self._branch(each, *((onward, if_not) if isinstance(test.op, ast.And) else (if_so, onward)))
                if not onward.paths:
                    return None
                self.meet(onward)
            return self._branch(test.values[-1], if_so, if_not)
        name, variables = _subject(test), self.activation.variables
        if name in variables and isinstance(variables[name].kind, Union):
            # Each member is tested alone, so that a variable is known not to be None where it was found not to be.
            for block, member in self.members(self.fetched(self.activation.frame, name, variables[name])):
                with self.path(block):
                    self.activation.variables[name] = member
                    self._branch(test, if_so, if_not)
            return None
        with self.path():
            value = self.evaluate(test)
            self.at_node(test)
            self._route(value, if_so, if_not, carried=False)


def _is_power(node: Any) -> bool:
    return any(isinstance(each, (ast.Pow, ast.LShift)) for each in ast.walk(node))


def _subject(test: Any) -> Any:
    """The variable whose type the test asks about, if it does."""
    match test:
        case ast.Name(name) | ast.Compare(ast.Name(name), [ast.Is() | ast.IsNot()]):
            return name
        case ast.Call(ast.Name("isinstance") | ast.Constant(), [ast.Name(name), _]):  # a constant in `match`
            return name
    return None
