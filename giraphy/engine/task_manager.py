"""The workers' loop. Every task runs it; the one that wins the election also starts a Master beside it."""

from __future__ import annotations

import os
import threading
import time
from collections import Counter
from typing import Any

from giraphy.engine.checkpoints.stored_form import Damaged
from giraphy.engine.coordination.coordinator import WHEREABOUTS, Task
from giraphy.engine.coordination.records import describe_error
from giraphy.engine.merge_tree import Node, fold, fold_sparse, group_of, spans_of
from giraphy.engine.model_choice import warm_up
from giraphy.engine.network.post import Post, Superseded
from giraphy.engine.protocol import Failure, Holdings, Order, Report, Step, Survey
from giraphy.engine.worker.holdings import Partitions
from giraphy.engine.worker.pool import Pool
from giraphy.errors import JobError
from hdfs_io.errors import NamesFound


class GraphTaskManager:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._partitions: Partitions | None = None
        self._is_master = False
        self._broken_by: dict[str, str] | None = None  # an error that left a unit half advanced
        # The copy of the master's state.
        self._latest = Order()
        self._journal: list[Any] = []
        self._steps: dict[int, Step] = {}
        # For the report.
        self._group = [task.name]
        self._spans: list[tuple[int, int]] = []
        self._round_bytes = 0
        self._rows_sent = Counter[int]()
        self._unit_seconds: dict[int, float] = {}
        self._compute_seconds = self._started = 0.0
        self._peak_memory = 0

    def execute(self) -> None:
        """Follow orders for ever: the supervisor ends this process when the job ends."""
        self.setup()
        while True:
            order = self._next_order()
            try:
                self.exchange_vertex_partitions(order)
                self.process_graph_partitions(order)
                self.complete_superstep(order)
            except Superseded:
                continue
            except BaseException as error:  # sys.exit() in user code too
                self._report_failure(order, error)

    def setup(self) -> None:
        try:
            self._post = Post(self._task, self._answer_survey, self._stand_for_election)
        except JobError as error:
            self._task.coordinator.withdraw(f"cannot listen: {error}")
        # A file, since the supervisor needs it just when it has had to kill this process.
        self._whereabouts = os.open(self._task.scratch / WHEREABOUTS, os.O_WRONLY | os.O_CREAT)
        self._pool = Pool(self._post, self._task.job.threads)
        self._post.serve_until(lambda: self._task.coordinator.view.members)
        if self._task.coordinator.view.members[:1] != (self._task.name,):
            warm_up(self._task.job)

    def exchange_vertex_partitions(self, order: Order) -> None:
        """Come to hold the units that the master wants here: from the input, a checkpoint or another worker."""
        partitions = self._adopt(order)
        if order.load:
            self._rows_sent = partitions.load(order.load)
        if order.restore:
            partitions.restore(order.restore)
        if order.moves and order.step:
            partitions.await_inboxes(order.step)
            partitions.exchange(order.moves, order.serial, order.step)

    def process_graph_partitions(self, order: Order) -> None:
        partitions = self._partitions
        assert partitions
        if order.save and order.step:
            partitions.await_inboxes(order.step)
            partitions.save(order.save, order.step)
        if step := order.compute:
            self._pass_barrier(order, "enter_barrier")
            partitions.await_inboxes(step)
            if step.round.is_superstep:
                os.pwrite(self._whereabouts, b"%-20d" % step.round.superstep, 0)
                if not self._started:  # the clocks tell what bounds the supersteps, so they leave loading out
                    self._started, self._compute_seconds, self._post.send_seconds = time.perf_counter(), 0.0, 0.0
            started, before = time.perf_counter(), self._post.block_bytes
            self._unit_seconds = partitions.advance(step, order.replay_to)
            self._round_bytes = self._post.block_bytes - before
            self._compute_seconds += time.perf_counter() - started
        if order.write:
            partitions.write(order.write)

    def complete_superstep(self, order: Order) -> None:
        """Report to the master, whose next order is the other side of the barrier."""
        self._pass_barrier(order, "leave_barrier")
        report = self._report(order)
        if not order.compute or len(self._group) == 1:
            self._post.tell_master([report])
        elif self._group[0] != self._task.name:
            self._post.send(self._group[0], report)
        else:
            received = self._post.group_reports
            self._post.wait_for(lambda: len(received.get(order.serial, ())) == len(self._group) - 1)
            others = received.pop(order.serial)
            merged = self._fold(node for each in (report, *others) for node in each.summaries)
            self._post.tell_master([report._replace(summaries=merged), *(r._replace(summaries=[]) for r in others)])

    def _next_order(self) -> Order:
        self._post.serve_until(lambda: self._post.orders)
        order = self._latest = self._post.orders.popleft()
        start, entries = order.journal
        self._journal[start:] = entries
        return order

    def _adopt(self, order: Order) -> Partitions:
        if order.fresh:
            self._broken_by = None
            self._steps.clear()
            if self._partitions:
                self._partitions.discard()
                self._partitions = None
        if self._partitions and (order.layout or not order.compute or order.save):
            self._partitions.stir_all()
        if layout := order.layout:
            if not self._broken_by:
                self._pool.drain()
            self._post.adopt(layout)
            self._group = group_of(self._task.name, layout.owners)
            mine = (unit for unit, owner in enumerate(layout.owners) if owner == self._task.name)
            self._spans = spans_of(mine, len(layout.owners))
            self._steps = {number: step for number, step in self._steps.items() if number >= layout.base_number}
            if not self._partitions or self._partitions.settings != layout.settings:
                self._partitions = Partitions(self._task, self._post, self._pool, layout)
            self._partitions.adopt(layout)
        if self._broken_by:
            raise RuntimeError  # the next master hears of it too
        assert self._partitions
        if self._partitions.log and order.compute:
            self._steps[order.compute.number] = order.compute
        if order.load and order.step is None:  # optimistic recovery: the survivors go on from a new round
            for held in self._partitions.units.values():
                held.position = order.load.number
        return self._partitions

    def _fold(self, nodes: Any) -> list[Node]:
        assert self._partitions and self._post.layout
        return fold(nodes, len(self._post.layout.owners), self._partitions.model.merge)

    def _report(self, order: Order) -> Report:
        assert self._partitions
        units, summaries = self._partitions.stirring, []
        sent: dict[int, int] = dict(self._rows_sent) if order.load else {}
        if order.compute and order.step and order.compute.number == order.step.number:
            said = {unit: held.summary for unit, held in units.items()}
            summaries = fold_sparse(self._spans, said, self._partitions.model.merge)
            for held in units.values():
                for receiver in held.receivers:
                    sent[receiver] = sent.get(receiver, 0) + 1
        if not (order.compute and order.compute.round.light):
            self._peak_memory = self._task.peak_memory()
        ran = self._unit_seconds if order.compute else {}
        return Report(
            order.serial,
            self._task.name,
            summaries,
            sent,
            ran,
            self._clocks(),
            self._post.bytes_sent,
            self._post.spiller.bytes_spilled,
            self._peak_memory,
            self._round_bytes if order.compute else 0,
        )

    def _clocks(self) -> tuple[float, float, float]:
        """Seconds spent computing, sending and waiting."""
        if not self._started:
            return 0.0, 0.0, 0.0
        sending = min(self._post.send_seconds / self._task.job.threads, self._compute_seconds)
        return self._compute_seconds - sending, sending, time.perf_counter() - self._started - self._compute_seconds

    def _report_failure(self, order: Order, error: BaseException) -> None:
        if isinstance(error, NamesFound | Damaged):
            described = {"kind": "names" if isinstance(error, NamesFound) else "damaged", "message": str(error)}
        else:
            described = self._broken_by or describe_error(error, self._task.name)
            if order.compute:
                self._broken_by = described
        self._post.tell_master(Failure(order.serial, described))

    def _pass_barrier(self, order: Order, method: str) -> None:
        if self._task.job.barrier != "zookeeper" or not (order.compute and order.compute.round.is_superstep):
            return
        assert self._post.layout
        key, coordinator = "{}-{}".format(*order.serial), self._task.coordinator
        count = [len(set(self._post.layout.owners))] if method == "enter_barrier" else []
        passed = coordinator.start(method, key, self._task.name, *count)
        try:
            self._post.wait_for(passed.done)
        except Superseded:
            coordinator.start("abandon_barrier", key)
            raise

    def _answer_survey(self, survey: Survey) -> Holdings:
        holdings = Holdings(survey.serial, self._latest.serial, self._post.layout, self._latest.step)
        holdings.positions = self._partitions.positions() if self._partitions else {}
        holdings.cut_off_from = frozenset(self._post.cut_off_from)
        if survey.wants_state:
            holdings.journal, holdings.steps = self._journal, self._steps
        return holdings

    def _stand_for_election(self) -> None:
        if not self._is_master and self._task.coordinator.view.members[:1] == (self._task.name,):
            from giraphy.engine.master import lead

            self._is_master = True
            threading.Thread(target=lead, args=(self._task,), name="master", daemon=True).start()
