"""The master's state, and the one way in which it reaches the workers."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

from giraphy.engine.checkpoints.series import Checkpoints
from giraphy.engine.coordination.coordinator import Task
from giraphy.engine.coordination.journal import Journal
from giraphy.engine.model_choice import build_model, settings_of
from giraphy.engine.network.team import Disruption, Team
from giraphy.engine.network.transport import Endpoint
from giraphy.engine.protocol import Layout, Order, Report, Step
from giraphy.engine.steering.placement import Placement
from giraphy.rounds import Block, Model, Settings


class _NoChannel:
    """The master plans rounds and runs none."""

    def send(self, sender: int, receiver: int, block: Block) -> None:
        raise RuntimeError("the master holds no partition")

    def listen(self, receiver: int, handler: Any) -> None:
        raise RuntimeError("the master holds no partition")


class Course:
    def __init__(self, task: Task, endpoint: Endpoint, epoch: int) -> None:
        self.task, self.job = task, task.job
        self.team = Team(task, endpoint, epoch)
        self.journal = Journal(task, epoch)
        self.checkpoints = Checkpoints(task.job, self.journal)
        self.team.on_saved = self.checkpoints.on_saved
        self.phase = "starting"
        self.layout: Layout | None = None
        self.step: Step | None = None  # the round that is running, or runs next
        self.steps: dict[int, Step] = {}  # those since the last checkpoint, for confined recovery
        self.settings: Settings | None = None
        self.model: Model
        self.placement: Placement

    def configure(self, **changes: Any) -> None:
        settings = dataclasses.replace(self.settings or settings_of(self.job, self.task.bundle), **changes)
        if settings != self.settings:
            self.model = build_model(self.job, self.task.bundle, settings, _NoChannel())
            self.placement, self.settings = Placement(self.model), settings

    def workers(self) -> list[str]:
        """Who should hold partitions. The master's own task does only while others are missing and it has some."""
        own = self.task.name
        others = sorted(name for name in self.team.workers if name != own)
        stands_in = self.layout is not None and own in self.layout.owners and len(others) < self.job.workers
        return [*others, own] if stands_in or not others else others

    def lay_out(
        self, owners: Sequence[str], also: Collection[str] = (), new_timeline: bool = False, **changes: Any
    ) -> None:
        """`also` names workers that take part in the next order without owning anything."""
        assert self.settings
        serial, names = self.team.next_serial(), {*owners, *also}
        if not names <= self.team.workers.keys():
            raise Disruption
        base = self.checkpoints.base
        kept = self.layout if self.layout and not new_timeline else Layout(serial, serial, self.settings, (), {})
        self.layout = dataclasses.replace(
            kept,
            serial=serial,
            owners=tuple(owners),
            addresses={name: self.team.workers[name].address for name in sorted(names)},
            base=base.folder if base else None,
            base_number=base.number if base else 0,
            **changes,
        )
        self.steps = {number: step for number, step in self.steps.items() if number >= self.layout.base_number}

    def issue(self, **action: Any) -> list[Report]:
        assert self.layout
        return self.team.ask(Order(step=self.step, **action), self.layout, self.journal.entries, self.layout.addresses)

    def expected_from(self, reports: list[Report]) -> dict[int, int]:
        expected: dict[int, int] = {}
        for report in reports:
            for unit, count in report.sent.items():
                expected[unit] = expected.get(unit, 0) + count
        return expected
