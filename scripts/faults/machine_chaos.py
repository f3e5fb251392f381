"""Seeded jobs on many hosts. Each loses a whole machine in a chosen phase, and is held against the undisturbed run."""

import argparse
import contextlib
import dataclasses
import json
import os
import random
import shutil
import statistics
import tempfile
import time
import uuid
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pseudo_cluster.many_hosts import APPLICATION_MASTER, ManyHosts
from pseudo_cluster.software import CACHE

import giraphy

from . import programs
from .hosted import HostedJob, upload
from .phases import PHASES, PhaseWatch

PROGRAMS = {"PacedRank": {"iterations": 40}, "PacedPaths": {"source": 0}, "Rewire": {}}
FAULTS = ("lose", "freeze", "cut_off")
VICTIMS = ("master", "worker", APPLICATION_MASTER, "zookeeper")  # whose machine it is
INPUT_FILES = 16
PARTITIONS = 4
PACE = 0.03
SESSION_TIMEOUT = 10  # the default
START_SECONDS = 240
WAKING_SECONDS = 4  # for the tasks of a healed machine to do their worst


@dataclass(frozen=True)
class Run:
    seed: int
    phase: str
    fault: str
    victim: str
    program: str
    recovery: str
    own_zookeeper: bool
    superstep: int  # the earliest for the fault, while computing or checkpointing
    back_after: int | None  # seconds until a frozen or cut-off machine returns, if it does before the job ends

    def __str__(self) -> str:
        back = f", back after {self.back_after} s" if self.back_after else ""
        job = f"{self.program}, {self.recovery}{', own ZooKeeper' if self.own_zookeeper else ''}"
        return f"seed {self.seed}: {job}, {self.phase}: {self.fault} the {self.victim}'s machine{back}"

    def flags(self) -> list[object]:
        parameters = PROGRAMS[self.program] | {"pace": PACE}
        flags = ["-w", 2, "--partitions", PARTITIONS, "--checkpoint-every", 15, "--recovery", self.recovery]
        flags += [word for name, value in parameters.items() for word in ("-p", f"{name}={value}")]
        return flags + (["--zookeeper", "own"] if self.own_zookeeper else [])


