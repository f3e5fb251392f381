"""The loops that match. They allocate nothing and check no index.

Vertices are a view's slots. `bound` has a row for each earlier vertex, and a column for each partial match. A lane's
list for the slot `v` is `neighbours[spans[lane, 2 * v] : spans[lane, 2 * v + 1]]`, and the entry at `p` stands for
`before[p + 1] - before[p]` edges. A row of `links` is (row of `bound`, lane, role), and one of `limits` is
(row of `bound`, place in COMPARISONS).
"""

from __future__ import annotations

import numpy as np

from giraphy.compiler.machine.kernel import Kernels
from giraphy.compiler.machine.signatures import Ints, Longs, Words
from giraphy.patterns.steps import COUNTED, NEGATED

# `cursor` says where to go on: at which row, from which slot or repeat. It also sums the work, and flags an overflow.
ROW, FROM, WORK, OVERFLOWED = range(4)
LARGEST = 2**62
MOST_WORK = 1 << 25  # for one call, in entries read
SCAN_RATIO = 24  # reading so many entries takes as long as searching for one
UNEQUAL = 5

kernel = Kernels(__file__)


def _seek(neighbours, at, end, slot):  # type: ignore[no-untyped-def]
    """The first place from `at` on that has this slot or a later one. It gallops, so it is quick if that is near."""
    stride = 1
    while at + stride < end and neighbours[at + stride] < slot:
        at += stride
        stride *= 2
    end = min(end, at + stride)
    while at < end:
        middle = (at + end) >> 1
        if neighbours[middle] < slot:
            at = middle + 1
        else:
            end = middle
    return at


def _allowed(bound, row, limits, low, high):  # type: ignore[no-untyped-def]
    for i in range(len(limits)):
        other, kind = bound[limits[i, 0], row], limits[i, 1]
        if kind <= 1 or kind == 4:
            high = min(high, other + (kind != 0))
        if 2 <= kind <= 4:
            low = max(low, other + (kind == 2))
    return low, high


def _is_barred(bound, row, limits, count, slot):  # type: ignore[no-untyped-def]
    """By one of the first `count` limits."""
    barred = False
    for i in range(count):
        barred |= limits[i, 1] == UNEQUAL and bound[limits[i, 0], row] == slot
    return barred


def _mark(neighbours, start, stop, marks, on):  # type: ignore[no-untyped-def]
    """With each vertex's place in the list, from 1. Here and below, an unsigned index needs no test of its sign."""
    for p in range(start, stop):
        marks[np.uint32(neighbours[np.uint64(p)])] = on * (p - start + 1)


def _next_marked(neighbours, at, end, marks):  # type: ignore[no-untyped-def]
    while at < end and marks[np.uint32(neighbours[np.uint64(at)])] == 0:
        at += 1
    return at


