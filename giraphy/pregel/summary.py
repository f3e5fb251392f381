"""What a partition tells the master after a round. One that did nothing says None."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

from giraphy.compiler.schema import Schema
from giraphy.pregel.distribution import Measures, merge_measures
from giraphy.pregel.failures import blaming
from giraphy.pregel.pacing import Progress

_COUNTS = 11


class Summary(NamedTuple):
    ran: int = 0
    awake: int = 0
    sent: int = 0
    keyed: int = 0  # blocks with messages to ids that may not exist
    requests: int = 0  # blocks with mutations
    vertices: int = 0  # these three are changes
    edges: int = 0
    gone: int = 0
    read: int = 0  # edges, as the input has them
    seconds: float = 0  # of processor time. It decides only whether threads are worth waking, never a result
    busy: int = 0  # partitions that spent them
    aggregates: dict[str, Any] | None = None
    counters: dict[str, int] | None = None
    found: dict[int, Any] | None = None  # the ids of those keys that the master asked about which are here
    notes: tuple[str, ...] = ()
    interpreted: str | None = None  # why
    warnings: tuple[str, ...] = ()  # each text is shown once in a job
    measures: Measures | None = None  # of the result
    findings: tuple[Any, ...] = ()  # about the input: see `hdfs_io.findings`
    progress: Progress | None = None  # of a superstep in waves


def merge(schema: Schema, left: Summary | None, right: Summary | None) -> Summary | None:
    if left is None or right is None:
        return right if left is None else left
    rest = (
        merge_aggregates(schema, left.aggregates, right.aggregates),
        add_counters(left.counters, right.counters),
        left.found | right.found if left.found and right.found else left.found or right.found,
        left.notes + right.notes,
        right.interpreted if left.interpreted is None else left.interpreted,
        left.warnings + tuple(text for text in right.warnings if text not in left.warnings),
        merge_measures(left.measures, right.measures),
        left.findings + right.findings,
        left.progress.merged(right.progress) if left.progress and right.progress else left.progress or right.progress,
    )
    return Summary._make((*map(operator.add, left[:_COUNTS], right[:_COUNTS]), *rest))


def merge_aggregates(
    schema: Schema, left: dict[str, Any] | None, right: dict[str, Any] | None
) -> dict[str, Any] | None:
    if not left or not right:
        return left or right
    merged = left | right
    for name in left.keys() & right.keys():
        reducer = schema.aggregators[name].reducer
        try:
            merged[name] = reducer(_own(left[name], reducer), _own(right[name], reducer))
            if callable(reducer.operation):
                merged[name] = reducer.fit(merged[name], True, f"aggregator {name!r}")
        except Exception:
            with blaming(schema, f"'s aggregator {name!r} failed"):
                raise
    return merged


def _own(value: Any, reducer: Any) -> Any:
    """The user's function may change its arguments, and what is merged must stay as it is for a replay."""
    if callable(reducer.operation) and reducer.layout.addresses:
        import copy

        return copy.deepcopy(value)
    return value


def add_counters(left: dict[str, int] | None, right: dict[str, int] | None) -> dict[str, int] | None:
    if not left or not right:
        return left or right
    return left | {name: left.get(name, 0) + amount for name, amount in right.items()}
