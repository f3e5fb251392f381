"""The containers that a job asks of YARN, and the properties that make Hadoop run them all at once."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass

from giraphy.errors import InputError
from giraphy.job import Job
from launcher.hadoop.capacity import Capacity, Size
from launcher.hadoop.site import Site

BESIDE_TASK_MB = 384  # streaming's relay JVM, and the task's supervisor
OWN_ZOOKEEPER_MB = 256
JAVA_CLIENT_MB = 512  # a JVM in the supervisor, and one in the task
# YARN allows 2.1 times a container's size in address space, of which the three processes map over 2 GB when idle.
SMALLEST_CONTAINER_MB = 1536
MEMORY_PER_INPUT_BYTE = 8
PACKING_RATIO = 4
_PACKED = re.compile(r"\.(gz|bz2|zst|xz|parquet)$")
# This picks the serial collector only where the site has chosen none: a JVM that is given two does not start.
LEAN_JVM = (
    "-Xms16m -XX:+NeverActAsServerClassMachine -XX:TieredStopAtLevel=1 -XX:-UsePerfData"
    " -XX:CompressedClassSpaceSize=64m -XX:ReservedCodeCacheSize=32m"
)
# The job keeps its own allowance of restarts. This bounds only a mapper that cannot start, with no client to see it.
ATTEMPTS = 100
FAILURES_TO_SHUN_A_NODE = 3
SILENT_SECONDS = 60  # after which a mapper is replaced, where YARN would take ten minutes to miss its machine
SLOWEST_LOCALIZING = 4 << 20  # bytes a second: fetching its archives counts as a mapper's silence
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
    container: Size
    task_bytes: int  # what of a container is left for the task
    queue: str  # the one asked for: the scheduler may choose another
    spare_nodes: tuple[int, int] | None  # how many the gang can do without, and of how many
    is_checked: bool

    @classmethod
    def plan(cls, job: Job, site: Site, given: dict[str, str], capacity: Capacity) -> Gang:
        beside = BESIDE_TASK_MB + (0 if job.zookeeper else OWN_ZOOKEEPER_MB)
        beside += 0 if job.hdfs_client == "native" else JAVA_CLIENT_MB
        queue = site.get("mapreduce.job.queuename") or site.get("mapred.job.queue.name", "default")
        largest, ample = capacity.largest_megabytes, capacity.largest_to_ask(queue)
        smallest = SMALLEST_CONTAINER_MB + beside - BESIDE_TASK_MB
        if "mapreduce.map.memory.mb" in given:
            size = site.number("mapreduce.map.memory.mb", smallest)
        elif job.memory:
            size = max(smallest, (job.memory >> 20) + beside)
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
        if "mapreduce.map.cpu.vcores" in given:
            cores = site.number("mapreduce.map.cpu.vcores", cores)
        container, tasks = Size(size, cores), job.workers + 1
        is_checked = site.get("giraphy.check.capacity") != "false"
        spare_nodes = capacity.spare_nodes(container, tasks) if is_checked else None
        return cls(tasks, container, job.memory or (size - beside) << 20, queue, spare_nodes, is_checked)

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

    def properties(self, job: Job, site: Site, given: dict[str, str], archive_bytes: int | None) -> dict[str, str]:
        master_jvm = site.get("yarn.app.mapreduce.am.command-opts", "-Xmx1024m")
        tuned = {
            # Hadoop expands ${...} in any property.
            "mapreduce.job.name": re.sub(r"[^\w .,:+=/@()-]", "_", job.name)[:100],
            "mapreduce.map.memory.mb": self.container.megabytes,
            "mapreduce.map.cpu.vcores": self.container.cores,
            "mapreduce.job.hdfs-servers": ",".join(_file_systems(job, site)),  # for their delegation tokens
            "stream.jobconf.truncate.limit": 20_000,  # every property becomes an environment variable
            **_relay_jvm(site),
            **_retries(job, site, archive_bytes),
            **self._blacklisting(),
            # The rest shortens the start and the end.
            "yarn.app.mapreduce.am.command-opts": f"{master_jvm} -XX:TieredStopAtLevel=1",
            "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": 200,
            "mapreduce.client.progressmonitor.pollinterval": 200,
            "mapreduce.job.committer.setup.cleanup.needed": "false",
        }
        tags = {"mapreduce.job.tags": ",".join(filter(None, [site.get("mapreduce.job.tags"), "giraphy", tag_of(job)]))}
        return {name: str(value) for name, value in tuned.items()} | given | tags | REQUIRED

    def _blacklisting(self) -> dict[str, object]:
        """Hadoop shuns nodes on which mappers fail, and forgets them all when they reach a share of the cluster."""
        prefix = "yarn.app.mapreduce.am.job.node-blacklisting"
        spare, nodes = self.spare_nodes or (1, 3)
        if not spare:
            return {f"{prefix}.enable": "false"}
        too_many = min(100 * spare // nodes + 1, 100 * (spare + 1) // nodes, 51)
        return {
            f"{prefix}.enable": "true",
            f"{prefix}.ignore-threshold-node-percent": too_many,
            "mapreduce.job.maxtaskfailures.per.tracker": FAILURES_TO_SHUN_A_NODE,
        }


def tag_of(job: Job) -> str:
    """What its application is found by."""
    return job.id.lower()


def check_properties(given: dict[str, str]) -> None:
    for name, value in REQUIRED.items():
        if given.get(name, value) != value:
            raise InputError(f"-D {name}={given[name]} cannot be: all tasks must run at once, and each only once")


def _relay_jvm(site: Site) -> dict[str, object]:
    """The JVM that streaming puts around a mapper. It exits when it has thrice failed to reach the ApplicationMaster.

    Here it keeps trying until YARN has missed that machine, so that the gang works on meanwhile. Hadoop's other JVMs
    read the same property, which therefore refers to one that only this JVM's command line changes.
    """
    sites = site.get("mapreduce.map.java.opts") or site.get("mapred.child.java.opts")
    seconds = site.number("yarn.am.liveness-monitor.expiry-interval-ms", 600_000) // 1000
    return {
        "mapreduce.map.java.opts": f"{sites} -Xmx96m {LEAN_JVM} -Dgiraphy.connect.retries={seconds // 2}".strip(),
        "ipc.client.connect.max.retries": "${giraphy.connect.retries}",
        "giraphy.connect.retries": site.get("ipc.client.connect.max.retries", "10"),
    }


def _retries(job: Job, site: Site, archive_bytes: int | None) -> dict[str, object]:
    properties: dict[str, object] = {
        "mapreduce.map.maxattempts": max(ATTEMPTS, job.max_restarts + 2),
        "mapreduce.map.failures.maxpercent": 0,
        "mapreduce.am.max-attempts": ATTEMPTS,  # YARN lowers it to the site's limit
        # Before it replaces a mapper, the ApplicationMaster asks its node to stop it: by default for three minutes.
        "yarn.client.nodemanager-connect.max-wait-ms": 3000,
        "yarn.client.nodemanager-connect.retry-interval-ms": 3000,
    }
    if archive_bytes is not None:
        seconds = max(SILENT_SECONDS + archive_bytes // SLOWEST_LOCALIZING, 2 * job.session_timeout)
        properties |= {
            "mapreduce.task.timeout": int(1000 * seconds),
            "mapreduce.task.timeout.check-interval-ms": 5000,
            "mapreduce.task.progress-report.interval": 3000,  # or it would shrink with the timeout
        }
    return properties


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
