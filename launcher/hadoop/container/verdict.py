"""Lets a mapper have Hadoop fail its job at once, rather than after all the attempts that a long job may need."""

from __future__ import annotations

import contextlib
import os
import re

from giraphy.errors import InputError
from hdfs_io.locations import locate


def fail_on_yarn(hdfs_client: str) -> int:
    """The status to exit with, for a mapper whose job has a record that is not of success.

    A task has no credentials with which to kill its application. But the ApplicationMaster begins its commit by
    creating a file in Hadoop's directory for the job, and fails the job if it cannot. With a directory in that place,
    the mappers exit with 0 and are not retried. The other name tells a later ApplicationMaster the same.
    """
    with contextlib.suppress(OSError, InputError, KeyError):
        directory = os.environ["mapreduce_job_dir"]  # noqa: SIM112
        if directory.startswith("/"):
            directory = re.sub(r"(?<=//)([^/]*)/.*", r"\1", os.environ["fs_defaultFS"]) + directory  # noqa: SIM112
        if (hadoops := locate(directory, hdfs_client)).exists():
            for name in ("COMMIT_FAIL", "COMMIT_STARTED"):
                (hadoops / name).mkdirs()
            return 0
    return 1
