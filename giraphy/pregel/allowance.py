"""Stopping a program whose messages explode, before the system kills this process or another.

Under `--memory` the task's supervisor holds the process to that figure. This is for the machine's own limit.
"""

from __future__ import annotations

from pathlib import Path

from giraphy.errors import ProgramError

UNCHECKED_BYTES = 32 << 20  # asking the system costs more than a small superstep
_GROUP = Path("/sys/fs/cgroup")


def free_bytes() -> int:
    """What can still be allocated without swapping, under a container's limit too."""
    import psutil

    free = psutil.virtual_memory().available
    try:
        usage = dict(line.split() for line in (_GROUP / "memory.stat").read_text().splitlines())
        return min(free, int((_GROUP / "memory.max").read_text()) - int(usage["anon"]))
    except (OSError, ValueError, KeyError):  # no cgroup, or "max"
        return free


def afford(size: int, title: str, superstep: int) -> None:
    """Raise unless one partition's messages may take `size` more bytes. They are copied once on their way."""
    if size > UNCHECKED_BYTES and 2 * size > (free := free_bytes()):
        raise ProgramError(
            f"{title} ran out of memory in superstep {superstep}: one partition's messages need {2 * size >> 20:,} MB "
            f"more, and {free >> 20:,} MB are free. Send fewer or give it a combiner; or raise --partitions and set "
            "--memory, so that messages wait on disk"
        )
