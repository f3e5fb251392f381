"""Starts and stops a cluster's servers."""

import contextlib
import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path

from pseudo_cluster import kerberos
from pseudo_cluster.configuration import HOST, SERVICES, Cluster
from pseudo_cluster.software import HADOOP_HOME, JARS, LIGHT_JVM, LOOPBACK_LIBRARY, QUICK_JAVA_HOME, java_home

HADOOP = str(HADOOP_HOME / "bin/hadoop")
HADOOP_DAEMONS = {
    "namenode": "org.apache.hadoop.hdfs.server.namenode.NameNode",
    "datanode": "org.apache.hadoop.hdfs.server.datanode.DataNode",
    "resourcemanager": "org.apache.hadoop.yarn.server.resourcemanager.ResourceManager",
    "nodemanager": "org.apache.hadoop.yarn.server.nodemanager.NodeManager",
}
START_SECONDS = 240


def zookeeper_command(port: int, directory: Path, host: str = "127.0.0.1") -> list[str]:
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
    java = [str(java_home() / "bin/java"), "-Xmx256m", *LIGHT_JVM.split(), "-Djava.net.preferIPv4Stack=true"]
    server = ["org.apache.zookeeper.server.ZooKeeperServerMain", str(directory / "zoo.cfg")]
    return [*java, "-Dzookeeper.jmx.log4j.disable=true", "-cp", f"{JARS}/*", *server]


def running(cluster: Cluster) -> dict[str, int]:
    """The process ids of the cluster's living servers, by name."""
    found = {}
    for file in (cluster.directory / "pids").glob("*"):
        pid, started = file.read_text().split()
        if _start_time(int(pid)) == started:
            found[file.name] = int(pid)
    return found


def is_up(cluster: Cluster) -> bool:
    return running(cluster).keys() >= {"zookeeper", *HADOOP_DAEMONS}


def start(cluster: Cluster) -> None:
    stop(cluster)  # whatever is left of one that half died
    for service in SERVICES:
        if _listens(cluster.port(service)):
            sys.exit(f"Port {cluster.port(service)} is in use. Move the cluster with --port.")
    cluster.write_configuration()
    try:
        _start_servers(cluster)
    except BaseException:
        stop(cluster)
        raise


def stop(cluster: Cluster) -> None:
    # Containers lead their own process groups, and would outlive their NodeManager.
    containers = [int(file.read_text()) for file in cluster.data.glob("nm-local-dir/nmPrivate/*/*/*.pid")]
    servers = running(cluster).values()
    for pid in [*servers, *(pid for pid in containers if _works_in(pid, cluster.data))]:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)  # every server keeps a journal, so none needs a farewell
    while running(cluster):
        time.sleep(0.05)
    shutil.rmtree(cluster.directory / "pids", ignore_errors=True)


def _start_servers(cluster: Cluster) -> None:
    if cluster.kerberos:
        _spawn(cluster, "kdc", kerberos.prepare_realm(cluster))
        _await(cluster, "the KDC", lambda: _listens(cluster.port("kdc")))
        kerberos.log_in(cluster)
    _spawn(cluster, "zookeeper", zookeeper_command(cluster.port("zookeeper"), cluster.data / "zookeeper"))
    fresh = not (cluster.data / "dfs/name/current/VERSION").exists()
    for name, main in reversed(HADOOP_DAEMONS.items()):
        if name == "datanode" and fresh:
            _run(cluster, "format", [HADOOP, HADOOP_DAEMONS["namenode"], "-format", "-force"])
        _spawn(cluster, name, [HADOOP, main])

    def namenode_ready() -> bool:
        state = _get(cluster, "namenode-web", "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState")["beans"][0]
        return state["NumLiveDataNodes"] == 1 and state["FSState"] == "Operational"

    _await(cluster, "ZooKeeper", lambda: _listens(cluster.port("zookeeper")))
    _await(cluster, "HDFS", namenode_ready)
    if fresh:
        _run(cluster, "format", [HADOOP, "fs", "-mkdir", "-p", "/tmp", f"/user/{getpass.getuser()}"])
    metrics = "ws/v1/cluster/metrics"
    _await(cluster, "YARN", lambda: _get(cluster, "resourcemanager-web", metrics)["clusterMetrics"]["activeNodes"])


def _process_options(cluster: Cluster, name: str) -> dict:
    # The servers, and so the containers, get none of the caller's environment: no proxy, no virtual environment.
    environment = cluster.environment() | {
        "PATH": f"{HADOOP_HOME}/bin:/usr/bin:/bin",
        "JAVA_HOME": str(QUICK_JAVA_HOME),
        "HADOOP_CLASSPATH": str(QUICK_JAVA_HOME / "classes"),
        "HADOOP_CLIENT_OPTS": "-Xmx512m",
        "LD_PRELOAD": str(LOOPBACK_LIBRARY),
    }
    environment.pop("KRB5CCNAME", None)
    if name == "nodemanager":
        environment["LOCAL_FS"] = "QuickLocalFs"
    (cluster.directory / "logs").mkdir(exist_ok=True)
    log = (cluster.directory / f"logs/{name}.log").open("w")
    return {"env": environment, "cwd": cluster.directory, "stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}


def _spawn(cluster: Cluster, name: str, command: list[str]) -> None:
    process = subprocess.Popen(command, start_new_session=True, **_process_options(cluster, name))
    (cluster.directory / "pids").mkdir(exist_ok=True)
    (cluster.directory / "pids" / name).write_text(f"{process.pid} {_start_time(process.pid)}")


def _run(cluster: Cluster, name: str, command: list[str]) -> None:
    options = _process_options(cluster, name)
    options["env"] |= cluster.environment()
    if subprocess.run(command, **options).returncode:
        sys.exit(f"The cluster did not start: see {cluster.directory}/logs/{name}.log")


def _await(cluster: Cluster, what: str, ready: Callable[[], object]) -> None:
    deadline = time.monotonic() + START_SECONDS
    servers = {file.name for file in (cluster.directory / "pids").iterdir()}
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError, LookupError, ValueError):
            if ready():
                return
        for name in servers - running(cluster).keys():
            sys.exit(f"The {name} died: see {cluster.directory}/logs/{name}.log")
        time.sleep(0.3)
    sys.exit(f"{what} was not ready after {START_SECONDS} s: see {cluster.directory}/logs")


def _get(cluster: Cluster, service: str, path: str) -> dict:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{cluster.address(service)}/{path}", timeout=10) as response:
        return json.load(response)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _start_time(pid: int) -> str | None:
    """Tells a living process from a later one with the same id."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None
    return None if fields[0] == "Z" else fields[19]


def _works_in(pid: int, directory: Path) -> bool:
    return Path(os.path.realpath(f"/proc/{pid}/cwd")).is_relative_to(directory)
