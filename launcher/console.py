"""Runs a job for a command: progress on standard error, values on standard output, the report in a file."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from giraphy.api.program import Program
from giraphy.errors import InputError
from giraphy.page.report_file import report_of, strict_json
from giraphy.page.results import shown_aggregators, tell_groups
from giraphy.submit.options import Options
from giraphy.submit.pipeline import Ended, submit
from giraphy.submit.progress import Progress, summarize
from giraphy.submit.result import Result
from hdfs_io.outputs import BINARY_FORMATS, OUTPUT_FORMATS, OutputPlan, write_table


def execute(
    program: str | Program | type[Program],
    inputs: Sequence[str],
    output: str | None,
    parameters: Mapping[str, Any] | None = None,
    *,
    report: Path | None = None,
    top: int | None = None,
    quiet: bool = False,
    **keywords: Any,
) -> Result:
    """`giraphy.run` for a terminal. Without `output` the values are printed, and the result holds only the report."""
    options, progress, stdout = Options.sort(keywords), Progress(quiet), sys.stdout
    printed = printed_as(options, output, progress)
    with finished(program, inputs, output, parameters or {}, options, progress, report) as ended:
        if ended.record["state"] != "running":
            if output is None or top:
                from giraphy.submit.fetching import for_printing, highest, parts

                print_tables([highest(parts(ended), top)] if top else for_printing(parts(ended)), printed, stdout)
            _show_ending(ended, output, progress)
        return Result(ended, read_now=False)


def printed_as(options: Options, output: str | None, progress: Progress) -> OutputPlan:
    printed = OutputPlan("-", **options.write) if output is None else OutputPlan("-")
    if output is None and printed.format in BINARY_FORMATS:
        raise InputError(f"{BINARY_FORMATS[printed.format]} cannot go to standard output: give -o DIRECTORY")
    if (suffix := Path(output or "").suffix[1:]) in OUTPUT_FORMATS and "format" not in options.write:
        progress.tell(f"note: {output} will be a directory of plain text files, without --output-format {suffix}")
    return printed


@contextmanager
def finished(
    program: str | Program | type[Program],
    inputs: Sequence[str],
    output: str | None,
    parameters: Mapping[str, Any],
    options: Options,
    progress: Progress,
    report: Path | None,
) -> Iterator[Ended]:
    """A job that has succeeded, or was detached. Meanwhile `print` goes to standard error."""
    stdout = sys.stdout
    if report:
        _check_report_path(report, inputs)
    # The user's module runs here too, and what it prints is no part of the output.
    with (
        redirect_stdout(sys.stderr),
        submit(program, list(inputs) or None, output, parameters, options, progress) as ended,
    ):
        if ended.record["state"] == "running":
            print(ended.record["handle"], file=stdout)
        else:
            if report:
                report.write_text(strict_json(report_of(ended.record)), encoding="utf-8")
            ended.raise_unless_succeeded()
        yield ended


def _check_report_path(report: Path, inputs: Sequence[str]) -> None:
    if report.exists() and any(os.path.exists(path) and report.samefile(path) for path in inputs):
        raise InputError(f"--report {report} would overwrite the input")
    if not report.parent.is_dir() or not os.access(report if report.exists() else report.parent, os.W_OK):
        raise InputError(f"--report {report} cannot be written: {report.parent} must be a writable directory")


def print_tables(tables: Iterable[Any], plan: OutputPlan, stdout: Any) -> None:
    try:
        for index, table in enumerate(tables):
            write_table(plan, stdout.buffer, table, header=index == 0)
        stdout.flush()
    except BrokenPipeError:  # `| head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())


def _show_ending(ended: Ended, output: str | None, progress: Progress) -> None:
    report = ended.record["report"]
    progress.tell(summarize(report, ended.seconds))
    if groups := tell_groups(report):
        progress.tell(groups)
    for heading, values in ("aggregators", shown_aggregators(report)), ("counters", report.get("counters") or {}):
        if figures := [f"{name}={value}" for name, value in values.items()]:
            line = f"{heading}: {', '.join(figures)}"
            progress.tell(line if len(line) <= 300 else f"{line[:300]}... (--report has the rest)")
    if output is not None:
        progress.tell(f"output: {ended.job.output['uri']}")
