"""Giraph's two groups of counters, from a job's report."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from giraphy.job import Job

JOB_PREFIX = "Giraph: "
# Hadoop fails a job that has more than 120 counters. It keeps about 40 of its own, and up to 13 here are always there.
_TIMERS_AND_USERS_COUNTERS = 60
_LONGEST_CLASS_NAME = 40  # Hadoop cuts a counter's name at 64 characters


def giraph_counters(report: Mapping[str, Any], job: Job) -> dict[str, dict[str, int]]:
    """Nothing for a job that did not come from a Giraph command line."""
    if not job.name.startswith(JOB_PREFIX):
        return {}
    return {"Giraph Stats": _stats(report, job), "Giraph Timers": _timers(report, job)}


def _stats(report: Mapping[str, Any], job: Job) -> dict[str, int]:
    supersteps, checkpoints, workers = report["supersteps"], report["checkpoints"], report["workers"]
    return {
        "Aggregate bytes stored to local disks (out-of-core)": sum(worker["bytes_spilled"] for worker in workers),
        "Aggregate edges": report["edges"],
        "Aggregate finished vertices": report["vertices"] - report["awake"],
        "Aggregate sent message bytes": sum(worker["bytes_sent"] for worker in workers),
        "Aggregate sent messages": sum(step["messages"] for step in supersteps),
        "Aggregate vertices": report["vertices"],
        "Current workers": job.workers,
        "Last checkpointed superstep": checkpoints[-1]["superstep"] if checkpoints else 0,
        "Sent messages": supersteps[-1]["messages"] if supersteps else 0,
        "Superstep": supersteps[-1]["superstep"] + 1 if supersteps else 0,
    }


def _timers(report: Mapping[str, Any], job: Job) -> dict[str, int]:
    supersteps, name = report["supersteps"], job.name.removeprefix(JOB_PREFIX)
    simple = PurePath(name).stem if name.endswith(".py") else name.rpartition(":")[2].rpartition(".")[2]
    rest = report["seconds"] - report["load_seconds"] - sum(step["seconds"] for step in supersteps)
    timers = {"Input superstep (ms)": report["load_seconds"], "Shutdown (ms)": max(0, rest)}
    if job.output["options"].get("superstep_counters", True):
        for step in supersteps[: max(0, _TIMERS_AND_USERS_COUNTERS - len(report["counters"]))]:
            timers[f"Superstep {step['superstep']} {simple[:_LONGEST_CLASS_NAME]} (ms)"] = step["seconds"]
    timers["Total (ms)"] = report["seconds"]
    return {label: round(seconds * 1000) for label, seconds in timers.items()}


def as_hadoop_prints(groups: Mapping[str, Mapping[str, int]]) -> str:
    lines = [f"Counters: {sum(map(len, groups.values()))}"]
    for group, counters in groups.items():
        lines += [f"\t{group}", *(f"\t\t{name}={value}" for name, value in counters.items())] if counters else []
    return "\n".join(lines)
