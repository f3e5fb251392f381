"""Machines inside this one, each with its own network, name, /etc/hosts and /tmp, and with no route out.

A sleeping process holds each machine's namespaces, and another the switch's. None has a name, so nothing is left of
them when their processes have gone, and this machine's own network is never touched.
"""

import contextlib
import ctypes
import functools
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from pseudo_cluster.servers import Servers
from pseudo_cluster.software import CACHE

T = TypeVar("T")
GATEWAY = "gateway"  # it keeps this machine's /tmp, where a user's or a test's files are
SWITCH = "switch"
TOOLS = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}
CLONE_FS = 0x200


@functools.cache
def why_unavailable() -> str | None:
    if sys.platform != "linux" or os.geteuid():
        return "a cluster of many hosts needs root on Linux, to make network namespaces"
    for program in ("ip", "nft", "nsenter", "unshare"):
        if not shutil.which(program, path=TOOLS["PATH"]):
            return f"a cluster of many hosts needs `{program}` (Debian: iproute2, nftables and util-linux)"
    trial = "unshare --net --uts --mount ip link add name trial type bridge"
    refusal = subprocess.run(trial.split(), env=TOOLS, capture_output=True, text=True)
    return f"network namespaces cannot be made here: {refusal.stderr.strip()}" if refusal.returncode else None


