"""The main job on older versions of Hadoop. scripts/test-hadoop runs it."""

import json
import re
from pathlib import Path

import networkx
import pytest
from pseudo_cluster.software import OLDER_VERSIONS

from tests.launcher.hadoop.gateway import JOB_SECONDS, parse_values
from tests.support import run_giraphy

pytestmark = pytest.mark.timeout(3 * JOB_SECONDS)
GRAPH = networkx.gnm_random_graph(2000, 12_000, seed=1, directed=True)
FLAGS = {"usual": [], "own-zookeeper": ["--zookeeper", "own"], "hadoops-client": ["-D", "giraphy.hdfs.native=false"]}


@pytest.fixture(scope="module", params=OLDER_VERSIONS)
def older(request, clusters, tmp_path_factory):
    edges = tmp_path_factory.mktemp("graph") / "edges.txt"
    networkx.write_edgelist(GRAPH, edges, data=False)
    with clusters.one_node(hadoop=request.param) as cluster:
        assert cluster.hadoop("version").stdout.startswith(f"Hadoop {request.param}\n")
        assert cluster.hadoop("fs", "-put", edges, "/tmp").returncode == 0
        yield cluster


@pytest.mark.parametrize("way", FLAGS)
def test_pagerank_with_checkpoints(older, tmp_path, way):
    place, report = f"/tmp/{tmp_path.name}", tmp_path / "report.json"
    paths = ["-i", "/tmp/edges.txt", "-o", f"{place}/out", "--checkpoint-dir", f"{place}/saved", "--report", report]
    job = ["run", "pagerank", "-r", "hadoop", "-w", 2, "--checkpoint-every", 10, *paths, *FLAGS[way]]

    done = run_giraphy(*job, env=older.env, timeout=JOB_SECONDS)

    assert done.returncode == 0, done.stderr
    ranks = parse_values(older.hadoop("fs", "-cat", f"{place}/out/part-*").stdout)
    assert ranks == pytest.approx(networkx.pagerank(GRAPH, tol=1e-14, max_iter=1000), rel=1e-6)
    report = json.loads(report.read_text())
    assert len(report["checkpoints"]) > 1 and not report["recoveries"]
    assert older.hadoop("fs", "-ls", f"{place}/saved").stdout.count("superstep-") == 2
    if way == "hadoops-client":
        log = Path(older.directory, "logs/namenode.log").read_text()
        assert set(re.findall(rf"completeFile: {place}/\S+ is closed by ([A-Za-z]+)", log)) == {"DFSClient"}
