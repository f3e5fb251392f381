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


def listeners(hosts, application):
    """The job's own processes that listen, each with its port. The ApplicationMaster keeps to the site's range."""
    rows = [line.split() for node in hosts.nodes for line in hosts.run(node, "ss", "-Hltnp").stdout.splitlines()]
    found = [(psutil.Process(int(re.search(r"pid=(\d+)", row[5])[1])), int(row[3].rpartition(":")[2])) for row in rows]
    return [(process, port) for process, port in found if application in process.cwd() and not runs(process, "MRApp")]


def runs(process, name):
    return name in " ".join(process.cmdline())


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
    processes, ports = zip(*listeners(hosts, job.application), strict=True)
    assert len(ports) == 7 and set(ports) <= set(PORTS)  # the tasks', the master's, the page's and ZooKeeper's

    job.process.send_signal(signal.SIGSTOP)
    for node in hosts.nodes:
        hosts.set_names(node, dict.fromkeys(hosts.nodes, []))
    next(process for process in processes if runs(process, "ZooKeeperServerMain")).parent().kill()
    time.sleep(15)
    job.process.send_signal(signal.SIGCONT)
    job.await_line("recovered in .* rolled back to the checkpoint")

    for node in hosts.nodes:
        hosts.set_names(node)
    assert "own ZooKeeper" in job.assert_right_end()["recoveries"][0]["cause"]