@kernel.over_rows
def intersect(
    bound: Words,
    links: Words,
    limits: Words,
    spans: Words,
    neighbours: Ints,
    before: Longs,
    marks: Ints,
    lists: Words,
    cursor: Longs,
    counts: Longs,
    found: Words,
) -> int:
    """Find the vertices that are in all the links' lists but the negated ones, and return how many were written.

    If `found` has rows, each vertex gets a column: its row of `bound`, its slot, and its place in the first lists.
    `counts` gets its number of edges. Otherwise `counts` gets the sum of those for each row of `bound`.
    The first link's near end changes seldom, so once searching its list has cost as much as reading it, the list is
    written into `marks`, which starts and ends as zeros. `lists` is room for the start and end of each.
    """
    row, resume, made, work = cursor[ROW], cursor[FROM], 0, 0
    binds, slots = len(found) > 0, spans.shape[1] // 2
    marked, marked_end, searched, latest = -1, -1, 0, -1
    while row < bound.shape[1] and made < len(counts) and work < MOST_WORK:
        lead, shortest, second, runner_up = 0, LARGEST, 0, LARGEST
        for j in range(len(links)):
            near = bound[links[j, 0], row]
            lists[j, 0], lists[j, 1] = spans[links[j, 1], 2 * near], spans[links[j, 1], 2 * near + 1]
            if links[j, 2] != NEGATED:
                length = lists[j, 1] - lists[j, 0]
                if length < shortest:
                    lead, shortest = j, length
                if j > 0 and length < runner_up:
                    second, runner_up = j, length
        first, last = lists[0, 0], lists[0, 1]
        if shortest > 0 and runner_up < LARGEST and first != marked:
            searched = (searched if first == latest else 0) + SCAN_RATIO * shortest
            latest = first
            if searched >= last - first:
                _mark(neighbours, marked, marked_end, marks, 0)
                _mark(neighbours, first, last, marks, 1)
                marked, marked_end = first, last
        uses_marks = shortest > 0 and first == marked and runner_up <= SCAN_RATIO * shortest
        if uses_marks:
            lead = second
        start, stop = lists[lead, 0], lists[lead, 1]
        low, high = _allowed(bound, row, limits, resume, slots)
        if low > 0:
            start = _seek(neighbours, start, stop, low)
        if high < slots:
            stop = _seek(neighbours, start, stop, high)
        total, resume = 0, 0
        if not binds and len(links) == 1:
            total = before[stop] - before[start]
            for i in range(len(limits)):
                other = bound[limits[i, 0], row]
                if limits[i, 1] == UNEQUAL and not _is_barred(bound, row, limits, i, other):
                    p = _seek(neighbours, start, stop, other)
                    if p < stop and neighbours[p] == other:
                        total -= before[p + 1] - before[p]
            stop = start
        following = start
        while True:
            p = _next_marked(neighbours, following, stop, marks) if uses_marks else following
            if p >= stop:
                break
            slot, edges, following = neighbours[p], 1, p + 1
            if uses_marks:
                lists[0, 0] = first + marks[slot] - 1
            for j in range(len(links)):
                place = p if j == lead else lists[j, 0]
                if j != lead and not (j == 0 and uses_marks):
                    place = lists[j, 0] = _seek(neighbours, place, lists[j, 1], slot)
                    if (place < lists[j, 1] and neighbours[place] == slot) == (links[j, 2] == NEGATED):
                        edges = 0
                        break
                if links[j, 2] == COUNTED:
                    repeats = before[place + 1] - before[place]
                    if repeats > 1 and float(edges) * repeats >= LARGEST:
                        cursor[OVERFLOWED] = 1
                    edges *= repeats
            if edges == 0 or _is_barred(bound, row, limits, len(limits), slot):
                continue
            if not binds:
                total += edges
                if total >= LARGEST:
                    cursor[OVERFLOWED] = 1
                continue
            if made == len(counts):
                resume, stop = slot, p
                break
            found[0, made], found[1, made], counts[made] = row, slot, edges
            for j in range(len(found) - 2):
                found[2 + j, made] = p if j == lead else lists[j, 0]
            made += 1
        work += 4 + stop - start
        if not binds:
            counts[made] = total
            made += 1
        elif resume > 0:  # it follows a slot that was written, or the loop would have ended before this row
            break
        row += 1
    _mark(neighbours, marked, marked_end, marks, 0)
    cursor[ROW], cursor[FROM] = row, resume
    cursor[WORK] += work
    return made


def _spread(middle, lane, apart, amount, spans, neighbours, before, ways):  # type: ignore[no-untyped-def]
    """Add to `ways` for each end of the middle vertex's edges, and return the work."""
    start, stop = spans[lane, 2 * middle], spans[lane, 2 * middle + 1]
    held = ways[middle]
    repeats = before[stop] - before[start] > stop - start
    for p in range(start, stop):
        ways[np.uint32(neighbours[np.uint64(p)])] += amount * (before[p + 1] - before[p]) if repeats else amount
    if apart:
        ways[middle] = held
    return stop - start


