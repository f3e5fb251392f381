"""Firewalls, absent clients and lost machines, on the cluster of many hosts. scripts/test-hadoop runs these."""

import re
import time

import pytest

from tests.launcher.hadoop.afar import Command, MixJob
from tests.launcher.hadoop.gateway import JOB_SECONDS

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)
NO_ZOOKEEPER = "table inet client { chain output { type filter hook output priority 0; tcp dport 2181 drop; }; }"
NAMES_BOTH_ENDS = r"task-\S+ on (node\d) cannot reach .* on (?!\1)node\d, port 70\d\d \(.*no answer.*--ports"


def test_a_client_that_is_paused_and_then_cut_off_catches_up(hosts, tmp_path):
    job = MixJob(hosts, tmp_path, "-w", 2, "--session-timeout", 6)
    job.await_progress()
    waiter = Command(hosts, tmp_path, "job", "wait", job.id)
    job.await_progress(waiter)

    hosts.freeze("gateway")
    time.sleep(20)
    hosts.thaw("gateway")
    job.await_progress()
    hosts.cut_off("gateway")
    time.sleep(45)  # longer than a session and than the patience with ZooKeeper
    hosts.reconnect("gateway")
    job.await_progress()
    job.await_progress(waiter)

    assert job.assert_right_end()["recoveries"] == []
    waiter.finish()


def test_a_gateway_that_cannot_reach_zookeeper_submits_watches_and_stops(hosts, tmp_path):
    hosts.run("gateway", "nft", NO_ZOOKEEPER, check=True)
    hosts.firewall()  # and with no --ports, the job keeps to the range that the site has for ApplicationMasters
    job = MixJob(hosts, tmp_path, "-w", 2, "--zookeeper", hosts.zookeeper, "--start-timeout", 90)
    job.await_progress()
    assert "followed through HDFS" in job.log.read_text()

    assert hosts.hadoop("fs", "-touchz", blocker := f".giraphy/jobs/{job.id}/checkpoints").returncode == 0
    assert "not stopped, and goes on: cannot write a checkpoint" in Command(
        hosts, tmp_path, "job", "stop", job.id
    ).finish(status=1)
    assert hosts.hadoop("fs", "-rm", blocker).returncode == 0
    job.await_line(r"the checkpoint of superstep \d+ was written")

    assert re.search("state +stopped", Command(hosts, tmp_path, "job", "stop", job.id).finish())
    job.finish(status=1)


def test_the_doctor_names_both_ends_of_a_shut_port(hosts, tmp_path):
    hosts.firewall()
    findings = Command(hosts, tmp_path, "doctor", "-w", 3, "--ports", "7000-7019").finish(status=1)
    assert re.search(f"failed +Tasks: {NAMES_BOTH_ENDS}", findings), findings


def test_a_firewall_before_the_jobs_own_zookeeper_is_named(hosts, tmp_path):
    hosts.firewall()
    said = MixJob(hosts, tmp_path, "-w", 3, "--ports", "7000-7019", "--zookeeper", "own").finish(status=1)
    assert re.search(NAMES_BOTH_ENDS, said) and "own ZooKeeper" in said, said


@pytest.mark.parametrize("fault", ["lose", "freeze"])
def test_a_job_outlives_the_machine_of_its_own_zookeeper(hosts, tmp_path, fault):
    job = MixJob(hosts, tmp_path, "-w", 3, "--zookeeper", "own", "--checkpoint-every", 50)
    job.await_line(r"superstep [1-9]\d\d")
    node = hosts.containers(job.application)["zookeeper"]

    getattr(hosts, fault)(node)
    job.await_line("recovered in .* rolled back to the checkpoint")
    hosts.heal()  # a frozen server wakes with its master, who must change nothing
    job.await_progress()

    job.assert_right_end()


def test_nodes_that_cannot_reach_the_sites_zookeeper_start_their_own(hosts, tmp_path):
    for node in hosts.nodes:
        hosts.run(node, "nft", NO_ZOOKEEPER, check=True)
    job = MixJob(hosts, tmp_path, "-w", 2)
    job.await_progress()
    assert "zookeeper" in hosts.containers(job.application)
    job.assert_right_end()
