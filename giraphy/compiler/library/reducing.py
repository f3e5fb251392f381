"""Combiners and aggregators, as `Reducer` does them, and the entries that combine a block's messages."""

from __future__ import annotations

import operator
from typing import Any

from giraphy.compiler.abi import BUFFERS
from giraphy.compiler.language.registry import folded, unchecked
from giraphy.compiler.library.buffers import SCRATCH, append, array_data, array_length, copied, put_words, words_at
from giraphy.compiler.library.heap import clear_heap
from giraphy.compiler.library.layouts import BORROWED, COPIED, fitted, value_of, words_of
from giraphy.compiler.library.machine import now, peek, poke, prefetch, select
from giraphy.compiler.library.names import AHEAD, expect, has_names
from giraphy.compiler.library.reducing_names import orders_names, pulled_names, pushed_names
from giraphy.compiler.library.translating import attempt, field, give_up, has_mark, make, note, noted, unrolled, upto

_UNCOMBINED = BUFFERS["uncombined"]
_EDGES_AHEAD = 64
_OPERATORS = {"sum": operator.add, "product": operator.mul, "and": operator.and_, "or": operator.or_}


@folded
def _operator(operation: str) -> Any:
    return _OPERATORS.get(operation) or {"min": min, "max": max}[operation]


def reduced(reducer: Any, left: Any, right: Any) -> Any:
    """Of two values that have been fitted, and fitted itself. It has no array that a built-in operation is to add."""
    if not isinstance(reducer.operation, str):
        return fitted(reducer.layout, reducer.operation(left, right))
    return right if reducer.operation == "overwrite" else _built_in(reducer.operation, reducer.layout, left, right)


def _built_in(operation: str, layout: Any, left: Any, right: Any) -> Any:
    if layout.kind == "array":
        return left
    if layout.kind == "tuple" and operation not in ("min", "max"):
        fields: Any = ()
        for at in upto(len(layout.fields)):
            fields = (*fields, _built_in(operation, layout.fields[at], field(left, at), field(right, at)))
        return make(layout.cls or tuple, *fields)
    if operation in ("min", "max") and (layout.kind in ("int", "float") or (layout.kind == "id" and not has_names())):
        return select(right < left if operation == "min" else right > left, right, left)
    return fitted(layout, _operator(operation)(left, right))


@folded
def _arrays_to_add(reducer: Any) -> tuple[tuple[int, Any], ...]:
    """Those that are combined in place, item by item: where each is in the record, and its dtype."""
    built_in = isinstance(reducer.operation, str) and reducer.operation != "overwrite"
    return tuple((at, leaf.item) for at, leaf in reducer.layout.leaves if built_in and leaf.kind == "array")


