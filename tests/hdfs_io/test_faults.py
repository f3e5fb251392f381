"""HDFS on three nodes, while things break. long_faults.py has the other kinds of fault."""

import contextlib
import hashlib

import psutil
import pytest

from tests.hdfs_io.hdfs_user import LARGE, Remote, content
from tests.launcher.hadoop.gateway import until

pytestmark = pytest.mark.timeout(400)
SMALL = 100_000
BEFORE, AFTER = ([f"{when}-{number:02}" for number in range(12)] for when in ("before", "after"))


@pytest.fixture
def users(hosts):
    with contextlib.ExitStack() as cleanup:
        yield lambda **options: cleanup.enter_context(contextlib.closing(Remote(hosts, **options)))


def assert_whole(hosts, user, name):
    """As Hadoop's own command reads it. Its timeouts are shortened only so that the test need not wait."""
    quick = ["-D", "dfs.client.socket-timeout=3000"]
    read = hosts.hadoop("fs", *quick, "-cat", f"{user.uri}/{name}", text=False).stdout
    assert hashlib.sha256(read).digest() == hashlib.sha256(content(name, LARGE)).digest()


def get_through(hosts, user, fault):
    """Files from before the fault, one in flight as it strikes, and files after it."""
    user.write(BEFORE, SMALL)
    user.begin("large")
    fault()
    assert user.wrong(BEFORE, SMALL) == []
    print(f"reading {user.seconds:.1f} s", end=", ")
    assert user.go_on(200)
    print(f"the file in flight {user.seconds:.1f} s", end=", ")
    user.write(AFTER, SMALL)
    print(f"later files {user.seconds:.1f} s")
    assert user.wrong(AFTER, SMALL) == [] and user.names() == sorted([*BEFORE, *AFTER, "large"])
    assert_whole(hosts, user, "large")


def test_one_of_three_nodes_falls_silent_with_three_replicas(hosts, users):
    user = users(**{"dfs.replication": "3"})
    get_through(hosts, user, lambda: hosts.cut_off("node2"))

    (jvm,) = map(psutil.Process, user.jvms())
    user.process.kill()
    until(lambda: not jvm.is_running() or jvm.status() == psutil.STATUS_ZOMBIE, "the JVM to follow its parent")


def test_a_write_waits_for_safe_mode_to_end(hosts, users):
    user = users()
    user.begin("large")
    hosts.safe_mode(True)
    assert not user.go_on(2)
    hosts.safe_mode(False)
    assert user.go_on(200) and user.names() == ["large"] and user.wrong(["large"], LARGE) == []
