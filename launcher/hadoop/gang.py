"""The containers that a job asks of YARN, and the properties that make Hadoop run them all at once."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass

from giraphy.errors import InputError
from giraphy.job import Job
from launcher.hadoop.site import Site
from launcher.hadoop.yarn import Yarn

BESIDE_TASK_MB = 384  # streaming's relay JVM, and the task's supervisor
OWN_ZOOKEEPER_MB = 256
JAVA_CLIENT_MB = 512  # a JVM in the supervisor, and one in the task
# YARN allows 2.1 times a container's size in address space, of which the three processes map over 2 GB when idle.
SMALLEST_CONTAINER_MB = 1536
MEMORY_PER_INPUT_BYTE = 8
PACKING_RATIO = 4
_PACKED = re.compile(r"\.(gz|bz2|zst|xz|parquet)$")
LEAN_JVM = (
    "-XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData -XX:CompressedClassSpaceSize=64m"
    " -XX:ReservedCodeCacheSize=32m"
)
# Any other value stalls the gang or starts a task twice.
REQUIRED = {
    "mapreduce.job.reduces": "0",
    "mapreduce.map.speculative": "false",
    "mapreduce.job.ubertask.enable": "false",
    "mapreduce.job.running.map.limit": "0",
    "mapreduce.input.lineinputformat.linespermap": "1",
}


@dataclass(frozen=True)
class Gang:
    tasks: int
    container_mb: int
    task_bytes: int  # what of a container is left for the task
    queue: str

    @classmethod
    def plan(cls, job: Job, site: Site, given: dict[str, str]) -> Gang:
        beside = BESIDE_TASK_MB + (0 if job.zookeeper else OWN_ZOOKEEPER_MB)
        beside += 0 if job.hdfs_client == "native" else JAVA_CLIENT_MB
        largest = site.number("yarn.scheduler.maximum-allocation-mb", 8192)
        smallest = SMALLEST_CONTAINER_MB + beside - BESIDE_TASK_MB
        if "mapreduce.map.memory.mb" in given:
            size = site.number("mapreduce.map.memory.mb", smallest)
        elif job.memory:
            size = max(smallest, (job.memory >> 20) + beside)
        else:
            size = min(largest, smallest + (MEMORY_PER_INPUT_BYTE * _input_bytes(job) // job.workers >> 20))
        if size > largest:
            raise InputError(
                f"each task needs a container of {size} MB, and YARN grants at most {largest} MB: "
                "lower --memory, and raise --workers"
            )
        if size < 2 * beside:
            raise InputError(f"containers of {size} MB are too small: give them at least {smallest} MB")
        size = min(largest, Yarn(site).rounded(size))
        queue = site.get("mapreduce.job.queuename", "default")
        return cls(job.workers + 1, size, job.memory or (size - beside) << 20, queue)

    def check_room(self, yarn: Yarn) -> str | None:
        """Refuse a gang that can never start. Gives a warning if it must wait."""
        if (room := yarn.room(self.queue, self.container_mb)) is None:
            return None
        needed = f"the job needs {self.tasks} containers of {self.container_mb} MB at once"
        if room.at_most < self.tasks:
            raise InputError(
                f"{needed}, and {room.limit} can hold {room.at_most}: lower --workers or --memory, or choose another "
                "--queue. On a cluster that grows on demand, give -D giraphy.check.capacity=false"
            )
        return f"{needed}, and {room.now} are free now: it may have to wait" if room.now < self.tasks else None

    def properties(self, job: Job, site: Site, given: dict[str, str]) -> dict[str, str]:
        for name, value in REQUIRED.items():
            if given.get(name, value) != value:
                raise InputError(f"-D {name}={given[name]} cannot be: all tasks must run at once, and each only once")
        master_jvm = site.get("yarn.app.mapreduce.am.command-opts", "-Xmx1024m")
        tuned = {
            # Hadoop expands ${...} in any property.
            "mapreduce.job.name": re.sub(r"[^\w .,:+=/@()-]", "_", job.name)[:100],
            "mapreduce.job.tags": f"giraphy,{job.id}",
            "mapreduce.map.memory.mb": self.container_mb,
            "mapreduce.map.cpu.vcores": min(job.threads, site.number("yarn.scheduler.maximum-allocation-vcores", 4)),
            "mapreduce.map.java.opts": f"-Xmx96m {LEAN_JVM}",
            "mapreduce.map.maxattempts": job.max_restarts + 2,  # the master gives up first, and says why
            "mapreduce.job.hdfs-servers": ",".join(_file_systems(job, site)),  # for their delegation tokens
            "yarn.app.mapreduce.am.job.node-blacklisting.enable": "false",  # the gang might not fit on the rest
            "stream.jobconf.truncate.limit": 20_000,  # every property becomes an environment variable
            # The rest shortens the start and the end.
            "yarn.app.mapreduce.am.command-opts": f"{master_jvm} -XX:TieredStopAtLevel=1",
            "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": 200,
            "mapreduce.client.progressmonitor.pollinterval": 200,
            "mapreduce.job.committer.setup.cleanup.needed": "false",
        }
        return {name: str(value) for name, value in tuned.items()} | given | REQUIRED


def _input_bytes(job: Job) -> int:
    """Roughly, once unpacked."""
    if not job.input or "splits" not in job.input:
        return int((job.input or {}).get("size", 0))
    from hdfs_io.inputs import InputPlan

    pieces = (piece for split in InputPlan.from_json(job.input).splits for piece in split.pieces)
    return sum((piece.end - piece.start) * (PACKING_RATIO if _PACKED.search(piece.uri) else 1) for piece in pieces)


def _file_systems(job: Job, site: Site) -> list[str]:
    """Hadoop fetches tokens only for the paths that it is told of, and it never sees the graph's."""
    paths = json.dumps([job.input, job.output["uri"], job.checkpoint_dir, job.directory])
    named = site.get("mapreduce.job.hdfs-servers", site.file_system).split(",")
    return sorted({*named, *re.findall(r'(?<=")(?:hdfs|viewfs)://[\w.:-]+', paths)})
