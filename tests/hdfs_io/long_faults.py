"""Every kind of fault, with hdfs-native first, with Hadoop's client alone, and with no Java. `-s` shows the times."""

import contextlib
import json
import sys
import time

import psutil
import pytest
from pseudo_cluster.setups import Setup

from hdfs_io.stores.configuration import OVERRIDES
from tests.hdfs_io.hdfs_user import LARGE, Remote
from tests.hdfs_io.test_faults import BEFORE, SMALL, get_through, users  # noqa: F401

pytestmark = pytest.mark.timeout(600)
CLIENTS = {"both": {}, "hadoop": {"giraphy.hdfs.native": "false"}}
HA = "org.apache.hadoop.hdfs.server.namenode.ha"
NO_JAVA = {"PATH": "/usr/bin:/bin", "HADOOP_HOME": ""}


def lose_the_active_head(hosts):
    hosts.lose(hosts.active("namenode"))
    hosts.fail_over("namenode")


FAULTS = {
    "cut_off": lambda hosts: hosts.cut_off("node2"),
    "frozen": lambda hosts: hosts.freeze("node2"),
    "refusing": lambda hosts: hosts.kill("node2", "datanode"),
    "restarted": lambda hosts: hosts.restart("node2", "datanode"),
    "failover": lambda hosts: hosts.fail_over("namenode"),
    "lost_head": lose_the_active_head,
}


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("fault", FAULTS)
def test_three_replicas(hosts, users, fault, client):  # noqa: F811
    get_through(hosts, users(**CLIENTS[client], **{"dfs.replication": "3"}), lambda: FAULTS[fault](hosts))


def test_the_client_of_hadoop_2_on_java_8(hosts, users):  # noqa: F811
    (old := Setup(hadoop="2.10.2")).install()
    user = users(env=old.environment(hosts.directory), **CLIENTS["hadoop"], **{"dfs.replication": "3"})
    get_through(hosts, user, lambda: hosts.cut_off("node2"))
    assert "hadoop-2.10.2" in psutil.Process(*user.jvms()).environ()["CLASSPATH"]


def test_two_replicas_and_a_lost_node(hosts, users):  # noqa: F811
    get_through(hosts, users(host="node1"), lambda: hosts.lose("node2"))


def test_the_only_replica_is_waited_for(hosts, users):  # noqa: F811
    user = users(host="node2", **{"dfs.replication": "1"})
    user.write(BEFORE, SMALL)
    hosts.kill("node2", "datanode")
    print('["wrong", ["before-00"], 100000]', file=user.process.stdin, flush=True)
    time.sleep(8)
    hosts.restart("node2", "datanode")
    assert user.process.stdout.readline().startswith("[[], ")


@pytest.mark.parametrize("fault", ["failover", "restarted"])
def test_without_java(hosts, users, fault):  # noqa: F811
    user = users(env=NO_JAVA)
    get_through(hosts, user, lambda: FAULTS[fault](hosts))
    assert user.jvms() == []


def test_the_jvm_is_killed_in_mid_write(hosts, users):  # noqa: F811
    user = users(**CLIENTS["hadoop"])
    user.begin("large")
    psutil.Process(*user.jvms()).kill()
    assert user.go_on(200) and user.names() == ["large"] and user.wrong(["large"], LARGE) == []


def test_an_observer_that_lags_is_not_believed(clusters):
    properties = {
        "dfs.namenode.state.context.enabled": True,
        "dfs.ha.tail-edits.period": 3600,
        "dfs.client.failover.proxy.provider.giraphy": f"{HA}.ObserverReadProxyProvider",
    }
    with clusters.many_hosts(nodes=1, properties=properties) as hosts, contextlib.ExitStack() as cleanup:
        made = hosts.hadoop("org.apache.hadoop.hdfs.tools.DFSHAAdmin", "-transitionToObserver", "head1")
        assert made.returncode == 0, made.stderr
        writer = cleanup.enter_context(contextlib.closing(Remote(hosts)))
        writer.write(["file"], SMALL)
        path = writer.uri.removeprefix(hosts.hdfs)
        look = f"import hdfs_native; hdfs_native.Client({hosts.hdfs!r}).get_file_info({path!r})"
        assert "FileNotFoundError" in hosts.run("gateway", sys.executable, "-c", look).stderr  # left to itself
        for client in CLIENTS.values():
            look = f"from hdfs_io.locations import locate; print(locate({writer.uri!r}).list()[0].name)"
            done = hosts.run("gateway", sys.executable, "-c", look, env=hosts.env | {OVERRIDES: json.dumps(client)})
            assert done.stdout == "file\n", done.stderr
