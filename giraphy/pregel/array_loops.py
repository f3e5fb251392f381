"""The loops that are the same for every program. They allocate nothing and check no index."""

from __future__ import annotations

import numpy as np

from giraphy.compiler.abi import ACTIVE, HALTED
from giraphy.compiler.machine.kernel import Kernels
from giraphy.compiler.machine.signatures import Bytes, Ints, Longs, Words, prefetch

AHEAD = 16  # items. A loop that jumps about in memory asks this early for what it will need

kernel = Kernels(__file__)


def _mix(x):  # type: ignore[no-untyped-def]
    """The finaliser of SplitMix64. Owners and the keys of names come from it, so it can never change."""
    x = np.uint64(x)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def _hashed_owner(key, partitions):  # type: ignore[no-untyped-def]
    return ((_mix(key) >> np.uint64(32)) * np.uint64(partitions)) >> np.uint64(32)


@kernel
def hash_owners(keys: Longs, partitions: int, owners: Ints) -> int:
    for i in range(len(keys)):
        owners[i] = _hashed_owner(keys[i], partitions)
    return 0


@kernel
def range_owners(keys: Longs, ranges: Longs, owners: Ints) -> int:
    """By `Settings.ranges`. A key is mostly in the range of the one before."""
    partitions, owner = len(ranges) - 1, 0
    for i in range(len(keys)):
        key = keys[i]
        if key < ranges[0] or key > ranges[partitions]:
            owners[i] = _hashed_owner(key, partitions)
            continue
        if key < ranges[owner] or key >= ranges[owner + 1]:
            owner, count = 0, partitions
            while count > 1:
                owner += (count >> 1) * (ranges[owner + (count >> 1)] <= key)
                count -= count >> 1
        owners[i] = owner
    return 0


@kernel
def number_keys(keys: Longs, numbers: Ints, table: Ints, known: Longs, size: int, adding: int) -> int:
    """Find each key's place in `known`, through a hash table of places plus one, and return the new size.

    A key that is not there is appended if `adding`, for which there must be room, and is otherwise numbered -1.
    """
    mask = np.uint64(len(table) - 1)
    for i in range(len(keys)):
        if i + 2 * AHEAD < len(keys):
            prefetch(table, _mix(keys[i + 2 * AHEAD]) & mask)
            prefetch(known, table[_mix(keys[i + AHEAD]) & mask] - 1)
        key = keys[i]
        at = _mix(key) & mask
        while table[at] != 0 and known[np.uint32(table[at] - 1)] != key:
            at = (at + np.uint64(1)) & mask
        if table[at] == 0 and adding:
            known[size] = key
            size += 1
            table[at] = size
        numbers[i] = table[at] - 1
    return size


@kernel
def count_groups(groups: Ints, counts: Longs) -> int:
    for i in range(len(groups)):
        counts[np.uint32(groups[i])] += 1
    return 0


@kernel
def order_groups(groups: Ints, cursors: Longs, order: Longs) -> int:
    """The second half of a stable counting sort."""
    for i in range(len(groups)):
        group = np.uint32(groups[i])
        order[np.uint64(cursors[group])] = i
        cursors[group] += 1
    return 0


@kernel.over_rows
def mark_simple_edges(degrees: Longs, slots: Ints, loops: Ints, seen_by: Ints, keep: Bytes) -> int:
    """Mark each row's first edge to every slot but its own, `loops[row]`, and leave their count in `degrees`."""
    edge = 0
    for row in range(len(degrees)):
        kept = 0
        for _ in range(degrees[row]):
            slot = slots[edge]
            if slot != loops[row] and seen_by[slot] != row + 1:
                seen_by[slot] = row + 1
                keep[edge] = 1
                kept += 1
            edge += 1
        degrees[row] = kept
    return 0


@kernel
def count_edges(log: Words, degrees: Longs) -> int:
    total = 0
    for i in range(len(log)):
        total += degrees[np.uint64(log[i, 0])]
    return total


def _would_vanish(word, absent, largest):  # type: ignore[no-untyped-def]
    """Whether the message would leave its slots looking absent: that word itself, or a NaN."""
    return (word == absent) | (word & 0x7FFFFFFFFFFFFFFF > largest)


