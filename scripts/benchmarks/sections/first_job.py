"""A user's first job on a cluster, which ships Python and compiles, beside a later one."""

import contextlib
import os
import resource
import shutil
import site
import subprocess
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from pseudo_cluster import daemons

from hdfs_io.locations import locate

from .. import graphs
from ..answers import read_text, require
from ..cluster import CLUSTER, running_cluster
from ..report import Line, Row, duration, size
from ..section import section
from ..timing import HERE, timed

EDGES = 100
PROGRAMS = {"a built-in": "wcc", "your own program": f"{HERE / 'programs.py'}:Components"}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # of the client, the servers and the containers
    uploaded: int

    def cells(self, job: str) -> dict[str, object]:
        times = {"Time": duration(self.seconds), "CPU time": duration(self.cpu_seconds)}
        return {"Job": job, **times, "Uploaded": size(self.uploaded)}


class Newcomer:
    """Has all that is installed here, and nothing in any cache: neither the client's, nor on HDFS or a node."""

    def __init__(self, home: Path, cluster: dict) -> None:
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
        [self._packages] = home.glob("lib/python*/site-packages")
        for entry in Path(site.getsitepackages()[0]).iterdir():
            (self._packages / entry.name).symlink_to(entry)
        (home / "hadoop.toml").touch()
        caches = {
            "XDG_CACHE_HOME": home / "cache",
            "GIRAPHY_CACHE": home / "code",
            "GIRAPHY_CONFIG": home / "hadoop.toml",
        }
        self._env = os.environ | cluster["env"] | {name: str(path) for name, path in caches.items()}
        self._home, self.hdfs = home, locate(f"{cluster['hdfs']}/tmp/benchmark-{uuid.uuid4().hex}")
        self.hdfs.mkdirs()
        (self.hdfs / "star").write_bytes(graphs.star(EDGES).read_bytes())

    def install_a_package(self) -> None:
        (self._packages / "novelty.py").write_text("NEW = True\n")
        (record := self._packages / "novelty-1.dist-info/RECORD").parent.mkdir()
        record.write_text("novelty.py,,\nnovelty-1.dist-info/RECORD,,\n")

    def run(self, program: str, *flags: object) -> Cost:
        output, spent, stored = self.hdfs / uuid.uuid4().hex, _cpu_seconds(), self._stored()
        job = [program, "-i", self.hdfs / "star", "-o", output, "-w", 2, "-r", "hadoop", "--staging-dir", self.hdfs]
        command = [self._home / "bin/python", "-m", "giraphy", "run", *job, *flags]
        run = timed(command, env=self._env, cwd=self._home)
        require(np.array_equal(read_text(output)[:, 1], np.ones(EDGES + 1)), "a star's components")
        return Cost(run.seconds, _cpu_seconds() - spent, self._stored() - stored)

    def _stored(self) -> int:
        return sum(archive.size() for archive in (self.hdfs / "archives/*").glob())


def _cpu_seconds() -> float:
    """A process's time goes to its parent as it ends."""
    total = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    for server in map(psutil.Process, daemons.running(CLUSTER).values()):
        for process in (server, *server.children(recursive=True)):
            with contextlib.suppress(psutil.NoSuchProcess):
                total += sum(process.cpu_times()[:4])
    return total


@section()
def first_job(scale: int, scratch: Path) -> Iterator[Line]:
    """A first job on Hadoop, which ships this Python, beside a later one."""
    ratios = []
    with running_cluster() as cluster:
        warming = Newcomer(scratch / "warming", cluster)  # the servers' first job is slow for anyone
        warming.run("wcc", "--python", sys.executable, "--mode", "interpreted")
        warming.hdfs.delete()
        for kind, program in PROGRAMS.items():
            newcomer = Newcomer(scratch / "home", cluster)
            try:
                yield (first := newcomer.run(program)).cells(f"First, {kind}")
                yield (later := newcomer.run(program)).cells(f"Later, {kind}")
                ratios.append(Row(f"First job of {kind}", "a later one", first.seconds, later.seconds, "s", at_most=3))
                if program != "wcc":
                    newcomer.install_a_package()
                    yield newcomer.run(program).cells("After installing a package")
            finally:
                newcomer.hdfs.delete()
                shutil.rmtree(scratch / "home")
    yield from ratios
