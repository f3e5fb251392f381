"""Starts and stops the one-node cluster's servers."""

import contextlib
import getpass
import os
import shutil
import signal
import sys
from pathlib import Path

from pseudo_cluster import kerberos
from pseudo_cluster.configuration import HOST, SERVICES, Cluster
from pseudo_cluster.servers import MAIN_CLASSES, Servers, get_json, listens, zookeeper_command
from pseudo_cluster.software import LOOPBACK_LIBRARY


def running(cluster: Cluster) -> dict[str, int]:
    """The process ids of the cluster's living servers, by name."""
    return Servers(cluster.directory).running()


def is_up(cluster: Cluster) -> bool:
    return running(cluster).keys() >= {"zookeeper", *MAIN_CLASSES}


def start(cluster: Cluster) -> None:
    stop(cluster)  # whatever is left of one that half died
    for port in [*map(cluster.port, SERVICES), *(daemon.port for daemon in cluster.setup.daemons)]:
        if listens(HOST, port):
            sys.exit(f"Port {port} is in use. Move the cluster with --port.")
    cluster.write_configuration()
    try:
        _start_servers(cluster)
    except BaseException:
        stop(cluster)
        raise


def stop(cluster: Cluster) -> None:
    # Containers lead their own process groups, and would outlive their NodeManager.
    containers = [int(file.read_text()) for file in cluster.data.glob("nm-local-dir/nmPrivate/*/*/*.pid")]
    Servers(cluster.directory).kill_all()
    for pid in containers:
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            if Path(os.path.realpath(f"/proc/{pid}/cwd")).is_relative_to(cluster.data):
                os.killpg(pid, signal.SIGKILL)


def erase(cluster: Cluster) -> None:
    stop(cluster)
    for part in ("conf", "data", "logs"):
        shutil.rmtree(cluster.directory / part, ignore_errors=True)


def kill(cluster: Cluster, name: str) -> None:
    Servers(cluster.directory).kill(name)


def restart(cluster: Cluster, name: str) -> None:
    """Start a server again, killing it first if it lives, and wait until it is ready."""
    kill(cluster, name)
    _spawn(cluster, name)
    _await_ready(cluster, name)


def _start_servers(cluster: Cluster) -> None:
    servers, hadoop = Servers(cluster.directory), cluster.setup.release.command
    if cluster.kerberos:
        restart(cluster, "kdc")
        kerberos.log_in(cluster)
    fresh = not (cluster.data / "dfs/name/current/VERSION").exists()
    names = ["zookeeper", *(daemon.name for daemon in cluster.setup.daemons), *reversed(MAIN_CLASSES)]
    for name in names:
        if name == "datanode" and fresh:
            command = [hadoop, MAIN_CLASSES["namenode"], "-format", "-force"]
            servers.run("format", command, _environment(cluster, "format"))
        _spawn(cluster, name)
    for name in names:
        _await_ready(cluster, name)
    if fresh:
        homes = [f"hdfs://{cluster.address('namenode')}/{path}" for path in ("tmp", f"user/{getpass.getuser()}")]
        environment = _environment(cluster, "format") | cluster.environment()
        servers.run("format", [hadoop, "fs", "-mkdir", "-p", *homes], environment)


def _environment(cluster: Cluster, name: str) -> dict[str, str]:
    environment = cluster.environment() | cluster.setup.server_environment(cluster.directory, name)
    environment.pop("KRB5CCNAME", None)
    return environment | {"LD_PRELOAD": str(LOOPBACK_LIBRARY)}


def _spawn(cluster: Cluster, name: str) -> None:
    if name in MAIN_CLASSES:
        command = [cluster.setup.release.command, MAIN_CLASSES[name]]
    elif name == "zookeeper":
        command = zookeeper_command(cluster.setup.release, cluster.port(name), cluster.data / name)
    elif name == "kdc":
        command = kerberos.prepare_realm(cluster)
    else:
        command = {daemon.name: daemon.command for daemon in cluster.setup.daemons}[name]
    Servers(cluster.directory).spawn(name, command, _environment(cluster, name))


def _await_ready(cluster: Cluster, name: str) -> None:
    servers = Servers(cluster.directory)

    def is_ready() -> bool:
        if name == "namenode":
            bean = "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState"
            state = get_json(f"http://{cluster.address('namenode-web')}/{bean}")["beans"][0]
            return state["NumLiveDataNodes"] == 1 and state["FSState"] == "Operational"
        if name == "resourcemanager":
            metrics = get_json(f"http://{cluster.address('resourcemanager-web')}/ws/v1/cluster/metrics")
            return metrics["clusterMetrics"]["activeNodes"] > 0
        if name in MAIN_CLASSES:
            return servers.has_registered(name)
        added = {daemon.name: daemon.port for daemon in cluster.setup.daemons}
        return listens(HOST, added.get(name) or cluster.port(name))

    servers.wait_until(is_ready, f"The {name}")
