"""Dataclasses and enums, and storing them and NamedTuples."""

from __future__ import annotations

import dataclasses
import enum
import inspect
import operator
from collections.abc import Iterator
from typing import Any

from giraphy.api.source_text import is_users
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.shapes import field_names
from giraphy.compiler.language.kinds import Object, Run
from giraphy.compiler.language.registry import builds, by_kind, folded, hook, primitive, stands_for, whole_primitive
from giraphy.compiler.language.values import Value, number, record, static
from giraphy.compiler.library import flat
from giraphy.compiler.library.dicts import pairs_of
from giraphy.compiler.library.machine import address_of
from giraphy.compiler.library.protocols import check_order, hash_of
from giraphy.compiler.library.translating import (
    blank,
    field,
    give_up,
    make,
    mistyped,
    own_class,
    refuse,
    set_field,
    unrolled,
    upto,
)


@folded
def _names(cls: Any, purpose: str = "") -> tuple[str, ...]:
    """Of the fields, or of those that a dataclass's `compare`, `hash` or `init` takes in."""
    if not purpose:
        return field_names(cls)
    flags = {each.name: getattr(each, purpose) for each in dataclasses.fields(cls)}
    return tuple(
        each.name for each in dataclasses.fields(cls) if flags[each.name] or (flags[each.name] is None and each.compare)
    )


def _maker(cls: Any, method: str) -> Any:
    """The class, or the base of it, for whose fields `dataclass` wrote this method."""
    functions = ((base, getattr(vars(base).get(method), "__code__", None)) for base in cls.__mro__)
    return next((base for base, code in functions if code and code.co_filename == "<string>"), cls)


_folded_maker = folded(_maker)


def _values(instance: Any, purpose: str, method: str = "") -> Any:
    values: Any = ()
    for name in unrolled(_names(_folded_maker(type(instance), method), purpose)):
        values = (*values, getattr(instance, name))
    return values


@whole_primitive
def _bound_fields(t: Any, cls: Value, arguments: Value, keywords: Value) -> Value:
    """Pairs of a name and a value for the fields, and then the InitVars."""
    fields, signature = cls.const.__dataclass_fields__, inspect.signature(cls.const.__init__)
    if isinstance(arguments.kind, Run):
        arguments = t.hook("spread", arguments, number(len(signature.parameters) - 1 - len(keywords.ir)))
    try:
        given = signature.bind(None, *arguments.ir, **dict(zip(keywords.kind.cls.names, keywords.ir, strict=True)))
    except TypeError:
        t.mistyped()
    real, pairs, extras = field_names(cls.const), [], []
    for name, declared in fields.items():
        if name in given.arguments:
            value = given.arguments[name]
        elif declared.default_factory is not dataclasses.MISSING:
            value = t.call(t.constant(declared.default_factory), ())
        elif declared.default is not dataclasses.MISSING and (name in real or name in signature.parameters):
            value = t.constant(declared.default)
        else:
            continue
        pairs += [record(tuple, (t.constant(name), value))] if name in real else []
        extras += [] if name in real else [value]
    return record(tuple, (record(tuple, pairs), record(tuple, extras)))


def _comparison(compare: Any) -> Any:
    name = f"__{compare.__name__}__"

    def method(self: Any, other: Any) -> Any:
        if type(other) is not type(self):
            return NotImplemented
        return compare(_values(self, "compare", name), _values(other, "compare", name))

    return method


@hook("dataclass")
class Dataclass:
    """What takes the place of each method that `dataclass` writes."""

    @builds
    def __init__(self: Any, *arguments: Any, **keywords: Any) -> None:
        maker = _folded_maker(type(self), "__init__")
        pairs, extras = _bound_fields(maker, arguments, keywords)
        for name, value in unrolled(pairs):
            (set_field if maker.__dataclass_params__.frozen else setattr)(self, name, value)
        if hasattr(maker, "__post_init__"):
            self.__post_init__(*extras)

    __eq__, __lt__, __le__ = map(_comparison, (operator.eq, operator.lt, operator.le))
    __gt__, __ge__ = map(_comparison, (operator.gt, operator.ge))

    def __hash__(self) -> int:
        return hash_of(_values(self, "hash", "__hash__"))

    def __setattr__(self, name: str, value: Any) -> None:
        mistyped()  # it is frozen

    def __repr__(self) -> str:
        return flat.in_python(repr, str, self)


