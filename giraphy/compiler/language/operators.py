"""Operators: on constants by Python, on numbers by the machine, and on the rest by their special methods."""

from __future__ import annotations

import contextlib
import operator
from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.language.calls import Calls
from giraphy.compiler.language.classes import python_class, title_of
from giraphy.compiler.language.kinds import BOOL, FLOAT, NONE, WIDEST, Number, Object, Record, Static
from giraphy.compiler.language.numbers import Numbers
from giraphy.compiler.language.objects import WRITTEN
from giraphy.compiler.language.values import Value, number, record

MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_PLAIN = (bool, int, float, str, type(None))


def is_fixed_tuple(value: Value) -> bool:
    return isinstance(value.kind, Record) and isinstance(value.kind.cls, type) and issubclass(value.kind.cls, tuple)


def _is_plain(value: Value) -> bool:
    return value.known and type(value.const) in _PLAIN


def _is_derived(value: Value, other: Value) -> bool:
    """Whether its class is a user's subclass of the other's, which Python then asks first."""
    cls, base = python_class(value.kind), python_class(other.kind)
    return cls is not base and issubclass(cls, base) and is_users(cls) and is_users(base)


def _has_own_equality(value: Value) -> bool:
    """Whether it is a constant, such as a Decimal, that may be equal to a value of another class."""
    held: Any = value.kind.value if isinstance(value.kind, Static) else None
    return held is not None and not callable(held) and type(held).__eq__ is not object.__eq__


