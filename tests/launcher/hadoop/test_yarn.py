"""Only the ResourceManager's word counts, and a site's logging, commands and JVM options change nothing."""

import dataclasses
import os
import re
import shutil
import signal
from pathlib import Path

import psutil
import pytest

from tests.launcher.hadoop.gateway import JOB_SECONDS, assert_right_output, until

pytestmark = pytest.mark.timeout(2 * JOB_SECONDS)

NO_REST = ["-D", "yarn.resourcemanager.webapp.address=localhost:1"]


@pytest.fixture
def bare_gateway(gateway):
    """Hadoop's clients log nothing there, and `hadoop` is the only command."""
    env, home = gateway.cluster.env, gateway.local / "hadoop"
    shutil.copytree(env["HADOOP_CONF_DIR"], conf := home / "conf")
    (conf / "log4j.properties").write_text("log4j.threshold=OFF\nlog4j.rootLogger=OFF\n")
    (home / "bin").mkdir()
    (home / "share").symlink_to(Path(env["HADOOP_HOME"], "share"))
    command = home / "bin/hadoop"
    command.write_text(f'#!/bin/sh\n{env["HADOOP_HOME"]}/bin/hadoop "$@"\n')  # and waits for it, as vendors' do
    command.chmod(0o755)
    bare = {"HADOOP_CONF_DIR": str(conf), "HADOOP_HOME": str(home), "PATH": f"{home}/bin:/usr/bin:/bin"}
    gateway.cluster = dataclasses.replace(gateway.cluster, env=env | bare)
    return gateway


def started_by(launcher, containing):
    children = psutil.Process(launcher.pid).children(recursive=True)
    return [child for child in children if containing in " ".join(child.cmdline())]


def test_a_job_outlives_hadoops_client_and_preempted_containers_under_a_sites_collector(gateway, hdfs, edges):
    sites = Path(gateway.cluster.env["HADOOP_CONF_DIR"], "mapred-site.xml").read_text()
    admins = re.search(r"admin\.map\.child\.java\.opts</name><value>([^<]*)", sites)[1] + " -XX:+UseG1GC -Xms200m"
    job = gateway.start(
        *(*gateway.gated("Mix"), "-i", edges, "-o", hdfs / "out", "-w", 2, "--checkpoint-every", 50),
        *("-D", f"mapreduce.admin.map.child.java.opts={admins}"),
        *("-D", f"yarn.app.mapreduce.am.admin-command-opts={admins}"),
        *("-D", "yarn.app.mapreduce.am.command-opts=-Xmx256m -XX:CompressedClassSpaceSize=128m"),
    )
    job.await_line("superstep [1-9]")
    assert "-XX:+UseG1GC" in job.process_of("task-0.0", "launcher.mapper").parent().cmdline()

    for process in ("RunJar", "launcher.hadoop.client.submitter"):
        [victim] = started_by(job.launcher, process)
        victim.kill()
        attempt = job.application.replace("application", "attempt") + f"_m_00000{int(process == 'RunJar')}_0"
        assert "Killed task" in gateway.cluster.hadoop("job", "-kill-task", attempt).stdout
        job.await_line(rf"move to task-{attempt[-3]}\.1, as it has joined")
    gateway.gate.touch()

    job.finish()
    assert_right_output(job, hdfs / "out")
    job.assert_left_nothing("SUCCEEDED")


def test_ctrl_c_needs_no_log_line_no_yarn_command_and_no_rest_api(bare_gateway, hdfs, edges):
    assert "failed" not in bare_gateway.giraphy("doctor", "--no-job").stdout
    job = bare_gateway.start(*bare_gateway.gated("Mix"), "-i", edges, "-o", hdfs / "out", "-w", 1, *NO_REST)

    os.killpg(job.launcher.pid, signal.SIGINT)

    assert job.finish(status=130).endswith("giraphy: interrupted\n")
    job.assert_left_nothing("KILLED")


def test_a_detached_job_that_fails_ends_on_yarn_without_retries(bare_gateway, hdfs, edges):
    bare_gateway.gate.touch()
    job = bare_gateway.detach(*bare_gateway.gated("Faulty"), "-i", edges, "-o", hdfs / "out", "-w", 1)

    until(lambda: job.in_yarn()["finalStatus"] != "UNDEFINED", "YARN's verdict")

    assert job.in_yarn()["finalStatus"] == "FAILED"
    assert set(bare_gateway.job("logs", job.id)) == {"task-0.0", "task-1.0"}
    assert "ZeroDivisionError" in bare_gateway.job("status", job.id)["error"]


def test_a_job_that_its_queue_cannot_hold_is_withdrawn(gateway, hdfs, edges):
    done = gateway.run("wcc", "-i", edges, "-w", 3, "-D", "mapred.job.queue.name=small", status=2)
    assert "needs 4 containers of 1536 MB at once, and the queue 'small' can hold 2" in done.stderr
    gateway.submitted(done.stderr).assert_left_nothing("KILLED")


def test_the_largest_container_is_the_resource_managers(gateway, hdfs, edges):
    stale = ["-D", "yarn.scheduler.maximum-allocation-mb=2048"]
    staged = gateway.run("wcc", "-i", edges, "-o", hdfs / "out", "-w", 1, "--memory", "4g", *stale, "--dry-run")
    assert "mapreduce.map.memory.mb=4864 " in staged.stdout