def plan(seed: int) -> Run:
    """Twelve seeds in a row give each phase every fault, and the first sixteen give it every victim."""
    draw = random.Random(seed)
    phase, fault, victim = PHASES[seed % 4], FAULTS[seed % 3], VICTIMS[(seed + seed // 4) % 4]
    program, recovery = draw.choice(list(PROGRAMS)), draw.choice(["rollback", "rollback", "confined"])
    own_zookeeper = victim == "zookeeper" or draw.random() < 0.15
    back_after = draw.randrange(12, 30) if fault != "lose" and draw.random() < 0.5 else None
    return Run(seed, phase, fault, victim, program, recovery, own_zookeeper, draw.randrange(1, 22), back_after)


class MachineChaos:
    def __init__(self, hosts: ManyHosts, directory: Path, limit: float) -> None:
        self._hosts, self._directory, self._limit = hosts, directory, limit
        self._local_graph = directory / "graph"
        self._local_graph.mkdir()
        lines = programs.write_graph(directory / "edges.txt").read_text().splitlines(keepends=True)
        for number in range(INPUT_FILES):
            (self._local_graph / f"{number:02}.txt").write_text("".join(lines[number::INPUT_FILES]))
        self._root = f"/tmp/chaos-{uuid.uuid4().hex[:8]}"
        self._graph = upload(hosts, self._local_graph, f"{self._root}-graph")

    def execute(self, run: Run) -> dict[str, Any]:
        """The outcome. Its verdict is `missed` if the job was past its phase before the fault could land."""
        local, place = self._directory / f"seed-{run.seed}", f"{self._root}/{run.seed}"
        outcome: dict[str, Any] = {"verdict": "passed", "logs": str(local)}
        with HostedJob(self._hosts, run.program, self._graph, place, local, *run.flags()) as job:
            try:
                try:
                    self._disturb(run, job, outcome)
                finally:
                    outcome["seconds"] = round(time.time() - job.started, 1)
                    job.client.kill()
                    self._keep_logs(job)
                    self._heal()  # first, so that what wakes up has its chance to spoil the output
                if job.output() != self._undisturbed(run.program):
                    raise AssertionError("the output differs")
                if left := job.names() - {"out", "checkpoints"}:
                    raise AssertionError(f"left beside the output: {left}")
            except (AssertionError, OSError) as error:
                outcome |= {"verdict": "failed", "error": str(error)}
        return dataclasses.asdict(run) | outcome

    def _disturb(self, run: Run, job: HostedJob, outcome: dict[str, Any]) -> None:
        watch = PhaseWatch(job, INPUT_FILES)
        if not (strike := self._strike(run, job, watch)):
            job.finish(self._limit)
            outcome["verdict"] = "missed"
            return
        outcome |= strike
        if run.back_after:
            with contextlib.suppress(TimeoutError):
                job.wait_for(watch.has_ended, "the job's end", run.back_after)
            self._hosts.thaw(strike["host"])
            self._hosts.reconnect(strike["host"])
        job.wait_for(watch.has_ended, "the job's end", self._limit - (run.back_after or 0))
        outcome["seconds_to_end"] = round(time.time() - strike["struck_at"], 1)
        self._keep_logs(job)
        self._hosts.heal()
        with contextlib.suppress(TimeoutError):
            job.finish(WAKING_SECONDS)
        self._hosts.kill_jobs()  # or the client would give Hadoop half a minute to replace the lost mappers
        report = job.finish(self._limit)
        outcome["supersteps"] = [(round(when - strike["struck_at"], 2), number) for when, number in job.supersteps()]
        outcome["recoveries"] = [entry["method"] for entry in report["recoveries"]]
        if any(name.startswith("task") for name in strike["containers"]):
            # One more superstep may begin on what the machine had already sent, but not two.
            later = [step.time for step in job.supersteps() if step.time > strike["struck_at"]]
            noticed = min((entry["noticed_at"] for entry in report["recoveries"]), default=None)
            if resumed := [when for index, when in enumerate(later) if index or (noticed and when > noticed)]:
                outcome["seconds_to_superstep"] = round(resumed[0] - strike["struck_at"], 1)

    def _strike(self, run: Run, job: HostedJob, watch: PhaseWatch) -> dict[str, Any] | None:
        def is_time() -> bool:
            is_far_enough = run.phase in ("loading", "writing") or len(job.supersteps()) > run.superstep
            return watch.phase() == run.phase and is_far_enough

        while job.wait_for(is_time, f"the job to be {run.phase}", START_SECONDS):
            with watch.held():
                job.wait_for(lambda: job.master_host, "the master's address", 20)
                containers = self._hosts.containers(job.application)
                host = self._machine_of(run, job, containers)
                if is_time():
                    struck_at = time.time()
                    getattr(self._hosts, run.fault)(host)
                    if watch.phase() != run.phase:
                        return None
                    there = sorted(name for name, node in containers.items() if node == host)
                    there += ["master"] if job.master_host == host else []
                    return {"host": host, "containers": there, "struck_at": struck_at}
        return None

    def _machine_of(self, run: Run, job: HostedJob, containers: dict[str, str]) -> str:
        if run.victim == "master":
            return job.master_host
        if run.victim == "worker":
            with_tasks = sorted({node for name, node in containers.items() if name != APPLICATION_MASTER})
            return random.Random(run.seed).choice(
                [node for node in with_tasks if node != job.master_host] or with_tasks
            )
        return containers[run.victim]

    def _keep_logs(self, job: HostedJob) -> None:
        """A node that comes back deletes its own."""
        for logs in self._hosts.directory.glob(f"logs/containers/*/{job.application}"):
            shutil.copytree(logs, job.log.with_name(logs.parent.name), dirs_exist_ok=True)

    def _heal(self) -> None:
        self._hosts.heal()
        self._hosts.kill_jobs()
        deadline = time.monotonic() + 60
        while left := self._hosts.containers():
            if time.monotonic() > deadline:
                raise AssertionError(f"still running after the job: {left}")
            time.sleep(0.3)

    def _undisturbed(self, program: str) -> dict[str, bytes]:
        if not (output := self._directory / program).exists():
            giraphy.run(
                getattr(programs, program)(**PROGRAMS[program]), self._local_graph, output, partitions=PARTITIONS
            )
        return programs.read_output(output)


def summarize(outcomes: list[dict[str, Any]]) -> None:
    counted = [outcome for outcome in outcomes if outcome["verdict"] != "missed"]
    for key in ("phase", "fault", "victim", "own_zookeeper"):
        print(f"{key}: {', '.join(f'{value} {n}' for value, n in sorted(Counter(o[key] for o in counted).items()))}")
    print(f"From the fault to the next superstep, with a session timeout of {SESSION_TIMEOUT} s:")
    timed = [outcome for outcome in counted if "seconds_to_superstep" in outcome]
    for label, went in (("ZooKeeper lived", False), ("the job's own ZooKeeper went too", True)):
        if times := sorted(o["seconds_to_superstep"] for o in timed if ("zookeeper" in o["containers"]) == went):
            print(f"  {label}: {statistics.median(times):.1f} s, the median of {times}")
    verdicts = Counter(outcome["verdict"] for outcome in outcomes)
    print(f"{verdicts['passed']} passed, {verdicts['failed']} failed, {verdicts['missed']} missed their phase")


def main(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="chaos --hosts", description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="how many, counting those in which the fault landed")
    parser.add_argument("--seed", type=int, default=0, help="of the first run; each next run takes the next")
    parser.add_argument("--results", type=Path, help="a file to add each outcome to; seeds in it are not run again")
    parser.add_argument("--limit", type=float, default=300, metavar="SECONDS", help="for a job, from its fault")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="after which no further run begins")
    parser.add_argument("--dir", type=Path, default=CACHE / "chaos-hosts", help="the cluster's, which is erased")
    parser.add_argument("--keep", action="store_true", help="keep the logs even if every run passes")
    arguments = parser.parse_args(words)
    directory, deadline = Path(tempfile.mkdtemp(prefix="giraphy-chaos-")), time.monotonic() + 60 * arguments.minutes
    results = arguments.results or directory / "results.jsonl"
    results.touch()
    known = {outcome["seed"]: outcome for outcome in map(json.loads, results.read_text().splitlines())}
    hosts, chaos, outcomes, seed = ManyHosts(arguments.dir.resolve()), None, [], arguments.seed
    try:
        while sum(outcome["verdict"] != "missed" for outcome in outcomes) < arguments.runs:
            if not (outcome := known.get(seed)):
                if time.monotonic() > deadline:
                    break
                if not chaos:
                    hosts.erase()
                    hosts.start(owner=os.getpid())
                    chaos = MachineChaos(hosts, directory, arguments.limit)
                outcome = chaos.execute(plan(seed))
                with results.open("a") as file:
                    print(json.dumps(outcome), file=file)
                print(f"{plan(seed)} -> {outcome['verdict']} in {outcome['seconds']} s", flush=True)
                if "error" in outcome:
                    print(f"{outcome['error']}\nSee {outcome['logs']}", flush=True)
            outcomes.append(outcome)
            seed += 1
    finally:
        if chaos:
            hosts.stop()
    summarize(outcomes)
    if not ((failed := any(outcome["verdict"] == "failed" for outcome in outcomes)) or arguments.keep):
        shutil.rmtree(directory)
    return failed