class Operators(Calls, Numbers):
    def truth(self, value: Value) -> Value:
        return self.split(self._truth, value)

    def _truth(self, value: Value) -> Value:
        if value.kind is BOOL:
            return value
        if _is_plain(value):
            return number(bool(value.const))
        if isinstance(value.kind, Number):
            return self.compared("ne", value, number(0.0 if value.kind is FLOAT else 0))
        if method := self.method(value, "__bool__") or self.method(value, "__len__"):
            return self.truth(self.call(method, ()))
        if isinstance(value.kind, Static):
            return number(bool(value.kind.value))
        for name in ("__bool__", "__len__"):
            if hasattr(python_class(value.kind), name):
                self.lacks(value, name, "testing the truth of")
        return number(True)

    def negated(self, truth: Value) -> Value:
        return number(not truth.const) if truth.known else Value(BOOL, self.emit(f"xor i1 {truth.ir}, true"))

    def unary(self, name: str, value: Value, wide: bool = False) -> Value:
        def on(value: Value) -> Value:
            if not isinstance(value.kind, Number) or (value.kind is FLOAT and name == "invert"):
                return self.call_method(value, f"__{name}__")
            if value.kind is FLOAT:
                negative = number(-value.const) if value.known else Value(FLOAT, self.emit(f"fneg double {value.ir}"))
                return value if name == "pos" else negative
            left = number(-1 if name == "invert" else 0)
            return self.binary({"invert": "xor", "neg": "sub", "pos": "or"}[name], left, value, wide)

        return self.split(on, value)

    def binary(self, name: str, left: Value, right: Value, wide: bool = False, in_place: bool = False) -> Value:
        def on(left: Value, right: Value) -> Value:
            if _is_plain(left) and _is_plain(right) and (folded := self._folded(name, left.const, right.const)):
                return folded
            if isinstance(left.kind, Static) and isinstance(right.kind, Static) and name == "or":
                with contextlib.suppress(TypeError):  # a union of types
                    return self.constant(left.const | right.const)
            numbers = isinstance(left.kind, Number) and isinstance(right.kind, Number)
            if numbers and (result := self.arithmetic(name, left, right, wide)):
                return result
            if left.kind.key is tuple and right.kind.key is tuple and name == "add":
                return self.hook("joined tuples", left, right)
            attempts = [(left, f"__{name}__", right), (right, f"__r{name}__", left)]
            if _is_derived(right, left) and self._special(right, f"__r{name}__") is not self._special(
                left, f"__r{name}__"
            ):
                attempts.reverse()
            if in_place:
                attempts.insert(0, (left, f"__i{name}__", right))
            return self._first_that_works(attempts, wide) or self._unsupported(attempts, left, right)

        return self.split(on, left, right)

    def _folded(self, name: str, left: Any, right: Any) -> Value | None:
        grows = name in ("pow", "lshift") or (name == "mul" and str in (type(left), type(right)))
        if grows and any(type(each) is int and each > 4096 for each in (right, left if name == "mul" else 0)):
            return None
        with contextlib.suppress(ArithmeticError, TypeError, ValueError):
            result = getattr(operator, f"__{name}__")(left, right)
            limit = 63 if self.activation.frame.wraps else WIDEST - 1
            if type(result) in _PLAIN and not (type(result) is int and result.bit_length() > limit):
                return self.constant(result)
        return None

    def _first_that_works(self, attempts: list[tuple[Value, str, Value]], wide: bool = False) -> Value | None:
        for at, (owner, name, other) in enumerate(attempts):
            if method := self.method(owner, name):
                result = self.call(method, [other], wide=wide)
                if result.const is not NotImplemented:
                    return self._or_else(result, attempts[at + 1 :])
        return None

    def _or_else(self, result: Value, attempts: list[tuple[Value, str, Value]]) -> Value:
        """A user's method may find out only at run time that it does not apply."""
        if not any(isinstance(member, Static) and member.value is NotImplemented for member in result.kind.members):
            return result
        return self.split(lambda each: self.mistyped() if each.const is NotImplemented else each, result)

    def _unsupported(self, attempts: list[tuple[Value, str, Value]], left: Value, right: Value) -> Value:
        """It is refused only where Python has an operator of which the library has no form."""
        for owner, name, other in attempts:
            forward = name.replace("__r", "__").replace("__i", "__")
            if isinstance(owner.kind, Number) or NONE in (owner.kind, other.kind) or self.has_method(owner, forward):
                continue
            pythons = getattr(python_class(owner.kind), name, None)
            if pythons is not getattr(object, name, None) and not self.has_method(owner, name):
                self.refuse(f"this operator does not compile for a {title_of(left.kind)} and a {title_of(right.kind)}")
        self.mistyped()

    def comparison(self, name: str, left: Value, right: Value) -> Value:
        def on(left: Value, right: Value) -> Value:
            if isinstance(left.kind, Number) and isinstance(right.kind, Number):
                return self.compared(name, left, right)
            constants = all(_is_plain(each) or isinstance(each.kind, Static) for each in (left, right))
            if constants and name in ("eq", "ne"):
                return number(bool(getattr(operator, name)(left.const, right.const)))
            attempts = [(left, f"__{name}__", right), (right, f"__{MIRRORED[name]}__", left)]
            if result := self._first_that_works(attempts[::-1] if _is_derived(right, left) else attempts):
                return result
            if name == "ne":
                return self.negated(self.truth(self.comparison("eq", left, right)))
            if name == "eq":
                for each in (left, right):
                    if _has_own_equality(each) and not self.has_method(each, "__eq__"):
                        self.refuse(
                            f"comparing with a {title_of(each.kind)} does not compile: use a plain number or text"
                        )
                return self.identical(left, right, False)
            return self._unsupported(attempts, left, right)

        return self.split(on, left, right)

    def identical(self, left: Value, right: Value, by_value: bool = True) -> Value:
        def on(left: Value, right: Value) -> Value:
            if isinstance(left.kind, Static) or isinstance(right.kind, Static):
                return number(left.kind.key == right.kind.key)
            if python_class(left.kind) is not python_class(right.kind):
                return number(False)
            if isinstance(left.kind, Number):
                return self.compared("eq", left, right) if left.kind is not FLOAT else self.hook("is", left, right)
            if isinstance(left.kind, Object) and isinstance(right.kind, Object):
                for each in (left, right):  # so that a message is made once, however often it is read
                    self.world.note(each.kind.root.marks, WRITTEN)
                return Value(BOOL, self.emit(f"icmp eq i64 {left.ir}, {right.ir}"))
            if not by_value and not self.method(left, "__eq__"):
                self.refuse(f"comparing one {title_of(left.kind)} with another does not compile")
            return self.hook("is", left, right)

        return self.split(on, left, right)

    def contains(self, container: Value, item: Value) -> Value:
        def on(container: Value) -> Value:
            if container.known and item.known and isinstance(container.const, (tuple, range, str, dict)):
                with contextlib.suppress(TypeError):
                    return number(item.const in container.const)
            if method := self.method(container, "__contains__"):
                return self.truth(self.call(method, [item]))
            return self.hook("in", container, item)

        return self.split(on, container)

    def subscript(self, owner: Value, index: Value) -> Value:
        def on(owner: Value) -> Value:
            if is_fixed_tuple(owner) and owner.kind.cls.__getitem__ is tuple.__getitem__:
                if index.known and isinstance(index.const, int):
                    inside = -len(owner.ir) <= index.const < len(owner.ir)
                    return owner.ir[index.const] if inside else self.throw(IndexError)
                is_slice = isinstance(index.kind, Record) and python_class(index.kind) is slice
                if is_slice and all(part.known for part in index.ir):
                    return record(tuple, owner.ir[slice(*(part.const for part in index.ir))])
            elif isinstance(owner.kind, Static) and index.known and not self.method(owner, "__getitem__"):
                with contextlib.suppress(TypeError, LookupError):
                    return self.constant(owner.kind.value[index.const])
            return self.call_method(owner, "__getitem__", index, doing="indexing")

        return self.split(on, owner)
