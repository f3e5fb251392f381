"""The real servers that tests run against. See docs/testing.md."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import uuid
from dataclasses import dataclass

import pytest

from tests.support import ROOT

pytest.register_assert_rewrite("tests.launcher.hadoop")

CLUSTER_FIXTURES = {"cluster", "secure_cluster"}


@dataclass(frozen=True)
class Cluster:
    env: dict  # a client's whole environment
    directory: str
    hdfs: str
    webhdfs: str
    zookeeper: str
    resource_manager: str
    giraph: str  # Apache Giraph's jars, once `scripts/cluster install --giraph` has run

    def hadoop(self, *arguments, timeout=150):
        command = ["hadoop", *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=timeout)


@contextlib.contextmanager
def running_cluster(*flags):
    """Reuses a cluster that is up, and stops only one that it started."""

    def script(*arguments, check=True):
        command = [sys.executable, ROOT / "scripts/cluster", *arguments, *flags]
        return subprocess.run(command, stdout=subprocess.PIPE, check=check, timeout=900)

    was_up = script("status", check=False).returncode == 0
    if not was_up:
        script("erase")
        script("start")
    try:
        description = json.loads(script("env", "--json").stdout)
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as defaults:
            # The tests' own Python is too large to pack for each new cluster. test_packing.py packs a smaller one.
            print(f"python = {json.dumps(sys.executable)}", file=defaults, flush=True)
            env = {**os.environ, **description["env"], "GIRAPHY_CONFIG": defaults.name}
            yield Cluster(**{**description, "env": env})
    finally:
        if not was_up:
            script("stop")


@pytest.fixture(scope="session")
def cluster():
    with running_cluster() as running:
        yield running


@pytest.fixture(scope="module")
def secure_cluster():
    with running_cluster("--kerberos") as running:
        yield running


@pytest.fixture
def hdfs_directory(cluster):
    """The URI of a new, empty directory on HDFS."""
    import hdfs_native

    client, path = hdfs_native.Client(cluster.hdfs), f"/tmp/test-{uuid.uuid4().hex[:12]}"
    client.mkdirs(path, create_parent=True)
    yield cluster.hdfs + path
    client.delete(path, recursive=True)


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    """One process runs all that needs a cluster, and starts on it first, while the others take the rest."""
    for item in items:
        if CLUSTER_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.cluster)
            item.add_marker(pytest.mark.xdist_group("cluster"))
    items.sort(key=lambda item: item.get_closest_marker("cluster") is None)
