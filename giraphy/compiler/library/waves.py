"""Delivering a partition's messages to its own vertices within a superstep, a wave at a time and the best first.

Each vertex has a *tray*: its combined message, and a word of flags. A vertex with a message is listed in one of the
buckets that divide the superstep's window of priorities, or else among the *far*. A wave is all that one bucket lists.
`register(WAVES)` leads to the words that `abi.WAVE_WORDS` names.
"""

from __future__ import annotations

import math
from typing import Any

from giraphy.compiler import abi
from giraphy.compiler.abi import ACTIVE, ADDRESS, BUCKETS, BUFFERS, GONE, NEXT_WAVE, USED, WAVES
from giraphy.compiler.language.registry import folded, unchecked
from giraphy.compiler.library.buffers import (
    append,
    array_data,
    array_length,
    commit_logs,
    open_logs,
    put_words,
    words_at,
)
from giraphy.compiler.library.machine import (
    bits_of,
    call_at,
    float_of,
    now,
    peek,
    poke,
    prefetch,
    register,
    select,
    set_register,
    to_float,
    truncated,
)
from giraphy.compiler.library.names import has_names
from giraphy.compiler.library.reducing import combine, deposit, read
from giraphy.compiler.library.translating import attempt, unrolled

_DIRECT, _BROADCAST, _KEYED, _UNCOMBINED, _QUEUE = (
    BUFFERS[name] for name in ("direct", "broadcast", "keyed", "uncombined", "queue")
)
_WORDS = tuple(enumerate(abi.WAVE_WORDS))
_CHANGING = tuple(pair for pair in _WORDS if pair[1] in abi.WAVE_FIGURES)
# A tray's low bits are 0 with no message, and else one more than its bucket. The far have the bucket after the last.
_PLACE, _FAR, _LISTED_FAR, _HAS_RUN = 0xFFFF, BUCKETS + 1, 1 << 16, 1 << 17
_BOX_AT, _LINKED_AT = map(abi.WAVE_WORDS.index, ("box", "linked"))
_AHEAD = 12  # vertices, for which the processor is told what it will need


def _open() -> None:
    for at, name in unrolled(_WORDS):
        now[name] = peek(register(WAVES), at, "int64", "waves")
    open_logs()


def _close() -> None:
    for at, name in unrolled(_CHANGING):
        poke(register(WAVES), at, now[name], "int64", "waves")
    commit_logs()


@folded
def _first_kind(reducer: Any) -> str:
    return reducer.layout.leaves[0][1].kind


def _priority(plan: Any, words: Any) -> float:
    """The lower, the sooner. Sums and names have no order that is cheap to find."""
    if plan.reducer.operation == "sum" or (_first_kind(plan.reducer) == "id" and has_names()):
        return 0.0
    number = float_of(words[0]) if _first_kind(plan.reducer) == "float" else to_float(words[0])
    return number if plan.reducer.operation == "min" else -number


def _is_better(plan: Any, new: Any, old: Any) -> bool:
    if plan.reducer.operation == "min":
        return read(plan, new) < read(plan, old)
    return read(plan, new) > read(plan, old)


def watch_sends() -> None:
    """For a sweep, which may also run in lockstep."""
    now.sent_before = now.watched_slots = 0
    if register(WAVES):
        now.sent_before, now.watched_slots = peek(register(WAVES), _BOX_AT), peek(register(WAVES), _LINKED_AT)


@unchecked
def unsend_if_needless(plan: Any, slot: int, words: Any) -> None:
    """Take back the sweep's last send if `_send` would drop it. With no branch, many slots are fetched at once."""
    if slot < now.watched_slots and not (has_names() and plan.reducer.layout.has_ids):
        better = _is_better(plan, words, words_at(now.sent_before + 8 * len(words) * slot, len(words), "box"))
        now["used", _DIRECT] -= select(better, 0, 1 + len(words))


def _leave_waiting(priority: float) -> None:
    now.lowest = select(priority < float_of(now.lowest), bits_of(priority), now.lowest)


@unchecked
def _tray(plan: Any, vertex: int) -> int:
    return now.trays + 8 * (plan.reducer.layout.width + 1) * vertex


@unchecked
def _far_vertex(plan: Any, at: int) -> int:
    if at + _AHEAD < now.far_count:
        prefetch(_tray(plan, peek(now.far, at + _AHEAD, "uint32", "far")))
    return peek(now.far, at, "uint32", "far")


