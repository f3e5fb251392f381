"""`giraphy report`."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

import click

from giraphy.errors import InputError
from giraphy.page.document import render_page
from giraphy.page.report_file import parse_report
from hdfs_io.locations import Location, locate


@click.command()
@click.argument("source")
@click.option("-o", "--output", metavar="FILE", help="Where the page goes; - is standard output. Default: NAME.html.")
@click.option("-r", "--runner", default="hadoop", metavar="NAME", help="The runner that ran the job with this id.")
def report(source: str, output: str | None, runner: str) -> None:
    """Write the page of a finished or failed job as one HTML file.

    SOURCE is the file that `giraphy run --report` wrote, a job's directory, or the id of a job on the cluster.
    """
    stored = _find(source, runner)
    figures = parse_report(stored.read_bytes(), stored.uri)
    try:
        page = render_page(figures).encode(errors="replace")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{stored.uri} is not a report as Giraphy writes them: {error!r}") from None
    if output == "-":
        sys.stdout.buffer.write(page)
        return
    target = Path(output or f"{Path(source).stem}.html")
    if os.path.realpath(target) == os.path.realpath(stored.uri):
        raise InputError(f"the page would overwrite {source}: name another file with -o")
    try:
        target.write_bytes(page)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    click.echo(target)


def _find(source: str, runner: str) -> Location:
    found = locate(source)
    if not found.exists() and re.fullmatch(r"\d{8}-\d{6}-[0-9a-f]+", source):
        from giraphy.submit.pipeline import find_runner

        found = locate(find_runner(runner, {}).job_directory(source))
    if found.is_dir():
        if not (found := found / "record.json").exists():
            raise InputError(
                f"{found.parent.uri} is not the directory of a job that has ended on the cluster. "
                "For a local job, give the file that `giraphy run --report FILE` wrote"
            )
    elif not found.exists():
        raise InputError(f"{found.uri} does not exist")
    return found
