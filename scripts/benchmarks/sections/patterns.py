"""`giraphy find` beside the joins of DuckDB and GraphFrames."""

import os
import resource
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from .. import graphs, timing
from ..answers import require
from ..report import Line, Row, digits
from ..rivals import joins
from ..section import section
from .against_libraries import fetch_graphframes

SMALLER = 6  # than the other sections' R-MAT, in which the rivals would finish nothing
QUERIES = {
    "triangles": ("(a)-[x]->(b); (b)-[y]->(c); (c)-[z]->(a)", None),
    "filtered paths": (
        "(a)-[x]->(b); (b)-[y]->(c); (c)-[z]->(d)",
        "x.amount > 990 and y.day >= x.day and z.day >= y.day",
    ),
    "diamonds": ("(a)-[v]->(b); (a)-[w]->(c); (b)-[x]->(c); (b)-[y]->(d); (c)-[z]->(d)", None),
    "4-cycles": ("(a)-[w]->(b); (b)-[x]->(c); (c)-[y]->(d); (d)-[z]->(a)", None),
}
RIVALS = ("DuckDB", "GraphFrames")


def _with_columns(graph: Path, file: Path) -> Path:
    """The graph's edges, each with a seeded amount from 1 to 1,000 and a day from 1 to 365."""
    from hdfs_io.inputs import plan_input, read_split

    plan = plan_input([str(graph.absolute())])
    batches = [rows for index in range(len(plan.splits)) for rows in read_split(plan, index, False)]
    ends = [np.concatenate([getattr(rows, end) for rows in batches]) for end in ("sources", "targets")]
    columns = [np.random.default_rng(most).integers(1, most + 1, len(ends[0])) for most in (1000, 365)]
    csv.write_csv(pa.table([*ends, *columns], ["src", "dst", "amount", "day"]), file)
    return file


def _measured(run: Callable[[], timing.Run], answer: Callable[[timing.Run], int | None]) -> joins.Counted:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = run()
    return answer(done), done.seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _ours(file: Path, pattern: str, having: str | None) -> joins.Counted:
    command = [timing.GIRAPHY, "find", pattern, "-i", file, "--count", "-q", *["--having", having] * bool(having)]
    return _measured(partial(timing.timed, command), lambda run: int(run.printed))


@section(
    needs=("duckdb",),
    pattern_files={"type": Path, "nargs": "+", "metavar": "FILE", "help": "graphs to search, in place of R-MAT"},
    query_seconds={"type": float, "default": 40, "help": "a rival's time limit (%(default)s)"},
    joiners={"nargs": "+", "choices": RIVALS, "default": RIVALS, "help": "the rivals"},
)
def patterns(
    scale: int, scratch: Path, pattern_files: list[Path] | None, query_seconds: float, joiners: list[str]
) -> Iterator[Line]:
    """File to count, for four patterns, beside DuckDB and GraphFrames."""
    cores, runs = len(os.sched_getaffinity(0)), {name: [] for name in ("Giraphy", *joiners)}
    _ours(graphs.path(5), *QUERIES["triangles"])  # compiles
    for graph in pattern_files or [graphs.rmat(max(6, scale - SMALLER))]:
        file, by_spark = _with_columns(graph, scratch / "edges.csv"), {}
        if "GraphFrames" in joiners:
            fetch_graphframes()
            by_spark = timing.library(joins.with_graphframes, file, QUERIES, cores, query_seconds).answer
        for name, query in QUERIES.items():
            found = {"Giraphy": _ours(file, *query), "GraphFrames": by_spark.get(name)}
            if "DuckDB" in joiners:
                joining = partial(timing.library, joins.with_duckdb, file, *query, cores, query_seconds)
                found["DuckDB"] = _measured(joining, lambda run: run.answer)
            cells = {"Graph": graph.name, "Pattern": name, "Matches": found["Giraphy"][0]}
            for who, (count, seconds, work) in ((who, found[who]) for who in runs):
                require(count in (None, cells["Matches"]), f"{name}, {who}")
                runs[who].append((seconds, work))
                cells[f"{who}: s (processor)"] = f"{'over ' * (count is None)}{digits(seconds)} ({digits(work)})"
            yield cells
    yield "Geometric means, in which a rival that was stopped counts as if it had finished then:"
    means = {who: list(map(statistics.geometric_mean, zip(*times, strict=True))) for who, times in runs.items()}
    for who in joiners:
        target = {"at_most": 2} if who == "DuckDB" else {"at_least": 20}
        for what, ours, theirs in zip(("", ", processor time"), means["Giraphy"], means[who], strict=True):
            yield Row(f"File to answer: patterns{what}", who, ours, theirs, "s", **({} if what else target))
