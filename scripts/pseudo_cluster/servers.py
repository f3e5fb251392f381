"""A cluster's server processes. Files record them, so that any later process can find and end them."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pseudo_cluster.setups import DIRECTORY
from pseudo_cluster.software import LIGHT_JVM, Release

MAIN_CLASSES = {
    "namenode": "org.apache.hadoop.hdfs.server.namenode.NameNode",
    "datanode": "org.apache.hadoop.hdfs.server.datanode.DataNode",
    "resourcemanager": "org.apache.hadoop.yarn.server.resourcemanager.ResourceManager",
    "nodemanager": "org.apache.hadoop.yarn.server.nodemanager.NodeManager",
}
START_SECONDS = 300


@dataclass(frozen=True)
class Servers:
    directory: Path

    def log(self, name: str) -> Path:
        return self.directory / f"logs/{name}.log"

    def running(self) -> dict[str, int]:
        return {name: pid for name, (pid, is_alive) in self._recorded().items() if is_alive}

    def spawn(self, name: str, command: Sequence[object], environment: dict[str, str]) -> None:
        process = self._start(name, command, environment)
        (self.directory / "pids").mkdir(exist_ok=True)
        (self.directory / "pids" / name).write_text(f"{process.pid} {_start_time(process.pid)}")

    def run(self, name: str, command: Sequence[object], environment: dict[str, str]) -> None:
        """A command that is to end, and to succeed."""
        process = self._start(name, command, environment)
        try:
            if process.wait(START_SECONDS):
                sys.exit(f"A command failed: see {self.log(name)}")
        finally:
            process.kill()

    def stop_after(self, owner: int, *flags: object) -> None:
        """Have `scripts/cluster stop` run if the process `owner` ends first, however it ends."""
        stop = [sys.executable, Path(__file__).parents[1] / "cluster", "stop", "--dir", self.directory, *flags]
        self.spawn("warden", ["sh", "-c", 'tail --pid="$0" -f /dev/null; exec "$@"', owner, *stop], dict(os.environ))

    def kill(self, name: str) -> None:
        if (pid := self.running().get(name)) and pid != os.getpid():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGKILL)  # every server keeps a journal, so none needs a farewell
            while name in self.running():
                time.sleep(0.02)
        (self.directory / "pids" / name).unlink(missing_ok=True)

    def kill_all(self) -> None:
        for name in self.running():
            self.kill(name)
        shutil.rmtree(self.directory / "pids", ignore_errors=True)

    def has_registered(self, name: str) -> bool:
        """Of a DataNode or NodeManager. Its master cannot tell: it may still believe in the one before."""
        said = self.log(name).read_text(errors="replace")
        return bool(re.search("Registered with ResourceManager|Successfully sent block report", said))

    def wait_until(self, is_ready: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline:
            with contextlib.suppress(OSError, LookupError, ValueError):
                if is_ready():
                    return
            for name, (_, is_alive) in self._recorded().items():
                if not is_alive:
                    sys.exit(f"The {name} died: see {self.log(name)}")
            time.sleep(0.3)
        sys.exit(f"{what} was not ready after {START_SECONDS} s: see {self.directory}/logs")

    def _start(self, name: str, command: Sequence[object], environment: dict[str, str]) -> subprocess.Popen:
        log = self.log(name)
        log.parent.mkdir(exist_ok=True)
        if log.exists():
            log.replace(log.with_suffix(".before"))
        words = [str(word).replace(DIRECTORY, str(self.directory)) for word in command]
        with log.open("w") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            return subprocess.Popen(words, env=environment, cwd=self.directory, start_new_session=True, **streams)

    def _recorded(self) -> dict[str, tuple[int, bool]]:
        found = {}
        for file in (self.directory / "pids").glob("*"):
            with contextlib.suppress(FileNotFoundError, ValueError):  # another thread is ending or starting it
                pid, started = file.read_text().split()
                found[file.name] = int(pid), _start_time(int(pid)) == started
        return found


def zookeeper_command(release: Release, port: int, directory: Path, host: str = "127.0.0.1") -> list[str]:
    directory.mkdir(parents=True, exist_ok=True)
    settings = {
        "dataDir": directory,
        "clientPortAddress": host,
        "clientPort": port,
        "tickTime": 250,
        "maxSessionTimeout": 120_000,
        "maxClientCnxns": 0,
        "admin.enableServer": "false",
    }
    (directory / "zoo.cfg").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    java = [str(release.jdk / "bin/java"), "-Xmx256m", *LIGHT_JVM.split(), "-Djava.net.preferIPv4Stack=true"]
    server = ["org.apache.zookeeper.server.ZooKeeperServerMain", str(directory / "zoo.cfg")]
    return [*java, "-Dzookeeper.jmx.log4j.disable=true", "-cp", f"{release.jars}/*", *server]


def get(url: str, method: str = "GET", body: bytes | None = None) -> bytes:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"}, method=method)
    with direct.open(request, timeout=20) as response:
        return response.read()


def get_json(url: str) -> Any:
    return json.loads(get(url))


def listens(host: str, port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(2)
        return probe.connect_ex((host, port)) == 0


def _start_time(pid: int) -> str | None:
    """Tells a living process from a later one with the same id."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None
    return None if fields[0] == "Z" else fields[19]
