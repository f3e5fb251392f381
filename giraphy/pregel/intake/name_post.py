"""The text of names, sent along with the edges that have them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from giraphy.pregel.storage import name_loops
from giraphy.pregel.storage.key_index import group
from giraphy.rounds import Block
from hdfs_io.rows import Spans

_BYTES_FOR_A_MARK = 128  # of input
_FEWEST_MARKS, _MOST_MARKS = 1 << 10, 1 << 23


def new_marks(size: int) -> np.ndarray:
    """What is remembered of the names that were sent, for so many bytes of input.

    All of a load's blocks are read in one round, so a partition needs each name in only one of them. A mark may be
    overwritten, by another thread too, and that name is then merely sent again.
    """
    return np.zeros(min(1 << max(_FEWEST_MARKS, size // _BYTES_FOR_A_MARK).bit_length() - 1, _MOST_MARKS), np.int64)


class EdgeNames:
    """Of one batch: the sources, and then the targets."""

    def __init__(self, sources: Any, targets: Any) -> None:
        self.spans = Spans.joined([Spans.of(sources), Spans.of(targets)])
        keys, self._stamps = np.empty((2, len(self.spans)), np.int64)
        name_loops.hash_names(self.spans.starts, self.spans.stops, self.spans.text, keys, self._stamps)
        self.keys = keys[: len(sources)], keys[len(sources) :]

    def blocks(self, owners: Sequence[np.ndarray], partitions: int, marks: np.ndarray) -> Iterator[tuple[int, Block]]:
        """Each of `owners` has, for every edge, a partition that must know both its ends."""
        places, receivers = np.empty((2, len(owners) * len(self.spans)), np.int32)
        count = 0
        for each in owners:
            count += name_loops.list_unsent(self._stamps, each, marks, places[count:], receivers[count:])
        order, cuts = group(receivers[:count], partitions)
        places, offsets, spans = places[order], np.empty(count + 1, np.int64), self.spans
        text = np.empty(name_loops.measure_names(places, spans.starts, spans.stops, offsets), np.uint8)
        name_loops.copy_names(places, spans.starts, spans.text, offsets, text)
        for receiver in np.flatnonzero(np.diff(cuts)).tolist():
            own = offsets[cuts[receiver] : cuts[receiver + 1] + 1]
            yield receiver, {"name_offsets": own - own[0], "name_text": text[own[0] : own[-1]].copy()}


def add_names(block: Block, more: Block) -> None:
    if "name_offsets" in block:
        offsets = np.concatenate([block["name_offsets"], more["name_offsets"][1:] + block["name_offsets"][-1]])
        more = {"name_offsets": offsets, "name_text": np.concatenate([block["name_text"], more["name_text"]])}
    block |= more
