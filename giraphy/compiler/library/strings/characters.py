"""Text as a sequence of characters: indices, slices, loops, and putting texts together."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import hook, outlined, stands_for, unchecked
from giraphy.compiler.library.machine import allocate, copy_bytes, data, peek, poke
from giraphy.compiler.library.protocols import below, index_of, position
from giraphy.compiler.library.strings.methods import folding, method
from giraphy.compiler.library.text import Str, length_of, text_of
from giraphy.compiler.library.translating import mistyped, responds, unrolled

_ASCII = bytes(range(128))
_CODES = 0x110000


def is_ascii(text: Any) -> bool:
    return text.size == text.length


def byte(text: Any, at: int) -> int:
    return peek(text.address, at, "uint8")


@unchecked
def width_at(text: Any, at: int) -> int:
    """Of the character that starts at this byte."""
    first = byte(text, at)
    return 1 + (first >= 0xC0) + (first >= 0xE0) + (first >= 0xF0)


@unchecked
def start_before(text: Any, at: int) -> int:
    """Of the character that ends before this byte."""
    at -= 1
    while byte(text, at) & 0xC0 == 0x80:
        at -= 1
    return at


def code_at(text: Any, at: int) -> int:
    first = byte(text, at)
    return first if first < 0x80 else _long_code_at(text, at)


@outlined
@unchecked
def _long_code_at(text: Any, at: int) -> int:
    width = width_at(text, at)
    code = byte(text, at) & (0x7F >> width)
    for following in range(at + 1, at + width):
        code = code << 6 | byte(text, following) & 0x3F
    return code


def offset_of(text: Any, place: int) -> int:
    """The byte at which a character starts."""
    return place if is_ascii(text) else _skipped(text, 0, place)


@outlined
@unchecked
def _skipped(text: Any, at: int, count: int) -> int:
    while count:
        at, count = at + width_at(text, at), count - 1
    return at


@unchecked
def between(text: Any, start: int, stop: int) -> Any:
    """By bytes. It shares the text's memory."""
    address, size = text.address + start, stop - start
    return Str(address, size, size if is_ascii(text) else length_of(address, size))


@unchecked
def _character_at(text: Any, at: int) -> Any:
    return Str(text.address + at, width_at(text, at), 1)


@method("__getitem__")
@unchecked
def _item(self: Any, index: Any) -> Any:
    if not isinstance(index, slice):
        return _character_at(self, offset_of(self, position(index, self.length)))
    start, step, count = index._span_(self.length)  # type: ignore[attr-defined]
    if step != 1:
        return _stepped(self, start, step, count)
    first = offset_of(self, start)
    return Str(self.address + first, count if is_ascii(self) else _skipped(self, first, count) - first, count)


@outlined
@unchecked
def _stepped(text: Any, start: int, step: int, count: int) -> Any:
    address, size, at = allocate(text.size), 0, offset_of(text, start) if count else 0
    for taken in range(count):
        if taken and is_ascii(text):
            at += step
        elif taken and step > 0:
            at = _skipped(text, at, step)
        elif taken:
            for _ in range(-step):
                at = start_before(text, at)
        size = _copied(_character_at(text, at), address, size)
    return Str(address, size, count)


@unchecked
def _copied(text: Any, address: int, at: int) -> int:
    copy_bytes(address + at, text.address, text.size)
    return at + text.size


@method("__iter__")
@unchecked
def _characters(self: Any) -> Iterator[Any]:
    at = 0
    while at < self.size:
        character = _character_at(self, at)
        at += character.size
        yield character


@method("__reversed__")
def _backwards(self: Any) -> Iterator[Any]:
    at = self.size
    while at:
        at = start_before(self, at)
        yield _character_at(self, at)


@stands_for(ord)
@folding(ord, converts=True)
def _ord(character: Any) -> int:
    if not isinstance(character, (str, bytes)) or len(character) != 1:
        mistyped()
    return code_at(character, 0) if isinstance(character, str) else character[0]


@stands_for(chr)
@folding(chr)
@unchecked
def _chr(number: Any) -> Any:
    code = index_of(number)
    return Str(data(_ASCII) + code, 1, 1) if below(code, 0x80) else _long_character(code)


@outlined
@unchecked
def _long_character(code: int) -> Any:
    if not below(code, _CODES):
        if not -(2**31) <= code < 2**31:
            mistyped()  # the error depends on the version of Python
        raise ValueError
    address, width = allocate(4), 2 + (code >= 0x800) + (code >= 0x10000)
    for at in range(width - 1, 0, -1):
        poke(address, at, 0x80 | code & 0x3F, "uint8")
        code >>= 6
    poke(address, 0, 0xF00 >> width | code, "uint8")
    return Str(address, width, 1)


@unchecked
def _put_together(separator: Any, parts: Any, count: int) -> Any:
    """`parts` is a list of Strs, or `unrolled` ones."""
    size, length = separator.size * max(count - 1, 0), separator.length * max(count - 1, 0)
    for part in parts:
        size, length = size + part.size, length + part.length
    address, at = allocate(size), 0
    for part in parts:
        at = _copied(part, address, at)
        if separator.size and at < size:
            at = _copied(separator, address, at)
    return Str(address, size, length)


@folding(lambda *parts: "".join(parts), converts=True)
def concatenated(*parts: Any) -> Any:
    return _put_together("", unrolled(parts), len(parts))


@hook("concatenation")
def _f_string(*parts: Any) -> Any:
    if len(parts) == 1:
        return parts[0]
    texts: Any = ()
    for part in unrolled(parts):
        texts = (*texts, text_of(part))
    return concatenated(*texts)


@method("__add__")
def _add(self: Any, other: Any) -> Any:
    return concatenated(self, other) if isinstance(other, Str) else NotImplemented


@method("join")
def _join(self: Any, items: Any) -> Any:
    parts = [text_of(item) for item in items]
    return _put_together(self, parts, len(parts))


@method("__mul__")
@method("__rmul__")
def _times(self: Any, times: Any) -> Any:
    return repeated(self, index_of(times)) if responds(times, "__index__") else NotImplemented


@outlined
def repeated(text: Any, times: int) -> Any:
    size = text.size * max(times, 0)
    address, at = allocate(size), 0
    while at < size:
        at = _copied(text, address, at)
    return Str(address, size, text.length * max(times, 0))


@outlined
def padded(text: Any, fill: Any, before: int, after: int) -> Any:
    if before <= 0 and after <= 0:
        return text
    return concatenated(repeated(fill, before), text, repeated(fill, after))


def _justifying(share_before: Any) -> Any:
    def justified(self: Any, width: Any, fill: Any = " ", /) -> Any:
        if not isinstance(fill, Str) or fill.length != 1:
            mistyped()
        spare = max(index_of(width), self.length) - self.length
        before = share_before(spare, index_of(width))
        return padded(self, fill, before, spare - before)

    return justified


method("ljust")(_justifying(lambda spare, width: 0))
method("rjust")(_justifying(lambda spare, width: spare))
method("center")(_justifying(lambda spare, width: spare // 2 + (spare & width & 1)))


@method("zfill")
def _zfill(self: Any, width: Any, /) -> Any:
    signs = 1 if self.size and byte(self, 0) in (ord("+"), ord("-")) else 0
    zeros = repeated("0", index_of(width) - self.length)
    return concatenated(between(self, 0, signs), zeros, between(self, signs, self.size))
