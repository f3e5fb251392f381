"""The master's part: from one round's summary to the next round.

A job runs gather, judge, lay and link, which load the graph; share and join if it fits on a worker; search as often as
it takes; and trim, which settles how many of each partition's rows are written. A round's context is stored in
checkpoints, so its keys keep their meanings.
"""

from __future__ import annotations

import itertools
import math
import operator
from typing import Any, NamedTuple

from giraphy.patterns.budget import Budget
from giraphy.patterns.query import Query
from giraphy.patterns.steps import Plan
from giraphy.rounds import Round, Settings
from hdfs_io.findings import told

_FOLLOWING = {"gather": "judge", "judge": "lay", "lay": "link", "share": "join", "join": "search", "trim": "write"}
_FIRST_WORK = 1 << 20  # of a search that may stop early. It doubles with each round
_ADDED = 10


class Summary(NamedTuple):
    vertices: int = 0
    edges: int = 0
    size: int = 0  # bytes
    made: int = 0  # partial matches
    answered: int = 0  # requests
    busy: int = 0  # partitions
    listing: int = 0
    delegates: tuple[int, ...] = ()
    findings: tuple[Any, ...] = ()
    written: tuple[int, ...] = ()  # so far, by partition
    counts: tuple[int, ...] = ()  # in this round, by search
    widths: dict[str, int] = {}
    columns: list[tuple[str, str]] | None = None


def merge(left: Summary, right: Summary) -> Summary:
    widths = {title: max(left.widths.get(title, 0), right.widths.get(title, 0)) for title in left.widths | right.widths}
    counts = tuple(map(operator.add, left.counts, right.counts))
    return Summary._make((*map(operator.add, left[:_ADDED], right[:_ADDED]), counts, widths, left.columns))


class Steering:
    def __init__(self, query: Query, plan: Plan, settings: Settings, budget: Budget, job: str) -> None:
        self._query, self._plan, self._selection = query, plan, settings.selection
        self._wanted = query.limit if query.shown is None or query.count else query.shown  # rows, at most
        self._start = {
            "version": 1,
            "budget": tuple(budget),
            "folder": f"matches.{job}",
            "superstep": 0,
            "vertices": 0,
            "edges": 0,
            "findings": (),
            "columns": None,
            "totals": (0,) * len(plan.searches),
            "written": (0,) * settings.partitions,
            "room": self._wanted,
            "counts": query.count,  # the searches that count may run
            "work": budget.work if self._wanted is None else min(budget.work, _FIRST_WORK),
        }

    def plan(self, previous: Round | None, summary: Summary) -> Round:
        if previous is None:
            return Round("gather", 0, self._start)
        context, notes, phase = dict(previous.context), [], _FOLLOWING.get(previous.phase)
        context["findings"] += summary.findings
        if previous.phase == "lay":
            notes = [f"warning: {line}" for line in told(context["findings"])]
            context.update(edges=summary.edges, findings=())
            flags = ["--where"] * bool(self._selection.where) + ["--vertex-where"] * bool(self._selection.vertex_where)
            notes += [f"warning: no edge is left after {' and '.join(flags)}"] * bool(flags and not summary.edges)
        elif previous.phase == "link":
            budget = Budget(*context["budget"])
            is_whole = summary.size <= budget.whole
            context.update(vertices=summary.vertices, delegates=summary.delegates, columns=summary.columns)
            context["rows"] = budget.rows(self._plan, summary.widths, is_whole)
            phase = "share" if is_whole else "search"
        elif previous.phase == "search":
            phase = self._after_search(context, summary)
        searching = phase == "search"
        return Round(
            str(phase),
            context["superstep"],
            context,
            is_superstep=searching,
            can_checkpoint=searching,
            light=phase in ("share", "trim"),
            final=phase == "write",
            active=summary.made,
            messages=summary.answered,
            notes=tuple(notes),
        )

    def _after_search(self, context: dict[str, Any], summary: Summary) -> str:
        context["superstep"] += 1
        context["totals"] = tuple(map(operator.add, context["totals"], summary.counts))
        context.update(written=summary.written, work=min(2 * context["work"], Budget(*context["budget"]).work))
        if self._wanted is not None:
            context["room"] = max(0, self._wanted - sum(summary.written))
        if self._query.count:
            goes_on = bool(summary.busy) and (self._query.limit is None or self._counted(context) < self._query.limit)
        elif self._query.shown is None or context["room"]:  # a listing that ends with room left needs no count
            goes_on = bool(summary.listing) and context["room"] != 0
        else:
            context["counts"], goes_on = True, bool(summary.busy)
        if goes_on:
            return "search"
        ends = [
            min(end, math.inf if self._wanted is None else self._wanted)
            for end in itertools.accumulate(summary.written)
        ]
        context["quotas"] = context["written"] = tuple(map(operator.sub, ends, [0, *ends]))
        return "trim"

    def _counted(self, context: dict[str, Any]) -> int:
        parts: dict[int, list[int]] = {}
        for search, total in zip(self._plan.searches, context["totals"], strict=True):
            if not search.lists:
                parts.setdefault(search.shape, []).append(total)
        return sum(map(math.prod, parts.values()))

    def figures(self, round: Round) -> dict[str, Any]:
        context = round.context
        matches = self._counted(context) if context["counts"] else sum(context["written"])
        matches = matches if self._query.limit is None else min(matches, self._query.limit)
        figures = {name: context[name] for name in ("vertices", "edges", "columns")}
        return figures | {"compiled": True, "aggregators": {}, "counters": {"matches": matches}}
