from itertools import count, permutations

import networkx as nx
import pytest
from pytest import approx

import giraphy
from giraphy.algorithms.coloring import GreedyColoring
from giraphy.algorithms.lcc import LocalClustering
from giraphy.algorithms.mis import IndependentSet
from giraphy.algorithms.triangles import Triangles
from tests.algorithms.graphs import ALL, every_graph, from_networkx, random_graph


@every_graph
def test_triangles(graph):
    simulation, expected = graph.run(Triangles()), nx.triangles(graph.simple())
    assert simulation.run() == expected
    assert simulation.aggregators["triangles"] == sum(expected.values()) // 3


def test_triangles_of_a_dense_graph_take_turns():
    graph = from_networkx(nx.gnp_random_graph(120, 0.7, seed=0))
    simulation = graph.run(Triangles())
    assert simulation.run() == nx.triangles(graph.simple())
    assert simulation.superstep > random_graph(0).run(Triangles()).superstep


def test_a_hub_of_a_hundred_thousand_neighbours_is_no_burden():
    """Sending its neighbours to each other would take 80 GB."""
    spokes = 100_000
    wheel = [(-1, v) for v in range(spokes)] + [(v, (v + 1) % spokes) for v in range(spokes)]
    result = giraphy.run("triangles", wheel, mode="compiled")
    assert result.to_dict() == {-1: spokes} | dict.fromkeys(range(spokes), 2)
    assert result.report["peak_memory_bytes"] < 2**30


@pytest.mark.parametrize("graph", [*ALL.values(), random_graph(0, 60, 20)], ids=[*ALL, "dense"])
def test_lcc(graph):
    directed, neighbours = graph.simple(nx.DiGraph), graph.simple()

    def clustering(v):
        pairs = list(permutations(neighbours[v], 2))
        return sum(directed.has_edge(*pair) for pair in pairs) / (len(pairs) or 1)

    assert graph.answer(LocalClustering()) == approx({v: clustering(v) for v in graph.vertices})
    assert graph.answer(LocalClustering(), undirected=True) == approx(nx.clustering(neighbours))


@every_graph
def test_coloring_is_proper_and_greedy_by_degree(graph):
    colors, twin = graph.answer(GreedyColoring()), graph.simple()
    assert colors.keys() == set(twin)
    assert all(colors[a] != colors[b] for a, b in twin.edges)
    for v in twin:
        perhaps_earlier = {colors[u] for u in twin[v] if twin.degree[u] >= twin.degree[v]}
        assert colors[v] == next(color for color in count() if color not in perhaps_earlier)


@every_graph
def test_mis_is_independent_and_maximal(graph):
    values, twin = graph.answer(IndependentSet()), graph.simple()
    chosen = {v for v in twin if values[v] is True}
    assert not twin.subgraph(chosen).edges
    assert chosen.union(*(twin[v] for v in chosen)) == set(twin)


def test_random_choices_follow_the_seed_and_not_the_partitions():
    graph = random_graph(0, 200, 3)
    for program in GreedyColoring(), IndependentSet():
        assert graph.answer(program, seed=1) == graph.answer(program, seed=1, partitions=7) != graph.answer(program)
