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


def main(directory, graph):
    ip("link set lo up")
    # A bridge with no address of its own borrows a port's. Cutting that port would cut every task off from ZooKeeper.
    ip("link add bridge0 address 02:77:00:00:00:01 type bridge")
    ip(f"address add {BRIDGE}/24 dev bridge0")
    ip("link set bridge0 up")
    holders, gate, checkpoints = [], directory / "gate", directory / "checkpoints"
    hosts = [add_host(index, holders) for index in range(3)]
    gate.mkdir()
    for superstep in ("5", "12", "20"):
        (gate / superstep).touch()

    def reach(superstep):
        gang.wait_for((gate / f"{superstep}.reached").exists, f"superstep {superstep}")

    with ZooKeeper(directory / "zookeeper", BRIDGE) as zookeeper:
        options = {"checkpoint_every": 4, "checkpoint_dir": str(checkpoints), "session_timeout": 10, "workers": 2}
        program = PacedRank(iterations=30, gate=str(gate))
        with Gang(program, graph, directory / "out", hosts=hosts, zookeeper=zookeeper.address, **options) as gang:
            reach(5)
            port = f"port{gang.host_of[gang.workers[0]]}"
            ip(f"link set {port} nomaster")
            (gate / "5").unlink()
            time.sleep(1)
            ip(f"link set {port} master bridge0")

            reach(12)
            old_master, notes_after_short_cut = gang.master, list(gang.notes)
            old_process, port = gang.tasks[old_master], f"port{gang.host_of[old_master]}"
            ip(f"link set {port} nomaster")
            (gate / "12").unlink()  # the old master now believes that it is to take a checkpoint
            reach(20)
            was_running = old_process.poll() is None
            ip(f"link set {port} master bridge0")
            gang.wait_for(lambda: old_process.poll() is not None, "the old master to give up")
            (gate / "20").unlink()
            report = gang.finish().report
    seen = {"old_master": old_master, "was_running": was_running, "old_status": old_process.returncode}
    print(json.dumps(seen | {"notes_after_short_cut": notes_after_short_cut, "report": report}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
