"""A job on a gateway, two heads and three nodes, of which one is lost. `scripts/chaos --hosts` is the long form."""

import sys
import time

import networkx
import pytest

from scripts.faults.hosted import HostedJob, upload
from tests.launcher.hadoop.gateway import JOB_SECONDS, parse_values, until

pytestmark = pytest.mark.timeout(4 * JOB_SECONDS)
GRAPH = networkx.gnm_random_graph(500, 2000, seed=2, directed=True)
LOSS_SUPERSTEP = 5


def test_the_hosts_are_apart(hosts):
    def reaches(host, port):
        return hosts.run("node1", "bash", "-c", f"timeout 3 bash -c ': </dev/tcp/{host}/{port}'").returncode == 0

    assert hosts.run("node1", "touch", "/tmp/only-here").returncode == 0
    assert [host for host in hosts.hosts if hosts.run(host, "ls", "/tmp/only-here").stdout] == ["node1"]
    assert [hosts.run(host, "uname", "-n").stdout.strip() for host in hosts.hosts] == list(hosts.hosts)
    assert "default" not in hosts.run("node1", "ip", "route").stdout

    with hosts.popen("node2", sys.executable, "-m", "http.server", 7000) as server:
        try:
            until(lambda: reaches("node2", 7000), "the server")
            hosts.firewall(["7001-7009"])
            assert not reaches("node2", 7000) and reaches("node2", 8042)
        finally:
            server.kill()
    hosts.cut_off("node2", ["node1"])
    assert not reaches("node2", 8042) and reaches("node3", 8042)
    hosts.reconnect("node2")
    assert reaches("node2", 8042)
    hosts.set_names("node1", {"node2": []})
    assert not reaches("node2", 8042)


def test_a_shaped_link_is_no_quicker_than_it_should_be(hosts):
    (hosts.tmp("node2") / "megabyte").write_bytes(bytes(10**6))
    fetch = "import urllib.request as r; r.urlopen('http://node2:7000/megabyte').read()"
    with hosts.popen("node2", sys.executable, "-m", "http.server", 7000, cwd="/tmp") as server:
        try:
            until(lambda: not hosts.run("node1", sys.executable, "-c", fetch).returncode, "the server")
            hosts.shape(4)
            started, before = time.monotonic(), hosts.bytes_sent("node2")
            assert not hosts.run("node1", sys.executable, "-c", fetch).returncode
        finally:
            server.kill()
    assert time.monotonic() - started > 1.5 and hosts.bytes_sent("node2") - before > 10**6


def test_a_lost_node_changes_no_bit_of_this_job_or_the_next(hosts, tmp_path):
    networkx.write_edgelist(GRAPH, tmp_path / "edges.txt", data=False)
    edges, gate = upload(hosts, tmp_path / "edges.txt", f"/tmp/{id(tmp_path)}.txt"), hosts.shared / str(id(tmp_path))
    gate.mkdir()

    def start(name):
        flags = ["-w", 2, "--checkpoint-every", 20, "-p", f"gate={gate}"]
        return HostedJob(hosts, "PacedRank", edges, f"{edges}-{name}", tmp_path / name, *flags)

    with start("calm") as calm:
        assert not calm.finish(JOB_SECONDS)["recoveries"]
    expected = calm.output()
    ranks = parse_values(b"".join(expected.values()).decode())
    assert ranks == pytest.approx(networkx.pagerank(GRAPH, tol=1e-14, max_iter=1000), rel=1e-6)

    (bar := gate / str(LOSS_SUPERSTEP)).touch()
    with start("hurt") as hurt:
        assert hurt.wait_for(bar.with_suffix(".reached").exists, "the loss's superstep", JOB_SECONDS)
        containers = hosts.containers(hurt.application)
        hosts.lose(next(node for name, node in sorted(containers.items()) if name.startswith("task")))
        bar.unlink()
        report = hurt.finish(JOB_SECONDS)
    assert report["recoveries"]
    assert any(checkpoint["superstep"] > LOSS_SUPERSTEP for checkpoint in report["checkpoints"])

    with start("next") as following:
        assert following.finish(JOB_SECONDS)["checkpoints"]

    hosts.heal()
    assert hurt.output() == following.output() == expected
