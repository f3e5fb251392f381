"""Each run of the command that --dry-run printed is a job of its own, on the input as it is at that time."""

from __future__ import annotations

import secrets
from dataclasses import replace
from typing import Any

from giraphy.errors import InputError
from giraphy.job import Job
from giraphy.submit import sizing
from hdfs_io.locations import locate
from launcher.hadoop.meeting.job_files import JobFiles


def run_of(staged: Job, application: str) -> Job:
    suffix = application.removeprefix("application").replace("_", "-")
    options = staged.runner_options | {"dry_run": False}
    return replace(staged, id=staged.id + suffix, directory=staged.directory + suffix, runner_options=options)


def begin_run(job: Job, application: str) -> None:
    """On the first mapper, which does here what a client would have done. The others wait for `job.json`."""
    files = JobFiles.of(job)
    files.directory.mkdirs(private=True)
    files.publish("application", application.encode())
    files.publish("secret", secrets.token_bytes(32))
    try:
        if (output := locate(job.output["uri"], job.hdfs_client)).exists():
            raise InputError(f"the output {output.uri} already exists: move it away before each run")
        job = replace(job, input=_planned_anew(job))
    except InputError as error:
        files.fail(job, str(error))
    files.publish_job(job)


def _planned_anew(job: Job) -> dict[str, Any] | None:
    from hdfs_io.datasets import plan_table
    from hdfs_io.inputs import ReadOptions, plan_input

    if not (job.input and (request := job.input.get("request"))):
        return job.input
    options = ReadOptions(**request["reading"])
    if "splits" not in job.input:
        return plan_table(request["uris"], options, job.hdfs_client)
    plan = plan_input(request["uris"], options, 1, job.hdfs_client)
    return plan.resplit(sizing.Shape(job.workers, job.threads, job.partitions).splits(plan.size)).to_json()
