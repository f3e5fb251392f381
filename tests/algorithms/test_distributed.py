"""Every vertex program gives one answer: with one worker or three, after a resume, and interpreted."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import giraphy
from giraphy.bundles.lookup import builtin_names, find_builtin
from tests.algorithms.graphs import Graph, random_graph

GRAPH = random_graph(5, size=120, degree=2)
RATINGS = Graph([], [(user % 30, 100 + item % 20, rating) for user, item, rating in GRAPH.edges])


@dataclass(frozen=True)
class Case:
    parameters: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    graph: Graph = GRAPH


CASES = {
    "als": Case({"rank": 3, "iterations": 3}, graph=RATINGS),
    "betweenness": Case({"k": 20}),
    "bfs": Case({"source": GRAPH.hub}),
    "bipartite-matching": Case(),
    "cdlp": Case(),
    "cliques": Case(),
    "closeness": Case({"k": 20, "weighted": True}),
    "coloring": Case(),
    "cycles": Case({"length": 5}),
    "dominating-set": Case(),
    "eigenvector": Case({"weighted": True, "tol": 1e-4}),
    "harmonic": Case({"k": 70}),
    "hits": Case(),
    "in-degree": Case(),
    "k-core": Case({"serial_size": 400}),
    "katz": Case(),
    "landmarks": Case({"landmarks": GRAPH.vertices[:3]}),
    "lcc": Case(),
    "louvain": Case(),
    "matching": Case(),
    "max-value": Case(),
    "maxflow": Case({"source": GRAPH.hub, "sink": GRAPH.edges[0][1], "serial_size": 0}),
    "mis": Case(),
    "mst": Case(options={"output_edges": True}),
    "out-degree": Case({"weighted": True}),
    "pagerank": Case({"weighted": True, "personalization": GRAPH.vertices[:3]}),
    "random-walks": Case({"num_walks": 2, "walk_length": 6, "p": 2, "q": 0.5, "weighted": True}),
    "scc": Case({"serial_size": 20}),
    "semi-clustering": Case(),
    "similarity": Case({"measure": "adamic-adar"}),
    "sssp": Case({"source": GRAPH.hub, "predecessors": True}),
    "triangles": Case(),
    "vertex-cover": Case(),
    "wcc": Case(),
}
VERTEX_PROGRAMS = [name for name in builtin_names() if issubclass(find_builtin(name), giraphy.Computation)]


@pytest.mark.parametrize("name", VERTEX_PROGRAMS)
def test_workers_and_resuming_change_nothing(name, tmp_path):
    case = CASES[name]
    given = case.graph.save(tmp_path)

    def run(**options):
        return giraphy.run(
            name, given, parameters=case.parameters, mode="compiled", partitions=3, **case.options, **options
        )

    alone = run(workers=1)
    steps = len(alone.report["supersteps"])
    midway = steps // 2 + 1  # so that the last checkpoint is the one from the middle of the job
    shared = run(workers=3, checkpoint_every=midway, checkpoint_dir=tmp_path / "checkpoints")
    resumed = run(workers=1, resume=True, checkpoint_dir=tmp_path / "checkpoints")
    assert len(resumed.report["supersteps"]) == steps - midway * (midway < steps)
    assert alone.to_arrow().num_rows > 0
    for other in shared, resumed:
        assert other.to_arrow().equals(alone.to_arrow())
        assert other.report["aggregators"] == alone.report["aggregators"]


@pytest.mark.parametrize("name", VERTEX_PROGRAMS)
def test_the_interpreter_agrees(name):
    program, graph = find_builtin(name)(**CASES[name].parameters), CASES[name].graph
    np.testing.assert_equal(graph.answer(program, mode="interpreted"), graph.answer(program))
