"""The two ways in which a job goes wrong: InputError (exit status 2) and JobError (exit status 1)."""

from hdfs_io.errors import InputError

__all__ = ["InputError", "JobError", "ProgramError"]


class JobError(RuntimeError):
    """The job failed. The message is meant for the user, whole."""


class ProgramError(JobError):
    """The user's code raised. The message holds its traceback and where the job was; trying again cannot help."""
