"""The master: it plans each round from the reports on the last, and publishes the output."""

from __future__ import annotations

import contextlib
import os
import time
import traceback
from typing import Any

from giraphy.engine.coordination import records
from giraphy.engine.coordination.coordinator import Task
from giraphy.engine.coordination.publishing import Staging
from giraphy.engine.coordination.znodes import Deposed, Disconnected
from giraphy.engine.merge_tree import fold
from giraphy.engine.network.team import Disruption, Failed
from giraphy.engine.network.transport import Endpoint
from giraphy.engine.protocol import Save, Step
from giraphy.engine.recovery.regrouping import Recovery
from giraphy.engine.steering.course import Course
from giraphy.engine.steering.monitor import Monitor
from giraphy.errors import JobError

LAST_CHECKPOINT_SECONDS = 5  # how long a failing job waits for a checkpoint that is being written


def lead(task: Task) -> None:
    """Run in a thread of its own by the task that finds itself first among the members."""
    try:
        endpoint = Endpoint.of(task.job, task.host, task.secret)
        predecessor = task.coordinator.view.master
        epoch = task.coordinator.call("claim", task.name, endpoint.address)
        course = Course(task, endpoint, epoch)
        ledger = course.journal.ledger
        predecessor, ledger["master"] = predecessor or ledger.get("master"), task.name
        record = Master(course, predecessor).run()
        draft = ledger["publishing"][1] if record["state"] == "succeeded" else None
        task.coordinator.call("end_job", record, epoch, draft)
    except (Deposed, Disconnected):
        os._exit(1)
    except JobError as error:
        task.coordinator.withdraw(f"cannot listen: {error}")
    except BaseException:
        traceback.print_exc()
        os._exit(1)


