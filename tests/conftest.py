"""The real servers that tests run against. See docs/testing.md."""

import uuid

import pytest

from tests.clusters import CLUSTERS, running_cluster

pytest.register_assert_rewrite("tests.launcher.hadoop")


@pytest.fixture(scope="session")
def clusters():
    """Every fixture that starts a cluster does it through this one."""
    return CLUSTERS


@pytest.fixture(scope="session")
def cluster(clusters):
    with running_cluster() as running:
        yield running


@pytest.fixture(scope="module")
def secure_cluster(clusters):
    with running_cluster("--kerberos") as running:
        yield running


@pytest.fixture(scope="session")
def _many_hosts(clusters):
    with clusters.many_hosts() as running:
        yield running


@pytest.fixture
def hosts(_many_hosts):
    """A `ManyHosts`, with no fault and no job left from an earlier test."""
    _many_hosts.heal()
    _many_hosts.kill_jobs()
    return _many_hosts


@pytest.fixture
def hdfs_directory(cluster):
    """The URI of a new, empty directory on HDFS."""
    import hdfs_native

    client, path = hdfs_native.Client(cluster.hdfs), f"/tmp/test-{uuid.uuid4().hex[:12]}"
    client.mkdirs(path, create_parent=True)
    yield cluster.hdfs + path
    client.delete(path, recursive=True)


def _turn(item):
    """Tests take turns by the cluster that they need, so that each cluster starts once."""
    if "hosts" in item.fixturenames:
        return "2 many hosts"
    if "clusters" in item.fixturenames and "cluster" not in item.fixturenames:
        return "3 their own"
    return "1 one node" if item.get_closest_marker("cluster") else "4 none"


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    """One process runs all that needs a cluster, and starts on it first, while the others take the rest."""
    for item in items:
        if "clusters" in item.fixturenames:
            item.add_marker(pytest.mark.cluster)
            item.add_marker(pytest.mark.xdist_group("cluster"))
    items.sort(key=_turn)


@pytest.hookimpl(tryfirst=True)  # before the fixtures that use the cluster
def pytest_runtest_setup(item):
    if name := {"1 one node": "plain", "2 many hosts": "hosts"}.get(_turn(item)):
        CLUSTERS.resume(name)
