"""`re`. A constant pattern of one character class runs here on ASCII text, and Python's own engine does the rest."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from giraphy.compiler import escapes
from giraphy.compiler.language.registry import (
    builds,
    by_kind,
    folded,
    hook,
    outlined,
    poses_as,
    stands_for,
    unchecked,
    value_class,
)
from giraphy.compiler.language.values import Value, number, record
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import data, peek
from giraphy.compiler.library.protocols import below, index_of
from giraphy.compiler.library.strings.characters import between, byte, is_ascii
from giraphy.compiler.library.text import as_text, text_of
from giraphy.compiler.library.translating import give_up, is_known, mistyped, refuse

_ONE_CLASS = re.compile(r"(\[\^?+\]?+([^\]\\]|\\.)*\]|\\[dDsSwWnt\W]|[^\\\[\]()^$*+?{}|])\+?")
_BYTES = "a pattern of bytes does not compile: decode the bytes, and use a pattern of text"
_END = 2**63 - 1
_INTS, _ROWS, _TEXTS, _PARTS = list[int], list[list[int]], list[str], list[str | None]
_FINDINGS, _COUNTED, _NAMES = list[str | tuple[str, ...]], tuple[str, int], dict[str, int]


@folded
def _is_valid(pattern: str, flags: int) -> bool:
    try:
        return bool(re.compile(pattern, flags))
    except (re.error, ValueError, OverflowError):
        return False


@folded
def _members(pattern: str, flags: int) -> bytes | None:
    """Whether each ASCII character is in the class, if the pattern is just one."""
    if flags & re.VERBOSE or not _ONE_CLASS.fullmatch(pattern):
        return None
    return bytes(bool(re.fullmatch(pattern, chr(code), flags)) for code in range(128))


@folded
def _repeats(pattern: str) -> bool:
    return bool(_ONE_CLASS.fullmatch(pattern[:-1]))


@folded
def _count_of_groups(pattern: str, flags: int) -> int:
    return re.compile(pattern, flags).groups


@folded
def _group_named(pattern: str, flags: int, name: str) -> int:
    return re.compile(pattern, flags).groupindex.get(name, -1)


@outlined
@unchecked
def _next_run(members: int, repeats: bool, text: Any, start: int) -> tuple[int, int]:
    """It is empty if there is none."""
    while start < text.size and not peek(members, byte(text, start), "uint8"):
        start += 1
    stop = start + (start < text.size)
    while repeats and stop < text.size and peek(members, byte(text, stop), "uint8"):
        stop += 1
    return start, stop


def _runs(members: int, repeats: bool, text: Any) -> Iterator[tuple[int, int]]:
    start, stop = _next_run(members, repeats, text, 0)
    while start < stop:
        yield start, stop
        start, stop = _next_run(members, repeats, text, stop)


@poses_as(re.Pattern)
@value_class
class Pattern:
    pattern: Any
    options: int  # its flags, but for those that the text sets

    flags = property(lambda self: self._ask(int, "flags"))
    groupindex = property(lambda self: refuse("groupindex does not compile: use a match's groupdict()"))

    @property
    def groups(self) -> int:
        return _count_of_groups(self.pattern, self.options) if self._is_constant() else self._ask(int, "groups")

    def _is_constant(self) -> bool:
        return is_known(self.pattern) and is_known(self.options)

    def _ask(self, result: Any, name: str, *arguments: Any) -> Any:
        return flat.in_python(escapes.pattern_result, result, self.pattern, self.options, name, arguments)

    def _runs_here(self, text: Any) -> bool:
        return self._is_constant() and _members(self.pattern, self.options) is not None and is_ascii(text)

    def _class(self) -> tuple[int, bool]:
        return data(_members(self.pattern, self.options)), _repeats(self.pattern)

    @builds
    def _first(self, method: str, string: Any, pos: Any, endpos: Any) -> Any:
        text, start, stop = text_of(string), index_of(pos), index_of(endpos)
        if start == 0 and stop == _END and self._runs_here(text):
            first, last = _next_run(*self._class(), text, 0)
            fits = method == "search" or (first == 0 and (method == "match" or last == text.size))
            return Match(self, string, [first, last, -1]) if first < last and fits else None
        marks = self._ask(_INTS, method, text, start, stop)
        return Match(self, string, marks) if marks else None

    def search(self, string: Any, pos: Any = 0, endpos: Any = _END) -> Any:
        return self._first("search", string, pos, endpos)

    def match(self, string: Any, pos: Any = 0, endpos: Any = _END) -> Any:
        return self._first("match", string, pos, endpos)

    def fullmatch(self, string: Any, pos: Any = 0, endpos: Any = _END) -> Any:
        return self._first("fullmatch", string, pos, endpos)

    def finditer(self, string: Any, pos: Any = 0, endpos: Any = _END) -> Any:
        rows = self._ask(_ROWS, "finditer", text_of(string), index_of(pos), index_of(endpos))
        return (Match(self, string, marks) for marks in rows)

    @builds
    def findall(self, string: Any, pos: Any = 0, endpos: Any = _END) -> Any:
        text, start, stop = text_of(string), index_of(pos), index_of(endpos)
        if start == 0 and stop == _END and self._runs_here(text):
            runs = _runs(*self._class(), text)
            return [between(text, first, last) for first, last in runs]
        if self._is_constant() and self.groups < 2:
            return self._ask(_TEXTS, "findall", text, start, stop)
        return self._ask(_FINDINGS, "findall", text, start, stop)

    @builds
    def _pieces(self, text: Any, most: int) -> Any:
        pieces: Any = []
        at = 0
        for start, stop in _runs(*self._class(), text):
            if most and len(pieces) >= most:
                break
            pieces.append(between(text, at, start))
            at = stop
        pieces.append(between(text, at, text.size))
        return pieces

    def split(self, string: Any, maxsplit: Any = 0) -> Any:
        text, most = text_of(string), index_of(maxsplit)
        if self._runs_here(text):
            return self._pieces(text, most)
        if self._is_constant() and self.groups == 0:
            return self._ask(_TEXTS, "split", text, most)
        return self._ask(_PARTS, "split", text, most)

    @by_kind
    def subn(self, repl: Any, string: Any, count: Any = 0) -> Any:
        text, most = text_of(string), index_of(count)
        if callable(repl):
            return self._replaced_by(repl, string, most)
        if self._runs_here(text) and "\\" not in text_of(repl):
            pieces = self._pieces(text, most)
            return text_of(repl).join(pieces), len(pieces) - 1
        return self._ask(_COUNTED, "subn", text_of(repl), text, most)

    def sub(self, repl: Any, string: Any, count: Any = 0) -> Any:
        return self.subn(repl, string, count)[0]

    def _replaced_by(self, function: Any, string: Any, most: int) -> Any:
        text, pieces, at, count = text_of(string), [""], 0, 0
        for match in self.finditer(string):
            if most and count >= most:
                break
            pieces.append(text[at : match.start()] + text_of(function(match)))
            at, count = match.end(), count + 1
        return "".join(pieces) + text[at:], count


@poses_as(re.Match)
@value_class
class Match:
    re: Any
    string: Any
    marks: Any  # each group's start and end, and then the number of the last to close, or -1

    def __bool__(self) -> bool:
        return True

    @by_kind
    def _number(self, group: Any) -> int:
        if not isinstance(group, str):
            found = index_of(group)
        elif self.re._is_constant() and is_known(group):
            found = _group_named(self.re.pattern, self.re.options, group)
        else:
            found = self._names().get(as_text(group), -1)
        if not below(found, len(self.marks) >> 1):
            raise IndexError
        return found

    def _names(self) -> Any:
        return self.re._ask(_NAMES, "groupindex")

    def start(self, group: Any = 0, /) -> int:
        return self.marks[2 * self._number(group)]

    def end(self, group: Any = 0, /) -> int:
        return self.marks[2 * self._number(group) + 1]

    def span(self, group: Any = 0, /) -> tuple[int, int]:
        at = 2 * self._number(group)
        return self.marks[at], self.marks[at + 1]

    def _text(self, group: Any, default: Any) -> Any:
        start, stop = self.span(group)
        return default if start < 0 else text_of(self.string)[start:stop]

    def __getitem__(self, group: Any) -> Any:
        return self._text(group, None)

    def group(self, first: Any = 0, /, *others: Any) -> Any:
        return tuple([self[each] for each in (first, *others)]) if len(others) else self[first]

    def groups(self, default: Any = None) -> Any:
        return tuple([self._text(group, default) for group in range(1, len(self.marks) >> 1)])

    def groupdict(self, default: Any = None) -> Any:
        return {name: self._text(group, default) for name, group in self._names().items()}

    @property
    def lastindex(self) -> Any:
        return None if self.marks[-1] < 0 else self.marks[-1]

    @property
    def lastgroup(self) -> Any:
        return next((name for name, group in self._names().items() if group == self.marks[-1]), None)


@hook(re.Pattern)
def _constant(t: Any, value: Any) -> Value:
    if isinstance(value.pattern, bytes):
        t.refuse(_BYTES)
    return record(Pattern, (t.constant(value.pattern), number(int(value.flags))))


@by_kind
def _pattern(pattern: Any, flags: Any) -> Any:
    """One that is no constant is found to be invalid when Python is first asked about it."""
    options = flags if type(flags) is int else flags.value
    if isinstance(pattern, Pattern):
        return mistyped() if options else pattern
    if isinstance(pattern, bytes):
        refuse(_BYTES)
    made = Pattern(text_of(pattern), options)
    if made._is_constant() and not _is_valid(made.pattern, options):
        give_up("a regular expression is invalid")
    return made


@stands_for(re.compile)
def _compile(pattern: Any, flags: Any = 0) -> Any:
    made = _pattern(pattern, flags)
    if not made._is_constant():
        made._ask(int, "groups")
    return made


def _searching(name: str) -> Any:
    method = getattr(Pattern, name)

    def search(pattern: Any, string: Any, flags: Any = 0) -> Any:
        return method(_pattern(pattern, flags), string)

    return search


for _name in ("search", "match", "fullmatch", "findall", "finditer"):
    stands_for(getattr(re, _name))(_searching(_name))


@stands_for(re.split)
def _split(pattern: Any, string: Any, maxsplit: Any = 0, flags: Any = 0) -> Any:
    return _pattern(pattern, flags).split(string, maxsplit)


@stands_for(re.sub)
def _sub(pattern: Any, repl: Any, string: Any, count: Any = 0, flags: Any = 0) -> Any:
    return _pattern(pattern, flags).sub(repl, string, count)


@stands_for(re.subn)
def _subn(pattern: Any, repl: Any, string: Any, count: Any = 0, flags: Any = 0) -> Any:
    return _pattern(pattern, flags).subn(repl, string, count)