@kernel
def measure_flood(log: Words, degrees: Longs, absent: int, largest: int) -> int:
    """As `count_edges`, but 0 if any message would vanish."""
    total, vanishes = 0, False
    for i in range(len(log)):
        total += degrees[np.uint64(log[i, 0])]
        vanishes |= _would_vanish(log[i, 1], absent, largest)
    return 0 if vanishes else total


@kernel
def index_by_row(log: Words, degrees: Longs, absent: int, largest: int, ranks: Ints, messages: Longs) -> int:
    """As `measure_flood`, and 0 too unless the rows ascend."""
    for rank in range(len(messages)):
        messages[rank] = absent
    total, unfit, last = 0, False, -1
    for i in range(len(log)):
        row = log[i, 0]
        total += degrees[np.uint64(row)]
        unfit |= _would_vanish(log[i, 1], absent, largest) | (row <= last)
        messages[np.uint32(ranks[np.uint64(row)])], last = log[i, 1], row
    return 0 if unfit else total


@kernel
def take_words(places: Ints, words: Longs, taken: Longs) -> int:
    """NumPy would first widen the places."""
    for i in range(len(places)):
        taken[i] = words[np.uint32(places[i])]
    return 0


@kernel
def count_uses(slots: Ints, counts: Ints) -> int:
    """`count_groups` with half the table, which then fits the processor's cache."""
    for edge in range(len(slots)):
        counts[np.uint32(slots[edge])] += 1
    return 0


@kernel.over_rows
def transpose(starts: Longs, degrees: Longs, slots: Ints, ranks: Ints, cursors: Ints, rows: Ints) -> int:
    for row in range(len(degrees)):
        for edge in range(starts[row], starts[row] + degrees[row]):
            if edge + 2 * AHEAD < len(slots):
                prefetch(cursors, slots[np.uint64(edge + 2 * AHEAD)])
                prefetch(rows, cursors[np.uint32(slots[np.uint64(edge + AHEAD)])])
            slot = np.uint32(slots[np.uint64(edge)])
            rows[np.uint32(cursors[slot])] = ranks[row]
            cursors[slot] += 1
    return 0


@kernel.over_rows
def spread(
    log: Words,
    by_row: int,
    starts: Longs,
    degrees: Longs,
    slots: Ints,
    owners: Ints,
    bounds: Longs,
    cursors: Longs,
    positions: Ints,
    words: Words,
) -> int:
    """Copy logged messages out, grouped by their slots' owners; or, with no room in `positions`, only count them.

    A record is a slot and a message, or if `by_row` a row of edges and a message for each of them.
    """
    for i in range(len(log)):
        head = log[i, 0]
        first = starts[head] if by_row else 0
        for edge in range(first, first + (degrees[head] if by_row else 1)):
            slot = np.uint64(slots[np.uint64(edge)] if by_row else head)
            owner = np.uint32(owners[slot])
            at = np.uint64(cursors[owner])
            cursors[owner] += 1
            if len(positions):
                positions[at] = np.int64(slot) - bounds[owner]
                words[at, 0] = log[i, 1]
                for word in range(1, words.shape[1]):
                    words[at, word] = log[i, word + 1]
    return 0


@kernel.over_rows
def cut_rows(
    rows: Longs,
    starts: Longs,
    degrees: Longs,
    slots: Ints,
    owners: Ints,
    bounds: Longs,
    cursors: Words,
    positions: Ints,
) -> int:
    """Deal each row's edges to their targets' owners, as positions; or, with no room for those, only count them."""
    for i in range(len(rows)):
        start = starts[rows[i]]
        for edge in range(start, start + degrees[rows[i]]):
            slot = np.uint32(slots[np.uint64(edge)])
            owner = np.uint32(owners[slot])
            if len(positions):
                positions[np.uint64(cursors[owner, i])] = slot - bounds[owner]
            cursors[owner, i] += 1
    return 0


