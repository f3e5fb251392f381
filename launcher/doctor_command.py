"""`giraphy doctor`."""

from __future__ import annotations

from typing import Any

import click

from launcher.runner_options import CLUSTER_OPTIONS, HDFS_CLIENT


@click.command(params=[*CLUSTER_OPTIONS, HDFS_CLIENT])
@click.option("--zookeeper", metavar="HOSTS", help="The ensemble. Default: as for `giraphy run`.")
@click.option("--ports", metavar="LOW-HIGH", help="The only ports that the trial job listens on.")
@click.option("-w", "--workers", type=click.IntRange(min=1), default=2, metavar="N", help="For the trial job.")
@click.option("--no-job", is_flag=True, help="Leave out the trial job.")
def doctor(zookeeper: str | None, ports: str | None, workers: int, no_job: bool, **flags: Any) -> int:
    """Check that this machine can run jobs on its Hadoop cluster."""
    from launcher.hadoop.doctor import Doctor

    status = 0
    given = {name: value for name, value in flags.items() if value}
    for finding in Doctor(given, zookeeper, ports, workers).examine(not no_job):
        click.echo(f"{finding.verdict:8}{finding.check}: {finding.detail}")
        status |= finding.verdict == "failed"
    return status
