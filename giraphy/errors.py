"""The two ways in which a job goes wrong: InputError (exit status 2) and JobError (exit status 1)."""

import errno
import re
import resource
from collections.abc import Iterator
from contextlib import contextmanager

from hdfs_io.errors import InputError

__all__ = ["InputError", "JobError", "ProgramError"]

# How NumPy, Arrow, the codecs and the loader put it, where they raise no MemoryError.
_NO_MEMORY = r"array is too big|bad_alloc|[mr]e?alloc of size \d+ failed|Cannot allocate memory|Allocation error"
_NO_ADDRESSES = r"can't start new thread|Failed to launch worker thread|failed to map segment|Could not find/load"


class JobError(RuntimeError):
    """The job failed. The message is meant for the user, whole."""


class ProgramError(JobError):
    """The user's code raised. The message holds its traceback and where the job was; trying again cannot help."""


class OutOfMemory(JobError, MemoryError):
    """The client ran out."""


def shortage_in(error: BaseException | None) -> BaseException | None:
    """The failure to get memory that led to this error, whatever a library or a handler has made of it since."""
    is_capped = resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
    signs = f"{_NO_MEMORY}|{_NO_ADDRESSES}" if is_capped else _NO_MEMORY
    seen = set()
    while isinstance(error, Exception) and id(error) not in seen:
        if isinstance(error, MemoryError) or isinstance(error, OSError) and error.errno == errno.ENOMEM:
            return error
        quotes_the_user = isinstance(error, InputError | JobError)
        if not quotes_the_user and re.search(signs, " ".join(text for text in error.args if isinstance(text, str))):
            return error
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return None


def out_of_memory(who: str, shortage: BaseException, advice: str = "raise --memory or --workers") -> str:
    detail = str(shortage).partition("\n")[0][:200]
    return f"{who} ran out of memory: {advice}" + (f" ({detail})" if detail else "")


@contextmanager
def explaining_shortage() -> Iterator[None]:
    """Around what the client does."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OutOfMemory) or not (shortage := shortage_in(error)):
            raise
        advice = "--memory is for the tasks alone, so keep a large graph in files, and its result in an -o directory"
        raise OutOfMemory(out_of_memory("the client", shortage, advice)) from None
