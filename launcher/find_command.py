"""`giraphy find`. Apart from the first few, its flags are those of `giraphy run`."""

from __future__ import annotations

import sys
from typing import Any

import click
from click import Option

from launcher.run_command import OPTION_LISTS, GroupedCommand, keywords_of

ROWS_SHOWN = 20
_LEFT_OUT = {"output", "parameters", "top", "files", "keep", "max_supersteps", "mode", "output_edges", "seed"}
_LEFT_OUT |= {"trace_vertex"}
_MATCHES = [
    Option(["--having"], metavar="SQL", help="Keep the matches that meet this condition, as in 'x.amount > 100'."),
    Option(["--select"], metavar="SQL,...", help="The columns, as in 'a, b.country, x.amount AS paid'. Default: *."),
    Option(["--distinct"], is_flag=True, help="No two names match one vertex."),
    Option(["--count"], is_flag=True, help="Print only the number of matches."),
    Option(["--limit"], type=click.IntRange(min=0), metavar="N", help="Stop at N matches."),
    Option(["--explain"], is_flag=True, help="Print the plan, and run nothing."),
    Option(
        ["-o", "--output"],
        metavar="DIR",
        help=f"A new directory for the matches, or - to print them all. Default: print {ROWS_SHOWN}, and the count.",
    ),
]


class _FindCommand(GroupedCommand):
    unknown_option_hint = ""
    option_lists = {"The matches": _MATCHES} | {
        heading: [option for option in options if option.name not in _LEFT_OUT]
        for heading, options in OPTION_LISTS.items()
    }


@click.command(cls=_FindCommand, params=[option for each in _FindCommand.option_lists.values() for option in each])
@click.argument("pattern")
def find(
    pattern: str,
    inputs: tuple[str, ...],
    output: str | None,
    having: str | None,
    select: str | None,
    distinct: bool,
    count: bool,
    limit: int | None,
    explain: bool,
    **flags: Any,
) -> None:
    """Find where a pattern occurs in a graph.

    PATTERN is in GraphFrames' language, as in '(a)-[x]->(b); (b)-[]->(c); !(c)-[]->(a)'.
    """
    from giraphy.patterns.query import Query
    from giraphy.submit.find import checked_options, parts, plan_in_words
    from giraphy.submit.progress import Progress, counted, summarize
    from launcher import console

    shown = ROWS_SHOWN if output is None and limit is None and not (count or explain) else None
    query = Query(pattern, having, select, distinct, count, limit, shown)
    keywords, directory = keywords_of(flags), None if output == "-" else output
    report, progress = keywords.pop("report", None), Progress(keywords.pop("quiet", False))
    options = checked_options(query, directory, keywords)
    for line in query.warnings:
        progress.warn(line)
    if explain:
        print(plan_in_words(query, list(inputs) or None, options))
        return
    printed, stdout = console.printed_as(options, directory, progress), sys.stdout
    with console.finished(query, inputs, directory, {}, options, progress, report) as ended:
        if ended.record["state"] == "running":
            return
        matches = ended.record["report"]["counters"]["matches"]
        if count:
            print(matches, file=stdout)
        elif directory is None:
            progress.tell(f"columns: {', '.join(title for title, _ in query.select)}")
            console.print_tables(parts(ended), printed, stdout)
        progress.tell(summarize(ended.record["report"], ended.seconds))
        if shown is not None and matches > shown:  # even with -q: the rows alone would pass for the whole answer
            print(
                f"the first {shown} of {matches:,} matches: -o DIR writes them all, and -o - prints them",
                file=sys.stderr,
            )
        elif not count:
            progress.tell(counted(matches, "match", "matches") + ", which is the limit" * (matches == limit))
        if directory is not None:
            progress.tell(f"output: {ended.job.output['uri']}")
