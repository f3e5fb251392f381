"""Getting the workers to a state to go on from: at the start, after a loss, and under a new master."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from typing import Any, cast

from giraphy.engine.checkpoints.stored_form import Damaged, Manifest
from giraphy.engine.network.team import Failed
from giraphy.engine.protocol import Holdings, Load, Report, Restore, Step
from giraphy.engine.recovery.allowance import Allowance
from giraphy.engine.steering.course import Course
from giraphy.engine.steering.splits import deal_splits
from giraphy.errors import JobError
from hdfs_io.inputs import InputPlan

MEMORY_HEADROOM = 0.9
STRAGGLER_SECONDS = 2.0
KEY_ORDER = (
    "this job began under a release that ordered names by their hashes, and it will finish so: "
    "leave out --resume to order them as text"
)


class Recovery:
    def __init__(self, course: Course, predecessor: str | None) -> None:
        self._course, self._job = course, course.job
        self._predecessor = predecessor
        self._has_state = False
        self._allowance = Allowance(course)

    def establish(self) -> bool:
        """True if the job goes on with the round that was interrupted, which some workers may have run.

        May be cut short by a Disruption at any point, and is then simply called again.
        """
        course, noticed_at = self._course, time.time()
        if not course.journal.ledger["started"]:
            self._start()
            return False
        course.phase = "recovering"
        holdings = course.team.survey(wants_state=not self._has_state)
        course.checkpoints.drop_unfinished()
        if not self._has_state:
            self._take_over(holdings)
        layout, step = course.layout, course.step
        cuts = course.team.cuts_in(layout) if layout else []
        entry = self._open_entry(holdings, cuts, noticed_at)
        self._await_enough_workers()
        if not (layout and step) or cuts:
            self._roll_back(entry)
        elif not (lost := self._lost_units(holdings)):
            entry["method"] = "takeover"
            course.lay_out(layout.owners)
            self._resend_last_round()
        elif not (self._replay(lost, entry) or self._compensate(lost, entry)):
            self._roll_back(entry)
        course.journal.fence()
        return course.step is step

    def _start(self) -> None:
        course, job = self._course, self._job
        if job.resume:
            course.checkpoints.choose_lineage()
        course.configure()
        team = course.team
        # One that came and was lost is not waited for again.
        if not team.gather(
            lambda: team.workers and len(team.workers) + len(team.gone) > job.workers, job.start_timeout
        ):
            raise JobError(
                f"only {len(team.workers)} of {job.workers + 1} tasks started within {job.start_timeout:.0f} s: "
                "the queue may have no room for them all; lower --workers or --memory, or raise --start-timeout"
            )
        course.phase, self._has_state = "loading", True
        course.journal.ledger["started"] = time.time()
        course.journal.fence()
        self._roll_back({})
        if job.resume and course.step and course.checkpoints.base:
            course.journal.note(f"resuming from superstep {course.step.round.superstep}")

    def _take_over(self, holdings: dict[str, Holdings]) -> None:
        course, self._has_state = self._course, True
        informed = [held for held in holdings.values() if held.layout]
        if not informed:
            course.configure()
            return
        latest = max(informed, key=lambda held: held.order_serial)
        assert latest.layout
        course.layout, course.step = latest.layout, latest.step
        course.journal.take_over(latest.journal)
        course.settings = None
        course.configure(**vars(latest.layout.settings))
        course.checkpoints.base = course.checkpoints.find(latest.layout.base) if latest.layout.base else None
        for held in informed:
            if held.layout and held.layout.timeline == latest.layout.timeline:
                course.steps |= held.steps

    def _lost_units(self, holdings: dict[str, Holdings]) -> frozenset[int]:
        """Those whose owner is gone, and those that an interrupted recovery left behind."""
        layout, step = self._course.layout, self._course.step
        assert layout and step

        def is_held(unit: int, held: Holdings | None) -> bool:
            if not held or not held.layout or held.layout.timeline != layout.timeline:
                return False
            return held.positions.get(unit, -1) >= step.number

        lost = {unit for unit, owner in enumerate(layout.owners) if not is_held(unit, holdings.get(owner))}
        return self._course.placement.whole_bundles(lost)

    def _open_entry(
        self, holdings: dict[str, Holdings], cuts: list[tuple[str, str]], noticed_at: float
    ) -> dict[str, Any]:
        course = self._course
        entries = course.journal.ledger["recoveries"]
        known = {name for entry in entries for name in entry["lost"]}
        expected = [*filter(None, [self._predecessor]), *(course.layout.addresses if course.layout else ())]
        lost = [name for name in dict.fromkeys(expected) if name not in holdings and name not in known]
        if not lost and not cuts and entries and entries[-1]["seconds"] is None:
            return cast(dict[str, Any], entries[-1])  # that loss is already on record
        causes = [f"{self._title(name)} {self._cause_of_death(name)}" for name in lost]
        causes += [f"{worker} lost its connection to {peer}" for worker, peer in cuts[:3]]
        entry = {
            "lost": lost,
            "master": self._predecessor in lost,
            "cause": "; ".join(causes) or "a task was lost",
            "superstep": course.step.round.superstep if course.step else None,
            "round": course.step.number if course.step else 0,
            "method": "rollback",
            "from_superstep": None,
            "partition_supersteps_redone": 0,
            "noticed_at": noticed_at,
            "seconds": None,
        }
        self._allowance.spend(entry, holdings.keys())
        when = f" in superstep {entry['superstep']}" if course.step else " while loading" if course.layout else ""
        course.journal.note(f"{entry['cause']}{when}; recovering")
        course.journal.fence()
        course.team.on_tick()
        return entry

    def _title(self, name: str) -> str:
        return f"the master, {name}," if name == self._predecessor else name

    def _cause_of_death(self, name: str) -> str:
        for _ in range(3):  # its sockets close a moment before its supervisor can tell why
            if cause := self._course.task.coordinator.call("read", f"deaths/{name}"):
                return str(cause)
            time.sleep(0.02)
        return "was killed or cut off"

    def _await_enough_workers(self) -> None:
        """Nobody waits long for a replacement, unless the survivors lack the memory: a lost machine's takes minutes."""
        course, team, job = self._course, self._course.team, self._job
        if course.layout is None:  # all have started anew, and are coming one by one
            while (count := len(team.workers)) <= job.workers:
                if not team.gather(lambda: len(team.workers) > count, STRAGGLER_SECONDS):
                    break
        if len(course.workers()) < (needed := course.journal.ledger["workers_needed"]):
            course.journal.note(f"waiting for a replacement task: the graph needs {needed} workers' memory")
            if not team.gather(lambda: len(course.workers()) >= needed, job.start_timeout):
                course.journal.note(
                    f"none came within {job.start_timeout:.0f} s: the survivors go on, using their disks"
                )

    def _roll_back(self, entry: dict[str, Any]) -> None:
        """All workers start over, from the newest sound checkpoint or else from the input."""
        course = self._course
        while True:
            manifest = course.checkpoints.base = course.checkpoints.newest()
            course.step, course.steps = None, {}
            course.configure(**manifest.settings if manifest else {})
            if manifest and manifest.settings["key_order"]:
                course.journal.note(KEY_ORDER, key="key order")
            workers = course.workers()
            owners = course.placement.deal(workers)
            holders = course.layout.addresses.keys() & course.team.workers.keys() if course.layout else set()
            course.lay_out(owners, {*workers, *holders}, new_timeline=True)
            try:
                if manifest:
                    step = self._restore(manifest, range(len(owners)), fresh=True)
                else:
                    expected = course.expected_from(self._load(range(len(owners)), 0, fresh=True))
                    step = Step(0, course.model.plan(None, None), expected)
            except Damaged:
                continue
            except Failed as failure:
                if failure.error["kind"] != "names":
                    raise
                course.configure(names=True)
                course.journal.note("not every id is a number: reading all of them as names")
                continue
            course.step, entry["from_superstep"] = step, step.round.superstep if manifest else None
            course.lay_out(owners)
            course.checkpoints.restart_clock()
            return

    def _restore(self, manifest: Manifest, units: Collection[int], fresh: bool) -> Step:
        checkpoints = self._course.checkpoints
        try:
            step = manifest.read_step(checkpoints.directory)
            entries = {unit: manifest.entries[unit] for unit in units}
            self._course.issue(fresh=fresh, restore=Restore(checkpoints.directory.uri, entries, step.number))
        except Damaged as damage:
            checkpoints.reject(manifest.folder, str(damage))
            raise
        except Failed as failure:
            if failure.error["kind"] != "damaged":
                raise
            checkpoints.reject(manifest.folder, failure.error["message"])
            raise Damaged from failure
        return step

    def _load(self, units: Collection[int], number: int, fresh: bool) -> list[Report]:
        course, layout = self._course, self._course.layout
        assert layout
        splits = InputPlan.from_json(self._job.input).splits if self._job.input and course.model.reads_rows else ()
        readers = [name for name in course.workers() if name in layout.addresses] or [*layout.addresses]
        hosts = {name: layout.addresses[name].host for name in readers}
        dealt = deal_splits(splits, hosts, {unit: layout.owners[unit] for unit in units})
        return course.issue(fresh=fresh, load=Load(frozenset(units), number, dealt, fresh))

    def _is_logged(self, first: int) -> bool:
        """Whether every round from `first` up to the interrupted one can be sent again from the workers' logs."""
        course = self._course
        assert course.layout and course.step
        if self._job.recovery != "confined" or course.model.concurrent:
            return False
        logged = first >= max(course.layout.logs_from, course.layout.base_number)
        return logged and all(number in course.steps for number in range(first, course.step.number))

    def _resend_last_round(self) -> None:
        """The old master may have died half way through the last round of a confined recovery."""
        course = self._course
        assert course.step
        if self._is_logged(course.step.number - 1):
            course.issue(compute=course.steps[course.step.number - 1])

    def _replay(self, lost: frozenset[int], entry: dict[str, Any]) -> bool:
        """Confined recovery: the lost units alone go back, and are fed from the survivors' logs."""
        course, base = self._course, self._course.checkpoints.base
        assert course.layout and course.step
        first = base.number if base else 0
        if not self._is_logged(first):
            return False
        course.lay_out(course.placement.share(course.layout.owners, lost, course.workers()))
        if base:
            try:
                self._restore(base, lost, fresh=False)
            except Damaged:
                return False
        else:
            self._load(lost, 0, fresh=False)
        entry["method"], entry["from_superstep"] = "confined", base and base.superstep
        for number in range(first, course.step.number):
            # A survivor may never have got what the dead worker sent last, so that round goes to everyone.
            receivers = lost if number < course.step.number - 1 else None
            self.count_redone(course.steps[number], course.issue(compute=course.steps[number], replay_to=receivers))
        return True

    def _compensate(self, lost: frozenset[int], entry: dict[str, Any]) -> bool:
        """Optimistic recovery: the lost units are read from the input, and the program repairs its own state."""
        course, step = self._course, self._course.step
        assert course.layout and step
        if self._job.recovery != "optimistic" or step.repairing:
            return False
        if (repair := course.model.plan_repair(step.round, lost)) is None:
            return False
        course.step = course.checkpoints.base = None
        course.lay_out(course.placement.share(course.layout.owners, lost, course.workers()), new_timeline=True)
        expected = course.expected_from(self._load(lost, step.number + 1, fresh=False))
        course.step = Step(step.number + 1, repair, expected, repairing=True)
        entry["method"], entry["from_superstep"] = "optimistic", step.round.superstep
        return True

    def count_redone(self, step: Step, reports: list[Report]) -> None:
        entries = self._course.journal.ledger["recoveries"]
        if entries and entries[-1]["seconds"] is None and step.round.is_superstep:
            partitions = self._course.model.partitions
            ran = sum(unit < partitions for report in reports for unit in report.unit_seconds)
            entries[-1]["partition_supersteps_redone"] += ran

    def on_step(self, step: Step) -> None:
        """Before each round: a recovery is over once the job is back where it was."""
        course = self._course
        if self._job.memory and course.layout and not step.round.light:
            reports = (course.team.workers[name].report for name in course.layout.addresses)
            used = sum(report.peak_memory for report in reports if report) / (MEMORY_HEADROOM * self._job.memory)
            course.journal.ledger["workers_needed"] = min(self._job.workers, math.ceil(used))
        for entry in course.journal.ledger["recoveries"]:
            if entry["seconds"] is None and (step.number >= entry["round"] and not step.repairing or step.round.final):
                entry["seconds"] = time.time() - entry["noticed_at"]
                course.journal.note(_describe(entry))
                course.journal.fence()
        self._allowance.renew(step)


def _describe(entry: dict[str, Any]) -> str:
    origin = (
        "the input" if entry["from_superstep"] is None else f"the checkpoint of superstep {entry['from_superstep']}"
    )
    how = {
        "takeover": "nothing was redone",
        "rollback": f"rolled back to {origin}",
        "confined": f"the lost partitions replayed from {origin}",
        "optimistic": "the lost partitions were read again and compensated",
    }[entry["method"]]
    redone = entry["partition_supersteps_redone"]
    return f"recovered in {entry['seconds']:.1f} s: {how}" + (
        f", redoing {redone} partition-supersteps" if redone else ""
    )
