"""The primitives that speak to the translator: giving up, unrolling, and asking what is known of a value."""

from __future__ import annotations

from giraphy.compiler.language.callables import Unrolled
from giraphy.compiler.language.classes import class_of
from giraphy.compiler.language.flow import Meeting
from giraphy.compiler.language.kinds import BOOL, NEVER, Run, reachable_objects
from giraphy.compiler.language.objects import ITEM
from giraphy.compiler.language.operators import is_fixed_tuple
from giraphy.compiler.language.registry import primitive, whole_primitive
from giraphy.compiler.language.translator import Translator
from giraphy.compiler.language.values import Value, number, record, static, zero


@primitive
def give_up(t: Translator, reason: Value) -> None:
    """Hand the vertex to the interpreter. The user sees the reason if it happens often."""
    t.give_up(t.known(reason))


@primitive
def refuse(t: Translator, *reason: Value) -> None:
    """Do not compile the program. The constants are joined into a text that says why, and what to write instead."""
    t.refuse("".join(str(t.known(part)) for part in reason))


@primitive
def mistyped(t: Translator) -> None:
    """Python raises TypeError or AttributeError here."""
    t.mistyped()


@whole_primitive
def attempt(t: Translator, function: Value, *arguments: Value) -> Value:
    """Call the function, and give False where it would have given up."""
    done, outer, handlers = Meeting(None), t.function.rescue, t.handlers
    rescue = t.function.rescue = t.new_block()
    t.handlers = []
    with t.path():
        t.call(function, arguments)
        t.leave(done, number(True))
    t.function.rescue, t.handlers = outer, handlers
    done.add(rescue, number(False))
    return t.meet(done)


@primitive
def never(t: Translator) -> Value:
    """False, but what it guards is translated, so that a refusal names this place."""
    return Value(BOOL, "false")


@primitive
def unrolled(t: Translator, items: Value) -> Value:
    """For a `for` over a fixed tuple or a constant range: its body is translated for each item."""
    return record(Unrolled, items.ir if is_fixed_tuple(items) else map(t.constant, t.known(items)))


@primitive
def upto(t: Translator, *bounds: Value) -> Value:
    """`unrolled(range(...))`."""
    return record(Unrolled, map(number, range(*map(t.known, bounds))))


@whole_primitive
def make(t: Translator, cls: Value, *fields: Value) -> Value:
    """A tuple, a NamedTuple or an enum's member, from its fields."""
    return record(t.known(cls), fields)


@primitive
def field(t: Translator, value: Value, place: Value) -> Value:
    """Of a record, whatever its class says of indexing."""
    return value.ir[t.known(place)]


@primitive
def blank(t: Translator, cls: Value) -> Value:
    """An instance that `__init__` has not seen."""
    return t.blank(t.known(cls))


@whole_primitive
def set_field(t: Translator, owner: Value, name: Value, value: Value) -> None:
    """Of one instance, whatever its class says of assigning."""
    t.set_field(owner, t.known(name), value)


@primitive
def is_fixed(t: Translator, value: Value) -> Value:
    """Whether it is a tuple whose length is known while translating."""
    return number(is_fixed_tuple(value))


@primitive
def fixed_length(t: Translator, value: Value) -> Value:
    return number(len(value.ir))


@whole_primitive
def is_known(t: Translator, value: Value) -> Value:
    """Whether it is a constant."""
    return number(value.known)


@primitive
def own_class(t: Translator, value: Value) -> Value:
    """The library's class, where `type` gives the one that it stands for."""
    return static(class_of(value.kind))


@primitive
def responds(t: Translator, value: Value, name: Value) -> Value:
    """Whether its class has this method."""
    return number(t.has_method(value, t.known(name)))


@primitive
def is_wide(t: Translator, value: Value) -> Value:
    """Whether it is an integer that has room for over 64 bits."""
    return number(getattr(value.kind, "bits", 64) > 64)


@primitive
def wants_wide(t: Translator) -> Value:
    """Whether this function's result is about to be cut down by a modulus or a mask."""
    return number(t.activation.wide and not t.machine_integers)


@primitive
def wraps(t: Translator) -> Value:
    """Whether the program has asked for machine integers."""
    return number(t.machine_integers)


@primitive
def sample(t: Translator, items: Value) -> Value:
    """A value of the one kind that a Buffer or a tuple holds, only to ask about its type. None if there are several."""
    kind = items.kind.item if isinstance(items.kind, Run) else items.kind.root.slots.get(ITEM, NEVER)
    return zero(kind) if len(kind.members) == 1 else static(None)


@whole_primitive
def mark(t: Translator, value: Value, name: Value) -> None:
    """Put a mark on the kinds of all the objects that the value leads to."""
    for kind in reachable_objects(value.kind):
        t.world.note(kind.marks, t.known(name))


@whole_primitive
def has_mark(t: Translator, value: Value, name: Value) -> Value:
    """Whether any of them has it. They have "written" if any code at all may change them."""
    return number(any(t.known(name) in kind.marks for kind in reachable_objects(value.kind)))


@primitive
def changing(t: Translator, value: Value) -> None:
    """Say that an object is written to, where an outlined function does it."""
    t.writing(value)


@primitive
def note(t: Translator, *fact: Value) -> None:
    """Let `noted` be true of these constants everywhere, in earlier code too."""
    t.world.note(t.everywhere.notes, ("library", tuple(map(t.known, fact))))


@primitive
def noted(t: Translator, *fact: Value) -> Value:
    return number(("library", tuple(map(t.known, fact))) in t.everywhere.notes)