class Master:
    def __init__(self, course: Course, predecessor: str | None) -> None:
        self._course = course
        self._recovery = Recovery(course, predecessor)
        self._monitor = Monitor(course)
        self._staging = Staging(course.job)
        self._takes_over = predecessor is not None
        self._unreported_seconds = 0.0  # of the rounds between supersteps, which count towards the next
        self._unreported_bytes = 0
        self._may_have_run = -1  # a round that some workers may have run before a disruption

    def run(self) -> dict[str, Any]:
        """Lead the job to its end, and give its record."""
        error = None
        try:
            state = self._run_through_disruptions()
        except (Deposed, Disconnected):
            raise
        except BaseException as raised:  # sys.exit() in master_compute too
            state = "failed"
            error = raised.error if isinstance(raised, Failed) else records.describe_error(raised, "the master")
            with contextlib.suppress(Disruption, JobError, OSError):
                self._await_checkpoint(LAST_CHECKPOINT_SECONDS)
        with contextlib.suppress(OSError):
            self._tidy(state)
        return self._monitor.record(state, error)

    def _run_through_disruptions(self) -> str:
        course = self._course
        if self._takes_over and self._was_published():
            return "succeeded"
        while True:
            try:
                goes_on = self._recovery.establish()
                self._may_have_run = course.step.number if goes_on and course.step else -1
                return self._run_rounds()
            except Disruption:
                continue

    def _run_rounds(self) -> str:
        course = self._course
        while True:
            step = course.step
            assert step
            self._recovery.on_step(step)
            if step.round.final:
                self._write_output()
                return "succeeded"
            save = None
            if step.round.can_checkpoint and step.number != self._may_have_run:
                if self._stop(step):
                    return "stopped"
                if self._rebalance(step) or course.checkpoints.is_due(step):
                    save = self._begin_checkpoint(step)
            elif course.task.coordinator.view.stop_request and course.model.concurrent:
                course.journal.note("this program declares no state, so it cannot be stopped: kill it", key="stop")
            course.step = self._run_round(step, save)

    def _run_round(self, step: Step, save: Save | None) -> Step:
        course, started = self._course, time.perf_counter()
        layout, base = course.layout, course.checkpoints.base
        assert layout
        if base and base.folder != layout.base:
            course.lay_out(layout.owners)  # tells the workers which logs can go
        if course.job.recovery == "confined":
            course.steps[step.number] = step
        if step.round.is_superstep:
            self._monitor.on_superstep()
        reports = course.issue(compute=step, save=save)
        nodes = (node for report in reports for node in report.summaries)
        [(_, _, summary)] = fold(nodes, len(layout.owners), course.model.merge)
        following = course.model.plan(step.round, summary)
        seconds = time.perf_counter() - started

        self._recovery.count_redone(step, reports)
        if course.phase == "computing":
            self._unreported_bytes += sum(report.round_bytes for report in reports)
        for index, line in enumerate(following.notes):
            course.journal.note(line, key=f"{step.number}:{index}")
        if step.round.is_superstep:
            figures = {"active": following.active, "messages": following.messages, "bytes": self._unreported_bytes}
            self._unreported_bytes = 0
            total, self._unreported_seconds = seconds + self._unreported_seconds, 0.0
            course.journal.add("superstep", {"superstep": step.round.superstep, "seconds": total, **figures})
            if len(reports) > 1:
                course.placement.observe(reports, seconds)
        elif course.phase == "computing":
            self._unreported_seconds += seconds
        return Step(
            step.number + 1, following, course.expected_from(reports), step.repairing and not step.round.is_superstep
        )

    def _rebalance(self, step: Step) -> bool:
        """Hand partitions to a newcomer, or take some off a slow worker. True if a checkpoint must follow."""
        course, layout = self._course, self._course.layout
        assert layout
        if course.model.concurrent:  # a peer's thread cannot move
            return False
        if course.team.roster_changed:
            course.team.roster_changed = False
            workers = course.workers()
            owners = None if {*workers} == {*layout.owners} else course.placement.level(layout.owners, workers)
            reason = "it has joined"
        else:
            owners, reason = course.placement.relieve(layout.owners), "it is quicker"
        if not owners or owners == layout.owners:
            return False
        moves = {unit: owner for unit, owner in enumerate(owners) if owner != layout.owners[unit]}
        self._await_checkpoint()
        try:
            course.lay_out(layout.owners, also=owners)
            course.issue(moves=moves)
        except Disruption:
            course.team.roster_changed = True
            raise
        # The old owners hear of the new layout too, and let their copies go.
        course.lay_out(owners, also=layout.owners, logs_from=step.number)
        course.issue()
        course.lay_out(owners)
        for target in dict.fromkeys(moves.values()):
            units = [unit for unit, owner in moves.items() if owner == target and unit < course.model.partitions]
            course.journal.add("move", {"superstep": step.round.superstep, "partitions": units, "to": target})
            course.journal.note(f"superstep {step.round.superstep}: partitions {units} move to {target}, as {reason}")
        # The moved partitions' logs stay behind, so confined recovery needs a checkpoint that is younger.
        return course.job.recovery == "confined" and course.job.checkpoint_every != 0

    def _begin_checkpoint(self, step: Step) -> Save | None:
        course = self._course
        assert course.settings and course.layout
        self._await_checkpoint()
        return course.checkpoints.begin(step, course.settings, len(course.layout.owners), course.team.next_serial())

    def _await_checkpoint(self, timeout: float = float("inf")) -> None:
        deadline, checkpoints = time.monotonic() + timeout, self._course.checkpoints
        self._course.team.serve_until(lambda: not checkpoints.pending or time.monotonic() > deadline)

    def _stop(self, step: Step) -> bool:
        """If the user has asked for it. Without a checkpoint the work would be lost, so the job then goes on."""
        course, ledger = self._course, self._course.journal.ledger
        request = course.task.coordinator.view.stop_request
        if not request or request == ledger.get("refused_stop", [None])[0]:
            return False
        if save := self._begin_checkpoint(step):
            course.issue(save=save)
            self._await_checkpoint()
        if cause := course.checkpoints.trouble:
            ledger["refused_stop"] = [request, f"the job was not stopped, and goes on: {cause}"]
            course.journal.fence()
            return False
        resume = f"--resume --checkpoint-dir {course.checkpoints.directory.uri}"
        course.journal.note(f"stopped before superstep {step.round.superstep}; continue with {resume}")
        return True

    def _write_output(self) -> None:
        course = self._course
        self._monitor.on_superstep()
        course.phase = "writing"
        self._staging.clear(course.journal.fence)
        token = "{}-{}".format(*course.team.next_serial())
        course.issue(write=self._staging.begin(token))
        if course.job.checkpoint_dir:
            self._await_checkpoint()
        # With the report stored first, a master that takes over after the rename has nothing left to work out.
        draft = records.store_draft(course.job, self._monitor.record("succeeded", None))
        course.journal.ledger["publishing"] = [token, draft]
        self._staging.publish(token, course.journal.fence)

    def _was_published(self) -> bool:
        course = self._course
        dropped = self._staging.clear(course.journal.fence)
        token, draft = course.journal.ledger["publishing"] or ("", "")
        if not token or token in dropped or not self._staging.is_published():
            course.journal.ledger["publishing"] = None
            return False
        self._monitor.inherit(records.read_draft(course.job, draft))
        return True

    def _tidy(self, state: str) -> None:
        course = self._course
        course.journal.fence()
        course.checkpoints.drop_unfinished()
        if state == "succeeded":
            self._staging.sweep()
            course.checkpoints.remove_if_unasked()
        else:
            self._staging.remove()
