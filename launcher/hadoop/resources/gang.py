"""The containers that a job asks of YARN, and whether it can ever have them."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass

from giraphy.errors import InputError
from giraphy.job import Job
from launcher.hadoop.resources.capacity import Capacity, Size
from launcher.hadoop.site import Site

BESIDE_TASK_MB = 384  # streaming's relay JVM, and the task's supervisor
OWN_ZOOKEEPER_MB = 256
JAVA_CLIENT_MB = 512  # a JVM in the supervisor, and one in the task
FALLBACK_MB = 384  # for the two JVMs that start if hdfs-native fails. A small container has less to spare
# YARN allows 2.1 times a container's size in address space, of which the three processes map over 2 GB when idle.
SMALLEST_CONTAINER_MB = 1536
MEMORY_PER_INPUT_BYTE = 8
PACKING_RATIO = 4
_PACKED = re.compile(r"\.(gz|bz2|zst|xz|parquet)$")
FAILURES_TO_SHUN_A_NODE = 3
MEMORY, CORES = "mapreduce.map.memory.mb", "mapreduce.map.cpu.vcores"


@dataclass(frozen=True)
class Gang:
    tasks: int
    container: Size
    task_bytes: int  # what of a container is left for the task
    queue: str  # the one asked for: the scheduler may choose another
    spare_nodes: tuple[int, int] | None  # how many the gang can do without, and of how many
    is_checked: bool

    @classmethod
    def plan(cls, job: Job, site: Site, given: dict[str, str], capacity: Capacity) -> Gang:
        beside = BESIDE_TASK_MB + (0 if job.zookeeper else OWN_ZOOKEEPER_MB)
        beside += 0 if job.hdfs_client == "native" else JAVA_CLIENT_MB
        fallback = FALLBACK_MB if job.hdfs_client == "native" else 0
        queue = site.get("mapreduce.job.queuename", "default")
        largest, ample = capacity.largest_megabytes, capacity.largest_to_ask(queue)
        smallest = SMALLEST_CONTAINER_MB + beside - BESIDE_TASK_MB
        if _is_final(site, MEMORY):
            size = site.number(MEMORY, smallest)
            if size < max(2 * beside, ((job.memory or 0) >> 20) + beside):
                raise InputError(
                    f"the site has made {MEMORY} final at {size} MB, of which {beside} MB go to what runs beside a "
                    "task: lower --memory, or ask the administrator for larger containers"
                )
        elif MEMORY in given:
            size = site.number(MEMORY, smallest)
        elif job.memory:
            size = max(smallest, (job.memory >> 20) + beside)
            size = max(size, min((job.memory >> 20) + beside + fallback, largest or sys.maxsize))
        else:
            size = smallest + (MEMORY_PER_INPUT_BYTE * _input_bytes(job) // job.workers >> 20)
            size = min(size, ample.megabytes if ample.megabytes >= 2 * beside else largest or smallest)
        if largest and size > largest:
            raise InputError(
                f"each task needs a container of {size} MB, and YARN grants at most {largest} MB: "
                "lower --memory, and raise --workers"
            )
        if size < 2 * beside:
            raise InputError(f"containers of {size} MB are too small: give them at least {smallest} MB")
        size = min(capacity.rounded(size), ample.megabytes if size <= ample.megabytes else largest or size)
        cores = min(job.threads, ample.cores)
        if CORES in given or _is_final(site, CORES):
            cores = site.number(CORES, cores)
        container, tasks = Size(size, cores), job.workers + 1
        is_checked = site.get("giraphy.check.capacity") != "false"
        spare_nodes = capacity.spare_nodes(container, tasks) if is_checked else None
        left = max(size - beside - fallback, (size - beside) // 2)
        return cls(tasks, container, job.memory or left << 20, queue, spare_nodes, is_checked)

    @property
    def failures_of_bad_nodes(self) -> int:
        """How many mappers may fail to start before two bad nodes no longer explain it."""
        spare = self.spare_nodes[0] if self.spare_nodes else 1
        return min(spare, 2) * (self.tasks + FAILURES_TO_SHUN_A_NODE)

    def check_cluster(self, capacity: Capacity) -> str | None:
        """Refuse a gang that the nodes can never hold. Gives a warning if it must wait."""
        self._require(capacity.in_cluster(self.container), "the cluster", "")
        if (free := capacity.in_cluster(self.container, now=True)) is not None and free < self.tasks:
            return f"{self._needs()}, and {free} are free now: it may have to wait"
        return None

    def check_queue(self, capacity: Capacity, queue: str) -> None:
        """Refuse a gang that this queue can never hold."""
        place = f"the queue {queue.removeprefix('root.')!r}"
        self._require(capacity.in_queue(self.container, queue), place, ", or choose another --queue")

    def _needs(self) -> str:
        megabytes, cores = self.container
        return f"the job needs {self.tasks} containers of {megabytes} MB{f' and {cores} vcores' * (cores > 1)} at once"

    def _require(self, room: int | None, place: str, or_else: str) -> None:
        if self.is_checked and room is not None and room < self.tasks:
            raise InputError(
                f"{self._needs()}, and {place} can hold {room}: lower --workers, --threads or --memory{or_else}. "
                "On a cluster that grows on demand, give -D giraphy.check.capacity=false"
            )


def _is_final(site: Site, name: str) -> bool:
    return (site.final(name) or "").isdigit()


def _input_bytes(job: Job) -> int:
    """Roughly, once unpacked."""
    if not job.input or "splits" not in job.input:
        return int((job.input or {}).get("size", 0))
    from hdfs_io.inputs import InputPlan
    from hdfs_io.layout import BYTES_IN_A_ROW

    if (plan := InputPlan.from_json(job.input)).prepared:
        return max(plan.size, plan.prepared.edges * BYTES_IN_A_ROW)
    pieces = (piece for split in plan.splits for piece in split.pieces)
    return sum((piece.end - piece.start) * (PACKING_RATIO if _PACKED.search(piece.uri) else 1) for piece in pieces)