@kernel
def drain(
    touched: Ints,
    counts: Ints,
    combined: Words,
    owners: Ints,
    bounds: Longs,
    cuts: Longs,
    positions: Ints,
    words: Words,
) -> int:
    """Empty an outbox of combined messages, grouped by owner. Owner p's end up between `cuts[p]` and `cuts[p + 1]`."""
    for i in range(len(positions)):
        cuts[owners[touched[i]] + 2] += 1
    for owner in range(2, len(cuts)):
        cuts[owner] += cuts[owner - 1]
    for i in range(len(positions)):
        slot = touched[i]
        owner = owners[slot]
        at = cuts[owner + 1]
        cuts[owner + 1] += 1
        counts[slot] = 0
        positions[at] = slot - bounds[owner]
        for word in range(words.shape[1]):
            words[at, word] = combined[slot, word]
    return 0


@kernel
def drain_in_order(
    touched: Longs, counts: Ints, combined: Words, bounds: Longs, cuts: Longs, positions: Ints, words: Words
) -> int:
    """The same for slots that ascend, given the cuts."""
    for owner in range(len(bounds)):
        for i in range(np.uint64(cuts[owner]), np.uint64(cuts[owner + 1])):
            slot = np.uint64(touched[i])
            counts[slot], positions[i], words[i, 0] = 0, touched[i] - bounds[owner], combined[slot, 0]
            for word in range(1, words.shape[1]):
                words[i, word] = combined[slot, word]
    return 0


def _record_head(owner, sender, position):  # type: ignore[no-untyped-def]
    return np.int64(owner) << 48 | sender << 32 | position


@kernel
def drain_records(
    touched: Ints, counts: Ints, combined: Words, owners: Ints, bounds: Longs, sender: int, records: Words
) -> int:
    """Empty it into `Outcome.records`, whose heads end with the positions."""
    for i in range(len(records)):
        slot = touched[i]
        counts[slot] = 0
        records[i, 0] = _record_head(owners[slot], sender, slot - bounds[owners[slot]])
        for word in range(1, records.shape[1]):
            records[i, word] = combined[slot, word - 1]
    return 0


@kernel
def spread_records(
    log: Words,
    by_row: int,
    starts: Longs,
    degrees: Longs,
    slots: Ints,
    owners: Ints,
    bounds: Longs,
    sender: int,
    records: Words,
) -> int:
    """As `spread`, into `Outcome.records`."""
    at = 0
    for i in range(len(log)):
        head = log[i, 0]
        first = starts[head] if by_row else 0
        for edge in range(first, first + (degrees[head] if by_row else 1)):
            slot = np.int64(slots[edge]) if by_row else head
            records[at, 0] = _record_head(owners[slot], sender, slot - bounds[owners[slot]])
            for word in range(1, records.shape[1]):
                records[at, word] = log[i, word]
            at += 1
    return at


