"""Reading and writing the flat form that `datatypes.tags` describes.

A class of a word kind has `_as_word_()`, which gives its tag, its form's detail and its word. Any other has
`_write_(shape)`. Writing a value adds its forms to the shape, which is how the types of values and messages are found.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterator
from typing import Any

from giraphy.compiler.abi import ADDRESS, ANSWER, BUFFERS, CALL, UNFORESEEN, USED
from giraphy.compiler.datatypes import tags
from giraphy.compiler.datatypes.shapes import DEEPEST, Form, Shape
from giraphy.compiler.language.registry import builds, by_kind, folded, outlined, primitive, unchecked
from giraphy.compiler.language.values import Value, number, static
from giraphy.compiler.library.buffers import SCRATCH, append, copied, room
from giraphy.compiler.library.machine import (
    ask,
    buffer,
    copy_bytes,
    instruction,
    now,
    peek,
    poke,
    register,
    set_register,
)
from giraphy.compiler.library.translating import give_up, is_wide, note, noted, refuse, responds, unrolled

DRAFT, VISITED, DEFERRED = BUFFERS["draft"], BUFFERS["visited"], BUFFERS["deferred"]
_READERS: dict[int, Any] = {}


def reads(*read: int) -> Callable[[Any], Any]:
    """Register `reader(form, word)` for word kinds, or `reader(form, header)`, which takes the rest of a node."""

    def register_reader(function: Any) -> Any:
        _READERS.update(dict.fromkeys(read, function))
        return function

    return register_reader


@folded
def _reader(form: Form) -> Any:
    return _READERS.get(form.tag, _unreadable)


def _unreadable(form: Form, word: int) -> None:
    give_up("a value is of a type that compiled code cannot read")


@folded
def add(shape: Shape, tag: int, detail: int = 0, count: int = 0) -> tuple[Shape, ...]:
    return shape.add(tag, detail, count)


@folded
def _header_test(form: Form) -> tuple[int, int]:
    """A mask for a header, and what it must leave."""
    if form.tag == tags.TUPLE and form.detail >= 0:
        return ~0xFF00, tags.header(form.tag, 0, form.detail)
    if form.tag in (tags.ARRAY, tags.NUMPY_SCALAR):
        return -1 if form.tag == tags.ARRAY else 0xFFFF, form.tag | form.detail << 8
    if form.tag == tags.RECORD:
        return -1, tags.header(form.tag, 0, len(form.parts))
    return (0xFFFF, tags.header(form.tag, form.detail)) if form.tag == tags.DEFAULTDICT else (0xFF, form.tag)


@folded
def _forms(shape: Shape, words: bool) -> tuple[Form, ...]:
    return tuple(form for form in shape.forms if (form.tag in tags.WORD_KINDS) == words)


@folded
def _allows_none(shape: Shape) -> bool:
    return any(form.tag == tags.NONE for form in shape.forms)


@unchecked
def next_word() -> int:
    now.cursor += 8
    return peek(now.cursor, -1)


@unchecked
def next_bytes(size: int) -> int:
    """Their address."""
    address = now.cursor
    now.cursor = address + ((size + 7) & -8)
    return address


def _is_of_class(form: Form, word: int) -> bool:
    if form.tag == tags.FLAG:
        return word >> 32 == form.detail >> 16
    return form.tag != tags.ENUM or word >> 16 == form.detail


def from_word(shape: Shape, tag: int, word: int) -> Any:
    for form in unrolled(_forms(shape, True)):
        if tag == form.tag and _is_of_class(form, word):
            return _reader(form)(form, word)
    give_up(UNFORESEEN)


def from_slot(shape: Shape, word: int, length: int) -> Any:
    if length < 0:
        return from_word(shape, instruction("sub", 0, length), word)
    if length == 0:
        return None if _allows_none(shape) else give_up(UNFORESEEN)
    if len(_forms(shape, False)) == _allows_none(shape):
        give_up(UNFORESEEN)
    return _from_blob(shape, word)


@outlined
def _from_blob(shape: Shape, address: int) -> Any:
    now.cursor = address
    return _from_node(shape, next_word())


@builds
def _from_node(shape: Shape, header: int) -> Any:
    for form in unrolled(_forms(shape, False)):
        mask, wanted = _header_test(form)
        if header & mask == wanted and (form.tag != tags.RECORD or peek(now.cursor) == form.detail):
            return None if form.tag == tags.NONE else _reader(form)(form, header)
    give_up(UNFORESEEN)


def next_item(shape: Shape, packed: int = 0) -> Any:
    """The next node's value, or if `packed` is a word kind, the next word's."""
    header = packed or next_word()
    if header < tags.NONE and header >= 0:
        return from_word(shape, header, next_word())
    return _from_node(shape, header)


@unchecked
def items_of(shape: Shape, header: int) -> Iterator[Any]:
    """Those of a sequence's node."""
    packed, count = header >> 8 & 0xFF, header >> 16
    while count:
        yield next_item(shape, packed)
        count -= 1


