"""Jobs on a cluster of many hosts, as a user at its gateway starts them, and what shows of them from outside."""

import getpass
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pseudo_cluster.hosts_settings import PORTS
from pseudo_cluster.many_hosts import ManyHosts

T = TypeVar("T")
ROOT = Path(__file__).absolute().parents[2]


class Superstep(NamedTuple):
    time: float
    number: int


class HostedJob:
    """Of a `Paced` program. All that it writes to HDFS goes under `place`, and its client's files into `local`."""

    def __init__(self, hosts: ManyHosts, program: str, graph: str, place: str, local: Path, *flags: object) -> None:
        self.hosts, self.graph, self.place, self.started = hosts, graph, place, time.time()
        self.log, self._report, self._diary = local / "client.log", local / "report.json", hosts.shared / "diary"
        local.mkdir(parents=True, exist_ok=True)
        self._diary.write_text("")
        command = [Path(sys.executable).with_name("giraphy"), "run", f"scripts.faults.programs:{program}", *flags]
        command += ["-r", "hadoop", "--python", sys.executable, "-p", f"diary={self._diary}", "--report", self._report]
        command += ["-i", graph, "-o", f"{place}/out", "--checkpoint-dir", f"{place}/checkpoints"]
        with self.log.open("w") as log:
            self.client = hosts.popen("gateway", *command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def __enter__(self) -> "HostedJob":
        return self

    def __exit__(self, *_: object) -> None:
        self.client.kill()
        self.client.wait()

    @property
    def application(self) -> str | None:
        found = re.search(r"application_\d+_\d+", self.log.read_text())
        return found and found[0]

    @property
    def master_host(self) -> str | None:
        """The client prints the address of the master's page."""
        pages = re.findall(r"http://([\w.]+):\d+/", self.log.read_text())
        nodes = {name: node for node in self.hosts.nodes for name in (node, self.hosts.address(node))}
        return next((nodes[page] for page in reversed(pages) if page in nodes), None)

    def supersteps(self) -> list[Superstep]:
        """Each that the master has begun, those that it began again included."""
        lines = self._diary.read_text().split("\n")[:-1]
        return [Superstep(float(when), int(number)) for when, number in map(str.split, lines)]

    def wait_for(self, look: Callable[[], T], what: str, seconds: float) -> T | None:
        """None if the job succeeds first."""
        deadline = time.monotonic() + seconds
        while not (found := look()):
            if self.client.poll() is not None:
                self.finish(0)
                return None
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {seconds:.0f} s for {what}: {self._last_words()}")
            time.sleep(0.01)
        return found

    def finish(self, seconds: float) -> dict[str, Any]:
        """The report of a job that succeeds in time."""
        try:
            status = self.client.wait(seconds)
        except subprocess.TimeoutExpired:
            raise TimeoutError(f"the job had not ended after {seconds:.0f} s: {self._last_words()}") from None
        if status:
            raise AssertionError(f"the job ended with status {status}: {self._last_words()}")
        return json.loads(self._report.read_text())

    def names(self, directory: str = "") -> set[str]:
        listing = json.loads(self._ask_hdfs(directory, "LISTSTATUS"))
        return {entry["pathSuffix"] for entry in listing["FileStatuses"]["FileStatus"]}

    def output(self) -> dict[str, bytes]:
        """Every DataNode must be up: WebHDFS is as likely to send a reader to a dead one."""
        return {name: self._ask_hdfs(f"out/{name}", "OPEN") for name in self.names("out")}

    def _ask_hdfs(self, path: str, operation: str) -> bytes:
        server = f"http://{self.hosts.active('namenode')}:{PORTS['namenode-web']}"
        return self.hosts.fetch(f"{server}/webhdfs/v1{self.place}/{path}?op={operation}&user.name={getpass.getuser()}")

    def _last_words(self) -> str:
        return self.log.read_text()[-1500:]


def upload(hosts: ManyHosts, local: Path, path: str) -> str:
    if (done := hosts.hadoop("fs", "-put", local, path)).returncode:
        raise OSError(done.stderr)
    return path
