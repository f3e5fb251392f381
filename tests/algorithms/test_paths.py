import math
import random

import networkx as nx
import pytest

from giraphy import ProgramError
from giraphy.algorithms.bfs import BreadthFirstSearch
from giraphy.algorithms.landmarks import Landmarks
from giraphy.algorithms.max_value import MaxValue
from giraphy.algorithms.sssp import ShortestPaths
from tests.algorithms.graphs import Graph, every_nonempty_graph, random_graph, simulate, with_negative_edges


def distances(twin, source, weight="weight"):
    return dict.fromkeys(twin, math.inf) | nx.single_source_bellman_ford_path_length(twin, source, weight=weight)


@every_nonempty_graph
def test_bfs(graph):
    assert graph.answer(BreadthFirstSearch(source=graph.hub)) == distances(graph.multi(), graph.hub, lambda *_: 1)


@every_nonempty_graph
def test_sssp(graph):
    for version in graph, with_negative_edges(graph):
        assert version.answer(ShortestPaths(source=graph.hub)) == distances(version.multi(), graph.hub)


@every_nonempty_graph
def test_predecessors_form_a_tree_of_shortest_paths(graph):
    for version in graph, with_negative_edges(graph):
        routes = version.answer(ShortestPaths(source=graph.hub, predecessors=True))
        expected, twin = distances(version.multi(), graph.hub), version.simple(nx.DiGraph)
        assert {v: distance for v, (distance, _) in routes.items()} == expected
        tree = nx.DiGraph([(before, v) for v, (_, before) in routes.items() if before != v])
        tree.add_node(graph.hub)
        assert set(tree) == {v for v in expected if expected[v] < math.inf} and nx.is_arborescence(tree)
        assert all(expected[before] + twin[before][v]["weight"] == expected[v] for before, v in tree.edges)


def test_a_negative_cycle_is_reported_exactly_when_the_source_reaches_one():
    outcomes = []
    for seed in range(40):
        graph = random_graph(seed).reweighted(lambda source, target, weight: weight - 2)
        try:
            expected = distances(graph.multi(), graph.hub)
        except nx.NetworkXUnbounded:
            expected = None
            with pytest.raises(ProgramError, match=f"negative cycle can be reached from {graph.hub}"):
                graph.run(ShortestPaths(source=graph.hub))
        else:
            assert graph.answer(ShortestPaths(source=graph.hub)) == expected
        outcomes.append(expected is None)
    assert 5 < sum(outcomes) < 35


def test_a_short_negative_cycle_in_a_large_graph_is_found_early():
    path = [(v, v + 1, 1.0) for v in range(5000)]
    with pytest.raises(ProgramError, match="negative cycle"):
        simulate(ShortestPaths(source=0), [*path, (12, 5, -7.5)], max_supersteps=60)


@every_nonempty_graph
@pytest.mark.parametrize("variant", [{}, {"weighted": False, "reverse": True}], ids=["plain", "reverse-hops"])
def test_landmarks(graph, variant):
    chosen = [graph.vertices[-1], graph.hub, graph.vertices[0], graph.hub]
    twin, weight = (graph.multi().reverse(), lambda *_: 1) if variant else (graph.multi(), "weight")
    expected = [distances(twin, landmark, weight) for landmark in chosen]
    found = graph.answer(Landmarks(landmarks=chosen, **variant))
    assert {v: list(row) for v, row in found.items()} == {v: [each[v] for each in expected] for v in twin}


def test_landmarks_refuses_a_negative_weight():
    with pytest.raises(ProgramError, match="negative weight"):
        Graph([], [(1, 2, 1.0), (2, 1, -2.0)]).run(Landmarks(landmarks=[1]))


@every_nonempty_graph
def test_max_value(graph):
    rng, twin = random.Random(0), graph.multi()
    values = {v: rng.uniform(-9, 9) for v in graph.vertices}
    expected = {v: max(values[u] for u in {v, *nx.ancestors(twin, v)}) for v in twin}
    assert Graph(values, graph.edges).answer(MaxValue()) == expected
