"""What a task asks of the system about memory. Holding a task to `--memory` is its supervisor's business."""

from __future__ import annotations

import ctypes
import functools
import re
import time
from contextlib import suppress
from pathlib import Path

UNCHECKED_BYTES = 32 << 20  # asking the system costs more than a small superstep
_LARGE_BYTES = 1 << 30
_TRUSTED_SECONDS = 0.2  # asking hands the GIL about
EXHAUSTED_STATUS = 112  # with which a task exits if it has too little memory left to say so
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


def is_large() -> bool:
    """Until this process holds a gigabyte, time is worth more than memory."""
    return _resident_bytes(time.monotonic() // _TRUSTED_SECONDS) > _LARGE_BYTES


@functools.lru_cache(1)
def _resident_bytes(moment: float) -> int:
    import psutil

    return psutil.Process().memory_info().rss


def free_bytes() -> int:
    """What can still be allocated without swapping, under a container's limit too."""
    import psutil

    free = psutil.virtual_memory().available
    try:
        usage = dict(line.split() for line in (_GROUP / "memory.stat").read_text().splitlines())
        return min(free, int((_GROUP / "memory.max").read_text()) - int(usage["anon"]))
    except (OSError, ValueError, KeyError):  # no cgroup, or "max"
        return free


def kernel_kills() -> int:
    """How many processes the kernel has killed for memory: in this one's cgroup, or else on the machine."""
    counters = []
    with suppress(OSError):
        groups = Path("/proc/self/cgroup").read_text()
        for line, root, name in ((r"\d+:memory", _GROUP / "memory", "oom_control"), ("0:", _GROUP, "events")):
            if group := re.search(rf"(?m)^{line}:/(.*)", groups):
                counters.append(root / group[1] / f"memory.{name}")
    for counter in (*counters, Path("/proc/vmstat")):
        with suppress(OSError):
            if count := re.search(r"(?m)^oom_kill (\d+)", counter.read_text()):
                return int(count[1])
    return 0


def volunteer() -> None:
    """Have the kernel kill this process before its parent, which can then tell the user why."""
    with suppress(OSError, ValueError):
        score = Path("/proc/self/oom_score_adj")
        score.write_text(str(min(1000, int(score.read_text()) + 200)))