@kernel.over_rows
def close_cycles(
    bound: Words,
    links: Words,
    limits: Words,
    far_limits: Words,
    apart: int,
    barred: int,
    spans: Words,
    neighbours: Ints,
    before: Longs,
    ways: Longs,
    cursor: Longs,
    counts: Longs,
) -> int:
    """For each row, count the pairs (c, d) with c in the first link's list, d in the second's, and c in d's third.

    `ways[c]` holds the paths from the second link's near end through any d, and serves all the rows that share that
    end. It starts and ends as zeros. `limits` are on c. `far_limits` compare d with that end, `apart` says that d is
    not c, and `barred` is a row of `bound` that d is not either, or -1.
    """
    row, made, work, slots, back = cursor[ROW], 0, 0, spans.shape[1] // 2, links[2, 1]
    while row < bound.shape[1] and work < MOST_WORK:
        anchor, spread = bound[links[1, 0], row], 0
        first, last = spans[links[1, 1], 2 * anchor], spans[links[1, 1], 2 * anchor + 1]
        low, high = _allowed(bound, row, far_limits, 0, slots)
        first = _seek(neighbours, first, last, low)
        last, mass = _seek(neighbours, first, last, high), 0.0
        for p in range(first, last):
            if not _is_barred(bound, row, far_limits, len(far_limits), neighbours[p]):
                middle, edges = neighbours[p], before[p + 1] - before[p]
                spread += _spread(middle, back, apart, edges, spans, neighbours, before, ways)
                mass += float(edges) * (before[spans[back, 2 * middle + 1]] - before[spans[back, 2 * middle]])
        while row < bound.shape[1] and bound[links[1, 0], row] == anchor:
            middle, edges = 0, 0
            if barred >= 0:
                middle = bound[barred, row]
                p = _seek(neighbours, first, last, middle)
                is_left_out = _is_barred(bound, row, far_limits, len(far_limits), middle)
                if p < last and neighbours[p] == middle and not is_left_out:
                    edges = before[p + 1] - before[p]
                    work += 2 * _spread(middle, back, apart, -edges, spans, neighbours, before, ways)
            near = bound[links[0, 0], row]
            start, stop = spans[links[0, 1], 2 * near], spans[links[0, 1], 2 * near + 1]
            low, high = _allowed(bound, row, limits, 0, slots)
            if low > 0:
                start = _seek(neighbours, start, stop, low)
            if high < slots:
                stop = _seek(neighbours, start, stop, high)
            if mass * (before[stop] - before[start]) >= LARGEST:
                cursor[OVERFLOWED] = 1
            total, repeats = 0, before[stop] - before[start] > stop - start
            for p in range(start, stop):
                total += ways[np.uint32(neighbours[np.uint64(p)])] * (before[p + 1] - before[p] if repeats else 1)
            for i in range(len(limits)):
                other = bound[limits[i, 0], row]
                if limits[i, 1] == UNEQUAL and not _is_barred(bound, row, limits, i, other):
                    p = _seek(neighbours, start, stop, other)
                    if p < stop and neighbours[p] == other:
                        total -= ways[other] * (before[p + 1] - before[p])
            if edges:
                _spread(middle, back, apart, edges, spans, neighbours, before, ways)
            counts[made] = total
            made, row, work = made + 1, row + 1, work + 4 + stop - start
        if spread > slots // 8:
            for slot in range(slots):
                ways[slot] = 0
        else:
            for p in range(first, last):
                for q in range(spans[back, 2 * neighbours[p]], spans[back, 2 * neighbours[p] + 1]):
                    ways[neighbours[q]] = 0
        work += spread
    cursor[ROW] = row
    cursor[WORK] += work
    return made


@kernel.over_rows
def repeat_rows(counts: Longs, cursor: Longs, found: Words) -> int:
    """Write each row and the number of each of its repeats, while there is room. Returns how many were written."""
    row, done, made = cursor[ROW], cursor[FROM], 0
    while row < len(counts) and made < found.shape[1]:
        more = min(counts[row] - done, found.shape[1] - made)
        for i in range(more):
            found[0, made + i], found[1, made + i] = row, done + i
        made, done = made + more, done + more
        if done == counts[row]:
            row, done = row + 1, 0
    cursor[ROW], cursor[FROM] = row, done
    return made
