"""The properties that make Hadoop run a gang all at once, and keep it running on machines that fail."""

from __future__ import annotations

import json
import re

from giraphy.errors import InputError
from giraphy.job import Job
from launcher.hadoop.resources.gang import CORES, FAILURES_TO_SHUN_A_NODE, MEMORY, Gang
from launcher.hadoop.site import Site

# This picks the serial collector only where the site has chosen none: a JVM that is given two does not start.
LEAN_JVM = (
    "-Xms16m -XX:+NeverActAsServerClassMachine -XX:TieredStopAtLevel=1 -XX:-UsePerfData"
    " -XX:CompressedClassSpaceSize=64m -XX:ReservedCodeCacheSize=32m"
)
# The job keeps its own allowance of restarts. This bounds only a mapper that cannot start, with no client to see it.
ATTEMPTS = 100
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


def job_properties(
    gang: Gang, job: Job, site: Site, given: dict[str, str], archive_bytes: int | None
) -> dict[str, str]:
    master_jvm = site.get("yarn.app.mapreduce.am.command-opts", "-Xmx1024m")
    tuned = {
        # Hadoop expands ${...} in any property.
        "mapreduce.job.name": re.sub(r"[^\w .,:+=/@()-]", "_", job.name)[:100],
        MEMORY: gang.container.megabytes,
        CORES: gang.container.cores,
        "mapreduce.job.ubertask.maxmaps": 0,  # in case the switch for that is final
        "mapreduce.job.hdfs-servers": ",".join(_file_systems(job, site)),  # for their delegation tokens
        "stream.jobconf.truncate.limit": 20_000,  # every property becomes an environment variable
        **_relay_jvm(site),
        **_retries(job, site, archive_bytes),
        **_blacklisting(gang),
        # The rest shortens the start and the end.
        "yarn.app.mapreduce.am.command-opts": f"{master_jvm} -XX:TieredStopAtLevel=1",
        "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": 200,
        "mapreduce.client.progressmonitor.pollinterval": 200,
        "mapreduce.job.committer.setup.cleanup.needed": "false",
    }
    tags = {"mapreduce.job.tags": ",".join(filter(None, [site.get("mapreduce.job.tags"), "giraphy", tag_of(job)]))}
    return {name: str(value) for name, value in tuned.items()} | given | tags | REQUIRED


def tag_of(job: Job) -> str:
    """What its application is found by."""
    return job.id.lower()


def check_properties(given: dict[str, str]) -> None:
    for name, value in REQUIRED.items():
        if given.get(name, value) != value:
            raise InputError(f"-D {name}={given[name]} cannot be: all tasks must run at once, and each only once")


def check_finals(site: Site, tasks: int) -> list[str]:
    """Warnings of what the site has marked <final>, which outranks a job's properties on the nodes."""
    limit = site.final(name := "mapreduce.job.running.map.limit") or ""
    if limit.isdigit() and 0 < int(limit) < tasks:
        raise InputError(f"the site has made {name} final at {limit}, and all {tasks} tasks must run at once")
    effects = {
        "mapreduce.map.speculative": "Hadoop may start tasks twice",
        "mapreduce.map.maxattempts": "Hadoop ends the job when one task has failed that often",
        "mapreduce.map.java.opts": "streaming's JVM may take memory that the task needs",
    }
    return [
        f"the site has made {name} final at {final!r}, so {effect}"
        for name, effect in effects.items()
        if (final := site.final(name)) and final != REQUIRED.get(name)
    ]


def _blacklisting(gang: Gang) -> dict[str, object]:
    """Hadoop shuns nodes on which mappers fail, and forgets them all when they reach a share of the cluster."""
    prefix = "yarn.app.mapreduce.am.job.node-blacklisting"
    spare, nodes = gang.spare_nodes or (1, 3)
    if not spare:
        return {f"{prefix}.enable": "false"}
    too_many = min(100 * spare // nodes + 1, 100 * (spare + 1) // nodes, 51)
    return {
        f"{prefix}.enable": "true",
        f"{prefix}.ignore-threshold-node-percent": too_many,
        "mapreduce.job.maxtaskfailures.per.tracker": FAILURES_TO_SHUN_A_NODE,
    }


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


def _file_systems(job: Job, site: Site) -> list[str]:
    """Hadoop fetches tokens only for the paths that it is told of, and it never sees the graph's."""
    paths = json.dumps([job.input, job.output["uri"], job.checkpoint_dir, job.directory])
    named = site.get("mapreduce.job.hdfs-servers", site.file_system).split(",")
    schemes = "hdfs|viewfs|s3a" if site.get("fs.s3a.delegation.token.binding") else "hdfs|viewfs"
    return sorted({*named, *re.findall(rf'(?<=")(?:(?:{schemes})://[\w.:-]+|viewfs:///)', paths)})
