"""What holds a job back, judged by where its workers' time went."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from giraphy.page.markup import duration

_SLOW_FACTOR = 1.5  # times the other workers' mean
_FEW_MESSAGES = 1000  # in a superstep


def verdict(report: Mapping[str, Any]) -> tuple[str, str] | None:
    """A heading and its evidence, or None before anything has been timed."""
    workers = report.get("workers") or []
    computing, sending, waiting = (sum(w[f"{kind}_seconds"] for w in workers) for kind in ("compute", "send", "wait"))
    if not computing + sending:
        return None
    total = computing + sending + waiting
    # A worker that died, or joined late, did less for that reason. So compare the shares of their own time.
    *others, slowest = sorted((w for w in workers if _busy(w) and w["partitions"]), key=_busy) or [None]
    if slowest and others and _busy(slowest) > max(0.5, _SLOW_FACTOR * (usual := fmean(map(_busy, others)))):
        return (
            "Bound by one slow worker",
            f"{slowest['name']} on {slowest['host']} is busy for {_busy(slowest):.0%} of its time and the others for "
            f"{usual:.0%}. Its machine is slow, or its partitions are heavy: more --partitions spread the work better.",
        )
    shares = f"Workers spend {computing / total:.0%} of their time computing, {sending / total:.0%} sending and "
    shares += f"{waiting / total:.0%} waiting."
    steps = report.get("supersteps") or []
    is_quiet = bool(steps) and fmean(step["messages"] for step in steps) < _FEW_MESSAGES and sending < computing
    if computing >= sending + waiting:
        heading = "Bound by computing"
        cure = "More cores would help." if report.get("compiled") or not report.get("vertices") else _INTERPRETED
    elif is_quiet or len(workers) == 1:
        heading, cure = "Bound by the barrier", "Supersteps are so short that more workers or cores would not help."
    else:
        heading, cure = "Bound by messages", "A combiner, or fewer workers with more threads, would help."
    if (loading := report.get("load_seconds") or 0) > (running := sum(step["seconds"] for step in steps)):
        cure += f" Loading and compiling took longer than all supersteps: {duration(loading)} to {duration(running)}."
    return heading, f"{shares} {cure}"


_INTERPRETED = "The program runs interpreted: compiled, it would be many times faster."


def _busy(worker: Mapping[str, Any]) -> float:
    working = worker["compute_seconds"] + worker["send_seconds"]
    return working and working / (working + worker["wait_seconds"])
