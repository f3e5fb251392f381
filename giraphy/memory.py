"""What a task asks of the system about memory. Holding a task to `--memory` is its supervisor's business."""

from __future__ import annotations

import ctypes
from pathlib import Path

UNCHECKED_BYTES = 32 << 20  # asking the system costs more than a small superstep
_GROUP = Path("/sys/fs/cgroup")
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def trim() -> None:
    """glibc keeps freed memory for later, where it counts against the budget and is of no use for large arrays."""
    if _malloc_trim:
        _malloc_trim(0)


def release(size: int) -> None:
    """About `size` bytes have been freed in small pieces."""
    if size > UNCHECKED_BYTES // 8:
        trim()


def free_bytes() -> int:
    """What can still be allocated without swapping, under a container's limit too."""
    import psutil

    free = psutil.virtual_memory().available
    try:
        usage = dict(line.split() for line in (_GROUP / "memory.stat").read_text().splitlines())
        return min(free, int((_GROUP / "memory.max").read_text()) - int(usage["anon"]))
    except (OSError, ValueError, KeyError):  # no cgroup, or "max"
        return free
