"""What YARN does about a machine that is broken or lost. scripts/test-hadoop runs this."""

import sys
import time
import uuid

import pytest

from tests.launcher.hadoop.afar import MixJob
from tests.launcher.hadoop.gateway import JOB_SECONDS, until

pytestmark = pytest.mark.timeout(4 * JOB_SECONDS)

EXPIRY_SECONDS = 80  # in place of ten minutes
IMPATIENT = {
    "yarn.am.liveness-monitor.expiry-interval-ms": 1000 * EXPIRY_SECONDS,
    # Left to these, a mapper's JVM would give its ApplicationMaster up within 30 s.
    "ipc.client.rpc-timeout.ms": 10_000,
    "ipc.client.connect.max.retries": 1,
}


def test_a_node_without_the_python_is_shunned_and_a_lost_ones_mapper_soon_replaced(hosts, tmp_path):
    python, script = f"/tmp/python-{uuid.uuid4().hex}", f'#!/bin/sh\nexec {sys.executable} "$@"\n'
    for node in ("node1", "node3"):
        hosts.run(node, "sh", "-c", f"cat > {python} && chmod +x {python}", input=script, check=True)
    at_once = ["-D", "mapreduce.job.maxtaskfailures.per.tracker=1"]
    job = MixJob(hosts, tmp_path, "-w", 2, "--python", python, *at_once)
    job.await_progress()

    assert "in case one node is at fault" in job.log.read_text()
    [log] = hosts.directory.glob(f"logs/containers/*/{job.application}/*_000001/syslog")
    assert "Blacklisted host node2" in log.read_text() and "Ignore blacklisting set to true" not in log.read_text()

    before = hosts.containers(job.application)
    hosts.lose(next(node for node in before.values() if node != before["application-master"]))
    lost = time.monotonic()
    until(lambda: hosts.containers(job.application).keys() - before, "a replacement", pause=1)
    print(f"A replacement started {time.monotonic() - lost:.0f} s after the loss.")
    assert hosts.yarn("metrics")["clusterMetrics"]["lostNodes"] == 0
    hosts.heal()
    job.assert_right_end()


def test_the_gang_outlives_the_application_masters_machine_until_yarn_misses_it(clusters, tmp_path):
    with clusters.many_hosts(properties=IMPATIENT) as hosts:
        job = MixJob(hosts, tmp_path, "-w", 2)
        job.await_progress()
        before = hosts.containers(job.application)
        hosts.lose(machine := before["application-master"])
        assert (survivors := {name for name, node in before.items() if node != machine})

        def has_second_attempt():
            living = hosts.containers(job.application).keys()
            attempts = hosts.yarn(f"apps/{job.application}/appattempts")["appAttempts"]["appAttempt"]
            assert survivors <= living or len(attempts) > 1
            return len(attempts) > 1

        until(has_second_attempt, "YARN to miss the ApplicationMaster", pause=2)
        hosts.bring_back(machine)
        until(lambda: "task-0.1000" in hosts.containers(job.application), "its mappers", pause=1)
        job.assert_right_end()
