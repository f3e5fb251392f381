"""The command line of scripts/cluster."""

import argparse
import fcntl
import json
import os
import shlex
import shutil
import sys
from pathlib import Path

from pseudo_cluster import daemons, software
from pseudo_cluster.configuration import Cluster
from pseudo_cluster.giraph import giraph_command

ACTIONS = {
    "install": "fetch Hadoop and ZooKeeper from Maven",
    "start": "install if need be, start, and wait until all is ready",
    "status": "exit with 0 if the cluster is up",
    "env": 'print the settings that a client needs: eval "$(scripts/cluster env)"',
    "stop": "end every server and container, and keep the data",
    "erase": "stop, and delete the data",
    "giraph": "run Apache Giraph on the cluster: giraph [--heap MB] -- ARGUMENTS of GiraphRunner",
    "zookeeper": "become a ZooKeeper server alone, on --port, with its data in --dir",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description="A real HDFS, YARN and ZooKeeper on this machine's loopback.",
        epilog="\n".join(f"  {action:11}{meaning}" for action, meaning in ACTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("action", choices=ACTIONS)
    parser.add_argument("--kerberos", action="store_true", help="a second, secure cluster, with its own KDC")
    parser.add_argument("--giraph", action="store_true", help="install Apache Giraph too")
    parser.add_argument("--dir", type=Path, help=f"for settings, data and logs (default: under {software.CACHE})")
    parser.add_argument("--host", default="127.0.0.1", help="for zookeeper: the address to listen on")
    parser.add_argument("--port", type=int, help="the first of 17 in a row (default: 21000, or 21100 with --kerberos)")
    parser.add_argument("--json", action="store_true", help="env prints JSON, with the servers' addresses")
    parser.add_argument("--heap", type=int, default=512, metavar="MB", help="of each of Giraph's tasks")
    options = parser.parse_args(ours := sys.argv[1 : (sys.argv + ["--"]).index("--")])
    directory = (options.dir or software.CACHE / ("secure" if options.kerberos else "plain")).resolve()
    cluster = Cluster(directory, options.port or (21100 if options.kerberos else 21000), options.kerberos)

    if options.action in ("install", "start", "giraph", "zookeeper"):
        software.install_hadoop()
        if options.giraph or options.action == "giraph":
            software.install_giraph()
    match options.action:
        case "start":
            _start(cluster)
        case "status":
            print("up" if daemons.is_up(cluster) else "down")
            sys.exit(not daemons.is_up(cluster))
        case "env" if options.json:
            print(json.dumps(_description(cluster), indent=2))
        case "env":
            print("\n".join(f"export {name}={shlex.quote(value)}" for name, value in cluster.environment().items()))
        case "stop":
            daemons.stop(cluster)
        case "erase":
            daemons.stop(cluster)
            for part in ("conf", "data", "logs"):
                shutil.rmtree(directory / part, ignore_errors=True)
        case "giraph":
            command, environment = giraph_command(cluster, options.heap, sys.argv[len(ours) + 2 :])
            os.execve(command[0], command, environment)
        case "zookeeper":
            if not (options.port and options.dir):
                parser.error("zookeeper needs --port and --dir")
            command = daemons.zookeeper_command(options.port, directory, options.host)
            os.execv(command[0], command)


def _start(cluster: Cluster) -> None:
    cluster.directory.mkdir(parents=True, exist_ok=True)
    with open(cluster.directory / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not daemons.is_up(cluster):
            daemons.start(cluster)
    print(f"Up. YARN's page: http://{cluster.address('resourcemanager-web')}/  Logs: {cluster.directory / 'logs'}")


def _description(cluster: Cluster) -> dict[str, object]:
    return {
        "env": cluster.environment(),
        "directory": str(cluster.directory),
        "hdfs": f"hdfs://{cluster.address('namenode')}",
        "webhdfs": f"webhdfs://{cluster.address('namenode-web')}",
        "zookeeper": cluster.address("zookeeper"),
        "resource_manager": f"http://{cluster.address('resourcemanager-web')}",
        "giraph": str(software.GIRAPH_HOME),
    }
