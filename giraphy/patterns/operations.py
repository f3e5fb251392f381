"""What each step makes of a batch: a next batch of bounded size, as often as it takes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from giraphy.errors import JobError
from giraphy.patterns import loops
from giraphy.patterns.batches import Batch
from giraphy.patterns.loops import OVERFLOWED, ROW, WORK
from giraphy.patterns.steps import (
    COMPARISONS,
    COUNTED,
    Close,
    Delegate,
    Emit,
    Extend,
    Filter,
    Limit,
    Link,
    Look,
    Pick,
    Step,
)
from giraphy.patterns.tools import cells
from giraphy.patterns.view import View
from giraphy.pregel.storage.key_index import NO_INTS, NO_LONGS
from hdfs_io.sql.trees import columns_in

_NO_ROWS = np.zeros((0, 0), np.int64)


@dataclass
class Frame:
    """A batch at a step, and how far the step has come."""

    step: int
    batch: Batch
    cursor: np.ndarray = field(default_factory=lambda: np.zeros(4, np.int64))
    bound: np.ndarray | None = None  # as the loops take it; made once

    @property
    def is_done(self) -> bool:
        return bool(self.cursor[ROW] >= self.batch.length)


class Operations:
    """With the room that the loops of one thread need."""

    def __init__(self, rows: int, delegates: np.ndarray, own: np.ndarray) -> None:
        self._rows, self._delegates, self._own = rows, delegates, own
        self._marks, self._ways = NO_INTS, NO_LONGS

    def apply(self, step: Step, frame: Frame, keeps: Collection[str]) -> Batch:
        match step:
            case Delegate():
                slots = np.searchsorted(frame.batch.view.keys, self._own if step.own else self._delegates)
                batch, repeats = self._repeated(frame, np.full(frame.batch.length, len(slots)), keeps)
                batch.slots[step.vertex] = slots[repeats]
                return batch
            case Extend():
                return self._extend(step, frame, keeps)
            case Close():
                return self._close(step, frame, keeps)
            case Pick():
                return self._pick(step, frame, keeps)
            case Emit() if step.columns and frame.batch.factors:
                batch, _ = self._repeated(frame, frame.batch.repeats(), {*frame.batch.slots, *frame.batch.columns})
                batch.factors = []
                return batch
        batch, frame.cursor[ROW] = frame.batch, frame.batch.length
        match step:
            case Look():
                return self._look(step, batch, keeps)
            case Filter():
                passes = cells().passing(step.condition, batch.values(columns_in(step.condition)), batch.length)
                return batch.taken(np.flatnonzero(passes), keeps)
        return batch

    def _repeated(self, frame: Frame, counts: np.ndarray, keeps: Collection[str]) -> tuple[Batch, np.ndarray]:
        found = np.empty((2, self._rows), np.int64)
        made = loops.repeat_rows(counts, frame.cursor, found)
        return frame.batch.taken(found[0, :made], keeps), found[1, :made]

    def _extend(self, step: Extend, frame: Frame, keeps: Collection[str]) -> Batch:
        view, names = frame.batch.view, [*(link.near for link in step.links), *(each.other for each in step.limits)]
        if len(self._marks) < len(view.keys):
            self._marks = np.zeros(len(view.keys), np.int32)
        picked = {link.edge: place for place, link in enumerate(step.links) if link.edge}
        binds, first = step.use == "bind", int(frame.cursor[ROW])
        found = np.empty((3 + max(picked.values(), default=-1), self._rows), np.int64) if binds else _NO_ROWS
        counts, lists = np.empty(self._rows, np.int64), np.empty((len(step.links), 2), np.int64)
        shape = _bound(frame, names), _links(step.links, names, view), _limits(step.limits, names)
        made = loops.intersect(*shape, *view.lists, self._marks, lists, frame.cursor, counts, found)
        if not binds:
            return _weighed(frame, first, counts[:made], step.use == "lack", keeps)
        _check(frame)
        batch = frame.batch.taken(found[0, :made], keeps)
        batch.slots |= {step.vertex: found[1, :made]} | {edge: found[2 + at, :made] for edge, at in picked.items()}
        if any(link.role == COUNTED and view.lanes[link.lane][2] for link in step.links):
            batch.multiply(counts[:made])
        return batch

    def _close(self, step: Close, frame: Frame, keeps: Collection[str]) -> Batch:
        view, (near,), (start, _) = frame.batch.view, step.first.links, step.second.links
        if len(self._ways) < len(view.keys):
            self._ways = np.zeros(len(view.keys), np.int64)
        others = [each.other for each in step.second.limits if each.other not in (start.near, step.first.vertex)]
        names = [near.near, start.near, *(each.other for each in step.first.limits), *others]
        counts, first = np.empty(frame.batch.length, np.int64), int(frame.cursor[ROW])
        made = loops.close_cycles(
            _bound(frame, names),
            _links([near, start, Link(start.near, step.back)], names, view),
            _limits(step.first.limits, names),
            _limits([each for each in step.second.limits if each.other == start.near], names),
            any(each.other == step.first.vertex for each in step.second.limits),
            names.index(others[0]) if others else -1,
            *view.lists,
            self._ways,
            frame.cursor,
            counts,
        )
        return _weighed(frame, first, counts[:made], False, keeps)

    def _pick(self, step: Pick, frame: Frame, keeps: Collection[str]) -> Batch:
        view, entries = frame.batch.view, frame.batch.slots[step.edge]
        before, (_, ahead, repeats) = view.block["before"], view.lanes[step.lane]
        if repeats:
            if frame.bound is None:
                frame.bound = before.take(entries + 1) - before.take(entries)
            batch, numbers = self._repeated(frame, frame.bound, {*keeps, step.edge})
            edges = before.take(batch.slots.pop(step.edge)) + (numbers - ahead)
        else:
            batch, edges, frame.cursor[ROW] = frame.batch.taken(None, keeps), before.take(entries) - ahead, len(entries)
        found = cells().taken(view.columns[f"{step.lane}/"], edges)
        batch.columns |= {f"{step.edge}.{title}": value for title, value in found.items()}
        return batch

    def _look(self, step: Look, given: Batch, keeps: Collection[str]) -> Batch:
        batch = given.taken(None, keeps)
        for leaf in step.columns:
            vertex, _, title = leaf.partition(".")
            rows = given.view.block["rows"].take(given.slots[vertex])
            batch.columns |= cells().taken({leaf: given.view.columns[""][title]}, rows)
        return batch


def work_done(frame: Frame) -> int:
    """By the loops, since this was last asked."""
    work, frame.cursor[WORK] = int(frame.cursor[WORK]), 0
    return work


def _bound(frame: Frame, names: list[str]) -> np.ndarray:
    if frame.bound is None:
        frame.bound = np.stack([frame.batch.slots[name] for name in names])
    return frame.bound


def _links(links: Sequence[Link], names: list[str], view: View) -> np.ndarray:
    return np.array([(names.index(link.near), view.lanes[link.lane][0], link.role) for link in links], np.int64)


def _limits(limits: Sequence[Limit], names: list[str]) -> np.ndarray:
    rows = [(names.index(limit.other), COMPARISONS.index(limit.comparison)) for limit in limits]
    return np.array(rows, np.int64).reshape(-1, 2)


def _check(frame: Frame) -> None:
    if frame.cursor[OVERFLOWED]:
        raise JobError("one partial match goes on in over 2**62 ways, through repeated edges: --simple merges them")


def _weighed(frame: Frame, first: int, counts: np.ndarray, lacks: bool, keeps: Collection[str]) -> Batch:
    """`counts` are for the rows from `first` on."""
    _check(frame)
    rows = np.flatnonzero(counts == 0 if lacks else counts != 0)
    batch = frame.batch.taken(None if len(rows) == frame.batch.length else rows + first, keeps)
    if not lacks:
        batch.multiply(counts if len(rows) == len(counts) else counts.take(rows))
    return batch
