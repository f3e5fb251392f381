"""Declared types: fitting a value to its layout, and moving it to and from the words of a record.

A *channel* has a shape for each slot of its layout, by the number of the slot's first word.
"""

from __future__ import annotations

import numbers
from typing import Any

from giraphy.compiler.language.objects import CONSTANT
from giraphy.compiler.language.registry import builds, by_kind, folded, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.arrays import STORED, as_declared, packed, view
from giraphy.compiler.library.buffers import copied
from giraphy.compiler.library.machine import (
    address_of,
    allocate,
    bits_of,
    copy_bytes,
    float_of,
    narrow,
    pointer,
    to_float,
)
from giraphy.compiler.library.names import Name, has_names, id_of, key_of_text
from giraphy.compiler.library.numbers import as_float, is_number
from giraphy.compiler.library.text import Str
from giraphy.compiler.library.translating import field, give_up, is_fixed, make, mark, responds, upto

MISFIT = "a value does not fit its declared type"
BORROWED, COPIED = "borrowed", "copied"  # how arrays are read, beside STORED and CONSTANT


@folded
def _start_of(layout: Any, place: int) -> int:
    return layout.placed[place][0]


@by_kind
def fitted(layout: Any, value: Any) -> Any:
    """As `Layout.fit`. It gives up where that raises."""
    if layout.kind == "float":
        return as_float(value) if isinstance(value, numbers.Real) or responds(value, "_as_number_") else give_up(MISFIT)
    if layout.kind == "object":
        return value if layout.cls is None or value is None or isinstance(value, layout.cls) else give_up(MISFIT)
    if layout.kind == "array":
        return as_declared(value, layout.item, layout.dtype == "id")
    if layout.kind == "tuple":
        if not isinstance(value, tuple) or len(value) != len(layout.fields):
            give_up(MISFIT)
        fields: Any = ()
        for at in upto(len(layout.fields)):
            fields = (*fields, fitted(layout.fields[at], field(value, at) if is_fixed(value) else value[at]))
        return make(layout.cls or tuple, *fields)
    if layout.kind == "id" and has_names() and isinstance(value, (Name, Str)):
        return value if isinstance(value, Name) else Name(key_of_text(value))
    whole = _whole(value)
    if layout.kind == "bool":
        return whole != 0 if whole & -2 == 0 else give_up(MISFIT)
    return id_of(whole) if layout.kind == "id" else whole


@by_kind
def _whole(value: Any) -> int:
    if responds(value, "_as_number_"):
        return _whole(value._as_number_())
    if type(value) is float:
        return int(value) if abs(value) < 2.0**63 and to_float(int(value)) == value else give_up(MISFIT)
    return narrow(value) if is_number(value) else give_up(MISFIT)


@unchecked
def words_of(
    layout: Any, value: Any, channel: Any, arena: int, old: Any = None, at: int = 0, lends: bool = False
) -> Any:
    """The record of a value that has been fitted. What is just as in the `old` record stays where it is.

    So, if the graph `lends` them, do its own arrays of whole words.
    """
    if layout.kind == "tuple":
        words: Any = ()
        for place in upto(len(layout.fields)):
            start = at + _start_of(layout, place)
            words = (*words, *words_of(layout.fields[place], field(value, place), channel, arena, old, start, lends))
        return words
    if layout.kind == "object":
        return flat.to_slot(value, channel[at], arena, *(() if old is None else old[at : at + 2]))
    if layout.kind == "array":
        array = packed(value)
        address, size = address_of(array.data), len(value) * layout.item.itemsize
        if lends and layout.item.itemsize == 8 and array.stored and size:
            return address, size
        if old is not None and address == old[at] and size == old[at + 1]:
            return address, size
        return copied(arena, address, size), size
    return (bits_of(value) if layout.kind == "float" else int(value),)


@builds
@unchecked
def value_of(layout: Any, words: Any, channel: Any, how: str, at: int = 0) -> Any:
    if layout.kind == "tuple":
        fields: Any = ()
        for place in upto(len(layout.fields)):
            fields = (*fields, value_of(layout.fields[place], words, channel, how, at + _start_of(layout, place)))
        return make(layout.cls or tuple, *fields)
    word = words[at]
    if layout.kind == "object":
        return flat.from_slot(channel[at], word, words[at + 1])
    if layout.kind == "array":
        data = pointer(allocate(words[at + 1]) if how == COPIED else word)
        if how == COPIED:
            copy_bytes(data, word, words[at + 1])
        elif how in (STORED, CONSTANT):
            mark(data, how)
        return view(layout.item, data, (words[at + 1] // layout.item.itemsize,), how == STORED)
    if layout.kind == "id":
        return id_of(word)
    return float_of(word) if layout.kind == "float" else word != 0 if layout.kind == "bool" else word