@unchecked
def _add_array(operation: str, dtype: Any, target: int, source: int, size: int) -> None:
    for at in range(size // dtype.itemsize):
        old, new = peek(target, at, dtype), peek(source, at, dtype)
        if operation in ("min", "max"):
            result = new if (new < old if operation == "min" else new > old) or new != new else old
        elif dtype.kind == "b":
            result = old | new if operation in ("sum", "or") else old & new
        else:
            result = _unchecked(operation, old, new)
        poke(target, at, result, dtype)


@unchecked
def _unchecked(operation: str, old: Any, new: Any) -> Any:
    if operation in ("and", "or"):
        return old & new if operation == "and" else old | new
    return old + new if operation == "sum" else old * new


def _kept(reducer: Any, words: Any) -> Any:
    """The first message for a place, with its own copies of the arrays that others will be added to."""
    for at, _ in unrolled(_arrays_to_add(reducer)):
        words = (*words[:at], copied(SCRATCH, words[at], words[at + 1]), *words[at + 1 :])
    return words


def read(plan: Any, words: Any) -> Any:
    """A message's arrays may be others' too, so a function that writes to them gets copies."""
    value = value_of(plan.reducer.layout, words, plan.channel, COPIED if noted("copies", plan) else BORROWED)
    if has_mark(value, "written"):
        note("copies", plan)
    return value


def combine(plan: Any, target: int, words: Any) -> None:
    """It gives up, if at all, before it has changed anything."""
    reducer = plan.reducer
    old = words_at(target, len(words), "box")
    total = words_of(reducer.layout, reduced(reducer, read(plan, old), read(plan, words)), plan.channel, SCRATCH, old)
    for at, _ in unrolled(_arrays_to_add(reducer)):
        if old[at + 1] != words[at + 1] and old[at + 1] and words[at + 1]:
            give_up("arrays differ in length")
    for at, dtype in unrolled(_arrays_to_add(reducer)):
        if old[at + 1]:
            _add_array(reducer.operation, dtype, old[at], words[at], words[at + 1])
        else:
            total = (*total[:at], copied(SCRATCH, words[at], words[at + 1]), words[at + 1], *total[at + 2 :])
    put_words(target, total, "box")


@unchecked
def deposit(plan: Any, place: int, words: Any) -> None:
    target = now.box + 8 * len(words) * place
    if not peek(now.counts, place, "int32", "counts"):
        put_words(target, _kept(plan.reducer, words), "box")
        poke(now.counts, place, 1, "int32", "counts")
        poke(now.touched, now.size, place, "int32", "touched")
        now.size += 1
    else:
        if not attempt(combine, plan, target, words):
            append(_UNCOMBINED, (place, *words))
        clear_heap()


def _open_box(words: int, counts: int, touched: int, size: int) -> None:
    now.box, now.counts, now.touched, now.size = array_data(words), array_data(counts), array_data(touched), size


@unchecked
def fold(plan: Any, positions: int, link: int, messages: int, words: int, counts: int, touched: int, size: int) -> int:
    """With no positions, there is a message for each place of the link, or the word for none."""
    _open_box(words, counts, touched, size)
    width, placed, linked = plan.reducer.layout.width, array_length(positions) > 0, array_length(link) > 0
    places, links, records = array_data(positions), array_data(link), array_data(messages)
    stride = array_length(messages, 1)
    for at in range(array_length(messages)):
        message = words_at(records + 8 * ((at + 1) * stride - width), width)
        if placed or message[0] != (plan.reducer.absent or 0):
            place = peek(places, at, "uint32", "fixed") if placed else at
            deposit(plan, peek(links, place, "uint32", "fixed") if linked else place, message)
    return now.size


@unchecked
def fold_direct(plan: Any, log: int, words: int, counts: int, touched: int, size: int) -> int:
    """Records of a place and a message."""
    _open_box(words, counts, touched, size)
    width, records = plan.reducer.layout.width, array_data(log)
    for at in range(array_length(log)):
        record = records + 8 * (1 + width) * at
        deposit(plan, peek(record), words_at(record + 8, width))
    return now.size


@unchecked
def _edges_of(log: int, at: int, width: int) -> tuple[int, int, Any]:
    """The first and the last edge of a logged broadcast's row, and its message."""
    record = log + 8 * (1 + width) * at
    start = peek(now.starts, peek(record), "int64", "fixed")
    return start, start + peek(now.degrees, peek(record), "int64", "fixed"), words_at(record + 8, width)


@unchecked
def broadcast(
    plan: Any, log: int, starts: int, degrees: int, slots: int, words: int, counts: int, touched: int, size: int
) -> int:
    _open_box(words, counts, touched, size)
    now.starts, now.degrees, places, records = (
        array_data(starts),
        array_data(degrees),
        array_data(slots),
        array_data(log),
    )
    for at in range(array_length(log)):
        start, stop, message = _edges_of(records, at, plan.reducer.layout.width)
        for edge in range(start, stop):
            deposit(plan, peek(places, edge, "uint32", "fixed"), message)
    return now.size


def _merged(plan: Any, held: int, new: int) -> int:
    """Two messages of one word each, for an operation that cannot fail."""
    layout = plan.reducer.layout
    return words_of(layout, reduced(plan.reducer, read(plan, (held,)), read(plan, (new,))), None, SCRATCH)[0]


@unchecked
def push(plan: Any, log: int, starts: int, degrees: int, slots: int, words: int) -> int:
    now.starts, now.degrees, places, box = array_data(starts), array_data(degrees), array_data(slots), array_data(words)
    records = array_data(log)
    if orders_names(plan) and pushed_names(plan, log, slots, words):
        return 0
    last = array_length(slots) - 1
    for at in range(array_length(log)):
        start, stop, message = _edges_of(records, at, 1)
        for edge in range(start, stop):
            prefetch(box + 8 * peek(places, min(edge + _EDGES_AHEAD, last), "uint32", "fixed"))
            slot = peek(places, edge, "uint32", "fixed")
            poke(box, slot, _merged(plan, peek(box, slot, "int64", "box"), message[0]), "int64", "box")
    return 0


@unchecked
def pull(plan: Any, messages: int, counts: int, rows: int, words: int) -> int:
    """Each slot combines the messages of the rows that lead to it."""
    if orders_names(plan) and pulled_names(plan, messages, counts, rows, words):
        return 0
    by_row, lengths, sources, box, stop = (
        array_data(messages),
        array_data(counts),
        array_data(rows),
        array_data(words),
        0,
    )
    for slot in range(array_length(words)):
        start, word = stop, plan.reducer.absent
        stop += peek(lengths, slot, "uint32", "fixed")
        for edge in range(start, stop):
            word = _merged(plan, word, peek(by_row, peek(sources, edge, "uint32", "fixed")))
        poke(box, slot, word, "int64", "box")
    return 0


@unchecked
def soak(plan: Any, link: int, messages: int, words: int) -> int:
    """Take in a dense block. An absent message changes nothing, so it needs no test."""
    vertices, block, box = array_data(link), array_data(messages), array_data(words)
    for at in range(array_length(link)):
        vertex = peek(vertices, at, "uint32", "fixed")
        if orders_names(plan) and at + AHEAD < array_length(link):
            expect(peek(block, at + AHEAD))
            expect(peek(box, peek(vertices, at + AHEAD, "uint32", "fixed"), "int64", "box"))
        held, new = peek(box, vertex, "int64", "box"), peek(block, at)
        if orders_names(plan) and (held == new) | (held == plan.reducer.absent) | (new == plan.reducer.absent):
            word = select(new == plan.reducer.absent, held, new)  # with nothing to look up
        else:
            word = _merged(plan, held, new)
        poke(box, vertex, word, "int64", "box")
    return 0


@unchecked
def total(plan: Any, records: int, result: int) -> int:
    """Reduce an aggregator's records, of which there is at least one, in their order."""
    reducer, first, target = plan.reducer, array_data(records), array_data(result)
    width = reducer.layout.width
    if _arrays_to_add(reducer):
        put_words(target, _kept(reducer, words_at(first, width)), "box")
        for at in range(1, array_length(records)):
            combine(plan, target, words_at(first + 8 * width * at, width))
        return 0
    value = read(plan, words_at(first, width))
    for at in range(1, array_length(records)):
        value = reduced(reducer, value, read(plan, words_at(first + 8 * width * at, width)))
    put_words(target, words_of(reducer.layout, value, plan.channel, SCRATCH), "box")
    return 0
