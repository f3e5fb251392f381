"""`giraphy job`: the jobs on the cluster, detached or not."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from giraphy.submit.progress import Progress, describe, summarize
from launcher.runner_options import HDFS_CLIENT, PROPERTIES, STAGING

if TYPE_CHECKING:
    from launcher.hadoop.client.managing import ClusterJob

_COMMON = [STAGING, PROPERTIES, HDFS_CLIENT, click.Option(["--json", "as_json"], is_flag=True, help="Print JSON.")]


@click.group()
def job() -> None:
    """List, follow and end your jobs on the cluster."""


@job.command("list", params=[*_COMMON])
def list_jobs(as_json: bool, **flags: Any) -> None:
    """List your jobs, the oldest first."""
    from launcher.hadoop import HadoopRunner
    from launcher.hadoop.client.managing import ClusterJob

    summaries = [found.summary() for found in ClusterJob.all(HadoopRunner(**flags))]
    if as_json:
        return click.echo(json.dumps(summaries, indent=1))
    columns = ("id", "state", "application", "name")
    rows = [
        [name.upper() for name in columns],
        *([_plain(each[name] or "-") for name in columns] for each in summaries),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _on_one_job(action: Callable[[ClusterJob, bool], int | None]) -> click.Command:
    def callback(job_id: str, as_json: bool, **flags: Any) -> int | None:
        from launcher.hadoop import HadoopRunner
        from launcher.hadoop.client.managing import ClusterJob

        return action(ClusterJob.find(HadoopRunner(**flags), job_id), as_json)

    params = [click.Argument(["job_id"], metavar="ID"), *_COMMON]
    return job.command(action.__name__, params=params, help=action.__doc__)(callback)


@_on_one_job
def status(found: ClusterJob, as_json: bool) -> None:
    """Show how a job is doing, and the address of its page."""
    summary = found.summary()
    if summary["state"] == "running":
        progress = found.progress()
        summary |= {name: value for name, value in progress.items() if not name.startswith("notes")}
        summary["progress"] = describe(progress)
    _show(summary, as_json)


@_on_one_job
def wait(found: ClusterJob, as_json: bool) -> int:
    """Follow a job to its end; exit with 0 only if it succeeded. Ctrl-C leaves it running."""
    with (progress := Progress()).following(found.job):
        record = found.wait(progress.show)
    if record["state"] == "succeeded":
        progress.tell(summarize(record["report"]))
    _show(found.summary(), as_json)
    return int(record["state"] != "succeeded")


@_on_one_job
def logs(found: ClusterJob, as_json: bool) -> None:
    """Print what the job's tasks printed: the last megabyte of each."""
    if as_json:
        return click.echo(json.dumps(dict(found.logs()), indent=1))
    for task, text in found.logs():
        click.echo(f"==> {task} <==\n{text}")


@_on_one_job
def kill(found: ClusterJob, as_json: bool) -> None:
    """End a job now."""
    found.kill()
    _show(found.summary(), as_json)


@_on_one_job
def stop(found: ClusterJob, as_json: bool) -> int:
    """End a job after a checkpoint, from which `giraphy run --resume` continues."""
    record = found.stop(Progress(quiet=True).show)
    _show(found.summary(), as_json)
    return int(record["state"] == "failed")


def _show(summary: dict[str, Any], as_json: bool) -> None:
    if as_json:
        return click.echo(json.dumps(summary, indent=1))
    for name in ("id", "name", "state", "progress", "page", "application", "output", "error"):
        if value := summary.get(name):
            click.echo(f"{name:13}{value if name == 'error' else _plain(value)}")


def _plain(text: str) -> str:
    return text if text.isprintable() else repr(text)