@kernel
def open_records(records: Words, links: Longs, vertices: Ints, words: Words) -> int:
    """`links` has the address of each sender's."""
    origin = np.int64(vertices.ctypes.data)
    for i in range(len(records)):
        head = records[i, 0]
        vertices[i] = vertices[np.uint64((links[head >> 32 & 0xFFFF] - origin) // 4 + (head & 0xFFFFFFFF))]
        for word in range(words.shape[1]):
            words[i, word] = records[i, word + 1]
    return 0


@kernel
def count_mail(positions: Ints, link: Ints, counts: Ints, touched: Ints, size: int) -> int:
    for i in range(len(positions)):
        vertex = np.uint32(link[np.uint32(positions[i])] if len(link) else positions[i])
        touched[np.uint64(size)] = vertex
        size += counts[vertex] == 0
        counts[vertex] += 1
    return size


@kernel.over_rows
def count_hub_mail(
    log: Words, starts: Longs, degrees: Longs, vertices: Ints, counts: Ints, touched: Ints, size: int
) -> int:
    for i in range(len(log)):
        start = starts[log[i, 0]]
        for edge in range(start, start + degrees[log[i, 0]]):
            vertex = np.uint32(vertices[np.uint64(edge)])
            touched[np.uint64(size)] = vertex
            size += counts[vertex] == 0
            counts[vertex] += 1
    return size


@kernel
def wake(touched: Ints, status: Bytes, awake: Ints, size: int) -> int:
    for i in range(len(touched)):
        vertex = np.uint32(touched[i])
        awake[np.uint64(size)] = vertex
        size += status[vertex] == HALTED
        status[vertex] = ACTIVE
    return size


@kernel
def wake_soaked(words: Longs, absent: int, counts: Ints, status: Bytes, awake: Ints) -> int:
    """And `list_active`."""
    size = 0
    for vertex in range(len(words)):
        counts[vertex] = has_mail = words[vertex] != absent
        status[vertex] = now = max(status[vertex], np.uint8(ACTIVE * has_mail))
        awake[np.uint64(size)] = vertex
        size += now == ACTIVE
    return size


@kernel
def list_active(status: Bytes, awake: Ints) -> int:
    size = 0
    for vertex in range(len(status)):
        awake[np.uint64(size)] = vertex
        size += status[vertex] == ACTIVE
    return size


@kernel
def make_room(awake: Ints, counts: Ints, ends: Longs) -> int:
    total = 0
    for i in range(len(awake)):
        ends[awake[i]] = total
        total += counts[awake[i]]
    return total


@kernel
def place_mail(positions: Ints, link: Ints, messages: Words, ends: Longs, words: Words) -> int:
    for i in range(len(positions)):
        if i + AHEAD < len(positions):
            soon = positions[np.uint64(i + AHEAD)]
            prefetch(words, ends[np.uint32(link[np.uint32(soon)] if len(link) else soon)] * words.shape[1])
        vertex = np.uint32(link[np.uint32(positions[i])] if len(link) else positions[i])
        at = np.uint64(ends[vertex])
        ends[vertex] += 1
        words[at, 0] = messages[i, 0]  # most messages are one word, and a loop takes longer to start than that
        for word in range(1, words.shape[1]):
            words[at, word] = messages[i, word]
    return 0


@kernel.over_rows
def place_hub_mail(log: Words, starts: Longs, degrees: Longs, vertices: Ints, ends: Longs, words: Words) -> int:
    for i in range(len(log)):
        start = starts[log[i, 0]]
        for edge in range(start, start + degrees[log[i, 0]]):
            if edge + AHEAD < len(vertices):
                prefetch(words, ends[np.uint32(vertices[np.uint64(edge + AHEAD)])] * words.shape[1])
            vertex = np.uint32(vertices[np.uint64(edge)])
            at = np.uint64(ends[vertex])
            ends[vertex] += 1
            words[at, 0] = log[i, 1]
            for word in range(1, words.shape[1]):
                words[at, word] = log[i, word + 1]
    return 0


@kernel
def gather_arrays(words: Words, columns: Longs, cuts: Longs, ends: Longs, heap: Longs) -> int:
    """Copy the arrays that records point at into `heap`, and turn addresses into offsets; with no heap, only measure.

    Each run of records between two cuts gets a part of the heap of its own, up to `ends[run + 1]`. Neighbours that
    share an array, as a broadcast's copies do, still will, and so will slices of the array before them.
    """
    origin, used = np.int64(heap.ctypes.data), 0
    for run in range(len(cuts) - 1):
        for column in columns:
            column += words.shape[1]
            start = end = offset = 0
            for i in range(cuts[run], cuts[run + 1]):
                address, length = words[i, column], (words[i, column + 1] + 7) // 8
                if length > 0:
                    if address < start or address + 8 * length > end:
                        start, end, offset = address, address + 8 * length, used
                        used += length
                        for word in range(length if len(heap) else 0):
                            heap[np.uint64(offset + word)] = heap[np.uint64((address - origin) // 8 + word)]
                    if len(heap):
                        words[i, column] = 8 * (offset - ends[run]) + address - start
        ends[run + 1] = used
    return used


@kernel
def point_into(words: Words, columns: Longs, heap: Longs) -> int:
    """Turn offsets back into addresses. Returns how far the heap is from being aligned."""
    origin = np.int64(heap.ctypes.data)
    for column in columns:
        column += words.shape[1]
        for i in range(len(words)):
            words[i, column] += origin * (words[i, column + 1] > 0)
    return int(origin % 8)
