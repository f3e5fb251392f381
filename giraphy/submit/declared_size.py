"""Refuses a header that declares more vertices than the job could hold, before anything starts to make them."""

from __future__ import annotations

import os

from giraphy.errors import InputError
from giraphy.job import Job
from hdfs_io.inputs import InputPlan
from hdfs_io.locations import locate

VERTEX_BYTES = 40  # at the least: a key, its place in the index, a degree, the start of its edges and a value
MOST_IN_A_PARTITION = 2**31


def check_declared_size(job: Job, is_local: bool) -> None:
    """Under --memory partitions wait on disk, so only one has to fit. Without it, the machine must hold them all."""
    if not job.input or not any(layout.get("vertex_count") for layout in job.input.get("layouts", ())):
        return
    plan = InputPlan.from_json(job.input)
    count, index = max((layout.vertex_count or 0, index) for index, layout in enumerate(plan.layouts))
    limits = [MOST_IN_A_PARTITION * job.partitions]
    if job.memory:
        limits.append(job.memory // VERTEX_BYTES * job.partitions)
    if is_local:
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        limits.append(machine // VERTEX_BYTES * (job.partitions if job.memory else 1))
    if count > min(limits):
        pieces = (piece for split in plan.splits for piece in split.pieces)
        uri = next(piece.uri for piece in pieces if piece.layout == index or plan.prepared)
        raise InputError(
            f"{locate(uri, job.hdfs_client)}: the header declares {count:,} vertices, and at most {min(limits):,} "
            "could fit in this job's memory. Mend the header, or raise --memory, --workers and --partitions"
        )
