"""The Numba types behind `vertex`, `messages`, `self` and their like: small values that point at the cursor.

They own no memory, so they cost no allocation and no reference count, and vanish once the user's code is inlined.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils, typing
from numba.core.errors import TypingError
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.cpython import slicing
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.language.word_access import Records, numba_type
from giraphy.compiler.machine.emit import I8, I64
from giraphy.compiler.machine.functions import Callee


class Member(NamedTuple):
    kind: Any
    emit: Callable[[Any, Any, Any], Any]  # of the context, the builder and the owner's value


class Handle(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(f"{name}#{id(self):x}")
        self._members: dict[str, Member] = {}

    def find(self, name: str) -> Member:
        raise TypingError(f"{self.name} has no attribute {name!r} in compiled code")

    def member(self, name: str) -> Member:
        if name not in self._members:
            self._members[name] = self.find(name)
        return self._members[name]

    def assign(self, context: Any, builder: Any, owner: Any, name: str, kind: Any, value: Any) -> None:
        raise TypingError(f"compiled code cannot assign to {self.name}.{name}")


@infer_getattr
class _Members(AttributeTemplate):
    key = Handle

    def generic_resolve(self, handle: Handle, name: str) -> Any:
        return handle.member(name).kind


@lower_getattr_generic(Handle)
def _get_member(context: Any, builder: Any, handle: Handle, value: Any, name: str) -> Any:
    return handle.member(name).emit(context, builder, value)


class Method(Callee):
    """`typed` and `emit` are given, and the latter gets the owner's value as its first argument."""

    bound = True

    def __init__(self, owner: Any, name: str, typed: Any, emit: Any) -> None:
        super().__init__(name)
        self.owner, self.typed, self.emit = owner, typed, emit  # type: ignore[method-assign]

    @property
    def member(self) -> Member:
        return Member(self, lambda context, builder, owner: impl_ret_borrowed(context, builder, self, owner))


register_model(Method)(lambda manager, method: manager[method.owner])


def bind(owner: Any, function: Callee) -> Method:
    """The function as a method of `owner`."""

    def typed(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        whole = function.typed((owner, *arguments), keywords)
        parameters = whole.pysig.replace(parameters=list(whole.pysig.parameters.values())[1:])
        return typing.signature(whole.return_type, *whole.args[1:]).replace(pysig=parameters)

    def emit(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        return function.emit(
            context, builder, typing.signature(signature.return_type, owner, *signature.args), arguments
        )

    return Method(owner, function.name, typed, emit)


def computed(owner: Any, function: Callee) -> Member:
    """The function as a property of `owner`."""
    signature = function.typed((owner,), {})
    return Member(
        signature.return_type, lambda context, builder, value: function.emit(context, builder, signature, [value])
    )


class Triple(Handle):
    """A handle whose value is a pointer and two numbers."""

    def make(self, builder: Any, base: Any, start: Any, stop: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, [builder.bitcast(base, I8.as_pointer()), start, stop])


def triple(cls: type) -> type:
    fields = [("base", types.voidptr), ("start", types.int64), ("stop", types.int64)]
    register_model(cls)(lambda manager, kind: models.StructModel(manager, kind, fields))
    return cls


class Run(Triple, types.Sequence):
    """A sequence of the items from `start` up to `stop`."""

    def __init__(self, name: str, item: Any) -> None:
        super().__init__(name)
        self.dtype = item
        self._iterator = _Iterator(self)

    @property
    def iterator_type(self) -> Any:
        return self._iterator

    def item(self, context: Any, builder: Any, base: Any, index: Any) -> Any:
        raise NotImplementedError


@triple
class Span(Run):
    """Records that lie end to end. Arrays in them are copies if `copy`, and otherwise read-only."""

    def __init__(self, name: str, layout: Layout, copy: bool) -> None:
        super().__init__(name, numba_type(layout, readonly=not copy))
        self.layout, self.copy = layout, copy

    def item(self, context: Any, builder: Any, base: Any, index: Any) -> Any:
        records = Records(context, builder)
        record = records.at(builder.bitcast(base, I64.as_pointer()), index, self.layout.width)
        return records.load(self.layout, record, copy=self.copy, readonly=not self.copy)


class _Iterator(types.SimpleIteratorType):
    def __init__(self, run: Run) -> None:
        super().__init__(f"iter({run.name})", run.dtype)
        self.run = run


_ITERATOR_FIELDS = [("base", types.voidptr), ("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
register_model(_Iterator)(lambda manager, kind: models.StructModel(manager, kind, _ITERATOR_FIELDS))


@lower_builtin("getiter", Run)
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    base, start, stop = cgutils.unpack_tuple(builder, arguments[0])
    return cgutils.make_anonymous_struct(builder, [base, cgutils.alloca_once_value(builder, start), stop])


@lower_builtin("iternext", _Iterator)
@iternext_impl(RefType.NEW)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    base, place, stop = cgutils.unpack_tuple(builder, arguments[0])
    index = builder.load(place)
    more = builder.icmp_signed("<", index, stop)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(signature.args[0].run.item(context, builder, base, index))
        builder.store(builder.add(index, I64(1)), place)


@lower_builtin(len, Run)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _, start, stop = cgutils.unpack_tuple(builder, arguments[0])
    return builder.sub(stop, start)


@lower_builtin(operator.getitem, Run, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if signature.args[1].has_step:
        raise TypingError("a slice with a step needs a list: slice list(...) instead")
    base, start, stop = cgutils.unpack_tuple(builder, arguments[0])
    cut = context.make_helper(builder, signature.args[1], arguments[1])
    slicing.fix_slice(builder, cut, builder.sub(stop, start))
    first = builder.add(start, cut.start)
    return signature.args[0].make(builder, base, first, builder.add(first, slicing.get_slice_length(builder, cut)))


@lower_builtin(operator.getitem, Run, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    base, start, stop = cgutils.unpack_tuple(builder, arguments[0])
    index, length = context.cast(builder, arguments[1], signature.args[1], types.int64), builder.sub(stop, start)
    index = builder.select(builder.icmp_signed("<", index, I64(0)), builder.add(index, length), index)
    Records(context, builder).raise_unless(builder.icmp_unsigned("<", index, length), IndexError, "index out of range")
    return signature.args[0].item(context, builder, base, builder.add(start, index))
