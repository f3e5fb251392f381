"""Hadoop on a gateway, two heads and some nodes, and the things that can go wrong with them."""

import contextlib
import getpass
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pseudo_cluster import hosts_settings
from pseudo_cluster.hosts_settings import HEADS, NAMESERVICE, PORTS, ZOOKEEPER
from pseudo_cluster.machines import GATEWAY, Machines, why_unavailable
from pseudo_cluster.servers import MAIN_CLASSES, get, listens, zookeeper_command
from pseudo_cluster.setups import Setup
from pseudo_cluster.software import CACHE, install_once

APPLICATION_MASTER = "application-master"
MASTERS = ("namenode", "resourcemanager")
FIRST_ACTIVE = HEADS[1]  # so clients meet a standby first, and ZooKeeper outlives the active head


class ManyHosts(Machines):
    """An object holds no state of the cluster's, so any number of them, in any process, can work on one."""

    hdfs, zookeeper = f"hdfs://{NAMESERVICE}", ZOOKEEPER

    def __init__(self, directory: Path = CACHE / "hosts", nodes: int = 3, setup: Setup | None = None) -> None:
        self.nodes = tuple(f"node{number + 1}" for number in range(nodes))
        super().__init__(directory, (GATEWAY, *HEADS, *self.nodes))
        self.setup = setup or Setup()
        self.shared = directory / "data/shared"  # in sight of every host, for a test to signal to its job
        self.env = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        self.env |= self.setup.environment(directory)

    @classmethod
    def started_in(cls, directory: Path) -> "ManyHosts":
        return cls(directory, len(list(directory.glob("pids/node*.machine"))), Setup.last_used_in(directory))

    def is_up(self) -> bool:
        """Whether its machines exist, whatever has been done to them since."""
        machines = {name.removesuffix(".machine") for name in self._servers.running() if name.endswith(".machine")}
        return machines == {"switch", *self.hosts}

    def start(self, owner: int | None = None) -> None:
        """With an `owner`, the cluster does not outlive that process."""
        if reason := why_unavailable():
            sys.exit(f"Not started: {reason}.")
        self.stop()
        self.setup.write(self.directory, hosts_settings.settings(self.directory))
        try:
            if owner:
                self._servers.stop_after(owner, "--hosts")
            self._make_machines()
            self._start_hadoop()
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        self._remove_machines()

    def erase(self) -> None:
        self.stop()
        for part in ("conf", "data", "logs"):
            shutil.rmtree(self.directory / part, ignore_errors=True)

    def run(self, host: str, *command: object, cwd: Path | str = "/", **options: Any) -> subprocess.CompletedProcess:
        """As `subprocess.run`, with a client's environment, and the output captured as text."""
        options = {"env": self.env, "capture_output": True, "text": True, "timeout": 300} | options
        return subprocess.run([*self.prefix(host, cwd), *map(str, command)], **options)

    def popen(self, host: str, *command: object, cwd: Path | str = "/", **options: Any) -> subprocess.Popen:
        return subprocess.Popen([*self.prefix(host, cwd), *map(str, command)], **{"env": self.env} | options)

    def hadoop(self, *arguments: object, **options: Any) -> subprocess.CompletedProcess:
        return self.run(GATEWAY, "hadoop", *arguments, **options)

    def fetch(self, url: str, method: str = "GET", body: bytes | None = None) -> bytes:
        """From the gateway."""
        return self._on(GATEWAY, lambda: get(url, method, body))

    def yarn(self, path: str) -> Any:
        """The active ResourceManager's answer under /ws/v1/cluster."""
        return json.loads(self.fetch(f"{self._web('resourcemanager')}/ws/v1/cluster/{path}"))

    def bytes_read(self) -> tuple[int, int]:
        """From the DataNodes so far: in all, and by clients on other machines."""
        page = f"{PORTS['datanode-web']}/jmx?qry=Hadoop:service=DataNode,name=DataNodeActivity*"
        beans = [json.loads(self.fetch(f"http://{node}:{page}"))["beans"][0] for node in self.nodes]
        return sum(bean["BytesRead"] for bean in beans), sum(bean["RemoteBytesRead"] for bean in beans)

    def containers(self, application: str = "application_") -> dict[str, str]:
        """The hosts of a job's `application-master`, its own `zookeeper` and its tasks, with names like task-2.0."""
        found = {}
        for node in self.nodes:
            for pid in self.processes(node):
                with contextlib.suppress(OSError):
                    command = Path(f"/proc/{pid}/cmdline").read_text(errors="replace")
                    if application not in command + os.readlink(f"/proc/{pid}/cwd"):
                        continue
                    if task := re.search(r"YarnChild\0.*attempt_\d+_\d+_m_(\d+)_(\d+)", command):
                        found[f"task-{int(task[1])}.{task[2]}"] = node
                    elif "MRAppMaster\0" in command:
                        found[APPLICATION_MASTER] = node
                    elif "ZooKeeperServerMain\0" in command:
                        found["zookeeper"] = node
        return found

    def daemons(self, host: str) -> list[str]:
        usual = {GATEWAY: [], HEADS[0]: ["zookeeper", *MASTERS], HEADS[1]: [*MASTERS]}
        added = [daemon.name for daemon in self.setup.daemons if daemon.host == host]
        return [*usual.get(host, ["datanode", "nodemanager"]), *added]

    def kill(self, host: str, daemon: str) -> None:
        if daemon not in self.daemons(host):
            raise LookupError(f"{host} has no {daemon}: choose from {', '.join(self.daemons(host))}")
        self._servers.kill(f"{host}.{daemon}")

    def restart(self, host: str, daemon: str) -> None:
        """Start a daemon again, killing it first if it lives, and wait until it is ready."""
        self.kill(host, daemon)
        self._spawn(host, daemon)
        self._await_ready([(host, daemon)])

    def lose(self, host: str) -> None:
        """Its cable is pulled, and then its processes die, so nobody hears of it."""
        self._set_cable(host, "down")
        self._end_processes(host)
        for daemon in self.daemons(host):
            self.kill(host, daemon)

    def bring_back(self, host: str) -> None:
        """A lost host returns with its disk, and its daemons start."""
        self._set_cable(host, "up")
        self._await_ready(self._spawn_missing([host]))

    def active(self, master: str) -> str | None:
        """The head whose `namenode` or `resourcemanager` is active."""
        return next((head for head in reversed(HEADS) if self._state(head, master) == "active"), None)

    def fail_over(self, master: str) -> str:
        """Kill the active one, if there is one, and return the head that has taken over. `heal` restores a standby."""

        def standby() -> str | None:
            return next((head for head in HEADS if self._state(head, master) == "standby"), None)

        if old := self.active(master):
            self._servers.wait_until(standby, f"A standby {master}")
            self.kill(old, master)
        if master == "namenode":
            self._servers.wait_until(standby, "A standby namenode")
            self._administer("DFSHAAdmin", "-transitionToActive", "--forceactive", standby())
        self._servers.wait_until(lambda: self.active(master), f"The other {master}")
        return self.active(master)

    def safe_mode(self, on: bool) -> None:
        namenode = f"hdfs://{self.active('namenode')}:{PORTS['namenode']}"
        self._administer("DFSAdmin", "-fs", namenode, "-safemode", "enter" if on else "leave")

    def firewall(self, ports: Sequence[str] | None = (), hosts: Iterable[str] | None = None) -> None:
        """Hosts accept connections only on Hadoop's ports and on `ports`, such as ["7000-7019"]. None lifts it."""
        for each in ports or ():
            if not re.fullmatch(r"\d+(-\d+)?", str(each)):
                raise LookupError(f"{each!r} is neither a port nor LOW-HIGH")
        own = [*PORTS.values(), *(daemon.port for daemon in self.setup.daemons)]
        for host in hosts or self.hosts:
            self._allow_only(host, None if ports is None else [*map(str, own), *map(str, ports)])

    def kill_jobs(self) -> None:
        for job in (self.yarn("apps?states=NEW,SUBMITTED,ACCEPTED,RUNNING")["apps"] or {}).get("app", ()):
            url = f"{self._web('resourcemanager')}/ws/v1/cluster/apps/{job['id']}/state?user.name={getpass.getuser()}"
            self.fetch(url, "PUT", b'{"state": "KILLED"}')

    def heal(self) -> None:
        """Undo every fault, and wait until all is ready."""
        self.shape(None)
        for host in self.hosts:
            self._set_cable(host, "up")
            self._shell(host, "nft flush ruleset; ip neighbour flush all")
            self.remove_interface(host)
            self.set_names(host)
            self.thaw(host)
        self._await_ready(self._spawn_missing(self.hosts))
        if not self.active("namenode"):
            self.fail_over("namenode")
        if self._namenode(self.active("namenode"), "NameNodeInfo")["Safemode"]:
            self.safe_mode(False)
        self._servers.wait_until(lambda: self.active("resourcemanager"), "YARN")
        self._servers.wait_until(
            lambda: self.yarn("metrics")["clusterMetrics"]["activeNodes"] == len(self.nodes), "YARN"
        )

    def _start_hadoop(self) -> None:
        for daemon in ("zookeeper", "resourcemanager"):
            self._spawn(HEADS[0] if daemon == "zookeeper" else FIRST_ACTIVE, daemon)
        if not self.shared.exists():
            self._format()
        started = self._spawn_missing(self.hosts, but=(HEADS[0], "resourcemanager"))
        self._servers.wait_until(lambda: self._state(FIRST_ACTIVE, "resourcemanager") == "active", "YARN")
        started += self._spawn_missing(self.hosts)
        self._await_ready([(head, "namenode") for head in HEADS])
        self._administer("DFSHAAdmin", "-transitionToActive", FIRST_ACTIVE)
        self._await_ready(started)

        def hdfs_is_ready() -> bool:
            state = self._namenode(FIRST_ACTIVE, "FSNamesystemState")
            return state["NumLiveDataNodes"] == len(self.nodes) and state["FSState"] == "Operational"

        self._servers.wait_until(hdfs_is_ready, "HDFS")
        for path in ("tmp", f"user/{getpass.getuser()}"):
            self.fetch(f"{self._web('namenode')}/webhdfs/v1/{path}?op=MKDIRS&user.name={getpass.getuser()}", "PUT")

    def _format(self) -> None:
        """Only the first cluster of a version waits for the NameNode to format. Later ones copy what it wrote."""
        places = {"name": self.tmp(HEADS[0]) / "hadoop/dfs/name", "edits": self.directory / "data/edits"}

        def build(image: Path) -> None:
            command = [*self.prefix(HEADS[0]), "hadoop", MAIN_CLASSES["namenode"], "-format", "-force"]
            self._servers.run("format", command, self.setup.server_environment(self.directory, "format"))
            for name, place in places.items():
                shutil.copytree(place, image / name)

        install_once(image := CACHE / f"empty-hdfs-{self.setup.hadoop}", build)
        for name, place in [*places.items(), ("name", self.tmp(HEADS[1]) / "hadoop/dfs/name")]:
            shutil.copytree(image / name, place, dirs_exist_ok=True)
        self.shared.mkdir()

    def _spawn(self, host: str, daemon: str) -> None:
        if daemon in MAIN_CLASSES:
            command = ["hadoop", MAIN_CLASSES[daemon]]
        elif daemon == "zookeeper":
            command = zookeeper_command(self.setup.release, PORTS[daemon], self.directory / "data/zookeeper", "0.0.0.0")
        else:
            command = next(each.command for each in self.setup.daemons if each.name == daemon)
        environment = self.setup.server_environment(self.directory, daemon) | {"HADOOP_OPTS": f"-Dnode={host}"}
        self._servers.spawn(f"{host}.{daemon}", [*self.prefix(host), *command], environment)

    def _spawn_missing(self, hosts: Iterable[str], but: tuple[str, str] | None = None) -> list[tuple[str, str]]:
        running = self._servers.running()
        wanted = [(host, daemon) for host in hosts for daemon in self.daemons(host)]
        missing = [each for each in wanted if ".".join(each) not in running and each != but]
        for host, daemon in missing:
            self._spawn(host, daemon)
        return missing

    def _await_ready(self, daemons: Iterable[tuple[str, str]]) -> None:
        ports = PORTS | {daemon.name: daemon.port for daemon in self.setup.daemons}

        def is_ready(host: str, daemon: str) -> bool:
            if daemon in MASTERS:
                return self._state(host, daemon) in ("active", "standby")
            if daemon in MAIN_CLASSES:
                return self._servers.has_registered(f"{host}.{daemon}")
            return self._on(host, lambda: listens(self.address(host), ports[daemon]))

        for each in daemons:
            self._servers.wait_until(lambda each=each: is_ready(*each), "On {}, the {}".format(*each))

    def _state(self, head: str, master: str) -> str | None:
        if f"{head}.{master}" not in self._servers.running():
            return None
        try:
            if master == "namenode":
                return self._namenode(head, "NameNodeStatus")["State"]
            answer = self.fetch(f"{self._web(master, head)}/ws/v1/cluster/info")
            return json.loads(answer)["clusterInfo"]["haState"].lower()
        except (OSError, LookupError, ValueError):
            return None

    def _namenode(self, head: str, bean: str) -> dict[str, Any]:
        url = f"{self._web('namenode', head)}/jmx?qry=Hadoop:service=NameNode,name={bean}"
        return json.loads(self.fetch(url))["beans"][0]

    def _web(self, master: str, head: str | None = None) -> str:
        if not (head := head or self.active(master)):
            raise LookupError(f"no {master} is active")
        return f"http://{head}:{PORTS[f'{master}-web']}"

    def _administer(self, tool: str, *arguments: object) -> None:
        quick = ["-D", "ipc.client.connect.max.retries=0"]  # it asks a dead head too
        command = [*self.prefix(GATEWAY), "hadoop", f"org.apache.hadoop.hdfs.tools.{tool}", *quick, *arguments]
        self._servers.run("admin", command, self.setup.server_environment(self.directory, "admin"))
