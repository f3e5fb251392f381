"""Schedulers that place jobs by their own rules, count vcores, and preempt. scripts/test-hadoop runs this."""

import contextlib
import getpass
import re
import uuid
from pathlib import Path

import pytest

from hdfs_io.locations import locate
from tests.launcher.hadoop.gateway import EDGE_LIST, JOB_SECONDS, Gateway, assert_right_output, parse_values, until

pytestmark = pytest.mark.timeout(4 * JOB_SECONDS)

USER = getpass.getuser()
SCHEDULERS = "org.apache.hadoop.yarn.server.resourcemanager.scheduler"
FAIR = {
    "yarn.resourcemanager.scheduler.class": f"{SCHEDULERS}.fair.FairScheduler",
    "yarn.scheduler.fair.allocation.file": "@DIR@/conf/fair-scheduler.xml",
    "yarn.scheduler.fair.preemption": True,
    "yarn.scheduler.fair.preemption.cluster-utilization-threshold": 0.1,
    "yarn.scheduler.fair.waitTimeBeforeKill": 1000,
    "yarn.scheduler.fair.waitTimeBeforeNextStarvationCheck": 1000,
    "yarn.scheduler.reservation-threshold.increment-multiple": 100,  # it preempts nothing for a reserved container
    "yarn.nodemanager.resource.cpu-vcores": 12,
}
FAIR_QUEUES = """<allocations>
  <queueMaxAMShareDefault>-1</queueMaxAMShareDefault>
  <queue name="default"><maxResources>1024 mb, 1 vcores</maxResources></queue>
  <queue name="users" type="parent"><maxResources>12288 mb, 6 vcores</maxResources></queue>
  <queue name="urgent">
    <minResources>13312 mb, 2 vcores</minResources>
    <minSharePreemptionTimeout>1</minSharePreemptionTimeout>
  </queue>
  <queuePlacementPolicy>
    <rule name="specified" create="false"/>
    <rule name="nestedUserQueue"><rule name="default" queue="users"/></rule>
  </queuePlacementPolicy>
</allocations>"""
QUEUES = "yarn.scheduler.capacity"
MAPPED = {
    f"{QUEUES}.resource-calculator": "org.apache.hadoop.yarn.util.resource.DominantResourceCalculator",
    f"{QUEUES}.queue-mappings": f"u:{USER}:team",
    f"{QUEUES}.queue-mappings-override.enable": True,
    f"{QUEUES}.root.queues": "default,small,team",
    f"{QUEUES}.root.default.capacity": 50,
    f"{QUEUES}.root.team.capacity": 25,
    f"{QUEUES}.root.team.user-limit-factor": 1,
}


@pytest.fixture
def seat(request, clusters, tmp_path):
    """A gateway, and a directory with the graph, on a cluster of the setup that the test names."""
    with clusters.one_node(**request.param) as cluster, contextlib.ExitStack() as cleanup:
        (hdfs := locate(f"{cluster.hdfs}/tmp/{uuid.uuid4().hex}")).mkdirs()
        (hdfs / "edges").write_bytes(EDGE_LIST.encode())
        yield Gateway(cluster, tmp_path, cleanup), hdfs


@pytest.mark.parametrize("seat", [{"properties": FAIR, "files": {"fair-scheduler.xml": FAIR_QUEUES}}], indirect=True)
def test_the_fair_scheduler_places_by_user_and_preempts(seat):
    gateway, hdfs = seat
    refused = gateway.run("wcc", "-i", hdfs / "edges", "-w", 2, "--threads", 2, status=2).stderr
    assert f"3 containers of 2048 MB and 2 vcores at once, and the queue 'users.{USER}' can hold 2" in refused

    job = gateway.start(*gateway.gated("Mix"), "-i", hdfs / "edges", "-o", hdfs / "out", "-w", 2, "--threads", 1)
    job.await_line("superstep [1-9]")
    assert job.in_yarn()["queue"] == f"root.users.{USER}"
    [streaming] = Path(gateway.cluster.env["HADOOP_HOME"]).glob("share/hadoop/tools/lib/hadoop-streaming*")
    large = {"job.queuename": "urgent", "map.memory.mb": 10240, "map.java.opts": "-Xmx64m", "job.maps": 1}
    flags = [f"-Dmapreduce.{name}={value}" for name, value in large.items()]
    flags += ["-input", hdfs / "edges", "-output", hdfs / "copy", "-mapper", "cat", "-reducer", "NONE"]
    assert (urgent := gateway.cluster.hadoop("jar", streaming, *flags, "-background")).returncode == 0, urgent.stderr

    until(lambda: job.in_yarn()["numNonAMContainerPreempted"], "the preemption")
    job.await_line(r"move to task-\d\.[1-9], as it has joined")
    gateway.gate.touch()
    job.finish()
    assert job.report()["recoveries"]
    assert_right_output(job, hdfs / "out")
    job.assert_left_nothing("SUCCEEDED")


@pytest.mark.parametrize("seat", [{"properties": MAPPED}], indirect=True)
def test_the_capacity_scheduler_overrules_the_queue_and_counts_vcores(seat):
    gateway, hdfs = seat
    graph = ["wcc", "-i", hdfs / "edges"]
    refused = gateway.run(*graph, "-w", 2, "--threads", 3, status=2).stderr
    assert "3 containers of 1536 MB and 3 vcores at once, and the cluster can hold 2" in refused

    # The user's limit is two of the eight vcores, and a container is granted to one who is at their limit.
    refused = gateway.run(*graph, "-w", 2, "--threads", 1, status=2).stderr
    assert "the queue 'team' can hold 2" in refused
    unchecked = ["-D", "giraphy.check.capacity=false", "--start-timeout", 30]
    assert re.search("only [0-2] of 3", gateway.run(*graph, "-w", 2, "--threads", 1, *unchecked, status=1).stderr)

    done = gateway.run(*graph, "-w", 1, "--threads", 1, "--memory", "1100m", "--queue", "small")  # too large for it
    assert parse_values(done.stdout) == dict.fromkeys(range(60), 0)
    assert gateway.submitted(done.stderr).in_yarn()["queue"] == "root.team"