@hook("check the order of a record")
def _check_order(instance: Any) -> None:
    if _is_dataclass(type(instance)):
        check_order(_values(instance, "compare"))
    if _has_own_order(type(instance)) and instance < instance:
        give_up("__lt__ puts an item before itself: use < in it, and not <=")


@folded
def _has_own_order(cls: Any) -> bool:
    method = getattr(cls, "__lt__", None)
    return inspect.isfunction(method) and is_users(method) and method.__code__.co_filename != "<string>"


@folded
def _is_dataclass(cls: Any) -> bool:
    return dataclasses.is_dataclass(cls)


@stands_for(dataclasses.replace)
@by_kind
def _replace(instance: Any, **changes: Any) -> Any:
    if not _is_dataclass(type(instance)):
        mistyped()
    return _called_with(type(instance), _names(type(instance), "init"), _values(instance, "init"), pairs_of(changes))


@whole_primitive
def _called_with(t: Any, cls: Value, names: Value, values: Value, changes: Value) -> Value:
    keywords = dict(zip(names.const, values.ir, strict=True)) | {pair.ir[0].const: pair.ir[1] for pair in changes.ir}
    return t.call(cls, (), keywords)


@primitive
def number_of_class(t: Any, value: Value) -> Value:
    """Its class's, or None where it has no flat form."""
    cls, kind = value.kind.cls if hasattr(value.kind, "cls") else None, value.kind
    if not isinstance(cls, type) or t.notebook["classes"].get(found := tags.class_number(cls)) is not cls:
        return static(None)
    return static(None) if isinstance(kind, Object) and kind.root.slots.keys() - field_names(cls) else number(found)


@primitive
def class_numbered(t: Any, stored_number: Value) -> Value:
    if stored_number.const not in t.notebook["classes"]:
        t.give_up("a value is of a class that the program does not name")
    return static(t.notebook["classes"][stored_number.const])


@hook("write a record")
def _write(instance: Any, shape: Any) -> None:
    stored_number = number_of_class(instance)
    if stored_number is None:
        refuse(
            "a ",
            type(instance).__name__,
            " cannot be stored or sent by compiled code: use a dataclass with no other attributes, or a tuple",
        )
    names = _names(type(instance))
    if not isinstance(instance, tuple) and not own_class(instance).__dataclass_params__.frozen:
        flat.visit(shape, address_of(instance))
    parts = flat.add(shape, tags.RECORD, stored_number, len(names))
    flat.put(tags.RECORD | len(names) << 16, stored_number)
    for at in upto(len(names)):
        flat.write(getattr(instance, names[at]), parts[at])


@flat.reads(tags.RECORD)
def _read(form: Any, header: int) -> Any:
    cls, values = class_numbered(form.detail), ()
    flat.next_word()
    for shape in unrolled(form.parts):
        values = (*values, flat.next_item(shape))  # type: ignore[assignment]
    if not _is_dataclass(cls):
        return make(cls, *values)
    instance = blank(cls)
    for at in upto(len(values)):
        set_field(instance, _names(cls)[at], values[at])
    return instance


@folded
def _members(cls: Any) -> tuple[Any, ...]:
    return tuple(cls)


@folded
def _attribute(member: Any, name: str) -> Any:
    return getattr(member, name, NotImplemented)


@folded
def _mixed_in(cls: Any) -> bool:
    return issubclass(cls, (int, str, float))


def _of_the_value(operate: Any, mirrored: bool = False) -> Any:
    def method(self: Any, *others: Any) -> Any:
        if not _mixed_in(type(self)):
            return NotImplemented if others else mistyped()
        return operate(others[0], self.value) if mirrored else operate(self.value, *others)

    return method


