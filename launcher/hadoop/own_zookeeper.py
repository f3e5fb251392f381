"""A ZooKeeper from Hadoop's jars, inside the first mapper's container, for a cluster that has none."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from giraphy.errors import JobError
from launcher.hadoop.gang import LEAN_JVM
from launcher.task import die_with_parent

START_SECONDS = 90


@contextlib.contextmanager
def own_zookeeper(host: str, session_timeout: float) -> Iterator[str]:
    """Gives the address. The jars are those of the container's CLASSPATH."""
    with socket.create_server((host, 0)) as probe:
        port = probe.getsockname()[1]
    home = Path("zookeeper").absolute()
    home.mkdir()
    settings = {
        "dataDir": home,
        "clientPortAddress": host,
        "clientPort": port,
        "tickTime": 500,
        "maxSessionTimeout": max(10_000, int(session_timeout * 1000)),
        "maxClientCnxns": 0,
        "forceSync": "no",  # its data ends with the container anyway
        "admin.enableServer": "false",
    }
    (home / "zoo.cfg").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    java = os.path.join(os.environ["JAVA_HOME"], "bin/java") if "JAVA_HOME" in os.environ else "java"
    main = ["-Dzookeeper.jmx.log4j.disable=true", "org.apache.zookeeper.server.ZooKeeperServerMain", home / "zoo.cfg"]
    with open(home / "log", "wb") as log:
        command = [java, "-Xmx128m", *LEAN_JVM.split(), *map(str, main)]
        # A mapper that is killed outright stops nothing, and YARN may forget its container's other processes.
        server = subprocess.Popen(command, stdout=log, stderr=log, preexec_fn=die_with_parent)
    try:
        deadline = time.monotonic() + START_SECONDS
        while not _answers(host, port):
            if server.poll() is not None or time.monotonic() > deadline:
                said = (home / "log").read_text(errors="replace")[-1500:]
                raise JobError(f"could not start a ZooKeeper from Hadoop's jars: give --zookeeper. It said:\n{said}")
            time.sleep(0.1)
        yield f"{host}:{port}"
    finally:
        server.kill()
        server.wait()


def _answers(host: str, port: int) -> bool:
    with contextlib.suppress(OSError), socket.create_connection((host, port), timeout=5):
        return True
    return False
