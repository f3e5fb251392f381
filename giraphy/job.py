"""The one frozen description that travels from the client to every task, and what a runner does with it.

It travels in a *bundle*, a directory that holds `job.json`, the program, `files/` and `python/`.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Protocol

from giraphy.errors import InputError

FORMAT_VERSION = 3  # version 2 has an input without readers and a selection, and version 1 no `ports` either


@dataclass(frozen=True)
class Job:
    id: str  # unique, and safe in a path or a znode
    name: str
    program: str  # a digest of the code and its parameters: a checkpoint of another is refused
    input: dict[str, Any] | None  # an `InputPlan`, as JSON
    output: dict[str, Any]  # an `OutputPlan`, as JSON
    directory: str  # URI of a private directory that every task reaches: the record and unasked-for checkpoints
    workers: int = 1
    threads: int = 1
    partitions: int = 6
    mode: str = "auto"
    undirected: bool = False
    max_supersteps: int | None = None
    seed: int = 0
    trace_vertex: str | None = None
    checkpoint_every: int | None = None  # None: by elapsed time. 0: never
    checkpoint_dir: str | None = None
    resume: bool = False
    recovery: str = "rollback"
    barrier: str = "master"
    zookeeper: str | None = None
    hdfs_client: str = "native"
    memory: int | None = None  # bytes for each task
    encrypt: bool = False
    ports: str | None = None  # to listen on: see `port_ranges`
    max_restarts: int = 8  # tasks that may die before the job gives up
    start_timeout: float = 300.0  # seconds for all tasks to come, or for one to come back when none is left
    session_timeout: float = 10.0  # seconds that a task may be frozen or cut off before it counts as dead
    runner_options: dict[str, Any] = field(default_factory=dict)  # read by the runner alone

    def save(self, bundle: Path) -> None:
        (bundle / "job.json").write_text(json.dumps({"version": FORMAT_VERSION, **asdict(self)}), encoding="utf-8")

    @classmethod
    def load(cls, bundle: Path) -> Job:
        fields = json.loads((bundle / "job.json").read_text(encoding="utf-8"))
        if (version := fields.pop("version")) > FORMAT_VERSION:
            raise InputError(f"{bundle} describes a job in format {version}, which needs a newer Giraphy")
        return cls(**fields)


def port_ranges(text: str) -> list[range]:
    """Of `LOW-HIGH[,LOW-HIGH...]`, which is also how Hadoop writes them. Port 0 stands for any."""
    ranges = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*(\d{1,5})\s*(?:-\s*(\d{1,5})\s*)?", part, re.ASCII)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not span or span[-1] > 65535 or span[0] == 0 < span[-1]:
            raise InputError(f"--ports must be LOW-HIGH, between 1 and 65535, as in 40000-40099, not {text!r}")
        ranges.append(span)
    return ranges


class Runner(Protocol):
    """Starts a job's tasks somewhere. Found by name among the `giraphy.runners` entry points."""

    def resolve(self, path: str) -> str:
        """The URI that a path typed by the user means to this runner."""

    def job_directory(self, job_id: str) -> str:
        """The URI for `Job.directory`."""

    def run(self, job: Job, bundle: Path, watch: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
        """Run the job to its end, passing each new status to `watch`, and return its record, failed or not.

        However this is left, by KeyboardInterrupt too, no task is left running.
        """