@unchecked
def _list(plan: Any, vertex: int, priority: float) -> None:
    """An entry that a vertex leaves behind in a later bucket is told from its flags."""
    tray, width, place = _tray(plan, vertex), plan.reducer.layout.width, _FAR
    flags = peek(tray, width, "int64", "trays")
    if not priority > float_of(now.limit):
        bucket = truncated((priority - float_of(now.low)) * float_of(now.scale))
        place = 1 + select(bucket < now.bucket, now.bucket, select(bucket < BUCKETS, bucket, BUCKETS - 1))
    if flags & _PLACE and flags & _PLACE <= place:
        return
    now.waiting += not flags & _PLACE
    if place < _FAR:
        append(_QUEUE, (peek(now.heads, place - 1, "int64", "heads") << 32 | vertex,))
        poke(now.heads, place - 1, register(_QUEUE + USED), "int64", "heads")
    elif not flags & _LISTED_FAR:
        poke(now.far, now.far_count, vertex, "int32", "far")
        now.far_count, flags = now.far_count + 1, flags | _LISTED_FAR
    poke(tray, width, flags & ~_PLACE | place, "int64", "trays")


@unchecked
def _hold(plan: Any, vertex: int, words: Any) -> None:
    """With `plan.improving` a tray keeps its message once that has been read, to measure later ones by."""
    tray, width = _tray(plan, vertex), plan.reducer.layout.width
    if plan.improving:
        if not _is_better(plan, words, words_at(tray, width, "box")):
            return
        put_words(tray, words, "box")
    elif not peek(tray, width, "int64", "trays") & _PLACE:
        put_words(tray, words, "box")
    elif not attempt(combine, plan, tray, words):
        append(_KEYED, (peek(now.keys, vertex, "int64", "fixed"), *words))
        return
    _list(plan, vertex, _priority(plan, words_at(tray, width, "box")))


@unchecked
def _send(plan: Any, slot: int, words: Any) -> None:
    if slot >= now.linked:
        return append(_UNCOMBINED, (slot, *words))
    if plan.improving:
        if not _is_better(plan, words, words_at(now.box + 8 * len(words) * slot, len(words), "box")):
            return None
        put_words(now.box + 8 * len(words) * slot, words, "box")
    if now.own_start <= slot < now.own_stop:
        vertex = peek(now.link, slot - now.own_start, "uint32", "fixed")
        if not now.gone or peek(now.status, vertex, "uint8", "status") != GONE:
            return _hold(plan, vertex, words)
    _leave_waiting(_priority(plan, words))
    if not plan.improving:
        deposit(plan, slot, words)
    elif not peek(now.counts, slot, "int32", "counts"):
        poke(now.counts, slot, 1, "int32", "counts")
        poke(now.touched, now.size, slot, "int32", "touched")
        now.size += 1
    return None


@unchecked
def _take_direct(plan: Any) -> None:
    log, width = register(_DIRECT + ADDRESS), plan.reducer.layout.width
    for at in range(0, register(_DIRECT + USED), 1 + width):
        _send(plan, peek(log, at), words_at(log + 8 * at + 8, width))
    set_register(_DIRECT + USED, 0)


@unchecked
def _take_broadcasts(plan: Any) -> None:
    """So many that they are better pulled stay in the log, and end the superstep."""
    log, width, used = register(_BROADCAST + ADDRESS), plan.reducer.layout.width, register(_BROADCAST + USED)
    if used >= now.many_words:
        reach = 0
        for at in range(0, used, 1 + width):
            reach += peek(now.degrees, peek(log, at), "int64", "fixed")
        if reach >= now.many_edges:
            now.bucket = BUCKETS
            return
    for at in range(0, used, 1 + width):
        start, words = peek(now.starts, peek(log, at), "int64", "fixed"), words_at(log + 8 * at + 8, width)
        for edge in range(start, start + peek(now.degrees, peek(log, at), "int64", "fixed")):
            _send(plan, peek(now.slots, edge, "uint32", "fixed"), words)
    set_register(_BROADCAST + USED, 0)


@unchecked
def _wave(plan: Any) -> int:
    """Hand the bucket's messages to the mailroom, and list their vertices as awake."""
    entry, queue = peek(now.heads, now.bucket, "int64", "heads"), register(_QUEUE + ADDRESS)
    width, count = plan.reducer.layout.width, 0
    poke(now.heads, now.bucket, 0, "int64", "heads")
    while entry:
        vertex, entry = peek(queue, entry - 1) & 0xFFFFFFFF, peek(queue, entry - 1) >> 32
        flags = peek(_tray(plan, vertex), width, "int64", "trays")
        if flags & _PLACE == now.bucket + 1:
            poke(_tray(plan, vertex), width, flags & ~_PLACE | _HAS_RUN, "int64", "trays")
            put_words(now.mail + 8 * width * vertex, words_at(_tray(plan, vertex), width, "box"), "mail")
            poke(now.mail_counts, vertex, 1, "int32", "counts")
            poke(now.status, vertex, ACTIVE, "uint8", "status")
            poke(now.awake, count, vertex, "int32", "awake")
            work = 1 + peek(now.degrees, vertex * now.lanes, "int64", "fixed")
            now.work, now.waste, count = now.work + work, now.waste + select(flags & _HAS_RUN != 0, work, 0), count + 1
    if 32 * count > now.vertices:  # in order, their edges are read straight through
        count = 0
        for vertex in range(now.vertices):
            poke(now.awake, count, vertex, "int32", "awake")
            count += peek(now.mail_counts, vertex, "int32", "counts")
    now.waiting, now.ran = now.waiting - count, now.ran + count
    return count