@by_kind
def to_slot(value: Any, shape: Shape, arena: int, old_word: int = 0, old_length: int = 0) -> tuple[int, int]:
    """A value that is as it was in the old slot stays there."""
    if value is None:
        add(shape, tags.NONE)
        return 0, 0
    if responds(value, "_as_word_"):
        if not is_wide(value):
            tag, word = word_for(value, shape)
            return word, -tag
        if -(2**63) <= value < 2**63:
            return to_slot(value._low_word_(), shape, arena)
    size = _drafted(value, shape)
    if size == old_length and _are_alike(old_word, register(DRAFT + ADDRESS), size >> 3):
        return old_word, size
    return copied(arena, register(DRAFT + ADDRESS), size), size


@by_kind
def word_for(value: Any, shape: Shape) -> tuple[int, int]:
    tag, detail, word = value._as_word_()
    add(shape, tag, detail)
    return tag, word


@unchecked
def _are_alike(one: int, other: int, words: int) -> bool:
    while words and peek(one, words - 1) == peek(other, words - 1):
        words -= 1
    return words == 0


@outlined
@unchecked
def _drafted(value: Any, shape: Shape) -> int:
    """Write the value's node at the start of the draft, and give its size."""
    set_register(DRAFT + USED, 0)
    set_register(VISITED + USED, 0)
    write(value, shape)
    if (
        noted("visits")
        and register(VISITED + USED) > 1
        and _has_repeats(register(VISITED + ADDRESS), register(VISITED + USED))
    ):
        give_up("a stored value holds the same list, set, dict or object twice")
    return 8 * register(DRAFT + USED)


@outlined
@unchecked
def _has_repeats(address: int, count: int) -> bool:
    size = 8
    while size < 2 * count:
        size *= 2
    table = buffer(size)
    for at in range(size):
        table[at] = 0
    for at in range(count):
        word = peek(address, at)
        place = instruction("lshr", word * 0x2545F4914F6CDD1D, 24) & (size - 1)
        while table[place]:
            if table[place] == word:
                return True
            place = (place + 1) & (size - 1)
        table[place] = word
    return False


def visit(shape: Shape, address: int) -> None:
    """Call for each object that can change. One that is met twice must stay one object, which takes a pickle."""
    if shape.depth:
        note("visits")
        append(VISITED, (address,))


@by_kind
def write(value: Any, shape: Shape) -> None:
    if shape.depth > DEEPEST:
        refuse("a stored value is nested in itself: keep a flat list, with positions in place of links")
    if value is None:
        add(shape, tags.NONE)
        put(tags.NONE)
    elif responds(value, "_as_word_") and not is_wide(value):
        put(*word_for(value, shape))
    else:
        value._write_(shape)


def put(*words: int) -> None:
    append(DRAFT, words)


@unchecked
def put_header(tag: int, detail: int, count: int) -> None:
    put(tag | detail << 8 | count << 16)


@unchecked
def put_bytes(address: Any, size: int) -> None:
    if size:
        target = room(DRAFT, (size + 7) >> 3)
        poke(target, (size - 1) >> 3, 0)
        copy_bytes(target, address, size)


@unchecked
def write_items(tag: int, items: Any, count: int, example: Any, shape: Shape) -> None:
    """A sequence's node. `example` is a sample of its items, which are packed if they have one word kind."""
    if responds(example, "_as_word_") and not is_wide(example):
        put_header(tag, word_for(example, shape)[0], count)
        address = room(DRAFT, count)
        for item in items:
            poke(address, 0, word_for(item, shape)[1])
            address += 8
    else:
        put_header(tag, 0, count)
        for item in items:
            write(item, shape)


@primitive
def _call_number(t: Any, function: Value) -> Value:
    """Its place among the functions that the unit may ask Python to call, which are stored by name."""
    callee = t.known(function)
    owner = getattr(callee, "__objclass__", callee)
    name = callee if isinstance(callee, str) else f"{getattr(owner, '__module__', 'numpy')}:{callee.__qualname__}"
    if not isinstance(callee, str) and pkgutil.resolve_name(name) != callee:
        t.refuse(f"{name} cannot be found by its name")
    calls = t.notebook.setdefault("calls", [])
    calls += [] if name in calls else [name]
    return number(calls.index(name))


@primitive
def shape_for(t: Any, key: Value, hint: Value | None = None) -> Value:
    """The one shape for this key, which admits what the annotation allows."""
    shapes = t.notebook.setdefault("shapes", {})
    shape = shapes.setdefault((t.known(key), hint and hint.const), Shape())
    return static(shape.foresee(t.known(hint), t.notebook["names"]) if hint else shape)


def in_python(function: Any, result: Any, *arguments: Any) -> Any:
    """Have Python call a function that changes nothing, which takes some microseconds. It gives up if that raises.

    The function is one that can be imported, or its `module:name`. `result` is an annotation or a Shape.
    """
    _drafted(arguments, shape_for("arguments"))
    ask(CALL, _call_number(function), 0)
    shape = result if isinstance(result, Shape) else shape_for("result", result)
    return from_slot(shape, register(ANSWER), register(ANSWER + 1))


def afterwards(function: Any, *arguments: Any) -> None:
    """Have Python call it once the vertex has finished."""
    append(DEFERRED, (_call_number(function), *to_slot(arguments, shape_for("arguments"), SCRATCH)))
