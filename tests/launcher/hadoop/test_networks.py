"""Other people's networks, on the cluster of many hosts. long_networks.py has the slower cases."""

import re
import signal
import time

import psutil
import pytest

from tests.launcher.hadoop.afar import MixJob
from tests.launcher.hadoop.gateway import JOB_SECONDS

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)
PORTS = range(7000, 7012)


def listening_ports(hosts, application):
    """Of the job's Python processes and its own ZooKeeper."""
    ports = []
    for node in hosts.nodes:
        for pid, port in re.findall(r"pid=(\d+).*?@(\d+)", sockets_of(hosts, node)):
            process = psutil.Process(int(pid))
            if application in process.cwd() and "MRAppMaster" not in " ".join(process.cmdline()):
                ports.append(int(port))
    return ports


def sockets_of(hosts, node):
    rows = [line.split() for line in hosts.run(node, "ss", "-Hltnp").stdout.splitlines()]
    return "\n".join(f"{row[-1]}@{row[3].rpartition(':')[2]}" for row in rows)


def host_of_own_zookeeper(hosts):
    [node] = [node for node in hosts.nodes for pid in hosts.processes(node) if is_zookeeper(pid)]
    return node


def is_zookeeper(pid):
    try:
        return any("ZooKeeperServerMain" in word for word in psutil.Process(pid).cmdline())
    except psutil.Error:
        return False


def test_a_job_holds_on_an_awkward_network_and_without_its_client_or_its_zookeeper(hosts, tmp_path):
    for node in hosts.nodes:
        # Each name leads first to an IPv6 address with no route, and on its own machine to the loopback.
        names = {other: ["fd99::1", hosts.address(other)] for other in hosts.nodes}
        hosts.set_names(node, names | {node: ["127.0.1.1"]})
        # As with Docker's bridge, every node has the same second address, which sorts before the real one.
        hosts.add_interface(node, connected=False)
        hosts.run(node, "sh", "-ec", "ip address flush eth1; ip address add 10.1.0.1/24 dev eth1", check=True)
        rule = f"ip saddr {hosts.address('gateway')} tcp dport {PORTS[0]}-{PORTS[-1]} drop"
        table = f"table inet client {{ chain input {{ type filter hook input priority 0; {rule}; }}; }}"
        hosts.run(node, "nft", table, check=True)
    hosts.firewall([f"{PORTS[0]}-{PORTS[-1]}"])
    flags = ["--ports", f"{PORTS[0]}-{PORTS[-1]}", "--zookeeper", "own", "--checkpoint-every", 50]
    job = MixJob(hosts, tmp_path, "-w", 3, *flags)
    job.await_line(r"superstep (1\d\d|[2-9]\d\d)")  # heard through HDFS alone

    assert len({host for name, host in hosts.containers(job.application).items() if "task" in name}) > 1
    ports = listening_ports(hosts, job.application)
    assert len(ports) == 7 and set(ports) <= set(PORTS)  # the tasks', the master's, the page's and ZooKeeper's

    job.process.send_signal(signal.SIGSTOP)
    for node in hosts.nodes:
        hosts.set_names(node, dict.fromkeys(hosts.nodes, []))
    node = host_of_own_zookeeper(hosts)
    psutil.Process(next(filter(is_zookeeper, hosts.processes(node)))).parent().kill()
    time.sleep(15)
    job.process.send_signal(signal.SIGCONT)
    job.await_line("recovered in .* rolled back to the checkpoint")

    for node in hosts.nodes:
        hosts.set_names(node)
    assert "own ZooKeeper" in job.assert_right_end()["recoveries"][0]["cause"]
