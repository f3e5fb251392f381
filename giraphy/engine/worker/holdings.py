"""The units that one worker holds, and all that is done to them: load, restore, advance, save, move and write."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, cast

from giraphy import memory
from giraphy.engine.checkpoints import stored_form
from giraphy.engine.coordination.coordinator import Task
from giraphy.engine.coordination.records import describe_error, write_error
from giraphy.engine.model_choice import build_model
from giraphy.engine.network.post import Post
from giraphy.engine.protocol import Handover, Layout, Load, Restore, Save, Saved, Serial, Step
from giraphy.engine.worker.block_log import BlockLog
from giraphy.engine.worker.pool import Pool
from giraphy.engine.worker.reading import read_input
from giraphy.engine.worker.records import Records
from giraphy.engine.worker.unit import Unit
from giraphy.rounds import Block, Context, Inbox, Snapshot
from hdfs_io.locations import locate

REMOTE_FILES_AT_ONCE = 6  # closing a file on HDFS is half a second of waiting


class Partitions:
    def __init__(self, task: Task, post: Post, pool: Pool, layout: Layout) -> None:
        self.model = build_model(task.job, task.bundle, layout.settings, post.channel(layout.timeline))
        self.settings = layout.settings
        self.units: dict[int, Unit] = {}
        # A round costs nothing for the others, which rest. Their own positions fall behind this one.
        self.stirring: dict[int, Unit] = {}
        self._rested_to = 0
        self.log = BlockLog(task.scratch) if task.job.recovery == "confined" and not self.model.concurrent else None
        self._task, self._post, self._pool = task, post, pool
        self._arrived: dict[int, Unit] = {}  # handed over, but not this worker's until a layout says so
        self._prepared = pool.submit(self.model.prepare, all_at_once=True)
        self._saver = ThreadPoolExecutor(1, "checkpoint")

    def discard(self) -> None:
        self._pool.cancel()
        self.model.abandon()
        self._pool.drain()
        self._saver.shutdown(wait=False, cancel_futures=True)
        if self.log:
            self.log.prune(float("inf"))

    def adopt(self, layout: Layout) -> None:
        held = self.units | self._arrived
        self.units = {unit: held[unit] for unit in sorted(held) if layout.owners[unit] == self._task.name}
        self._arrived, self.stirring = {}, dict(self.units)
        if self.log:
            self.log.prune(layout.base_number)

    def _mine(self, units: Iterable[int]) -> list[int]:
        assert self._post.layout
        return [unit for unit in sorted(units) if self._post.layout.owners[unit] == self._task.name]

    def _await_model(self) -> None:
        self._post.wait_for(self._prepared.done)
        self._prepared.result()

    def load(self, order: Load) -> Counter[int]:
        """Read this worker's splits and send the rows to their owners. Gives the blocks sent to each unit."""
        sent = read_input(self._task, self._post, self._pool, self.model, order)
        self._await_model()
        self._add(
            {unit: Unit(self.model, unit, self.model.create(unit), order.number) for unit in self._mine(order.units)}
        )
        return sent

    def _add(self, units: dict[int, Unit]) -> None:
        self.units = dict(sorted((self.units | units).items()))
        self.stirring |= units

    def positions(self) -> dict[int, int]:
        return {unit: held.position if unit in self.stirring else self._rested_to for unit, held in self.units.items()}

    def _stir(self, units: Iterable[int]) -> None:
        for unit in units:
            if unit not in self.stirring and (held := self.units.get(unit)):
                self.stirring[unit], held.position = held, self._rested_to

    def stir_all(self) -> None:
        self._stir(self.units)

    def _let_rest(self, step: Step) -> None:
        for unit, held in list(self.stirring.items()):
            if held.resting and held.position == step.number and unit not in step.expected:
                held.summary, held.receivers = None, []
                del self.stirring[unit]
        self._rested_to = step.number + 1

    def restore(self, order: Restore) -> None:
        directory = locate(order.directory, self._task.job.hdfs_client)
        self._await_model()

        def read(unit: int) -> Unit:
            return self._revive(unit, order.number, *stored_form.load_unit(directory, order.entries[unit]))

        mine = self._mine(order.entries)
        self._add(dict(zip(mine, self._pool.map(read, mine), strict=True)))

    def _revive(self, unit: int, number: int, snapshot: Snapshot, inbox: Inbox) -> Unit:
        self._post.file_inbox(number, unit, inbox)
        held = Unit(self.model, unit, self.model.restore(unit, snapshot), number)
        self._make_room(unit, held)
        return held

    def _make_room(self, unit: int, held: Unit) -> None:
        """Units take turns, so the one that has just had its turn is the last to be needed again."""
        spiller = self._post.spiller
        if unit < self.model.partitions and not self.model.concurrent and spiller.is_tight():
            held.spill(spiller)
            memory.trim()

    def await_inboxes(self, step: Step) -> None:
        self._stir(step.expected if step.round.sparse and step.number == self._rested_to else self.units)
        due = [unit for unit, held in self.stirring.items() if held.position == step.number and unit in step.expected]
        count = self._post.count
        self._post.wait_for(lambda: all(count(step.number, unit) >= step.expected[unit] for unit in due))

    def _at_rest(self, unit: int, number: int) -> Callable[[], tuple[Snapshot, Inbox]]:
        snapshot, inbox = self.units[unit].snapshot(), self._post.copy_inbox(number, unit)
        return lambda: (snapshot(), inbox())

    def exchange(self, moves: dict[int, str], serial: Serial, step: Step) -> None:
        """Send the units that leave and take those that come. The old owner keeps its copy until the next layout."""
        for unit in [unit for unit in moves if unit in self.units]:
            arrays = stored_form.flatten(*self._at_rest(unit, step.number)())
            self._post.send(moves[unit], Handover(serial, unit, arrays))
        coming = sum(owner == self._task.name for owner in moves.values())
        self._post.wait_for(lambda: len(self._post.handovers.get(serial, ())) == coming)
        self._await_model()
        for _, unit, arrays in self._post.handovers.pop(serial, []):
            self._arrived[unit] = self._revive(unit, step.number, *stored_form.unflatten(arrays))
        self._post.handovers.clear()

    def save(self, order: Save, step: Step) -> None:
        """Take the snapshots now, and write them while the job goes on."""
        taken = {unit: self._at_rest(unit, step.number) for unit in self.units}

        def write() -> Saved:
            directory, units = locate(order.directory, self._task.job.hdfs_client), list(taken)
            is_roomy = not self._post.spiller.bytes_spilled
            try:
                with ThreadPoolExecutor(REMOTE_FILES_AT_ONCE if directory.root and is_roomy else 1) as writers:
                    entries = writers.map(lambda u: stored_form.save_unit(directory, order, u, *taken.pop(u)()), units)
                    return Saved(order.state_folder, dict(zip(units, entries, strict=True)))
            except OSError as error:
                cause = stored_form.cannot_write(error, order.directory)
                return Saved(order.state_folder, {}, {"kind": "unwritable", "message": cause})

        def tell(done: Future[Saved]) -> None:
            if not done.cancelled():
                error = done.exception()
                failed = error and Saved(order.state_folder, {}, describe_error(error, self._task.name))
                self._post.tell_master(failed or done.result())

        self._saver.submit(write).add_done_callback(tell)

    def advance(self, step: Step, replay_to: frozenset[int] | None) -> dict[int, float]:
        """Run the round on every unit that has not run it yet, and give the seconds that each took."""
        number, round = step.number, step.round
        if round.sparse:
            self._let_rest(step)
        due = sorted(unit for unit, held in self.stirring.items() if held.position == number)
        ahead = [unit for unit, held in self.stirring.items() if held.position > number]
        contexts = {unit: self._post.take_inbox(number, unit) for unit in due if unit >= self.model.partitions}
        inline = round.light and not self.model.concurrent
        budgeted = self._task.job.memory
        seconds: dict[int, float] = {}
        unsent: list[tuple[int, int, Block]] = []
        records = Records(self.units)

        def send(items: list[tuple[int, int, Block]]) -> None:
            if replay_to is not None:
                items = [item for item in items if item[1] in replay_to]
            if inline:
                unsent.extend(items)
            else:
                self._post.send_blocks(number + 1, items)
                self._post.throttle()

        def run(unit: int) -> None:
            held, started = self.units[unit], time.perf_counter()
            outcome = held.partition.advance(
                round, contexts[unit] if unit in contexts else self._post.take_inbox(number, unit)
            )
            seconds[unit] = time.perf_counter() - started
            items = [(unit, to, block) for to, block in outcome.blocks.items()]
            held.receivers = list(outcome.blocks)
            if outcome.records is not None:
                # A replay may find the units on other workers, so with a log each keeps its records to itself.
                items += records.add(unit, outcome.records, alone=self.log is not None)
            if self.log:
                self.log.write(number, unit, items)
            held.position, held.summary, held.resting = number + 1, outcome.summary, outcome.resting
            if items:
                send(items)
            if budgeted:
                del outcome, items
                self._make_room(unit, held)

        def each(work: Callable[[int], None], units: Iterable[int]) -> None:
            if inline:
                for unit in units:
                    work(unit)
            elif units:
                self._pool.map(work, units, self.model.concurrent)

        if log := self.log:
            each(lambda unit: send(log.read(number, unit)), ahead)
        if contexts:
            each(lambda unit: cast(Context, self.units[unit].partition).begin(round, contexts[unit]), contexts)
        each(run, [unit for unit in due if unit not in contexts])
        each(run, contexts)
        unsent += records.take()
        if unsent:
            self._post.send_blocks(number + 1, unsent)
        self._post.forget_before(number + 1)
        return seconds

    def write(self, directory: str) -> None:
        from hdfs_io.outputs import OutputPlan, write_partition

        job = self._task.job
        plan, place = OutputPlan.from_json(job.output), locate(directory, job.hdfs_client)
        computing = threading.Semaphore(job.threads)

        def table(unit: int, edges: bool) -> Any:
            with computing:
                held = self.units[unit]
                made = held.snapshot()() if plan.options.get("snapshots") else held.partition.table(edges)
                self._make_room(unit, held)
                return made

        def write_each(units: list[int]) -> None:
            try:
                for unit in units:
                    write_partition(plan, place, unit, partial(table, unit))
            except OSError as error:
                raise write_error(error, "the output", plan.uri, "--output") from error

        units = [unit for unit in self.units if unit < self.model.partitions]
        lanes = max(job.threads, REMOTE_FILES_AT_ONCE if place.root and not plan.edges else 1)
        self._pool.map(write_each, [units[lane::lanes] for lane in range(min(lanes, len(units)))], all_at_once=True)
