"""Whole commands on the local runner, against answers from outside."""

import json
import math
import random
import re
from collections import Counter

import networkx as nx
import pytest

from tests.support import ROOT, run_giraphy, shared_file

# File: vertices, edges, the three highest ranks, (BFS source, reached, sum of depths, deepest), (components, largest).
PUBLISHED = {
    "wiki-Vote.txt.gz": (
        (7115, 103689),
        {4037: 0.004607174, 15: 0.003679864, 6634: 0.003586852},
        (30, 2316, 6920, 5),
        (24, 7066),
    ),
    "soc-Slashdot0902.txt.gz": (
        (82168, 948464),
        {2494: 0.002119921, 398: 0.001958945, 381: 0.001817597},
        (0, 82168, 259462, 8),
        (1, 82168),
    ),
}


def values(*arguments):
    done = run_giraphy("run", *arguments)
    assert done.returncode == 0, done.stderr
    return {int(id): float(value) for id, value in (line.split("\t") for line in done.stdout.splitlines())}


@pytest.mark.parametrize("name", PUBLISHED)
def test_snap_graphs(name, tmp_path):
    graph = shared_file(f"data/real/{name}")
    size, ranks, (source, *depths), components = PUBLISHED[name]
    top = values("pagerank", "-i", graph, "-w", 2, "--top", 3, "--report", tmp_path / "report.json")
    assert list(top) == list(ranks) and top == pytest.approx(ranks, rel=1e-6)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["vertices"], report["edges"]) == size
    assert report["compiled"] is True and report["recoveries"] == []
    assert report["load_seconds"] > 0 and report["peak_memory_bytes"] > 2**25 and report["aggregators"]
    assert report["supersteps"][1]["active"] == size[0] and report["supersteps"][1]["messages"] == size[1]
    assert all(step["seconds"] > 0 for step in report["supersteps"])
    reached = [depth for depth in values("bfs", "-i", graph, "-p", f"source={source}").values() if depth < math.inf]
    assert [len(reached), sum(reached), max(reached)] == depths
    labels = Counter(values("wcc", "-i", graph).values())
    assert (len(labels), max(labels.values())) == components


def test_the_readmes_example_as_written_gives_giraphs_distances(tmp_path):
    (tmp_path / "paths.py").write_text(re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1])
    done = run_giraphy(
        "run", tmp_path / "paths.py", "-i", shared_file("data/real/tiny_graph.txt"), "--mode", "compiled"
    )
    assert done.stdout == "0\t1.0\n1\t0.0\n2\t2.0\n3\t1.0\n4\t5.0\n"


@pytest.fixture(scope="module")
def random_graph(tmp_path_factory):
    rng = random.Random(5)
    ids = [-(2**63), 2**63 - 1, *rng.sample(range(-(2**61), 2**61), 398)]
    edges = [(rng.choice(ids[:350]), rng.choice(ids), rng.random()) for _ in range(1500)]
    path = tmp_path_factory.mktemp("graph") / "edges.txt"
    path.write_text("".join(f"{source} {target} {weight!r}\n" for source, target, weight in edges))
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(edges)
    return path, graph


def test_the_same_bits_whatever_the_workers_threads_and_executor(random_graph):
    path, graph = random_graph
    shapes = [("-w", workers, "--threads", threads) for workers in (1, 2, 3) for threads in (1, 2)]
    first, *others = (values("pagerank", "-i", path, *flags) for flags in [*shapes, ("--mode", "interpreted")])
    assert first == pytest.approx(nx.pagerank(graph, weight=None, tol=1e-14, max_iter=1000), rel=1e-6)
    assert all(other == first for other in others)


def test_distances_read_back_exactly_and_the_unreached_print_inf(random_graph, tmp_path):
    path, graph = random_graph
    done = run_giraphy("run", "sssp", "-i", path, "-p", f"source={2**63 - 1}", "-o", tmp_path / "out")
    assert (done.returncode, done.stdout) == (0, "")
    assert sorted(file.name for file in tmp_path.rglob("*")) == [
        "_SUCCESS",
        "out",
        *(f"part-0000{i}" for i in range(6)),
    ]
    lines = [line for part in (tmp_path / "out").iterdir() for line in part.read_text().splitlines()]
    distances = nx.single_source_dijkstra_path_length(graph, 2**63 - 1)
    assert 100 < len(distances) < len(graph)
    assert sorted(lines) == sorted(f"{id}\t{float(distances.get(id, math.inf))!r}" for id in graph)
