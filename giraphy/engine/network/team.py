"""The master's network: who is there, and the barrier of an order and its reports."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from giraphy.engine.addresses import Address
from giraphy.engine.coordination.coordinator import Task
from giraphy.engine.coordination.znodes import Deposed
from giraphy.engine.network.link import CLOSED, Link
from giraphy.engine.network.transport import Endpoint
from giraphy.engine.network.wire import encode
from giraphy.engine.protocol import Failure, Hello, Holdings, Layout, LinkBroke, Order, Report, Saved, Serial, Survey
from giraphy.errors import JobError

TICK_SECONDS = 0.1


class Disruption(Exception):
    """A worker that the job needs is gone, or two cannot reach each other."""


class Failed(Exception):
    """A worker could not do as it was told."""

    def __init__(self, error: dict[str, str]) -> None:
        self.error = error


@dataclass
class Worker:
    link: Link
    address: Address
    layout: Layout | None = None  # the last that it was sent
    journal_length: int = 0
    report: Report | None = None


class Team:
    def __init__(self, task: Task, endpoint: Endpoint, epoch: int) -> None:
        self.workers: dict[str, Worker] = {}  # the master's own task is one of them
        self.gone: set[str] = set()
        self.roster_changed = False
        self.cuts: set[tuple[Serial, str, str]] = set()  # timeline, worker, the peer that it lost
        self.on_saved: Callable[[Saved], None] = lambda saved: None
        self.on_tick: Callable[[], None] = lambda: None
        self._task, self._endpoint, self._epoch = task, endpoint, epoch
        self._count = 0
        self._view = task.coordinator.view
        self._names: dict[Link, str] = {}
        self._seen_as_members: set[str] = set()
        self._layout: Layout | None = None  # while set, the loss of any of its workers is a Disruption
        self._answers: dict[str, Any] = {}
        self._failure: dict[str, str] | None = None
        self._next_tick = 0.0
        task.coordinator.listeners.append(endpoint.wake)

    @property
    def serial(self) -> Serial:
        return self._epoch, self._count

    def next_serial(self) -> Serial:
        self._count += 1
        self._answers, self._failure = {}, None
        return self.serial

    def ask(self, order: Order, layout: Layout, journal: list[Any], names: Collection[str]) -> list[Report]:
        """Send the order, with whatever each worker lacks of layout and journal, and wait for all reports."""
        serial, self._layout = self.next_serial(), layout
        self._check()
        frames: dict[tuple[bool, int], list[memoryview]] = {}
        for name in names:
            worker = self.workers[name]
            lacks = (worker.layout is not layout, worker.journal_length)
            if lacks not in frames:
                news = (lacks[1], journal[lacks[1] :])
                frames[lacks] = encode(Order(serial, layout if lacks[0] else None, news, *order[3:]))
            worker.link.send_frame(frames[lacks])
            worker.layout, worker.journal_length = layout, len(journal)
        self.serve_until(lambda: self._failure or len(self._answers) == len(names))
        if self._failure:
            raise Failed(self._failure)
        return list(self._answers.values())

    def survey(self, wants_state: bool) -> dict[str, Holdings]:
        """Ask every living task what it holds. One that has not called in by the deadline is left out."""
        question, asked = Survey(self.next_serial(), wants_state), set[str]()
        self._layout = None
        deadline = time.monotonic() + self._task.job.start_timeout
        awaited = set(self._task.coordinator.view.members if wants_state else self.workers)

        def all_answered() -> bool:
            for name in self.workers.keys() - asked:
                asked.add(name)
                self.workers[name].link.send(question)
            living = awaited.intersection(self._view.members) - self.gone | awaited & self.workers.keys()
            if time.monotonic() > deadline:
                for name in living - self.workers.keys():
                    self._remove(name)
            return living <= self._answers.keys()

        self._on_view()
        self.serve_until(all_answered)
        return {name: holdings for name, holdings in self._answers.items() if name in self.workers}

    def gather(self, enough: Callable[[], Any], seconds: float) -> bool:
        """Wait for tasks to come, for so long at most."""
        deadline = time.monotonic() + seconds
        self._layout = None
        self.serve_until(lambda: enough() or time.monotonic() > deadline)
        return bool(enough())

    def serve_until(self, condition: Callable[[], Any]) -> None:
        while not condition():
            troubled = False
            for link, message in self._endpoint.poll(TICK_SECONDS):
                troubled |= self._dispatch(link, message)
            if self._task.coordinator.view is not self._view:
                self._on_view()
                troubled = True
            if troubled:
                self._check()
            if (now := time.monotonic()) > self._next_tick:
                self._next_tick = now + TICK_SECONDS
                self.on_tick()

    def _check(self) -> None:
        layout = self._layout
        if layout and (not self.workers.keys() >= layout.addresses.keys() or self.cuts and self.cuts_in(layout)):
            self._layout = None
            raise Disruption

    def cuts_in(self, layout: Layout) -> list[tuple[str, str]]:
        """The broken links between workers of the layout that are both alive."""
        alive = layout.addresses.keys() & self.workers.keys()
        return [(a, b) for timeline, a, b in sorted(self.cuts) if timeline == layout.timeline and {a, b} <= alive]

    def _on_view(self) -> None:
        view = self._view = self._task.coordinator.view
        if view.epoch > self._epoch or self._task.name not in view.members:
            raise Deposed
        # A newcomer can call before this task's view shows it, so only one that was seen there can have left.
        for name in self._seen_as_members.difference(view.members):
            self._remove(name)
        self._seen_as_members = set(view.members)

    def _remove(self, name: str) -> None:
        if name in self.gone:
            return
        self.gone.add(name)
        if worker := self.workers.pop(name, None):
            self._endpoint.hang_up(worker.link)
            del self._names[worker.link]
            self.roster_changed = True
        self._task.coordinator.start("evict", name, self._epoch)

    def _part(self, name: str, broken: LinkBroke) -> None:
        """Two living tasks cannot reach each other. If they never could, the network is set up so; else one goes."""
        if not (broken.ever_worked or self.gone or self._epoch > 1):
            raise JobError(f"{name} {broken.complaint}")
        leaver = name if broken.peer == self._task.name else broken.peer
        self._task.coordinator.call("record_death", leaver, f"was given up, as {name} {broken.complaint}")
        self._remove(leaver)

    def _dispatch(self, link: Link, message: Any) -> bool:
        """True if the message may mean a disruption."""
        name = self._names.get(link)
        if name is None:
            if isinstance(message, Hello) and message.name not in self.gone and message.name not in self.workers:
                self._names[link], self.workers[message.name] = message.name, Worker(link, message.address)
                self.roster_changed = True
            elif isinstance(message, Hello) and message.name in self.workers:
                self._remove(message.name)  # it lost its link, and perhaps an order with it
                return True
        elif type(message) is list:
            for report in message:
                if report.serial == self.serial and report.worker in self.workers:
                    self._answers[report.worker] = self.workers[report.worker].report = report
        elif message is CLOSED:
            self._remove(name)
            return True
        elif isinstance(message, LinkBroke):
            self.cuts.add((message.timeline, name, message.peer))
            if message.complaint and message.peer in self.workers:
                self._part(name, message)
            return True
        elif isinstance(message, Saved):
            self.on_saved(message)
        elif isinstance(message, Holdings) and message.serial == self.serial:
            self._answers[name] = message
            if message.layout:
                self.cuts.update((message.layout.timeline, name, peer) for peer in message.cut_off_from)
        elif isinstance(message, Failure) and message.serial == self.serial:
            self._failure = self._failure or message.error
        return False
