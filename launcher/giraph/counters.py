"""Giraph's two groups of counters, from a job's report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from giraphy.job import Job

JOB_PREFIX = "Giraph: "
# Hadoop fails a job that has more than 120 counters, and brings about 30 of its own.
MOST_TIMED_SUPERSTEPS = 60


def giraph_counters(report: Mapping[str, Any], job: Job) -> dict[str, dict[str, int]]:
    supersteps, checkpoints = report.get("supersteps", []), report.get("checkpoints", [])
    last = supersteps[-1] if supersteps else {}
    first = supersteps[0].get("superstep", 0) if supersteps else 0
    stats = {
        "Aggregate edges": report.get("edges", 0),
        "Aggregate sent messages": sum(step["messages"] for step in supersteps),
        "Aggregate vertices": report.get("vertices", 0),
        "Current workers": job.workers,
        "Last checkpointed superstep": checkpoints[-1]["superstep"] if checkpoints else 0,
        "Sent messages": last.get("messages", 0),
        "Superstep": first + len(supersteps),
    }
    computation = job.name.removeprefix(JOB_PREFIX).rpartition(".")[2].rpartition(":")[2]
    timers = {"Input superstep (ms)": report.get("load_seconds", 0)}
    if job.output["options"].get("superstep_counters", True):
        timed = enumerate(supersteps[:MOST_TIMED_SUPERSTEPS], first)
        timers |= {f"Superstep {number} {computation} (ms)": step["seconds"] for number, step in timed}
    timers["Total (ms)"] = report.get("seconds", 0)
    return {"Giraph Stats": stats, "Giraph Timers": {name: round(seconds * 1000) for name, seconds in timers.items()}}


def as_hadoop_prints(groups: Mapping[str, Mapping[str, int]]) -> str:
    lines = [f"Counters: {sum(map(len, groups.values()))}"]
    for group, counters in groups.items():
        lines += [f"\t{group}", *(f"\t\t{name}={value}" for name, value in counters.items())] if counters else []
    return "\n".join(lines)
