"""Getting lists and columns from their owners, where the graph is too large for each worker to hold it all."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from giraphy.patterns.batches import Batch
from giraphy.patterns.loops import FROM, ROW
from giraphy.patterns.operations import Frame
from giraphy.patterns.steps import Fetch
from giraphy.patterns.tools import deal
from giraphy.patterns.view import View
from giraphy.rounds import Block

_LEAST_ROWS = 64


def requests(step: Fetch, frame: Frame, partitions: int, allowance: int) -> dict[int, Block]:
    """For the frame's next rows: twice as many as the last answers served. The owners share the allowance."""
    batch, first = frame.batch, int(frame.cursor[ROW])
    count = min(batch.length - first, int(frame.cursor[FROM]) or batch.length)
    wanted: dict[str, list[np.ndarray]] = defaultdict(list)
    for vertex, lane in [*step.lists, *((vertex, "") for vertex in step.vertices)]:
        wanted[str(lane)].append(batch.slots[vertex][first : first + count])
    blocks, asked = defaultdict[int, Block](dict), defaultdict[int, int](int)
    for lane, columns in wanted.items():
        slots, places = np.unique(np.stack(columns, 1), return_index=True)
        keys, rows = batch.view.keys[slots], places // len(columns)
        for owner, some in deal(keys, partitions):
            blocks[owner] |= {f"{lane}/keys": keys[some], f"{lane}/rows": rows[some]}
            asked[owner] += len(some)
    for owner, block in blocks.items():
        block["size"] = np.array([allowance * asked[owner] // sum(asked.values()), count])
    return dict(blocks)


def fetched(frame: Frame, answers: list[Block], delegates: np.ndarray, keeps: frozenset[str]) -> Batch:
    """The rows that every owner has served, in a view of the answers."""
    first, count = int(frame.cursor[ROW]), min(int(answer["rows"][0]) for answer in answers)
    frame.cursor[[ROW, FROM]] = first + count, max(_LEAST_ROWS, 2 * count)
    batch = frame.batch.taken(np.arange(first, first + count), keeps)
    batch.view, (_, *slots) = View.of(answers, [delegates, *(batch.view.keys[each] for each in batch.slots.values())])
    batch.slots = dict(zip(batch.slots, slots, strict=True))
    return batch
