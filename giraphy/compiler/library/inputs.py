"""What a sweep is given and may not change: the attributes of `self`, the aggregators, and the modules' constants.

Numbers and arrays are read where Python put them. Any other object comes in its flat form, and an entry of its own
builds it once, in memory that lasts for as long as the object does.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from giraphy.compiler.attributes import Attribute, describe
from giraphy.compiler.datatypes.shapes import Shape
from giraphy.compiler.datatypes.words import Layout
from giraphy.compiler.language.classes import MISSING, lookup
from giraphy.compiler.language.kinds import INT, NEVER, reachable_objects
from giraphy.compiler.language.objects import CONSTANT
from giraphy.compiler.language.registry import Special, hook, primitive, unchecked, whole_primitive
from giraphy.compiler.language.values import Value, number, static
from giraphy.compiler.library.arrays import Array
from giraphy.compiler.library.buffers import array_data, words_at
from giraphy.compiler.library.layouts import value_of
from giraphy.compiler.library.machine import now, peek, pointer
from giraphy.compiler.library.translating import mark

_FLAT = "it holds something other than numbers, text, containers, enums, dataclasses and arrays"


class Input:
    """Its words, at `start` among the constants, are a record, an array's address, shape and steps, or an address."""

    def __init__(self, source: list[Any], attribute: Attribute, start: int) -> None:
        self.source, self.attribute, self.start = source, attribute, start
        self.channel = attribute.channel()
        self.cells: dict[str, Any] = {}


def read_input(t: Any, source: list[Any], attribute: Attribute) -> Value:
    inputs: dict[Any, Input] = t.notebook.setdefault("inputs", {})
    if tuple(source) not in inputs:
        inputs[tuple(source)] = Input(source, attribute, sum(each.attribute.width for each in inputs.values()))
    given = inputs[tuple(source)]
    if attribute.form != "built":
        return t.call(static(_read), [static(given)])
    if (name := f"build{given.start}") not in t.entries:
        t.entry(name, _build, ["Longs"], given)
    address = t.call(static(_address), [number(given.start)])
    return t.load(given.cells.get("kind", NEVER), t.at(address.ir, "0"), "fixed")


@unchecked
def _read(given: Any) -> Any:
    attribute = given.attribute
    words = words_at(now.constants + 8 * given.start, attribute.width, "fixed")
    if attribute.form != "array":
        return value_of(attribute.layout, words, given.channel, CONSTANT)
    data = pointer(words[0])
    mark(data, CONSTANT)
    return Array(attribute.layout.item, data, words[1 : 1 + attribute.rank], words[1 + attribute.rank :], False)


def _address(start: int) -> int:
    return peek(now.constants, start, "int64", "fixed")


def _build(given: Any, record: int) -> int:
    layout = given.attribute.layout
    return _lasting(given, value_of(layout, words_at(array_data(record), layout.width), given.channel, CONSTANT))


@whole_primitive
def _lasting(t: Any, given: Value, value: Value) -> Value:
    """The address at which it has been put."""
    value = t.coerce(value, t.world.admit(given.const.cells, "kind", value.kind))
    for kind in reachable_objects(value.kind):
        t.world.note(kind.marks, CONSTANT)
    address = t.allocate(str(8 * value.kind.words + 8))
    t.store(value, t.at(address, "0"), "fixed")
    return Value(INT, address)


@hook("shared constant")
def _shared_constant(t: Any, value: Any) -> Value | None:
    """None for an object whose attributes are simply constants."""
    attribute = describe(value, None, t.notebook["classes"], t.notebook["names"])
    if attribute.form in ("constant", "unsupported"):
        if isinstance(value, (list, set, frozenset, dict, np.ndarray)):
            t.refuse(f"a constant {type(value).__name__} does not compile where {_FLAT}: use a tuple, or `if`")
        return None
    return read_input(t, ["constant", list(t.survey.constants).index(id(value))], attribute)


@primitive
def aggregator_input(t: Any, name: Value, layout: Value, channel: Value) -> Value:
    known: Layout = layout.const
    shapes: dict[int, Shape] = channel.const
    attribute = Attribute.of_record(known, {at: shape.plain() for at, shape in shapes.items()})
    inputs = t.notebook.setdefault("inputs", {})
    source = ["aggregator", name.const]
    if old := inputs.get(tuple(source)):  # its shapes may have grown since the last pass
        old.attribute = dataclasses.replace(old.attribute, shapes=attribute.shapes)
        for at, shape in shapes.items():
            old.channel[at].absorb(shape.plain())
    return read_input(t, source, attribute)


class Self(Special):
    def __init__(self, cls: type, attributes: dict[str, Attribute]) -> None:
        self.cls, self._attributes = cls, attributes

    def get(self, translator: Any, name: str) -> Value:
        if name == "__class__":
            return static(self.cls)
        if name not in self._attributes:
            translator.check_surveyed(name)
            if (member := lookup(self.cls, name)) is MISSING:
                translator.refuse(f"self.{name} has no value yet: give it one in the class")
            return translator.bind_member(member, static(self), self.cls)
        attribute = self._attributes[name]
        if attribute.form == "unsupported":
            translator.refuse(f"self.{name} does not compile, since {_FLAT}")
        if attribute.form == "constant":
            return translator.constant(attribute.constant)
        return read_input(translator, ["self", name], attribute)

    def set(self, translator: Any, name: str, value: Any) -> None:
        translator.refuse(f"all vertices share self.{name}: keep it in vertex.value, or use an aggregator")
