"""Attributes, and making instances."""

from __future__ import annotations

import dataclasses
import enum
import inspect
from types import FunctionType, ModuleType
from typing import Any, NoReturn

from giraphy.api.source_text import is_users, plain_function
from giraphy.compiler.language import ir
from giraphy.compiler.language.callables import Bound, Super
from giraphy.compiler.language.classes import MISSING, class_of, foreign_base, is_ours, lookup, python_class, title_of
from giraphy.compiler.language.flow import NOTHING, UNBOUND
from giraphy.compiler.language.kinds import NEVER, Object, Record, Static, Union
from giraphy.compiler.language.registry import HOOKS, Primitive, Special, stand_in
from giraphy.compiler.language.values import Value, record, static
from giraphy.compiler.language.variables import Variables
from giraphy.compiler.survey import Survey, is_named_tuple

WRITTEN, CONSTANT = "written", "constant"  # marks on kinds of object
ITEM = "item"  # a buffer's one slot
_CHANGES_A_CONSTANT = (
    "it changes a list, dict, set or array that all vertices share: change a copy, or keep it in vertex.value"
)


def bound(function: Value, receiver: Value) -> Value:
    return record(Bound(function.kind.key), (function, receiver))


class Objects(Variables):
    survey: Survey

    def call(
        self, callee: Value, arguments: Any, keywords: dict[str, Value] | None = None, wide: bool = False
    ) -> Value:
        raise NotImplementedError

    def hook(self, name: str, *arguments: Value) -> Value:
        return self.call(static(HOOKS[name]), arguments)

    def mistyped(self) -> NoReturn:
        self.give_up("the types here are ones for which Python raises an error, or that compiled code does not combine")

    def _special(self, owner: Value, name: str) -> Any:
        held = owner.kind.value if isinstance(owner.kind, Static) else None
        return lookup(held.cls if isinstance(held, Special) else class_of(owner.kind), name)

    def has_method(self, owner: Value, name: str) -> bool:
        return self._special(owner, name) not in (MISSING, None)

    def method(self, owner: Value, name: str) -> Value | None:
        """A special method, which like Python it seeks in the class alone."""
        member = self._special(owner, name)
        if member is None:  # as a list's __hash__ is
            self.mistyped()
        return None if member is MISSING else self.bind_member(member, owner, python_class(owner.kind))

    def lacks(self, owner: Value, name: str, doing: str | None = None) -> NoReturn:
        """Refuse what Python could have done, and leave to Python what is an error there too."""
        if hasattr(python_class(owner.kind), name):
            what = f"{doing} a {title_of(owner.kind)}" if doing else f"{title_of(owner.kind)}.{name}"
            self.refuse(f"{what} does not compile: write it out with loops and the operations that do")
        self.mistyped()

    def call_method(self, owner: Value, name: str, *arguments: Value, doing: str | None = None) -> Value:
        def on(owner: Value) -> Value:
            return self.call(self.method(owner, name) or self.lacks(owner, name, doing), arguments)

        return self.split(on, owner)

    def bind_member(self, member: Any, owner: Value | None, cls: type) -> Value:
        """What a class's attribute is when it is read from the instance, or with no owner from the class."""
        if isinstance(member, staticmethod):
            return self.constant(member.__func__)
        if isinstance(member, classmethod):
            return bound(self.constant(member.__func__), static(cls))
        if isinstance(member, property) and owner:
            return self.call(self.constant(member.fget), [owner])
        if owner and (isinstance(member, (FunctionType, Primitive)) or hasattr(member, "py_func")):
            return bound(static(member), owner)
        if owner and hasattr(type(member), "__get__") and not isinstance(member, (type, enum.Enum)):
            self.refuse(f"{type(member).__name__} does not compile: use a plain method or a property")
        return self.constant(member)

    def attribute(self, owner: Value, name: str) -> Value:
        kind = owner.kind
        if isinstance(kind, Union):
            return self.split(lambda member: self.attribute(member, name), owner)
        if isinstance(kind, Static) and kind.value is not None:
            return self._of_constant(owner, name)
        if isinstance(kind, Record) and isinstance(kind.cls, Super):
            instance = owner.ir[0]
            held = instance.kind.value if isinstance(instance.kind, Static) else None
            cls = held.cls if isinstance(held, Special) else held if isinstance(held, type) else class_of(instance.kind)
            member = lookup(cls, name, kind.cls.after)
            return self.mistyped() if member is MISSING else self.bind_member(member, instance, cls)
        if self.activation.frame.origin >= 0 and is_ours(class_of(kind)) and not hasattr(python_class(kind), name):
            return self._of_class(owner, name)  # the library's own fields are not Python's
        if isinstance(kind, Record) and name in getattr(kind.cls, "_fields", ()):
            return owner.ir[kind.cls._fields.index(name)]
        if isinstance(kind, Object) and name in kind.root.slots:
            value = self.field(owner, name)
            if not any(member.key == UNBOUND.kind.key for member in value.kind.members):
                return value
            return self.split(lambda each: self._of_class(owner, name) if each.const is UNBOUND.const else each, value)
        return self._of_class(owner, name)

    def _of_class(self, owner: Value, name: str) -> Value:
        cls = class_of(owner.kind)
        if name == "__class__":
            return self.call(static(type), [owner])
        if (member := lookup(cls, name)) is not MISSING:
            return self.bind_member(member, owner, python_class(owner.kind))
        if fallback := self.method(owner, "__getattr__"):
            return self.call(fallback, [self.constant(name)])
        self.lacks(owner, name)

    def check_surveyed(self, name: str) -> None:
        """A constant's attribute may be compiled in only if the cache's key covers it."""
        if name not in self.survey.names and not name.startswith("_"):
            self.refuse(f"the attribute {name} is reached in a way that the compiler cannot follow: write its name out")

    def _of_constant(self, owner: Value, name: str) -> Value:
        held = owner.kind.value
        if isinstance(held, Special):
            return held.get(self, name)
        if is_users(held) and not dataclasses.is_dataclass(held):
            self.check_surveyed(name)
        if isinstance(held, type) and not (issubclass(held, enum.Enum) and name in held.__members__):
            if (member := lookup(held, name)) is not MISSING and not name.endswith(("name__", "module__", "doc__")):
                return self.bind_member(member, None, held)
        elif not isinstance(held, (ModuleType, type)):
            member = lookup(class_of(owner.kind), name)
            if name not in getattr(held, "__dict__", ()) and plain_function(member):
                return self.bind_member(member, owner, type(held))
        try:
            found = getattr(held, name)
        except AttributeError:
            self.mistyped()
        return self.constant(found)

    def set_attribute(self, owner: Value, name: str, value: Value) -> Value:
        kind = owner.kind
        if isinstance(kind, Union):
            return self.split(lambda member: self.set_attribute(member, name, value), owner)
        if isinstance(kind, Static) and isinstance(kind.value, Special):
            kind.value.set(self, name, value)
        elif isinstance(member := lookup(class_of(kind), name), property) and not isinstance(kind, Static):
            self.call(self.constant(member.fset), [owner, value])
        elif isinstance(kind, Static) and kind.value is not None:
            self.refuse(f"all vertices share {name}, so it cannot be assigned: use vertex.value or an aggregator")
        elif not isinstance(kind, Object):
            self.mistyped()
        elif hasattr(type(member), "__set__"):
            self.refuse(f"{type(member).__name__} does not compile: use a plain attribute or a property")
        elif setter := self.method(owner, "__setattr__") if not is_ours(kind.cls) else None:
            self.call(setter, [self.constant(name), value])
        elif hasattr(kind.cls, "__slots__") and not kind.cls.__dictoffset__ and not hasattr(kind.cls, name):
            self.mistyped()
        else:
            self.set_field(owner, name, value)
        return NOTHING

    def field(self, owner: Value, name: str) -> Value:
        root = owner.kind.root
        return self.load(root.slots[name], self.at(owner.ir, str(root.offset(name))), f"{root.number}.{name}")

    def set_field(self, owner: Value, name: str, value: Value) -> None:
        value = self._admitted(owner, name, value)
        root = owner.kind.root
        self.store(value, self.at(owner.ir, str(root.offset(name))), f"{root.number}.{name}")

    def item(self, buffer: Value, index: str) -> Value:
        root = buffer.kind.root
        kind = root.slots.get(ITEM, NEVER)
        return self.load(kind, self.at(buffer.ir, index, kind.words), str(root.number), ir.ITEMS)

    def set_item(self, buffer: Value, index: str, value: Value) -> None:
        value = self._admitted(buffer, ITEM, value)
        self.store(value, self.at(buffer.ir, index, value.kind.words), str(buffer.kind.root.number), ir.ITEMS)

    def _admitted(self, owner: Value, name: str, value: Value) -> Value:
        self.writing(owner)
        return self.coerce(value, self.world.admit(owner.kind.root.slots, name, value.kind))

    def writing(self, owner: Value) -> None:
        if not self.activation.building:
            if CONSTANT in owner.kind.root.marks:
                self.refuse(_CHANGES_A_CONSTANT)
            self.world.note(owner.kind.root.marks, WRITTEN)

    def blank(self, cls: type) -> Value:
        """An instance that `__init__` has not seen. A user's may be asked for a field before it has one."""
        kind = self.new_object(cls)
        instance = Value(kind, self.allocate(str(8 * max(kind.offset(None), 1))))
        if not is_ours(cls):
            given = {field.name for field in dataclasses.fields(cls) if field.init} if _makes_init(cls) else set()
            building, self.activation.building = self.activation.building, True
            for name in sorted(kind.root.slots.keys() - given):
                self.set_field(instance, name, UNBOUND)
            self.activation.building = building
        return instance

    def construct(self, cls: Any, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if is_ours(cls) and getattr(cls, "is_value_class", False) and self.activation.frame.origin < 0:
            return record(cls, arguments)
        cls = stand_in(cls) or cls
        if issubclass(cls, BaseException):
            if isinstance(cls.__init__, FunctionType) or isinstance(cls.__new__, FunctionType):
                self.give_up("it makes an exception that has its own __init__")
            return record(cls, ())
        if not is_ours(cls):
            base = foreign_base(cls)
            if not is_users(cls):
                self.refuse(HOOKS["advice"](cls))
            if base and not (is_named_tuple(cls) or issubclass(cls, enum.Enum)):
                self.refuse(
                    f"a subclass of {base.__name__} does not compile: keep a {base.__name__} in a field instead"
                )
        if (new := lookup(cls, "__new__")) is not MISSING:
            return self.call(self.bind_member(new, None, cls), [static(cls), *arguments], keywords)
        if inspect.isabstract(cls):
            self.mistyped()
        instance = self.blank(cls)
        self.call(self.method(instance, "__init__") or self.mistyped(), arguments, keywords)
        return instance


def _makes_init(cls: type) -> bool:
    return dataclasses.is_dataclass(cls) and is_ours(lookup(cls, "__init__"))