class Machines:
    def __init__(self, directory: Path, hosts: Sequence[str]) -> None:
        self.directory, self.hosts, self._servers = directory, tuple(hosts), Servers(directory)

    def address(self, host: str) -> str:
        return f"10.77.0.{self._number(host)}"

    def ipv6_address(self, host: str) -> str:
        """Every host has one, but no name leads to it until `set_names` says so."""
        return f"fd77::{self._number(host)}"

    def second_address(self, host: str) -> str:
        return f"10.78.0.{self._number(host)}"

    def tmp(self, host: str) -> Path:
        """Where this machine sees a host's /tmp."""
        return Path("/tmp") if host == GATEWAY else self.directory / "data" / host / "tmp"

    def prefix(self, host: str, cwd: Path | str = "/") -> list[str]:
        """Put before a command, this runs it on the host. The process id is the command's own."""
        enter = shutil.which("nsenter", path=TOOLS["PATH"])
        return [enter, f"--target={self._holder(host)}", "--net", "--uts", "--mount", "env", f"--chdir={cwd}"]

    def processes(self, host: str) -> list[int]:
        holder = self._holder(host)
        network, found = os.readlink(f"/proc/{holder}/ns/net"), []
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with contextlib.suppress(OSError):
                if pid not in (holder, os.getpid()) and os.readlink(f"/proc/{pid}/ns/net") == network:
                    found.append(pid)
        return found

    def freeze(self, host: str) -> None:
        """Every process stops. The kernel still accepts connections, unless the host is cut off too."""
        stopped: set[int] = set()
        while others := set(self.processes(host)) - stopped:
            _signal(others, signal.SIGSTOP)
            stopped |= others

    def thaw(self, host: str) -> None:
        _signal(self.processes(host), signal.SIGCONT)

    def cut_off(self, host: str, others: Iterable[str] | None = None) -> None:
        """Packets between the host and the others, or all others, vanish without a word."""
        others = [other for other in others or self.hosts if other != host]
        for here, senders in [(host, others), *((other, [host]) for other in others)]:
            rules = {
                f"from_{sender}": f"ip saddr {{ {self.address(sender)}, {self.second_address(sender)} }} drop;"
                f" ip6 saddr {self.ipv6_address(sender)} drop;"
                for sender in senders
            }
            self._filter(here, rules)

    def reconnect(self, host: str) -> None:
        for here in self.hosts:
            self._filter(here, {f"from_{sender}": None for sender in (self.hosts if here == host else [host])})

    def set_names(self, host: str, addresses: Mapping[str, Sequence[str]] | None = None) -> None:
        """Rewrite a host's /etc/hosts: the names given get these addresses, or none, and the rest their usual one."""
        table = {"localhost": ["127.0.0.1"], **{name: [self.address(name)] for name in self.hosts}, **(addresses or {})}
        lines = [f"{address} {name}\n" for name, listed in table.items() for address in listed]
        with open(self.directory / "data" / host / "hosts", "r+") as file:  # in place, since it is mounted
            file.write("".join(lines))
            file.truncate()

    def add_interface(self, host: str, connected: bool = True) -> str:
        """Give a host `second_address`: on a second network or, as with Docker's bridge, leading nowhere."""
        self.remove_interface(host)
        self._plug(host, "eth1", "second" if connected else None, self.second_address(host))
        return self.second_address(host)

    def remove_interface(self, host: str) -> None:
        self._shell(host, "! ip link show eth1 || ip link delete eth1")

    def shape(self, megabits: int | None) -> None:
        """Every host sends and receives at most so many a second on the first network. None lifts the limit."""
        for host in self.hosts:
            for place, interface in ((host, "eth0"), (SWITCH, f"{host}-eth0")):
                bucket = f"tc qdisc replace dev {interface} root tbf rate {megabits}mbit burst 128kb latency 20ms"
                self._shell(place, bucket if megabits else f"tc qdisc delete dev {interface} root || true")

    def bytes_sent(self, host: str) -> int:
        """On the first network so far, with all headers."""
        counters = Path(f"/proc/{self._holder(host)}/net/dev").read_text().partition(" eth0:")[2]
        return int(counters.split()[8])

    def _allow_only(self, host: str, ports: Sequence[str] | None) -> None:
        # Only the first packet of a connection is judged, so those that are already open go on.
        rule = ports and f"iif != lo tcp flags & (syn | ack) == syn tcp dport != {{ {', '.join(ports)} }} drop;"
        self._filter(host, {"firewall": rule})

    def _set_cable(self, host: str, state: str) -> None:
        self._shell(SWITCH, f"ip link set {host}-eth0 {state}; ip link set {host}-eth1 {state} || true")

    def _end_processes(self, host: str) -> None:
        while pids := self.processes(host):
            _signal(pids, signal.SIGKILL)
            time.sleep(0.02)

    def _on(self, host: str, function: Callable[[], T]) -> T:
        """Call `function` in a thread that has the host's network and names. It must not hand work to other threads."""

        def enter_and_call() -> T:
            libc = ctypes.CDLL(None, use_errno=True)
            libc.unshare(CLONE_FS)  # or a thread may not change its mounts
            for kind in ("net", "mnt"):
                with open(f"/proc/{self._holder(host)}/ns/{kind}") as namespace:
                    if libc.setns(namespace.fileno(), 0):
                        raise RuntimeError(f"cannot enter {host}: {os.strerror(ctypes.get_errno())}")
            return function()

        with ThreadPoolExecutor(1) as thread:
            return thread.submit(enter_and_call).result()

    def _make_machines(self) -> None:
        bridges = [f"ip link add name {name} up type bridge mcast_snooping 0" for name in ("first", "second")]
        self._hold(SWITCH, bridges)
        for host in self.hosts:
            home = self.directory / "data" / host
            (home / "tmp").mkdir(parents=True, exist_ok=True)
            (home / "tmp").chmod(0o1777)
            (home / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
            (home / "hosts").touch()
            self.set_names(host)
            steps = [f"hostname {host}", "ip link set lo up"]
            steps += [_mount("--bind", home / name, f"/etc/{name}") for name in ("hosts", "nsswitch.conf")]
            self._hold(host, steps + ([] if host == GATEWAY else self._private_tmp(host)))
            self._plug(host, "eth0", "first", self.address(host))
            self._shell(host, f"ip address add {self.ipv6_address(host)}/64 dev eth0 nodad || true")

    def _remove_machines(self) -> None:
        for name in self._servers.running():
            if name.endswith(".machine"):
                with contextlib.suppress(LookupError):
                    self._end_processes(name.removesuffix(".machine"))
        self._servers.kill_all()

    def _private_tmp(self, host: str) -> list[str]:
        """What counts as installed on every machine stays in sight, even if it is under /tmp."""
        installed = {CACHE, self.directory, Path(__file__).parents[2], Path(sys.prefix), Path(sys.base_prefix)}
        steps = []
        for path in sorted(path.resolve() for path in installed):
            if path.is_relative_to("/tmp"):
                (place := self.tmp(host) / path.relative_to("/tmp")).mkdir(parents=True, exist_ok=True)
                steps.append(_mount("--bind", path, place))
        return [*steps, _mount("--rbind", self.tmp(host), "/tmp")]

    def _hold(self, name: str, steps: Sequence[str]) -> None:
        script = "; ".join([*steps, "echo ready", "exec sleep infinity"])
        self._servers.spawn(f"{name}.machine", ["unshare", "--net", "--uts", "--mount", "sh", "-ec", script], TOOLS)
        time.sleep(0.05)
        self._servers.wait_until(lambda: self._servers.log(f"{name}.machine").read_text().endswith("ready\n"), name)

    def _holder(self, host: str) -> int:
        pid = self._servers.running().get(f"{host}.machine")
        # Until it has unshared, a holder's network is its parent's, and all this machine's processes would count.
        if not pid or not self._servers.log(f"{host}.machine").read_text().endswith("ready\n"):
            raise LookupError(f"{host} is not a host of a running cluster in {self.directory}")
        return pid

    def _plug(self, host: str, interface: str, bridge: str | None, address: str) -> None:
        cable = f"ip link add name {host}-{interface} up type veth peer name {interface} netns {self._holder(host)}"
        self._shell(SWITCH, cable + (f"; ip link set {host}-{interface} master {bridge}" if bridge else ""))
        self._shell(host, f"ip address add {address}/24 dev {interface}; ip link set {interface} up")

    def _filter(self, host: str, tables: Mapping[str, str | None]) -> None:
        """Replace these tables of rules for incoming packets. None removes one."""
        script = ""
        for name, rules in tables.items():
            script += f"table inet {name}\ndelete table inet {name}\n"
            if rules:
                script += f"table inet {name} {{\nchain input {{ type filter hook input priority 0; {rules} }}\n}}\n"
        self._shell(host, "nft -f -", script)

    def _shell(self, host: str, script: str, text: str = "") -> None:
        command = [*self.prefix(host), "sh", "-ec", script]
        done = subprocess.run(command, env=TOOLS, input=text, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"`{script}` failed on {host}: {done.stderr}")

    def _number(self, host: str) -> int:
        return self.hosts.index(host) + 1


def _mount(how: str, source: Path, target: Path | str) -> str:
    return shlex.join(["mount", how, str(source), str(target)])


def _signal(pids: Iterable[int], number: int) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)
