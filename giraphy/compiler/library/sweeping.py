"""The sweep: a phase's method on each vertex that is awake. The registers count only those it has finished."""

from __future__ import annotations

from typing import Any

from giraphy.compiler.abi import (
    BUFFERS,
    CHAINING,
    COMBINED,
    FINISHED,
    HALTED,
    LOST,
    MESSAGE_KIND,
    PAUSED,
    POSITION,
    SENT,
    STILL_AWAKE,
    USED,
    WAVE_SIZE,
    WAVES,
)
from giraphy.compiler.language.registry import primitive, unchecked
from giraphy.compiler.language.values import Value, number
from giraphy.compiler.library.buffers import (
    JOURNAL,
    KEPT,
    array_data,
    array_length,
    commit_logs,
    open_logs,
    put_words,
    words_at,
)
from giraphy.compiler.library.edges import fetch_edges, find_edge_values, open_edges, store_open_edges
from giraphy.compiler.library.heap import clear_heap
from giraphy.compiler.library.layouts import words_of
from giraphy.compiler.library.machine import now, peek, poke, prefetch, register, set_register
from giraphy.compiler.library.translating import has_mark, noted, unrolled, upto
from giraphy.compiler.library.vertex import Messages, Vertex, job_numbers
from giraphy.compiler.library.waves import call_next_wave, watch_sends

KINDS = ["Longs", "Longs", "Longs", "Words", "Bytes", "Bytes", "Longs", "Longs", "Ints", "Longs"]
KINDS += ["Words", "Longs", "Ints", "Ints", "int"]
_DIRECT, _AGGREGATED = BUFFERS["direct"], BUFFERS["aggregated"]
_AHEAD = 4  # vertices
_LONGEST_LOG = 1 << 15  # words that are combined while they are still in the processor's cache


@primitive
def _counters(t: Any) -> Value:
    return number(len(t.notebook.get("counters", ())))


@unchecked
def sweep(
    plan: Any,
    constants: int,
    tallies: int,
    keys: int,
    values: int,
    status: int,
    given: int,
    starts: int,
    degrees: int,
    slots: int,
    slot_keys: int,
    messages: int,
    ends: int,
    counts: int,
    awake: int,
    stop: int,
) -> int:
    now.constants, now.keys, now.given, now.messages = map_data(constants, keys, given, messages)
    now.edge_room, now.slot_room = array_length(slots), array_length(slot_keys)
    now.starts, now.degrees, now.slots, now.slot_keys = map_data(starts, degrees, slots, slot_keys)
    tallies, values, status, ends, counts, awake = map_data(tallies, values, status, ends, counts, awake)
    now.message_kind, now.sent, still_awake = register(MESSAGE_KIND), register(SENT), register(STILL_AWAKE)
    now.message_count = array_length(messages)
    combined, lost = register(COMBINED), register(LOST) != 0
    job_numbers()
    find_edge_values()
    open_logs()
    _open_tallies(plan, tallies)
    if plan.improving:
        watch_sends()
    chaining = plan.in_waves and register(CHAINING) != 0
    while True:
        stop = register(WAVE_SIZE) if chaining else stop
        for position in range(register(POSITION), stop):
            now.number = number = peek(awake, position, "uint32", "awake")
            if noted("reads edges") and position + 2 * _AHEAD < stop:
                _fetch_ahead(plan, awake + 4 * position, values)
            count, record = peek(counts, number, "uint32", "counts"), values + 8 * plan.value.width * number
            _begin(plan, record)
            mail = Messages(plan, number if combined else peek(ends, number, "int64", "fixed") - count, count)
            third = lost if plan.compensates else list(mail) if noted("messages change") else mail
            plan.method(plan.program, Vertex(plan), third)
            _finish(plan, record)
            poke(counts, number, 0, "int32", "counts")
            poke(awake, still_awake, number, "int32", "awake")
            if now.halted:
                poke(status, number, HALTED, "uint8", "status")
            still_awake += not now.halted
            _commit(plan, tallies)
            set_register(POSITION, position + 1)
            set_register(STILL_AWAKE, still_awake)
            if plan.in_waves and _is_long(_DIRECT) and register(WAVES):
                if call_next_wave(0) < 0:
                    return FINISHED
                open_logs()
            elif _is_long(_AGGREGATED) or (plan.combines and _is_long(_DIRECT)):
                return PAUSED
        if not chaining or call_next_wave(1) <= 0:
            return FINISHED
        still_awake = 0
        open_logs()


def map_data(*arrays: int) -> Any:
    addresses: Any = ()
    for array in unrolled(arrays):
        addresses = (*addresses, array_data(array))
    return addresses


@unchecked
def _fetch_ahead(plan: Any, coming: int, values: int) -> None:
    """Each vertex's edges lie far from the last one's, and in a sparse superstep so does all else."""
    soon, later = peek(coming, _AHEAD, "uint32", "awake"), peek(coming, 2 * _AHEAD, "uint32", "awake")
    prefetch(values + 8 * plan.value.width * later)
    prefetch(now.starts + 8 * plan.lanes * later)
    prefetch(now.degrees + 8 * plan.lanes * later)
    fetch_edges(peek(now.starts, soon * plan.lanes, "int64", "fixed"))


def _is_long(log: int) -> bool:
    return noted("log", log) and now["used", log] > _LONGEST_LOG


def _begin(plan: Any, record: int) -> None:
    now.record = words_at(record, plan.value.width, "values")
    now.last_key, now.last_slot, now.draws, now.halted = 0, -1, 0, False
    if plan.value.has_objects:
        now.opened = now.assigned = False
    open_edges()


def _finish(plan: Any, record: int) -> None:
    """Nothing gives up once the value has been stored."""
    store_open_edges(plan)
    if not plan.value.has_objects:
        if noted("assigns"):
            put_words(record, now.record, "values")
    elif now.opened and (now.assigned or has_mark(now.value, "written")):
        put_words(record, words_of(plan.value, now.value, plan.values, KEPT, now.record), "values")


@unchecked
def _open_tallies(plan: Any, tallies: int) -> None:
    """Each aggregator has a flag and a record, and then each counter a word."""
    for tally in unrolled(plan.tallies):
        if not tally.reducer.layout.addresses:
            now["tally", tally.name] = words_at(tallies + 8 * tally.start, 1 + tally.reducer.layout.width, "tallies")
    for at in upto(_counters()):
        now["counter", at] = peek(tallies, plan.tally_words + at, "int64", "tallies")


@unchecked
def _commit(plan: Any, tallies: int) -> None:
    for tally in unrolled(plan.tallies):
        if noted("tallies", tally.name):
            put_words(tallies + 8 * tally.start, now["tally", tally.name], "tallies")
    for at in upto(_counters()):
        poke(tallies, plan.tally_words + at, now["counter", at], "int64", "tallies")
    commit_logs()
    set_register(SENT, now.sent)
    if noted("journal"):
        set_register(JOURNAL + USED, 0)
    clear_heap()
