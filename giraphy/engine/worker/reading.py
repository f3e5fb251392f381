"""A worker's threads on its splits. Each takes one, and when none is left helps with the portions of another's."""

from __future__ import annotations

import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NoReturn

from giraphy.engine.coordination.coordinator import Task
from giraphy.engine.network.post import Post, Superseded
from giraphy.engine.protocol import Load
from giraphy.engine.worker.pool import Pool
from giraphy.rounds import ROWS_IN_A_BLOCK, Model
from hdfs_io.inputs import InputPlan, split_portions

if TYPE_CHECKING:
    from hdfs_io.portions import Portion
    from hdfs_io.rows import Rows

Work = Callable[[int, list[Callable[[], "Rows"]]], None]  # on a run of portions, and the number of its first


class _Split:
    def __init__(self, index: int, portions: Iterator[Portion]) -> None:
        self._portions, self._lock = portions, threading.Lock()
        self._next = index << 32  # numbers sort in input order

    def take(self, least: int) -> tuple[int, list[Callable[[], Rows]]]:
        """The next portions that have so many rows. An error in cutting them off is raised in its turn."""
        with self._lock:
            run, size = list[Callable[[], "Rows"]](), 0
            try:
                while size < least and (portion := next(self._portions, None)):
                    run.append(portion.read)
                    size += portion.size
            except Exception as error:
                run.append(_raising(error))
            self._next += len(run)
            return self._next - len(run), run


def _raising(error: Exception) -> Callable[[], NoReturn]:
    def read() -> NoReturn:
        raise error

    return read


class Turns:
    """Which thread takes a run changes nothing: each has its number, and the error that is raised is the earliest."""

    def __init__(self, splits: dict[int, Iterator[Portion]], least: int, work: Work) -> None:
        self._splits = [_Split(index, portions) for index, portions in splits.items()]
        self._unopened, self._least, self._work = deque(self._splits), least, work
        self._errors: dict[int, Exception] = {}

    def take(self, thread: int) -> None:
        first = thread % max(1, len(self._splits))
        for split in (*[None] * len(self._splits), *self._splits[first:], *self._splits[:first]):
            try:
                split = split or self._unopened.popleft()
            except IndexError:
                continue
            while not self._errors and (taken := split.take(self._least))[1]:
                try:
                    self._work(*taken)
                except Exception as error:
                    self._errors[taken[0]] = error

    def check(self) -> None:
        """Once all threads have ended."""
        if self._errors:
            raise self._errors[min(self._errors)]


def read_input(task: Task, post: Post, pool: Pool, model: Model, order: Load) -> Counter[int]:
    """Read this worker's splits and send the rows to their owners. Gives the blocks sent to each unit."""
    job, sent, counting = task.job, Counter[int](), threading.Lock()
    if not (mine := order.splits.get(task.name)):
        return sent
    from hdfs_io.portions import merged

    assert job.input and post.layout
    plan, names = InputPlan.from_json(job.input), post.layout.settings.names
    intake = model.intake(plan.size, order.whole)

    def send(first: int, run: list[Callable[[], Rows]]) -> None:
        for sender, rows in enumerate(merged(read() for read in run), first):
            if post.orders:
                raise Superseded
            blocks = [(sender, unit, block) for unit, block in intake.route(rows).items() if unit in order.units]
            with counting:
                sent.update(unit for _, unit, _ in blocks)
            post.send_blocks(order.number, blocks)
            post.throttle()

    splits = {index: split_portions(plan, index, names, job.hdfs_client, intake.scan) for index in mine}
    turns = Turns(splits, ROWS_IN_A_BLOCK * model.partitions, send)
    pool.map(turns.take, range(job.threads))
    turns.check()
    return sent
