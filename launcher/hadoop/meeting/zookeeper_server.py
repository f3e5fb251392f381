"""A ZooKeeper server from Hadoop's jars, inside a mapper's container."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from giraphy.engine.addresses import Address, authority, is_loopback, listen, resolve
from giraphy.errors import JobError
from giraphy.job import Job
from launcher.hadoop.resources.properties import LEAN_JVM
from launcher.task import die_with_parent

START_SECONDS = 90
ANSWER_SECONDS = 1.5


class ZooKeeperServer:
    def __init__(self, job: Job, host: str) -> None:
        """Returns once it serves. The jars are those of the container's CLASSPATH."""
        with listen(host, job.ports) as probe:
            self.address = Address.of(probe, host)
        home = Path(f"zookeeper-{self.address.token}").absolute()
        home.mkdir()
        own_ip = self.address.ips[0] if is_loopback(host) else "127.0.0.1"
        settings = {
            "dataDir": home,
            "clientPort": self.address.port,
            **({"clientPortAddress": own_ip} if is_loopback(host) else {}),
            "tickTime": 500,
            "maxSessionTimeout": max(10_000, int(job.session_timeout * 1000)),
            "maxClientCnxns": 0,
            "forceSync": "no",  # its data ends with the container anyway
            "admin.enableServer": "false",
            "4lw.commands.whitelist": "conf",
        }
        (home / "zoo.cfg").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        java = os.path.join(os.environ["JAVA_HOME"], "bin/java") if "JAVA_HOME" in os.environ else "java"
        main = ["-Dzookeeper.jmx.log4j.disable=true", "org.apache.zookeeper.server.ZooKeeperServerMain"]
        with open(home / "log", "wb") as log:
            command = [java, "-Xmx128m", *LEAN_JVM.split(), *main, str(home / "zoo.cfg")]
            # A mapper that is killed outright stops nothing, and YARN may forget its container's other processes.
            self._process = subprocess.Popen(command, stdout=log, stderr=log, preexec_fn=die_with_parent)
        deadline = time.monotonic() + START_SECONDS
        while _ask(self.address, own_ip):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                said = (home / "log").read_text(errors="replace")[-1500:]
                raise JobError(f"could not start a ZooKeeper from Hadoop's jars: give --zookeeper. It said:\n{said}")
            time.sleep(0.1)

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()


def start_server(job: Job, host: str) -> ZooKeeperServer:
    with contextlib.suppress(JobError):  # another process may take the port while the JVM starts
        return ZooKeeperServer(job, host)
    return ZooKeeperServer(job, host)


def find_server(address: Address, by_name: bool = True) -> str:
    """Its `ip:port` as seen from here. Raises ConnectionError with what was tried."""
    causes = {}
    for ips in (lambda: address.ips, lambda: resolve(address.host) if by_name else []):
        pool = ThreadPoolExecutor()
        asked = {pool.submit(_ask, address, ip): ip for ip in ips() if ip not in causes}
        pool.shutdown(wait=False)
        for answer in as_completed(asked):
            if (cause := answer.result()) is None:
                return authority(asked[answer], address.port)
            causes[asked[answer]] = cause
    raise ConnectionError("; ".join(f"{ip}: {cause}" for ip, cause in causes.items()) or "its name does not resolve")


def _ask(address: Address, ip: str) -> str | None:
    """What is wrong, unless this very server answers there: it names its data directory, which holds the token."""
    try:
        with socket.create_connection((ip, address.port), timeout=ANSWER_SECONDS) as connection:
            connection.sendall(b"conf")
            with connection.makefile("rb") as answer:
                return None if address.token.encode() in answer.read(1 << 16) else "something else answers there"
    except OSError as error:
        return (error.strerror or "no answer").lower()
