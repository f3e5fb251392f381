"""Workers, threads and partitions for a job whose user named none."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import NamedTuple

from giraphy.rounds import ROWS_IN_A_BLOCK
from hdfs_io.layout import BYTES_IN_A_ROW

MIB = 2**20
# Sums of floats depend on the partition count, so small jobs all get one that 1, 2 and 3 workers or threads divide.
USUAL_PARTITIONS = 6
LARGE_INPUT = 64 * MIB
INPUT_PER_PARTITION = 128 * MIB
INPUT_PER_CLUSTER_WORKER = 512 * MIB
INPUT_PER_SPLIT = 64 * MIB
SMALLEST_TASK = 48 * MIB  # Python with NumPy and Arrow, before any data
LOADED_TASK = 160 * MIB  # with the parser, the compiled code and their buffers
MOST_DEFAULT_WORKERS = 64
MOST_DEFAULT_PARTITIONS = 256  # each trades a block with every other
LARGEST_PARTITION = 4096 * MIB  # of input; it keeps a partition far from the two billion ids that it can number
PARTITIONS_IN_MEMORY = 4  # under --memory, this many for each thread should fit at once


class Shape(NamedTuple):
    workers: int
    threads: int
    partitions: int

    def splits(self, size: int) -> int:
        """Enough to keep every thread loading to the end, if each still holds a block's worth for every partition."""
        batch = self.partitions * ROWS_IN_A_BLOCK * BYTES_IN_A_ROW
        return max(2 * self.workers * self.threads, math.ceil(size / max(INPUT_PER_SPLIT, batch)))


def usable_cores() -> int:
    """The cores that this process may use, under a container's quota too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no cgroup, or "max"
        return cores


def most_local_workers() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // SMALLEST_TASK


def graph_shape(
    size: int,
    cores: int | None,
    workers: int | None = None,
    threads: int | None = None,
    partitions: int | None = None,
    memory: int | None = None,
) -> Shape:
    """The shape of a vertex program's job on `size` bytes. `cores` are this machine's, or None for a cluster."""
    large = size >= LARGE_INPUT
    if workers is None:  # on one machine threads beat processes: their messages are not copied
        wanted = 1 if cores else max(1, math.ceil(size / INPUT_PER_CLUSTER_WORKER))
        workers = min(wanted, partitions or wanted, MOST_DEFAULT_WORKERS)
    offered = threads or (max(1, cores // workers) if cores else 1 + large)
    if partitions is None:
        slots = workers * offered if large else workers
        wanted = math.ceil(size / INPUT_PER_PARTITION)
        if memory:
            room = max(memory - LOADED_TASK, memory // 4)
            wanted = max(wanted, math.ceil(PARTITIONS_IN_MEMORY * offered * size / room))
        wanted = min(wanted, max(MOST_DEFAULT_PARTITIONS, math.ceil(size / LARGEST_PARTITION)))
        partitions = max(USUAL_PARTITIONS, wanted, slots)
        if large or workers > 3:
            partitions = math.ceil(partitions / slots) * slots
    return Shape(workers, threads or min(offered, math.ceil(partitions / workers)), partitions)


def peer_shape(workers: int | None, threads: int | None, partitions: int | None, usual: int = 1) -> Shape:
    """A peer is a partition, and each worker runs one unless told otherwise."""
    return Shape(workers or 1, threads or 1, partitions or max(workers or 1, usual))
