"""Loading on a cluster of many hosts: splits are read where they lie, and a graph is prepared on HDFS."""

import subprocess
import sys

import numpy as np
import pytest

from tests.launcher.hadoop.gateway import JOB_SECONDS, parse_values
from tests.support import GIRAPHY

pytestmark = pytest.mark.timeout(6 * JOB_SECONDS)
ON_YARN = ["-r", "hadoop", "--python", sys.executable, "--mode", "interpreted"]


def test_splits_are_read_where_they_lie(hosts, tmp_path):
    edges = np.random.default_rng(1).integers(10**6, 10**6 + 300, (1000, 2))
    # Six blocks of a real size, since a reader fetches some MB beyond each end of its split.
    (local := tmp_path / "edges.txt").write_text("".join(f"{a} {b}\n" for a, b in edges) * 24_000)
    assert not hosts.hadoop("fs", "-Ddfs.blocksize=64000000", "-put", local, path := f"/tmp/{id(tmp_path)}").returncode
    command = [GIRAPHY, "run", "out-degree", "-i", path, "-w", 3, "--threads", 1, *ON_YARN]
    with hosts.popen("gateway", *command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as client:
        assert any(line.startswith("input:") for line in client.stderr)  # by then the client has read what it reads
        before = hosts.bytes_read()
        printed, said = client.communicate(timeout=2 * JOB_SECONDS)
    assert client.returncode == 0, said
    assert parse_values(printed) == {id: 24_000 * (edges[:, 0] == id).sum() for id in np.unique(edges).tolist()}
    read, remote = np.subtract(hosts.bytes_read(), before)
    print(f"of {read:,} bytes, {remote:,} were read from another machine")
    assert read > local.stat().st_size and remote < read / 5  # two replicas on three nodes would make it a third


@pytest.mark.parametrize("runner", [[], ON_YARN[:4]], ids=["local", "hadoop"])
def test_a_graph_is_prepared_on_hdfs(hosts, runner):
    place = f"hdfs:///tmp/prepared-{len(runner)}"
    done = hosts.run("gateway", GIRAPHY, "prepare", "-i", "sample:karate", "-o", place, "--direction", "out", *runner)
    assert done.returncode == 0, done.stderr
    flags = "run", "out-degree", "--mode", "interpreted", "-i"
    original, prepared = (hosts.run("gateway", GIRAPHY, *flags, graph) for graph in ("sample:karate", place))
    assert prepared.stdout == original.stdout and "33\t12\n" in prepared.stdout, prepared.stderr
