"""What the model asks of the system about memory. Holding a task to `--memory` is its supervisor's business."""

from __future__ import annotations

import ctypes
from pathlib import Path

from giraphy.errors import ProgramError

UNCHECKED_BYTES = 32 << 20  # asking the system costs more than a small superstep
_GROUP = Path("/sys/fs/cgroup")


def release(size: int) -> None:
    """About `size` bytes have been freed in small pieces, which glibc would keep and not use for large arrays."""
    if size > UNCHECKED_BYTES // 8 and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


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
    """Stop a program whose messages explode, before the system kills this process or another.

    One partition's are about to take `size` more bytes, and will be copied once on their way.
    """
    if size > UNCHECKED_BYTES and 2 * size > (free := free_bytes()):
        raise ProgramError(
            f"{title} ran out of memory in superstep {superstep}: one partition's messages need {2 * size >> 20:,} MB "
            f"more, and {free >> 20:,} MB are free. Send fewer or give it a combiner; or raise --partitions and set "
            "--memory, so that messages wait on disk"
        )
