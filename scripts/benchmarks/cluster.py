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
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from pseudo_cluster import daemons, software
from pseudo_cluster.configuration import Cluster

from hdfs_io.locations import locate

from .rivals.giraph import giraph
from .rivals.process import peak_bytes
from .timing import HERE, TIME_LIMIT, Run, giraphy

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
        uri, output = self.upload(graph), (self.directory / uuid.uuid4().hex).uri
        with self._watching_memory() as memory:
            run = giraph(self._cluster, program, uri, output, options, workers, heap // workers, limit)
        return Ended(run, output, memory)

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