@stands_for(enum.Enum)
class Member:
    """It is its place in its class. One of an IntEnum or a StrEnum also acts as its value."""

    def __new__(cls, value: Any) -> Any:
        if type(value) is cls:
            return value
        for member in unrolled(_members(cls)):
            if _attribute(member, "value") == value:
                return member
        if hasattr(cls, "_missing_") and cls._missing_ != enum.Enum._missing_:
            mistyped()
        raise ValueError

    def __getattr__(self, name: str) -> Any:
        members = _members(type(self))
        if _attribute(members[0], name) is NotImplemented:
            mistyped()
        if _mixed_in(type(self)) and hasattr(type(_attribute(members[0], "value")), name):
            return getattr(self._own("value"), name)
        return self._own(name)

    def _own(self, name: str) -> Any:
        members = _members(type(self))
        for at in upto(len(members)):
            if at == len(members) - 1 or field(self, 0) == at:
                return _attribute(members[at], name)

    def _is_(self, other: Any) -> bool:
        return field(self, 0) == field(other, 0)

    def __eq__(self, other: Any) -> Any:
        if type(other) is type(self):
            return self._is_(other)
        return self.value == other if _mixed_in(type(self)) else NotImplemented

    def __hash__(self) -> int:
        return hash_of(self.value) if _mixed_in(type(self)) else field(self, 0)

    def __bool__(self) -> bool:
        return bool(self.value) if _mixed_in(type(self)) else True

    def _as_number_(self) -> Any:
        return self.value if _mixed_in(type(self)) else mistyped()

    def __index__(self) -> int:
        return self.value if isinstance(self, int) else mistyped()

    __int__ = __index__

    def __float__(self) -> float:
        return float(self._as_number_())

    def __str__(self) -> str:
        return self._shown(str)

    def __repr__(self) -> str:
        return self._shown(repr)

    def __format__(self, spec: str) -> str:
        if spec == "":
            return self._shown(format)
        # Python gives back a member of a StrEnum itself, where there was nothing to do to it.
        return flat.in_python(format, str | type(self) if isinstance(self, str) else str, self, spec)

    def _shown(self, show: Any) -> Any:
        members = _members(type(self))
        for at in upto(len(members)):
            if at == len(members) - 1 or field(self, 0) == at:
                return _by_python(show, members[at])

    def _as_word_(self) -> tuple[int, int, int]:
        stored_number = number_of_class(self)
        if stored_number is None:
            refuse("a ", type(self).__name__, " cannot be stored or sent by compiled code: use its value")
        return tags.ENUM, stored_number, stored_number << 16 | field(self, 0)


@folded
def _by_python(function: Any, argument: Any) -> Any:
    return function(argument)


def _of_the_text(name: str) -> Any:
    def method(self: Any, *arguments: Any) -> Any:
        is_text = isinstance(self, str)
        return getattr(self.value, name)(*arguments) if is_text else mistyped()

    return method


for _name in ("__len__", "__getitem__", "__contains__", "__iter__"):
    setattr(Member, _name, _of_the_text(_name))
for _name in ("lt", "le", "gt", "ge", "neg", "pos", "abs", "invert"):
    setattr(Member, f"__{_name}__", _of_the_value(getattr(operator, _name)))
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lshift", "rshift", "and", "or", "xor"):
    setattr(Member, f"__{_name}__", _of_the_value(getattr(operator, f"__{_name}__")))
    setattr(Member, f"__r{_name}__", _of_the_value(getattr(operator, f"__{_name}__"), True))


@stands_for(enum.EnumMeta)
class _EnumClass:
    serves_constants = True

    def __len__(self) -> int:
        return len(_members(self))

    def __iter__(self) -> Iterator[Any]:
        if _is_flag(self):
            return iter(_members(self))
        return (make(self, at) for at in range(len(self)))

    def __contains__(self, member: Any) -> bool:
        return type(member) is self or mistyped()  # of anything else, each version of Python says another thing

    def __getitem__(self: Any, name: str) -> Any:
        for known, member in unrolled(_named_members(self)):
            if known == name:
                return member
        raise KeyError


@folded
def _is_flag(cls: Any) -> bool:
    return issubclass(cls, enum.Flag)


@folded
def _named_members(cls: Any) -> tuple[Any, ...]:
    return tuple(cls.__members__.items())


@flat.reads(tags.ENUM)
def _read_member(form: Any, word: int) -> Any:
    return make(class_numbered(form.detail), word & 0xFFFF)
