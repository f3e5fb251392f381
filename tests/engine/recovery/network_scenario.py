"""Run under `unshare --net`: a job whose tasks each have a network namespace, joined by a bridge in this one.

Prints what happened as JSON. No namespace has a name, so all go with their processes.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from scripts.faults.gang import Gang
from scripts.faults.programs import PacedRank
from scripts.faults.servers import ZooKeeper, wait_until

BRIDGE = "10.77.0.1"


def ip(arguments, prefix=()):
    subprocess.run([*prefix, "ip", *arguments.split()], check=True)


def add_host(index, holders):
    holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
    holders.append(holder)
    wait_until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"), "a namespace")
    prefix, address = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"], f"10.77.0.{10 + index}"
    ip(f"link add port{index} type veth peer name eth0 netns {holder.pid}")
    ip(f"link set port{index} master bridge0 up")
    for command in ("link set lo up", f"address add {address}/24 dev eth0", "link set eth0 up"):
        ip(command, prefix)
    return prefix, address


class Scene:
    def __init__(self, directory, graph, zookeeper, hosts):
        self.gate, self.hosts = directory / "gate", hosts
        self.gate.mkdir()
        for superstep in ("5", "12", "20"):
            (self.gate / superstep).touch()
        options = {"checkpoint_every": 4, "checkpoint_dir": str(directory / "checkpoints"), "workers": 2}
        program = PacedRank(iterations=30, gate=str(self.gate))
        self.gang = Gang(program, graph, directory / "out", hosts=hosts, zookeeper=zookeeper, **options)

    def reach(self, superstep):
        reached = self.gate / f"{superstep}.reached"
        self.gang.wait_for(lambda: reached.exists() and self.gang.status["master"], f"superstep {superstep}")

    def open(self, *supersteps):
        for superstep in supersteps:
            (self.gate / str(superstep)).unlink()

    def cut_the_master_off(self):
        gang = self.gang
        self.reach(5)
        port = f"port{gang.host_of[gang.workers[0]]}"
        ip(f"link set {port} nomaster")
        self.open(5)
        time.sleep(1)
        ip(f"link set {port} master bridge0")

        self.reach(12)
        old_master, notes_after_short_cut = gang.master, list(gang.notes)
        old_process, port = gang.tasks[old_master], f"port{gang.host_of[old_master]}"
        ip(f"link set {port} nomaster")
        self.open(12)  # the old master now believes that it is to take a checkpoint
        self.reach(20)
        was_running = old_process.poll() is None
        ip(f"link set {port} master bridge0")
        gang.wait_for(lambda: old_process.poll() is not None, "the old master to give up")
        self.open(20)
        seen = {"old_master": old_master, "was_running": was_running, "old_status": old_process.returncode}
        return seen | {"notes_after_short_cut": notes_after_short_cut}

    def cut_between_workers(self):
        """Both still reach ZooKeeper and the master."""
        self.reach(5)
        (prefix, one), (_, other) = (self.hosts[self.gang.host_of[name]] for name in self.gang.workers)
        rules = f"table ip cut {{ chain in {{ type filter hook input priority 0; ip saddr {other} drop; }}; }}"
        subprocess.run([*prefix, "nft", rules], check=True)
        self.open(5, 20)
        self.reach(12)
        subprocess.run([*prefix, "nft", "flush ruleset"], check=True)
        self.open(12)
        return {"hosts": [one, other]}


def main(scenario, directory, graph):
    ip("link set lo up")
    # A bridge with no address of its own borrows a port's. Cutting that port would cut every task off from ZooKeeper.
    ip("link add bridge0 address 02:77:00:00:00:01 type bridge")
    ip(f"address add {BRIDGE}/24 dev bridge0")
    ip("link set bridge0 up")
    holders = []
    hosts = [add_host(index, holders) for index in range(3)]
    with ZooKeeper(directory / "zookeeper", BRIDGE) as zookeeper:
        scene = Scene(directory, graph, zookeeper.address, hosts)
        with scene.gang:
            seen = getattr(scene, scenario)()
            print(json.dumps(seen | {"report": scene.gang.finish().report}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
