"""Jobs of either engine on the cluster of scripts/cluster, with the memory of their containers."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import threading
import uuid
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psutil
from pseudo_cluster import daemons, software
from pseudo_cluster.configuration import Cluster
from pseudo_cluster.giraph import giraph_command

from hdfs_io.locations import locate

from . import graphs
from .rivals.process import peak_bytes
from .timing import HERE, TIME_LIMIT, Run, giraphy, timed

CLUSTER = Cluster(software.CACHE / "plain", 21000, False)
GIRAPH_HEAP_MB = 6000
SAMPLE_SECONDS = 0.5


@dataclass(frozen=True)
class Ended:
    run: Run
    output: str
    memory: Counter[str]  # the tasks' summed peaks, for `java` and for `python`


class Yarn:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self.directory = locate(f"hdfs://{cluster.address('namenode')}/tmp/benchmark-{uuid.uuid4().hex}")
        self._classes = graphs.DIRECTORY / "classes"
        classpath = f"{software.JARS}/*:{software.GIRAPH_HOME}/*"
        timed([software.java_home() / "bin/javac", "-cp", classpath, "-d", self._classes, HERE / "rivals/Tuned.java"])

    def upload(self, file: Path) -> str:
        target = self.directory / file.name
        if not target.exists():
            self.directory.mkdirs()
            with open(file, "rb") as source, target.create() as sink:
                shutil.copyfileobj(source, sink, 1 << 24)
        return target.uri

    def giraphy(self, program: str, graph: Path, *flags: object) -> Ended:
        uri, output = self.upload(graph), (self.directory / uuid.uuid4().hex).uri
        with self._watching_memory() as memory:
            env = os.environ | self._cluster.environment()
            # Both engines are installed on the node: neither ships itself.
            flags = "-r", "hadoop", "--python", sys.executable, "-o", output, *flags
            return Ended(giraphy(program, uri, *flags, env=env), output, memory)

    def giraph(
        self,
        program: str,
        graph: Path,
        options: dict[str, object],
        workers: int = 1,
        heap: int = GIRAPH_HEAP_MB,
        limit: float = TIME_LIMIT,
    ) -> Ended:
        """Its master's log becomes a report like Giraphy's."""
        output, threads = (self.directory / uuid.uuid4().hex).uri, 2 // workers
        edges = "IntNullReverseTextEdgeInputFormat" if program == "Components" else "IntNullTextEdgeInputFormat"
        options = {f"giraph.num{work}Threads": threads for work in ("Compute", "Input", "Output")} | options
        options |= {"giraph.userPartitionCount": 8, "giraph.dns.interface": "lo", "giraph.waitTaskDoneTimeoutMs": 1000}
        options["giraph.useSuperstepCounters"] = "false"  # or a long job dies of Hadoop's limit on counters
        if program != "PageRank":
            options["giraph.vertexValueFactoryClass"] = "Tuned$Unreached"
        arguments = [f"Tuned${program}", "-w", str(workers), "-ve", "org.apache.giraph.edge.IntNullArrayEdges"]
        arguments += ["-c", "Tuned$Sum" if program == "PageRank" else "Tuned$Min"]
        arguments += ["-eif", f"org.apache.giraph.io.formats.{edges}", "-eip", self.upload(graph), "-op", output]
        arguments += ["-vof", "org.apache.giraph.io.formats.IdWithValueTextOutputFormat"]
        arguments += [word for name, value in options.items() for word in ("-ca", f"{name}={value}")]
        command, env = giraph_command(self._cluster, heap // workers, arguments, [str(self._classes)])
        with self._watching_memory() as memory:
            run = timed(command, limit, env=env)
        application = re.findall(r"application_\d+_\d+", run.printed)[0]
        logs = "".join(
            log.read_text() for log in self._cluster.directory.glob(f"logs/containers/{application}/*/syslog")
        )
        loading, *supersteps = map(float, re.findall(r"Coordination of superstep \S+ took ([\d.]+) seconds", logs))
        report = {"load_seconds": loading, "supersteps": [{"seconds": seconds} for seconds in supersteps]}
        return Ended(replace(run, report=report), output, memory)

    @contextlib.contextmanager
    def _watching_memory(self) -> Iterator[Counter[str]]:
        peaks: dict[int, tuple[str, int]] = {}
        done, totals = threading.Event(), Counter[str]()
        node_manager = psutil.Process(daemons.running(self._cluster)["nodemanager"])
        earlier = set(node_manager.children(recursive=True))  # of a job that ran out of time

        def watch() -> None:
            while not done.wait(SAMPLE_SECONDS):
                for process in set(node_manager.children(recursive=True)) - earlier:
                    with contextlib.suppress(psutil.Error, OSError, IndexError):
                        command = " ".join(process.cmdline())
                        if process.name() != "bash" and re.search(r"YarnChild|launcher\.", command):
                            peaks[process.pid] = "java" if "YarnChild" in command else "python", peak_bytes(process.pid)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield totals
        finally:
            done.set()
            watcher.join()
            for kind, peak in peaks.values():
                totals[kind] += peak


@contextlib.contextmanager
def running_cluster() -> Iterator[dict[str, Any]]:
    """Its description, with Giraph installed. A cluster that is up already stays up."""

    def script(*arguments: str) -> bytes:
        command = [sys.executable, HERE.parent / "cluster", *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout

    was_up = daemons.is_up(CLUSTER)
    try:
        script("start", "--giraph")
        yield json.loads(script("env", "--json"))
    finally:
        if not was_up:
            script("stop")


@contextlib.contextmanager
def yarn() -> Iterator[Yarn]:
    with running_cluster():
        running = Yarn(CLUSTER)
        try:
            yield running
        finally:
            running.directory.delete()
