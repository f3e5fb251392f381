"""The loops that deal edges to their owners, and put them in rows there."""

from __future__ import annotations

import numpy as np

from giraphy.compiler.machine.kernel import Kernels
from giraphy.compiler.machine.signatures import Bytes, Ints, Longs, Words, prefetch

AHEAD = 16  # edges
MUCH_USED = 127  # edges that lead to a slot; beyond this many, their exact number makes no difference

kernel = Kernels(__file__)


@kernel
def deal_edges(sources: Longs, targets: Longs, owners: Ints, far_owners: Ints, cuts: Longs, dealt: Words) -> int:
    """Group edges by owner, in order, and return whether any id needs over 32 bits.

    Given the targets' owners, each edge but a loop is followed by its mirror image. `dealt` gets a row of sources, one
    of targets and, if it has a third, each edge's place in the batch. Owner p's start at `cuts[p]`.
    """
    mirrors, wide = len(far_owners) > 0, 0
    for i in range(len(sources)):
        cuts[np.uint32(owners[i] + 2)] += 1
        if mirrors:
            cuts[np.uint32(far_owners[i] + 2)] += sources[i] != targets[i]
    for owner in range(2, len(cuts)):
        cuts[owner] += cuts[owner - 1]
    for i in range(len(sources)):
        source, target = sources[i], targets[i]
        wide |= (source + 2**31) | (target + 2**31)
        _put(source, target, i, owners[i], cuts, dealt)
        if mirrors and source != target:
            _put(target, source, i, far_owners[i], cuts, dealt)
    return wide >> 32 != 0


def _put(source, target, origin, owner, cuts, dealt):  # type: ignore[no-untyped-def]
    at = np.uint64(cuts[np.uint32(owner + 1)])
    cuts[np.uint32(owner + 1)] = at + np.uint64(1)
    dealt[0, at], dealt[1, at] = source, target
    if dealt.shape[0] > 2:
        dealt[2, at] = origin


@kernel
def mark_ids(ids: Ints, ranks: Longs) -> int:
    """Set a bit for each id. A word of `ranks` stands for 32 ids, with its low half."""
    for i in range(len(ids)):
        if i + 4 * AHEAD < len(ids):
            prefetch(ranks, ids[np.uint64(i + 4 * AHEAD)] >> 5)
        id = np.uint32(ids[i])
        ranks[id >> np.uint32(5)] |= 1 << (id & np.uint32(31))
    return 0


def _bit_count(bits):  # type: ignore[no-untyped-def]
    bits -= bits >> 1 & 0x55555555
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333)
    return ((bits + (bits >> 4) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF


@kernel
def list_marked(ranks: Longs, keys: Longs) -> int:
    """Put in each word's high half how many ids come before it, and count them. List them too, if there is room."""
    count = 0
    for word in range(len(ranks)):
        bits = ranks[word] & 0xFFFFFFFF
        ranks[word] = count << 32 | bits
        if not len(keys):
            count += _bit_count(bits)
        while bits and len(keys):
            keys[count] = 32 * word + _bit_count((bits & -bits) - 1)
            bits &= bits - 1
            count += 1
    return count


@kernel
def rank_ids(ids: Ints, ranks: Longs, numbers: Ints) -> int:
    for i in range(len(ids)):
        if i + 4 * AHEAD < len(ids):
            prefetch(ranks, ids[np.uint64(i + 4 * AHEAD)] >> 5)
        id = np.uint32(ids[i])
        word = ranks[id >> np.uint32(5)]
        numbers[i] = (word >> 32) + _bit_count(word & (1 << (id & np.uint32(31))) - 1)
    return 0


@kernel
def count_targets(numbers: Ints, uses: Bytes) -> int:
    """A byte for each, so that the table fits the processor's cache."""
    for i in range(len(numbers)):
        number = np.uint32(numbers[i])
        uses[number] += uses[number] < MUCH_USED
    return 0


@kernel
def number_slots(
    numbers: Longs, keys: Longs, owners: Ints, uses: Bytes, cuts: Longs, slot_of: Ints, slot_keys: Longs
) -> int:
    """A counting sort by owner and then by falling use. Owner p's start at `cuts[p * (MUCH_USED + 1)]`."""
    for i in range(len(numbers)):
        owners[i] = owners[i] * (MUCH_USED + 1) + MUCH_USED - uses[np.uint64(numbers[i])]
        cuts[np.uint32(owners[i] + 2)] += 1
    for group in range(2, len(cuts)):
        cuts[group] += cuts[group - 1]
    for i in range(len(numbers)):
        slot = np.uint64(cuts[np.uint32(owners[i] + 1)])
        cuts[np.uint32(owners[i] + 1)] += 1
        slot_of[np.uint64(numbers[i])], slot_keys[slot] = slot, keys[i]
    return 0


@kernel
def place_edges(
    sources: Ints, targets: Ints, slot_of: Ints, cursors: Longs, slots: Ints, weights: Longs, placed: Longs
) -> int:
    """Put each edge's slot, and its weight if there are any, next in its source's row."""
    for i in range(len(sources)):
        if i + 2 * AHEAD < len(sources):
            prefetch(cursors, sources[np.uint64(i + 2 * AHEAD)])
            prefetch(slot_of, targets[np.uint64(i + 2 * AHEAD)])
            soon = cursors[np.uint32(sources[np.uint64(i + AHEAD)])]
            prefetch(slots, soon)
            if len(weights):
                prefetch(placed, soon)
        source = np.uint32(sources[i])
        at = np.uint64(cursors[source])
        cursors[source] += 1
        slots[at] = slot_of[np.uint32(targets[i])]
        if len(weights):
            placed[at] = weights[i]
    return 0
