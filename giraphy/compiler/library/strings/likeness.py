"""`difflib.SequenceMatcher`. The ratio of two texts is worked out here, and the rest by Python."""

from __future__ import annotations

import difflib
from typing import Any

from giraphy.compiler import escapes
from giraphy.compiler.language.registry import builds, by_kind, outlined, stands_for, unchecked
from giraphy.compiler.library import flat
from giraphy.compiler.library.machine import allocate, peek, poke
from giraphy.compiler.library.strings.characters import code_at, width_at
from giraphy.compiler.library.text import as_text
from giraphy.compiler.library.translating import give_up, make, refuse

_LONG = 200  # items, from which Python sets the commonest aside
_BLOCK, _BLOCKS, _OPCODES = tuple[int, int, int], list[tuple[int, int, int]], list[tuple[str, int, int, int, int]]


@outlined
@unchecked
def _codes(text: Any) -> int:
    codes, at = allocate(8 * text.length), 0
    for place in range(text.length):
        poke(codes, place, code_at(text, at))
        at += width_at(text, at)
    return codes


@outlined
@unchecked
def _matched(one: Any, other: Any) -> int:
    """The size of the first longest common block, and likewise of all those on either side of it."""
    left, right, sizes = _codes(one), _codes(other), allocate(8 * other.length)
    total, waiting = 0, [(0, one.length, 0, other.length)]
    while waiting:
        top, bottom, first, last = waiting.pop()
        best = best_row = best_column = 0
        for row in range(top, bottom):
            code, diagonal = peek(left, row), 0
            for column in range(first, last):
                size = diagonal + 1 if peek(right, column) == code else 0
                diagonal = peek(sizes, column) if row > top else 0
                poke(sizes, column, size)
                if size > best:
                    best, best_row, best_column = size, row + 1, column + 1
        if best:
            total += best
            waiting.append((top, best_row - best, first, best_column - best))
            waiting.append((best_row, bottom, best_column, last))
    return total


@by_kind
def _snapshot(items: Any) -> Any:
    return as_text(items) if isinstance(items, str) else tuple(items)


@by_kind
def _unchanged(items: Any, snapshot: Any) -> Any:
    if not isinstance(items, str) and tuple(items) != snapshot:
        give_up("a SequenceMatcher is given something that changes: give it a tuple")
    return snapshot


@stands_for(difflib.SequenceMatcher)
class SequenceMatcher:
    @builds
    def __init__(self, isjunk: Any = None, a: Any = "", b: Any = "", autojunk: Any = True) -> None:
        if isjunk is not None:
            refuse("a SequenceMatcher with isjunk does not compile: pass None, and remove the junk first")
        self._sets_aside = bool(autojunk)
        self.set_seqs(a, b)

    def set_seqs(self, a: Any, b: Any) -> None:
        self.set_seq1(a)
        self.set_seq2(b)

    @by_kind
    def set_seq1(self, a: Any) -> None:
        self._one, self._one_then = _sequence(a), _snapshot(a)

    @by_kind
    def set_seq2(self, b: Any) -> None:
        self._other, self._other_then = _sequence(b), _snapshot(b)

    def __getattr__(self, name: str) -> Any:
        refuse("SequenceMatcher.", name, " does not compile: use ratio, get_opcodes or get_matching_blocks")

    def _ask(self, result: Any, name: str, *arguments: Any) -> Any:
        one, other = _unchanged(self._one, self._one_then), _unchanged(self._other, self._other_then)
        return flat.in_python(escapes.matcher_result, result, one, other, self._sets_aside, name, arguments)

    def ratio(self) -> float:
        return _ratio(self, self._one_then, self._other_then)

    def quick_ratio(self) -> float:
        return self._ask(float, "quick_ratio")

    def real_quick_ratio(self) -> float:
        return self._ask(float, "real_quick_ratio")

    def get_opcodes(self) -> Any:
        return self._ask(_OPCODES, "get_opcodes")

    def get_matching_blocks(self) -> Any:
        return [make(difflib.Match, *block) for block in self._ask(_BLOCKS, "get_matching_blocks")]

    def find_longest_match(self, alo: Any = 0, ahi: Any = None, blo: Any = 0, bhi: Any = None) -> Any:
        return make(difflib.Match, *self._ask(_BLOCK, "find_longest_match", alo, ahi, blo, bhi))


def _sequence(items: Any) -> Any:
    if not isinstance(items, (str, list, tuple)):
        give_up("a SequenceMatcher is given something other than text, a list or a tuple: convert it")
    return items


@by_kind
def _ratio(matcher: Any, one: Any, other: Any) -> float:
    if not (isinstance(one, str) and isinstance(other, str)) or len(other) >= _LONG:
        return matcher._ask(float, "ratio")
    return 2.0 * _matched(one, other) / (len(one) + len(other)) if one or other else 1.0
