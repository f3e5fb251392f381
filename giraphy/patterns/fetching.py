"""Getting lists and columns from their owners, where the graph is too large for each worker to hold it all."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from giraphy.patterns.batches import Batch
from giraphy.patterns.loops import FROM, ROW
from giraphy.patterns.operations import Frame
from giraphy.patterns.steps import Fetch
from giraphy.patterns.tools import deal, distinct
from giraphy.patterns.view import View
from giraphy.rounds import Block

_LEAST_ROWS = 64
_GROUPED = 3  # a place in the cursor that a fetch has no other use for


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


def fetched(step: Fetch, frame: Frame, answers: list[Block], delegates: np.ndarray, keeps: frozenset[str]) -> Batch:
    """The rows that every owner has served, in a view of the answers."""
    first, count = int(frame.cursor[ROW]), min(int(answer["rows"][0]) for answer in answers)
    frame.cursor[[ROW, FROM]] = first + count, max(_LEAST_ROWS, 2 * count)
    batch = frame.batch.taken(np.arange(first, first + count), keeps)
    batch.view, (_, *slots) = View.of(answers, [delegates, *(batch.view.keys[each] for each in batch.slots.values())])
    batch.slots = dict(zip(batch.slots, slots, strict=True))
    if count < _LEAST_ROWS and step.lists and not frame.is_done and not frame.cursor[_GROUPED]:
        _group(step, frame)
    return batch


def _group(step: Fetch, frame: Frame) -> None:
    """Hubs that take turns would each be fetched for every row. So the rows that need the same lists go together."""
    batch, first = frame.batch, int(frame.cursor[ROW])
    nears = sorted((batch.slots[vertex][first:] for vertex, _ in step.lists), key=lambda slots: -len(distinct(slots)))
    frame.batch = batch.taken(first + np.lexsort(nears), {*batch.slots, *batch.columns})
    frame.cursor[[ROW, FROM, _GROUPED]] = 0, 0, 1
