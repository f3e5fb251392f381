"""The units that are built from a program: a phase's sweep, a combiner, a partitioner."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.np import numpy_support

from giraphy.compiler import abi
from giraphy.compiler.abi import ACTIVE
from giraphy.compiler.attributes import Attribute
from giraphy.compiler.blueprint import Blueprint
from giraphy.compiler.combiners import add_combiner
from giraphy.compiler.datatypes.reducers import Reducer
from giraphy.compiler.language import cursor as cursors
from giraphy.compiler.language.cursor import Cursor, Vertex, reading
from giraphy.compiler.language.handles import Handle, Member, Span
from giraphy.compiler.language.refusals import refusal_in
from giraphy.compiler.language.sets_and_dicts import Table
from giraphy.compiler.language.translation import Translation
from giraphy.compiler.language.word_access import numba_type
from giraphy.compiler.machine.cache import Code
from giraphy.compiler.machine.emit import I8, I32, I64, Emitter, make_array
from giraphy.compiler.machine.functions import opaque
from giraphy.compiler.machine.signatures import Ints, Longs
from giraphy.compiler.survey import Survey

_MAIL = {"messages": "Words", "ends": "Longs", "counts": "Ints", "awake": "Ints", "awake_count": "int"}


def attempt(builder: Any, subject: Any, survey: Survey, text_of: Callable[[Any], str]) -> Code:
    """The unit, or where it cannot be compiled, no code and the reason: that is worth caching too."""
    with Emitter() as emitter, Translation(survey, text_of) as translation, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            facts = builder(emitter, translation, subject) or {}
        except Exception as error:
            return Code(b"", {"refusal": refusal_in(error)}, portable=not isinstance(error, (MemoryError, OSError)))
        return emitter.finish(sites=translation.sites, needs_text=translation.needs_text, **facts)


def combiner(emitter: Emitter, translation: Translation, reducer: Reducer) -> None:
    add_combiner(emitter, reducer, translation.operation(reducer))


owner_of: Any = None  # the user's function, once compiled


def _owners(registers: Longs, keys: Longs, partitions: int, owners: Ints) -> int:
    """Returns how many keys it placed before one that got no partition."""
    for i in range(len(keys)):
        owner = owner_of(keys[i], partitions) | 0  # a float is refused
        if not 0 <= owner < partitions:
            return i
        owners[i] = owner
    return len(keys)


def partitioner(emitter: Emitter, translation: Translation, function: Any) -> None:
    emitter.add_kernel("owners", _owners, owner_of=translation.convert(function))


def sweep(emitter: Emitter, translation: Translation, blueprint: Blueprint) -> dict[str, Any]:
    phase = blueprint.phase
    vertex, program = Vertex(blueprint, translation.operation), Self(blueprint, translation)
    method = translation.convert(inspect.getattr_static(blueprint.schema.cls, phase.name))
    if phase.name == "compensate":
        third = types.boolean
    elif phase.receives.has_objects:
        third = Undeclared("undeclared messages")
    else:
        third = Span("messages", phase.receives, copy=False)
        if phase.receives.addresses:
            try:
                method.typed((program, vertex, third), {})
            except TypingError:  # it may write to the arrays, which other vertices can share
                third = Span("messages", phase.receives, copy=True)
    version = method.compile(method.typed((program, vertex, third), {}).args)
    if len(version.signature.args) != 3:
        raise TypingError(f"{phase.name} has more than its three arguments")
    if emitter.context.data_model_manager[version.signature.return_type].contains_nrt_meminfo():
        raise TypingError(f"{phase.name} returns something, which would be ignored")

    def body(builder: Any, arguments: list[Any]) -> Any:
        pointer = cgutils.alloca_once(builder, cursors.CURSOR)
        for index, array in enumerate(arguments[: len(cursors.ARRAYS)]):
            builder.store(array.data, builder.gep(pointer, [I32(0), I32(index)]))
        messages, ends, counts, awake, awake_count = (getattr(each, "data", each) for each in arguments[-len(_MAIL) :])
        cursor, handle = Cursor(emitter.context, builder, pointer), builder.bitcast(pointer, I8.as_pointer())
        combined, lost = (
            cgutils.is_not_null(builder, cursor.get(cursor.registers, r)) for r in (abi.COMBINED, abi.LOST)
        )
        still_awake = cgutils.alloca_once_value(builder, I64(0))
        with cgutils.for_range(builder, awake_count) as loop:
            number = builder.zext(cursor.get(awake, loop.index), I64)
            cursor["number"], cursor["draws"], cursor["last_slot"] = number, I64(0), I64(-1)
            count = builder.zext(cursor.get(counts, number), I64)
            cursor.put(I32(0), counts, number)
            start = cgutils.alloca_once_value(builder, number)
            with builder.if_then(builder.not_(combined)):
                builder.store(builder.sub(cursor.get(ends, number), count), start)
            first = builder.load(start)
            given = (
                third.make(builder, messages, first, builder.add(first, count)) if isinstance(third, Span) else handle
            )
            values = [handle, handle, lost if third == types.boolean else given]
            emitter.call(builder, version, values, lambda: cursor.put(number, cursor.registers, abi.FAILED_VERTEX))
            cursor.put(builder.trunc(number, I32), awake, builder.load(still_awake))
            stays = builder.zext(builder.icmp_signed("==", cursor.own("status"), I8(ACTIVE)), I64)
            builder.store(builder.add(builder.load(still_awake), stays), still_awake)
        cursor.put(cursor["sent"], cursor.registers, abi.SENT)
        cursor.put(cursor["touched"], cursor.registers, abi.TOUCHED)
        return builder.load(still_awake)

    emitter.add_entry("sweep", [*cursors.ARRAYS.values(), *_MAIL.values()], body)
    return {"counters": vertex.counters}


@opaque
class Undeclared(Handle):
    """The messages of a program that declares no message_type. It compiles if it leaves them alone."""


@opaque
class Self(Handle):
    def __init__(self, blueprint: Blueprint, translation: Translation) -> None:
        super().__init__("self")
        self._blueprint, self._translation = blueprint, translation
        self.cls = blueprint.schema.cls

    def find(self, name: str) -> Member:
        if name not in self._blueprint.attributes:
            return self._translation.method_of(self, self.cls, name) or super().find(name)
        attribute, at = self._blueprint.attributes[name], self._blueprint.attribute_at[name]
        if attribute.form == "unsupported":
            raise TypingError(f"self.{name} is not of a type that compiled code can read")
        if attribute.form == "constant":
            return self._translation.constant(attribute.constant)
        kind = _type_of(name, attribute)

        def read(cursor: Cursor) -> Any:
            value = _read(cursor, attribute, kind, cursor.at(cursor["constants"], at + 1))
            if not attribute.optional:
                return value
            there = cgutils.is_not_null(cursor.builder, cursor.get(cursor["constants"], at))
            some = cursor.context.make_optional_value(cursor.builder, kind, value)
            return cursor.builder.select(there, some, cursor.context.make_optional_none(cursor.builder, kind))

        return reading(types.Optional(kind) if attribute.optional else kind, read)


def _type_of(name: str, attribute: Attribute) -> Any:
    if attribute.form == "array":
        return types.Array(numpy_support.from_dtype(attribute.layout.item), attribute.rank, "C", readonly=True)
    if attribute.form == "sequence":
        return Span(f"self.{name}", attribute.layout, copy=False)
    return numba_type(attribute.layout, readonly=True) if attribute.form == "value" else Table(attribute)


def _read(cursor: Cursor, attribute: Attribute, kind: Any, words: Any) -> Any:
    if attribute.form == "value":
        return cursor.load(attribute.layout, words, readonly=True)
    address, *numbers = (cursor.get(words, at) for at in range(attribute.width - 1))
    if attribute.form == "array":
        return make_array(cursor.context, cursor.builder, kind, cursor.pointer(address), numbers)
    return kind.make(cursor.builder, cursor.pointer(address), *numbers)
