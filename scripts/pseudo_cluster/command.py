"""The command line of scripts/cluster."""

import argparse
import dataclasses
import fcntl
import json
import os
import shlex
import sys
from pathlib import Path

from pseudo_cluster import daemons, hosts_command, software
from pseudo_cluster.configuration import Cluster
from pseudo_cluster.giraph import giraph_command
from pseudo_cluster.many_hosts import ManyHosts
from pseudo_cluster.servers import zookeeper_command
from pseudo_cluster.setups import Setup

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


def make_parser() -> argparse.ArgumentParser:
    lines = [f"  {action:11}{meaning}" for action, meaning in ACTIONS.items()]
    lines.append("\nOn a cluster of many hosts (gateway, head1, head2, node1...):")
    lines += [f"  {usage:28}{meaning}" for usage, (meaning, _) in hosts_command.ACTIONS.items()]
    parser = argparse.ArgumentParser(
        description="A real HDFS, YARN and ZooKeeper: on this machine's loopback, or on many hosts inside it.",
        epilog="\n".join(lines),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("action", choices=[*ACTIONS, *hosts_command.USAGES], metavar="ACTION")
    add("words", nargs="*", help=argparse.SUPPRESS)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--kerberos", action="store_true", help="a second, secure cluster, with its own KDC")
    form.add_argument("--hosts", action="store_true", help="a gateway, two heads and --nodes nodes; needs root")
    add("--nodes", type=int, default=3, choices=range(3, 51), metavar="N", help="3 or more")
    versions = [*software.OLDER_VERSIONS, software.HADOOP_VERSION]
    add("--hadoop", choices=versions, default=versions[-1], help="the older ones run on Java 8, from conda-forge")
    add("--set", action="append", default=[], type=_property, metavar="NAME=VALUE", help="a property of Hadoop's")
    add("--file", action="append", default=[], type=Path, help="one more file for the configuration directory")
    add("--jar", action="append", default=[], help="one more jar: a file, or Maven's GROUP:NAME:VERSION")
    add("--giraph", action="store_true", help="install Apache Giraph too")
    add("--dir", type=Path, help=f"for settings, data and logs (default: under {software.CACHE})")
    add("--host", default="127.0.0.1", help="for zookeeper: the address to listen on")
    add("--port", type=int, help="the first of 17 in a row (default: 21000, or 21100 with --kerberos)")
    add("--json", action="store_true", help="env prints JSON, with the servers' addresses")
    add("--heap", type=int, default=512, metavar="MB", help="of each of Giraph's tasks")
    return parser


def main() -> None:
    parser, split = make_parser(), [*sys.argv, "--"].index("--")
    options, rest = parser.parse_intermixed_args(sys.argv[1:split]), sys.argv[split + 1 :]
    if options.words and options.action in ACTIONS:
        parser.error(f"unrecognized arguments: {' '.join(options.words)}")
    options.hosts |= options.action not in ACTIONS
    try:
        if options.action in ("install", "start", "giraph", "zookeeper"):
            setup_of(options).install()
            if options.giraph or options.action == "giraph":
                software.install_giraph()
    except OSError as error:
        parser.error(f"{error.filename}: {error.strerror}")
    try:
        (_act_on_hosts if options.hosts else _act_on_one_node)(options, rest)
    except LookupError as error:
        parser.error(str(error))


def setup_of(options: argparse.Namespace) -> Setup:
    files = {file.name: file.read_text() for file in options.file}
    return Setup(dict(options.set), files, options.jar, hadoop=options.hadoop)


def cluster_of(options: argparse.Namespace) -> Cluster:
    port = options.port or (21100 if options.kerberos else 21000)
    return Cluster(_directory(options), port, options.kerberos, setup_of(options))


def description(cluster: Cluster) -> dict[str, object]:
    return {
        "env": cluster.environment(),
        "directory": str(cluster.directory),
        "hdfs": f"hdfs://{cluster.address('namenode')}",
        "webhdfs": f"webhdfs://{cluster.address('namenode-web')}",
        "zookeeper": cluster.address("zookeeper"),
        "resource_manager": f"http://{cluster.address('resourcemanager-web')}",
        "giraph": str(software.GIRAPH_HOME),
    }


def _property(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def _directory(options: argparse.Namespace) -> Path:
    name = "hosts" if options.hosts else "secure" if options.kerberos else "plain"
    if options.hadoop != software.HADOOP_VERSION:  # no version opens another's data
        name += f"-{options.hadoop}"
    return (options.dir or software.CACHE / name).resolve()


def _act_on_one_node(options: argparse.Namespace, rest: list[str]) -> None:
    cluster = cluster_of(options)
    if options.action != "start":
        cluster = dataclasses.replace(cluster, setup=Setup.last_used_in(cluster.directory) or cluster.setup)
    match options.action:
        case "start":
            _lock(cluster.directory)
            if not (daemons.is_up(cluster) and cluster.setup.is_used_in(cluster.directory)):
                daemons.start(cluster)
            page = f"http://{cluster.address('resourcemanager-web')}/"
            print(f"Up. YARN's page: {page}  Logs: {cluster.directory / 'logs'}")
        case "status":
            _report(daemons.is_up(cluster))
        case "env" if options.json:
            print(json.dumps(description(cluster), indent=2))
        case "env":
            print("\n".join(f"export {name}={shlex.quote(value)}" for name, value in cluster.environment().items()))
        case "stop":
            daemons.stop(cluster)
        case "erase":
            daemons.erase(cluster)
        case "giraph":
            command, environment = giraph_command(cluster, options.heap, rest)
            os.execve(command[0], command, environment)
        case "zookeeper":
            if not (options.port and options.dir):
                raise LookupError("zookeeper needs --port and --dir")
            command = zookeeper_command(cluster.setup.release, options.port, cluster.directory, options.host)
            os.execv(command[0], command)


def _act_on_hosts(options: argparse.Namespace, rest: list[str]) -> None:
    cluster = ManyHosts.started_in(_directory(options))
    match options.action:
        case "install":
            pass
        case "start":
            cluster = ManyHosts(cluster.directory, options.nodes, setup_of(options))
            _lock(cluster.directory)
            if cluster.is_up() and cluster.setup.is_used_in(cluster.directory):
                cluster.heal()
            else:
                cluster.start()
            print(f"Up. Try: scripts/cluster on gateway -- hadoop fs -ls /  Logs: {cluster.directory / 'logs'}")
        case "status":
            _report(cluster.is_up())
        case "stop":
            cluster.stop()
        case "erase":
            cluster.erase()
        case action if action in ACTIONS:
            raise LookupError(f"{action} is not for many hosts, which only their gateway reaches: see `on`")
        case action:
            hosts_command.act(cluster, action, options.words + rest)


def _lock(directory: Path) -> None:
    """Until this process ends."""
    directory.mkdir(parents=True, exist_ok=True)
    fcntl.flock(os.open(directory / "lock", os.O_CREAT | os.O_WRONLY), fcntl.LOCK_EX)


def _report(is_up: bool) -> None:
    print("up" if is_up else "down")
    sys.exit(not is_up)
