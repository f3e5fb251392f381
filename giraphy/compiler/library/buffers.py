"""Logs and arenas: memory that Python owns, and that outlasts a vertex's call."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.abi import ADDRESS, BUFFERS, GROW, LOGS, ROOM, USED
from giraphy.compiler.language.registry import unchecked
from giraphy.compiler.library.machine import ask, copy_bytes, now, peek, poke, register, set_register
from giraphy.compiler.library.translating import fixed_length, note, noted, unrolled, upto
from giraphy.compiler.machine.linking import ARRAY_DATA, ARRAY_SHAPE

# What a vertex adds to these counts only once it has finished, so there is nothing to take back if it gives up.
TENTATIVE = tuple(BUFFERS[name] for name in (*LOGS, "aggregated", "deferred"))
JOURNAL, SCRATCH, KEPT = BUFFERS["journal"], BUFFERS["scratch"], BUFFERS["kept"]


@unchecked
def array_data(array: int) -> int:
    """Of a NumPy array that an entry was given."""
    return peek(array + ARRAY_DATA, 0, "int64", "fixed")


@unchecked
def array_length(array: int, axis: int = 0) -> int:
    return peek(peek(array + ARRAY_SHAPE, 0, "int64", "fixed"), axis, "int64", "fixed")


def open_logs() -> None:
    for log in unrolled(TENTATIVE):
        now["used", log] = register(log + USED)


def commit_logs() -> None:
    for log in unrolled(TENTATIVE):
        if noted("log", log):
            set_register(log + USED, now["used", log])


@unchecked
def room(buffer: int, words: int) -> int:
    """The address of a buffer's next words. A log may move when it grows; an arena never does."""
    if buffer in TENTATIVE:
        note("log", buffer)
        used = now["used", buffer]
        if used + words > register(buffer + ROOM):
            ask(GROW, buffer, used + words)
        now["used", buffer] = used + words
    else:
        if register(buffer + USED) + words > register(buffer + ROOM):
            ask(GROW, buffer, register(buffer + USED) + words)
        used = register(buffer + USED)
        set_register(buffer + USED, used + words)
    return register(buffer + ADDRESS) + 8 * used


def append(buffer: int, words: Any) -> None:
    put_words(room(buffer, fixed_length(words)), words)


def put_words(address: int, words: Any, region: str = "data") -> None:
    for at in upto(fixed_length(words)):
        poke(address, at, words[at], "int64", region)


def words_at(address: int, count: int, region: str = "data") -> Any:
    words: Any = ()
    for at in upto(count):
        words = (*words, peek(address, at, "int64", region))
    return words


@unchecked
def copied(arena: int, address: Any, size: int) -> int:
    """The address of a copy of some bytes, padded with zeros to whole words. That of none is 0."""
    if size == 0:
        return 0
    words = (size + 7) >> 3
    target = room(arena, words)
    poke(target, words - 1, 0)
    copy_bytes(target, address, size)
    return target


@unchecked
def remember(address: int, words: Any) -> None:
    """Call before changing the graph's words at this address, which are put back if the vertex gives up."""
    note("journal")
    append(JOURNAL, (*words, address, fixed_length(words)))


@unchecked
def remember_span(start: int, end: int) -> None:
    """The same for the words that hold the bytes from one address up to another."""
    note("journal")
    address = start & -8
    count = (end - address + 7) >> 3
    record = room(JOURNAL, count + 2)
    copy_bytes(record, address, 8 * count)
    put_words(record + 8 * count, (address, count))
