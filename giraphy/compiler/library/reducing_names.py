"""`push` and `pull` for the least or the greatest name. They look one up for each message, and none for each edge.

Of two names the one with more *strength* wins, and only equal strengths need the text. An absent message has none.
Each gives False, having changed nothing, if it lacks the memory or an id has no name.
"""

from __future__ import annotations

from typing import Any

from giraphy.compiler.language.registry import unchecked
from giraphy.compiler.library.buffers import array_data, array_length, put_words, words_at
from giraphy.compiler.library.machine import native, now, peek, poke, select
from giraphy.compiler.library.names import AHEAD, Name, expect, has_names, head_of, orders_by_key, prefetch


def orders_names(plan: Any) -> bool:
    return plan.reducer.layout.kind == "id" and has_names() and not orders_by_key()


@unchecked
def _strength(plan: Any, key: int) -> int:
    head = head_of(key)
    return -head & 0x7FFFFFFFFFFFFFFF if plan.reducer.operation == "min" else head


def _winner(plan: Any, strength: int, key: int, other_strength: int, other: int) -> tuple[int, int]:
    if (strength == other_strength) & (key != other):
        return strength, (min if plan.reducer.operation == "min" else max)(Name(key), Name(other)).key
    wins = other_strength > strength
    return select(wins, other_strength, strength), select(wins, other, key)


@unchecked
def pushed_names(plan: Any, log: int, slots: int, words: int) -> bool:
    """Into a box of absent messages. Meanwhile each slot's best has its strength beside it."""
    records, places, last = array_data(log), array_data(slots), array_length(slots) - 1
    for at in range(array_length(log)):
        expect(peek(records, 2 * min(at + AHEAD, array_length(log) - 1) + 1))
        if not head_of(peek(records, 2 * at + 1)):
            return False
    if not (pairs := native("calloc", int, array_length(words), 16)):
        return False
    for at in range(array_length(log)):
        row, key = peek(records, 2 * at), peek(records, 2 * at + 1)
        start, strength = peek(now.starts, row, "int64", "fixed"), _strength(plan, key)
        expect(peek(records, 2 * min(at + 2, array_length(log) - 1) + 1))
        for edge in range(start, start + peek(now.degrees, row, "int64", "fixed")):
            prefetch(pairs + 16 * peek(places, min(edge + 2 * AHEAD, last), "uint32", "fixed"))
            pair = pairs + 16 * peek(places, edge, "uint32", "fixed")
            held_strength, held = words_at(pair, 2, "box")
            put_words(pair, _winner(plan, held_strength, held, strength, key), "box")
    for slot in range(array_length(words)):
        strength, key = words_at(pairs + 16 * slot, 2, "box")
        poke(array_data(words), slot, select(strength != 0, key, plan.reducer.absent), "int64", "box")
    native("free", None, pairs)
    return True


@unchecked
def pulled_names(plan: Any, messages: int, counts: int, rows: int, words: int) -> bool:
    keys, lengths, sources, box = array_data(messages), array_data(counts), array_data(rows), array_data(words)
    if not (strengths := native("calloc", int, array_length(messages), 8)):
        return False
    for row in range(array_length(messages)):
        if peek(keys, row) != plan.reducer.absent:
            poke(strengths, row, _strength(plan, peek(keys, row)))
            if not peek(strengths, row):
                native("free", None, strengths)
                return False
    stop = 0
    for slot in range(array_length(words)):
        start, best = stop, (0, plan.reducer.absent)
        stop += peek(lengths, slot, "uint32", "fixed")
        for edge in range(start, stop):
            row = peek(sources, edge, "uint32", "fixed")
            best = _winner(plan, *best, peek(strengths, row), peek(keys, row))
        poke(box, slot, best[1], "int64", "box")
    native("free", None, strengths)
    return True
