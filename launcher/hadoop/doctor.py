"""Checks, one by one, all that a job needs of a cluster. Each failure says how to mend it."""

from __future__ import annotations

import os
import secrets
import shutil
import socket
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import giraphy
from giraphy.engine.coordination.znodes import Disconnected
from giraphy.errors import InputError, JobError
from giraphy.job import Job
from launcher.hadoop.resources.capacity import Capacity
from launcher.hadoop.resources.gang import Gang
from launcher.hadoop.runner import HadoopRunner


class Finding(NamedTuple):
    check: str
    verdict: str  # ok, failed or skipped
    detail: str


class Greet(giraphy.BSP):
    """Each peer tells every other where it runs."""

    def bsp(self, peer: giraphy.Peer) -> None:
        peer.broadcast(socket.gethostname())
        peer.sync()
        peer.write(peer.index, ",".join(peer.messages))


class Doctor:
    def __init__(self, runner_options: dict[str, Any], zookeeper: str | None, ports: str | None, workers: int) -> None:
        self._options, self._zookeeper, self._ports, self._workers = runner_options, zookeeper, ports, workers

    def examine(self, with_job: bool) -> Iterator[Finding]:
        checks: list[tuple[str, Callable[[], str], tuple[str, ...]]] = [
            ("Java", self._java, ()),
            ("Hadoop", self._hadoop, ()),
            ("HDFS", self._hdfs, ("Hadoop",)),
            ("ZooKeeper", self._ensemble, ("HDFS",)),
            ("Capacity", self._capacity, ("HDFS",)),
        ]
        if with_job:
            checks.append(("Tasks", self._tasks, ("Java", "ZooKeeper", "Capacity")))
        passed = set()
        for name, check, needs in checks:
            if unmet := [need for need in needs if need not in passed]:
                yield Finding(name, "skipped", f"needs {' and '.join(unmet)}")
                continue
            try:
                detail = check()
            except (InputError, JobError, Disconnected) as error:
                yield Finding(name, "failed", str(error))
            else:
                passed.add(name)
                yield Finding(name, "ok", detail)

    @cached_property
    def _runner(self) -> HadoopRunner:
        return HadoopRunner(**self._options)

    @cached_property
    def _job(self) -> Job:
        name = f"doctor-{secrets.token_hex(4)}"
        directory = self._runner.job_directory(name)
        job = Job(name, name, "", None, {"uri": f"{directory}/output"}, directory, self._workers)
        return self._runner.with_zookeeper(replace(job, hdfs_client=self._runner.hdfs_client), self._zookeeper)

    def _java(self) -> str:
        home = os.environ.get("JAVA_HOME")
        if not (java := shutil.which(os.path.join(home, "bin/java") if home else "java")):
            where = f"in JAVA_HOME, {home}" if home else "on PATH"
            raise InputError(f"there is no java {where}: set JAVA_HOME to the Java that the cluster's Hadoop uses")
        done = subprocess.run([java, "-version"], capture_output=True, text=True)
        if done.returncode:
            raise InputError(f"{java} does not start: set JAVA_HOME to one that does. It says: {done.stderr.strip()}")
        return next((line for line in done.stderr.splitlines() if "version" in line), java)

    def _hadoop(self) -> str:
        site = self._runner.site
        site.require_yarn()
        return f"{site.command('hadoop')}, {site.configuration_directory}, {self._runner.streaming_jar()}"

    def _hdfs(self) -> str:
        staging = self._runner.staging()
        probe = staging / f".doctor-{secrets.token_hex(4)}"
        try:
            staging.mkdirs(private=True)
            probe.write_bytes(b"probe")
            probe.read_bytes()
            probe.delete()
        except PermissionError:
            raise InputError(
                f"{self._runner.site.user} may not write to {staging}: ask the administrator for a home directory, "
                "or give --staging-dir"
            ) from None
        except OSError as error:
            raise InputError(f"{staging}: {error.strerror}. Check fs.defaultFS, and that HDFS is up") from None
        return f"{self._runner.site.user} can write to {staging}"

    def _ensemble(self) -> str:
        job, client, remark = self._runner.open_zookeeper(replace(self._job, zookeeper=self._zookeeper), os.urandom(32))
        if not client:
            if job.zookeeper:
                raise JobError(f"{(remark or '').removeprefix('warning: ')}, and runs only if the nodes reach it")
            return remark or "none is configured, so each job starts its own"
        client.close()
        return f"{self._job.zookeeper} lets jobs make their znodes"

    def _capacity(self) -> str:
        site = self._runner.site
        gang = Gang.plan(self._job, site, self._runner.settings.properties, capacity := Capacity(site))
        if (room := capacity.in_cluster(gang.container)) is None:
            return "unknown, as the ResourceManager's REST API tells of no node: too large a job waits for its deadline"
        gang.check_cluster(capacity)
        if gang.queue != "default":  # where a job without one goes shows only when it is submitted
            if (queues := capacity.fixed_queues()) and gang.queue not in queues:
                raise InputError(f"there is no queue {gang.queue!r}: give --queue one of {', '.join(sorted(queues))}")
            gang.check_queue(capacity, gang.queue)
        free = capacity.in_cluster(gang.container, now=True)
        return f"the cluster holds {room} containers of {gang.container.megabytes} MB, and {free} are free"

    def _tasks(self) -> str:
        options: dict[str, Any] = {"zookeeper": self._zookeeper, "ports": self._ports, "runner_options": self._options}
        options |= {"workers": self._workers, "start_timeout": 120, "max_restarts": 0}
        options["hdfs_client"] = self._runner.hdfs_client
        result = giraphy.run(Greet, runner="hadoop", name="giraphy doctor", **options)
        hosts = {host for heard in result.to_dict().values() for host in heard.split(",")}
        return f"{self._workers} workers on {', '.join(sorted(hosts))} started, and reached each other"
