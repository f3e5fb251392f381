"""`giraphy.find`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from giraphy.errors import InputError, explaining_shortage
from giraphy.page.report_file import report_of
from giraphy.patterns.query import Query
from giraphy.submit.options import Options
from giraphy.submit.pipeline import Ended, rehearse, submit
from giraphy.submit.progress import Progress, counted
from hdfs_io.inputs import InputPlan
from hdfs_io.locations import locate
from hdfs_io.outputs import OutputPlan

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

# The options of `run` that steer a program.
NOT_FOR_PATTERNS = ("files", "keep", "max_supersteps", "mode", "output_edges", "output_options", "seed", "trace_vertex")
_Path = str | os.PathLike[str]


class Matches:
    """What `giraphy.find` found, in no particular order."""

    count: int
    columns: list[str]
    report: dict[str, Any]
    output: str | None
    """The URI of the output directory, if one was given."""

    def __init__(self, ended: Ended, read_now: bool) -> None:
        self._ended = ended
        self._table: pa.Table | None = None
        self.report = report_of(ended.record)
        self.count, self.columns = self.report["counters"]["matches"], [title for title, _ in self.report["columns"]]
        self.output = None if read_now else ended.job.output["uri"]
        if read_now:
            self.to_arrow()

    @explaining_shortage()
    def to_arrow(self) -> pa.Table:
        """A row for each match."""
        import pyarrow as pa

        if self._table is None:
            tables = [table.cast(pa.schema(f.remove_metadata() for f in table.schema)) for table in parts(self._ended)]
            self._table = pa.concat_tables(tables)
        return self._table

    @explaining_shortage()
    def to_pandas(self) -> pd.DataFrame:
        """The same, with a graph's own ids where they are neither integers nor text."""
        frame, query, labels = self.to_arrow().to_pandas(), self._ended.program, self._ended.labels
        assert isinstance(query, Query)
        for title, tree in query.select if labels else ():
            if tree[0] == "column" and query.is_id(tree[1]):
                frame[title] = [labels.get(name) for name in frame[title]]
        return frame

    def __repr__(self) -> str:
        return f"<{counted(self.count, 'match', 'matches')}: {', '.join(self.columns)}>"


def parts(ended: Ended) -> Iterator[pa.Table]:
    from hdfs_io.read_back import read_typed

    plan = OutputPlan.from_json(ended.job.output)
    for part in locate(plan.uri, ended.job.hdfs_client).list():
        if part.name.startswith("part-"):
            yield read_typed(plan.format, part.read_bytes(), dict(ended.record["report"]["columns"]))


def checked_options(query: Query, output: _Path | None, keywords: Mapping[str, Any]) -> Options:
    if given := [name for name in NOT_FOR_PATTERNS if keywords.get(name) is not None]:
        raise InputError(f"the option {given[0]} is for programs, and does not apply to a pattern")
    if keywords.get("recovery") == "optimistic":
        raise InputError("--recovery optimistic cannot make up for lost matches: use rollback or confined")
    if query.count and output is not None:
        raise InputError("--count gives only a number: leave out the output")
    if ":" in (keywords.get("output_format") or ""):
        raise InputError("matches are written as text, csv, jsonl, parquet or orc")
    options = Options.sort(keywords)
    options.job.setdefault("name", "find")
    return options


def plan_in_words(query: Query, graph: Any, options: Options) -> str:
    from giraphy.patterns.explaining import explain

    if graph is None:
        query.bind(None)
        return explain(query, False, bool(options.job.get("undirected")))
    settled = rehearse(query, graph, options)
    plan = InputPlan.from_json(settled["input"])
    return explain(query, plan.names, settled["undirected"] or plan.undirected)


@overload
def find(pattern: str, graph: Any = None, *, explain: Literal[True], **options: Any) -> str: ...
@overload
def find(pattern: str, graph: Any, *, count: Literal[True], **options: Any) -> int: ...
@overload
def find(pattern: str, graph: Any, output: _Path | None = None, **options: Any) -> Matches: ...
def find(
    pattern: str,
    graph: Any = None,
    output: _Path | None = None,
    *,
    having: str | None = None,
    select: str | Sequence[str] | None = None,
    distinct: bool = False,
    limit: int | None = None,
    count: bool = False,
    explain: bool = False,
    progress: bool = False,
    **options: Any,
) -> Matches | int | str:
    """Find where a pattern in GraphFrames' language, such as `(a)-[x]->(b); (b)-[]->(a)`, occurs in a graph.

    `having` is a condition in SQL over the pattern's names, and `select` lists the columns to give. Two names may match
    one vertex, unless `distinct`. With `count` the result is only the number of matches, and with `explain` the plan as
    text. `graph`, `output` and the other options are those of `giraphy.run`.

    Raises InputError for a wrong pattern, argument or input, and JobError if the job fails.
    """
    query, shown = Query(pattern, having, select, distinct, count, limit), Progress(quiet=not progress)
    sorted_options = checked_options(query, output, options)
    if sorted_options.job.get("runner_options", {}).keys() & {"detach", "dry_run"}:
        raise InputError("giraphy.find waits for its matches: the command `giraphy find` can detach a job")
    if output is None and sorted_options.write.get("format"):
        raise InputError("output_format needs an output directory")
    for line in query.warnings:
        shown.warn(line)
    if explain:
        return plan_in_words(query, graph, sorted_options)
    with explaining_shortage(), submit(query, graph, output, {}, sorted_options, shown) as ended:
        ended.raise_unless_succeeded()
        return ended.record["report"]["counters"]["matches"] if count else Matches(ended, read_now=output is None)
