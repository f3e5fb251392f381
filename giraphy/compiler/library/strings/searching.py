"""Finding one text in another, and cutting it there. In UTF-8, bytes match only where characters do."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from giraphy.compiler.language.registry import builds, outlined, unchecked
from giraphy.compiler.library.machine import allocate, copy_bytes
from giraphy.compiler.library.protocols import index_of
from giraphy.compiler.library.strings.characters import between, byte, code_at, offset_of, start_before, width_at
from giraphy.compiler.library.strings.methods import method
from giraphy.compiler.library.text import Str, order, text_of
from giraphy.compiler.library.translating import is_fixed, unrolled

_WIDE_SPACES = (0x85, 0xA0, 0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000)
_LINE_ENDS = (0x0A, 0x0B, 0x0C, 0x0D, 0x1C, 0x1D, 0x1E, 0x85, 0x2028, 0x2029)


@unchecked
def _has_at(text: Any, at: int, part: Any) -> bool:
    return order(text.address + at, part.size, part.address, part.size) == 0


@outlined
@unchecked
def sought(text: Any, part: Any, at: int, step: int) -> int:
    """The first byte, going forwards or backwards from this one, at which the part lies, or -1."""
    while 0 <= at <= text.size - part.size:
        if not part.size or (byte(text, at) == byte(part, 0) and _has_at(text, at, part)):
            return at
        at += step
    return -1


@unchecked
def _window(text: Any, start: Any, end: Any) -> tuple[Any, int]:
    """What a search looks at, and the characters before it: -1 where not even an empty text is found."""
    if start is None and end is None:
        return text, 0
    first, last = 0 if start is None else index_of(start), text.length if end is None else index_of(end)
    first = max(first + text.length, 0) if first < 0 else first
    last = max(last + text.length, 0) if last < 0 else min(last, text.length)
    if first > last:
        return "", -1
    return between(text, offset_of(text, first), offset_of(text, last)), first


def _finding(step: int, raises: bool) -> Any:
    @unchecked
    def find(self: Any, sub: Any, start: Any = None, end: Any = None, /) -> int:
        part, (text, skipped) = text_of(sub), _window(self, start, end)
        at = sought(text, part, 0 if step > 0 else text.size - part.size, step)
        if at >= 0 and skipped >= 0:
            return skipped + between(text, 0, at).length
        if raises:
            raise ValueError
        return -1

    return find


method("find")(_finding(1, False))
method("rfind")(_finding(-1, False))
method("index")(_finding(1, True))
method("rindex")(_finding(-1, True))


@method("__contains__")
def _contains(self: Any, part: Any) -> bool:
    return sought(self, text_of(part), 0, 1) >= 0


@method("count")
def _count(self: Any, sub: Any, start: Any = None, end: Any = None, /) -> int:
    part, (text, skipped) = text_of(sub), _window(self, start, end)
    return 0 if skipped < 0 else _occurrences(text, part)


@outlined
@unchecked
def _occurrences(text: Any, part: Any) -> int:
    if not part.size:
        return text.length + 1
    count, at = 0, sought(text, part, 0, 1)
    while at >= 0:
        count, at = count + 1, sought(text, part, at + part.size, 1)
    return count


@unchecked
def _is_end(text: Any, part: Any, at_start: bool) -> bool:
    return part.size <= text.size and _has_at(text, 0 if at_start else text.size - part.size, part)


def _testing_an_end(at_start: bool) -> Any:
    def has_end(self: Any, wanted: Any, start: Any = None, end: Any = None, /) -> bool:
        (text, skipped), choices = _window(self, start, end), wanted if isinstance(wanted, tuple) else (wanted,)
        for choice in unrolled(choices) if is_fixed(choices) else choices:
            if _is_end(text, text_of(choice), at_start) and skipped >= 0:
                return True
        return False

    return has_end


method("startswith")(_testing_an_end(True))
method("endswith")(_testing_an_end(False))


@method("removeprefix")
def _removeprefix(self: Any, prefix: Any, /) -> Any:
    return between(self, prefix.size, self.size) if _is_end(self, text_of(prefix), True) else self


@method("removesuffix")
def _removesuffix(self: Any, suffix: Any, /) -> Any:
    return between(self, 0, self.size - suffix.size) if _is_end(self, text_of(suffix), False) else self


@method("replace")
def _replace(self: Any, old: Any, new: Any, count: Any = -1, /) -> Any:
    return _replaced(self, text_of(old), text_of(new), index_of(count))


@outlined
def _replaced(text: Any, old: Any, new: Any, most: int) -> Any:
    count = _occurrences(text, old)
    count = count if most < 0 else min(count, most)
    size = text.size + count * (new.size - old.size)
    address, filled, at = allocate(size), 0, 0
    for done in range(count):
        found = sought(text, old, at, 1) if old.size or not done else at + width_at(text, at)
        copy_bytes(address + filled, text.address + at, found - at)
        copy_bytes(address + filled + found - at, new.address, new.size)
        filled, at = filled + found - at + new.size, found + old.size
    copy_bytes(address + filled, text.address + at, text.size - at)
    return Str(address, size, text.length + count * (new.length - old.length))


def _partitioning(step: int) -> Any:
    def partition(self: Any, sep: Any, /) -> Any:
        """Python gives back the separator itself, or the whole, even if it is a name."""
        text, part = text_of(self), text_of(sep)
        if not part.size:
            raise ValueError
        at = sought(text, part, 0 if step > 0 else text.size - part.size, step)
        if at < 0:
            return (self, "", "") if step > 0 else ("", "", self)
        return between(text, 0, at), sep, between(text, at + part.size, text.size)

    return partition


method("partition", converts=False)(_partitioning(1))
method("rpartition", converts=False)(_partitioning(-1))


def is_space(code: int) -> bool:
    if code < 0x80:
        return 9 <= code <= 13 or 28 <= code <= 32
    return 0x2000 <= code <= 0x200A or code in _WIDE_SPACES


@outlined
@unchecked
def _passed(text: Any, at: int, step: int, chosen: Any, wanted: bool) -> int:
    """Where a run ends of characters that are, or are not, among the chosen. None chooses white space."""
    while at < text.size if step > 0 else at > 0:
        start = at if step > 0 else start_before(text, at)
        width = width_at(text, start)
        if chosen is None:
            is_chosen = is_space(code_at(text, start))
        else:
            is_chosen = sought(chosen, Str(text.address + start, width, 1), 0, 1) >= 0
        if is_chosen != wanted:
            break
        at += step * width
    return at


def _stripping(left: bool, right: bool) -> Any:
    def strip(self: Any, chars: Any = None, /) -> Any:
        chosen = None if chars is None else text_of(chars)
        start = _passed(self, 0, 1, chosen, True) if left else 0
        return between(self, start, max(start, _passed(self, self.size, -1, chosen, True)) if right else self.size)

    return strip


method("strip")(_stripping(True, True))
method("lstrip")(_stripping(True, False))
method("rstrip")(_stripping(False, True))


@unchecked
def _words(text: Any, most: int, step: int) -> Iterator[Any]:
    at, end = (0, text.size) if step > 0 else (text.size, 0)
    while (at := _passed(text, at, step, None, True)) != end:
        stop = _passed(text, at, step, None, False) if most else end
        yield between(text, min(at, stop), max(at, stop))
        at, most = stop, most - 1


@unchecked
def _fields(text: Any, separator: Any, most: int, step: int) -> Iterator[Any]:
    if not separator.size:
        raise ValueError
    start, stop, found = 0, text.size, 0
    while found >= 0:
        found = sought(text, separator, start if step > 0 else stop - separator.size, step) if most else -1
        first, last = start, stop
        if found >= 0 and step > 0:
            last, start = found, found + separator.size
        elif found >= 0:
            first, stop = found + separator.size, found
        yield between(text, first, last)
        most -= 1


def _splitting(step: int) -> Any:
    @builds
    def split(self: Any, sep: Any = None, maxsplit: Any = -1) -> Any:
        most = max(index_of(maxsplit), -1)
        parts = list(_words(self, most, step) if sep is None else _fields(self, text_of(sep), most, step))
        if step < 0:
            parts.reverse()
        return parts

    return split


method("split")(_splitting(1))
method("rsplit")(_splitting(-1))


@method("splitlines")
def _splitlines(self: Any, keepends: Any = False) -> Any:
    return list(_lines(self, index_of(keepends) != 0))


@unchecked
def _lines(text: Any, keeps_ends: bool) -> Iterator[Any]:
    at = 0
    while (start := at) < text.size:
        while at < text.size and code_at(text, at) not in _LINE_ENDS:
            at += width_at(text, at)
        stop = at
        if at < text.size:
            at += 2 if at + 1 < text.size and _has_at(text, at, "\r\n") else width_at(text, at)
        yield between(text, start, at if keeps_ends else stop)
