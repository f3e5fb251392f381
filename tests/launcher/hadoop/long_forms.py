"""What takes too long for the suite. scripts/test-hadoop runs it."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tarfile

import pytest

from tests.launcher.hadoop.bare_nodes import check_job_from
from tests.launcher.hadoop.gateway import JOB_SECONDS, parse_values
from tests.launcher.hadoop.real_graphs import KNOWN, check_real_graph
from tests.support import ROOT

pytestmark = pytest.mark.timeout(4 * JOB_SECONDS)


def find_python(version):
    python = shutil.which(f"python{version}")
    env = os.environ | {"PYENV_VERSION": version}  # in case it is one of pyenv's
    command = [python, "-c", "import sys; print(sys._base_executable, end='')"]
    found = python and subprocess.run(command, env=env, capture_output=True, text=True).stdout
    return found or pytest.skip(f"there is no python{version} on PATH")


@pytest.mark.parametrize("program", ["pagerank", "bfs", "wcc"])
@pytest.mark.parametrize("graph", KNOWN)
def test_a_published_graph_gives_its_known_values(gateway, hdfs, graph, program):
    check_real_graph(gateway, hdfs, graph, program)


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_a_fresh_install_packs_itself(gateway, hdfs, edges, version):
    environment, source = gateway.local / "client", gateway.local / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    subprocess.run([find_python(version), "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin/pip", "install", "--quiet", "--no-compile", source], check=True)
    check_job_from(environment, gateway, hdfs, edges)


def test_the_python_inside_an_archive_is_used(gateway, edges):
    (wrapper := gateway.local / "start").write_text(f'#!/bin/sh\necho from the archive >&2\nexec {sys.executable} "$@"')
    wrapper.chmod(0o755)
    with tarfile.open(gateway.local / "env.tgz", "w:gz") as archive:
        archive.add(wrapper, "tools/start")

    done = gateway.run("wcc", "-i", edges, "-w", 1, "--archive", "env.tgz", "--python", "tools/start")

    assert parse_values(done.stdout) == dict.fromkeys(range(60), 0)
    assert any(b"from the archive" in log for log in gateway.submitted(done.stderr).container_logs().values())


def test_a_python_of_another_version_is_explained(gateway, edges):
    other = find_python("3.12" if sys.version_info[:2] == (3, 11) else "3.11")
    done = gateway.run("wcc", "-i", edges, "-w", 1, "--python", other, status=1)
    assert "is not Python {}.{}".format(*sys.version_info) in done.stderr


def test_a_task_that_cannot_reach_zookeeper_says_so_at_its_first_attempt(gateway, hdfs, edges):
    port = int(gateway.cluster.zookeeper.rpartition(":")[2]) + 50
    command = [sys.executable, ROOT / "scripts/cluster", "zookeeper", "--port", str(port), "--dir", gateway.local]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            job = gateway.start("wcc", "-i", edges, "-o", hdfs / "out", "-w", 1, "--zookeeper", f"localhost:{port}")
        finally:
            server.kill()

    assert f"no ZooKeeper answers at localhost:{port}" in job.finish(status=1)


def test_a_job_that_half_starts_says_how_many_came(gateway, edges):
    unchecked = ["--queue", "small", "-D", "giraphy.check.capacity=false"]
    done = gateway.run("wcc", "-i", edges, "-w", 3, *unchecked, "--start-timeout", 45, status=1)
    assert "only 2 of 4 tasks started within 45 s" in done.stderr


def test_tasks_can_use_hadoops_java_client_within_yarns_memory_checks(gateway, edges):
    if not importlib.util.find_spec("pydoop"):
        pytest.skip("pydoop is not installed: see scripts/install-pydoop")
    done = gateway.run("wcc", "-i", edges, "-w", 1, "--hdfs-client", "pydoop", "--barrier", "zookeeper")
    assert parse_values(done.stdout) == dict.fromkeys(range(60), 0)
    assert gateway.submitted(done.stderr).report()["recoveries"] == []