@unchecked
def next_wave(plan: Any, finished: int) -> int:
    """Take in what has been sent, and if the last wave has `finished`, begin another. Returns its size."""
    _open()
    _take_direct(plan)
    count = 0
    if finished:
        _take_broadcasts(plan)
        while not count and now.bucket < BUCKETS and now.work < now.budget and now.waiting:
            if peek(now.heads, now.bucket, "int64", "heads"):
                count = _wave(plan)
            else:
                now.bucket += 1
        now.stayed += register(abi.STILL_AWAKE)
        set_register(abi.POSITION, 0)
        set_register(abi.STILL_AWAKE, 0)
        set_register(abi.WAVE_SIZE, count)
    _close()
    return count


def call_next_wave(finished: int) -> int:
    return call_at(register(NEXT_WAVE), finished)


@unchecked
def begin(plan: Any) -> int:
    """Bring in those of the far that the window now covers."""
    _open()
    for at in range(now.far_count):
        vertex = _far_vertex(plan, at)
        _list(plan, vertex, _priority(plan, words_at(_tray(plan, vertex), plan.reducer.layout.width, "box")))
    _close()
    return 0


def _addressee(positions: int, link: int, at: int) -> int:
    position = peek(array_data(positions), at, "uint32", "fixed")
    return peek(array_data(link), position, "uint32", "fixed") if array_length(link) else position


@unchecked
def receive(plan: Any, positions: int, link: int, messages: int) -> int:
    """The messages of another partition. With an empty link, the positions are vertices."""
    _open()
    width, count = plan.reducer.layout.width, array_length(positions)
    for at in range(count):
        if at + _AHEAD < count:
            prefetch(_tray(plan, _addressee(positions, link, at + _AHEAD)))
        _hold(plan, _addressee(positions, link, at), words_at(array_data(messages) + 8 * width * at, width))
    _close()
    return 0


@unchecked
def end(plan: Any) -> int:
    """List all vertices that still have a message among the far, and no others."""
    _open()
    width, queue, kept = plan.reducer.layout.width, register(_QUEUE + ADDRESS), 0
    for bucket in range(BUCKETS):
        entry = peek(now.heads, bucket, "int64", "heads")
        poke(now.heads, bucket, 0, "int64", "heads")
        while entry:
            vertex, entry = peek(queue, entry - 1) & 0xFFFFFFFF, peek(queue, entry - 1) >> 32
            flags = peek(_tray(plan, vertex), width, "int64", "trays")
            if flags & _PLACE:
                poke(now.far, now.far_count, vertex, "int32", "far")
                now.far_count += not flags & _LISTED_FAR
                poke(_tray(plan, vertex), width, flags & ~_PLACE | _LISTED_FAR | _FAR, "int64", "trays")
    for at in range(now.far_count):
        vertex = _far_vertex(plan, at)
        flags = peek(_tray(plan, vertex), width, "int64", "trays")
        poke(now.far, kept, vertex, "int32", "far")
        if flags & _PLACE:
            priority = _priority(plan, words_at(_tray(plan, vertex), width, "box"))
            _leave_waiting(priority if priority == priority else -math.inf)
            kept += 1
        else:
            poke(_tray(plan, vertex), width, flags & ~_LISTED_FAR, "int64", "trays")
    now.far_count = kept
    set_register(_QUEUE + USED, 0)
    _close()
    return 0


@unchecked
def offer(plan: Any, log: int, by_vertex: int) -> int:
    """Each vertex's best broadcast, of one word, for its neighbours to pull."""
    _open()
    for at in range(array_length(log)):
        vertex, word = words_at(array_data(log) + 16 * at, 2)
        if _is_better(plan, (word,), (peek(array_data(by_vertex), vertex),)):
            poke(array_data(by_vertex), vertex, word)
            _leave_waiting(_priority(plan, (word,)))
    _close()
    return 0


@unchecked
def pull(plan: Any, by_slot: int, floor: int) -> int:
    """No offer is better than `floor`: a vertex that has had as good does not look, and one that finds it stops."""
    _open()
    offers = array_data(by_slot)
    for vertex in range(now.vertices):
        word = peek(_tray(plan, vertex), 0, "int64", "box")
        if _is_better(plan, (floor,), (word,)):
            if vertex + _AHEAD < now.vertices:
                prefetch(now.slots + 4 * peek(now.starts, vertex + _AHEAD, "int64", "fixed"))
            start = peek(now.starts, vertex, "int64", "fixed")
            for edge in range(start, start + peek(now.degrees, vertex, "int64", "fixed")):
                offered = peek(offers, peek(now.slots, edge, "uint32", "fixed"), "int64", "fixed")
                word = select(_is_better(plan, (offered,), (word,)), offered, word)
                if word == floor:
                    break
            _hold(plan, vertex, (word,))
    _close()
    return 0
