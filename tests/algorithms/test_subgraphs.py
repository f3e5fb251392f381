"""Cliques, cycles and similar vertices."""

import itertools
import math
from collections import Counter

import networkx as nx
import pytest
from pytest import approx

from giraphy.algorithms import cycles
from giraphy.algorithms._shared import turns
from giraphy.algorithms.cliques import Cliques
from giraphy.algorithms.similarity import Similarity
from tests.algorithms.graphs import every_graph, from_networkx, random_graph, simulate

DENSE = random_graph(1, 30, 7)


@pytest.fixture
def many_turns(monkeypatch):
    monkeypatch.setattr(turns, "budget", lambda master: 300)
    monkeypatch.setattr(cycles, "budget", lambda master: 300)


def check_cliques(graph, k):
    found = [clique for clique in nx.enumerate_all_cliques(graph.simple()) if len(clique) == k]
    simulation, counts = graph.run(Cliques(k=k)), Counter(itertools.chain(*found))
    assert simulation.run() == {vertex: counts[vertex] for vertex in graph.vertices}
    assert simulation.aggregators["cliques"] == len(found)
    return simulation


@every_graph
def test_cliques(graph):
    for k in range(1, 5):
        check_cliques(graph, k)


def test_large_cliques():
    check_cliques(random_graph(2, 24, 12), 5)
    assert set(from_networkx(nx.complete_graph(14)).answer(Cliques(k=9)).values()) == {math.comb(13, 8)}


def check_cycles(graph, length, undirected=False):
    def canonical(cycle):
        start = cycle.index(min(cycle))
        cycle = cycle[start:] + cycle[:start]
        return min(cycle, [cycle[0], *cycle[:0:-1]]) if undirected else cycle

    twin = (nx.Graph if undirected else nx.DiGraph)(graph.multi())
    expected = sorted(map(canonical, nx.simple_cycles(twin, length)))
    simulation = graph.run(cycles.Cycles(length=length), undirected=undirected)
    assert sorted(itertools.chain(*simulation.run().values())) == expected
    assert all(cycle[0] == vertex for vertex, found in simulation.run().items() for cycle in found)
    assert simulation.aggregators["cycles"] == len(expected)
    return simulation


@every_graph
def test_cycles(graph):
    check_cycles(graph, 6)
    check_cycles(graph, 5, undirected=True)


@pytest.mark.parametrize("length", [1, 2])
def test_the_shortest_cycles(length):
    check_cycles(DENSE, length)
    check_cycles(DENSE, length, undirected=True)


def test_a_search_ends_with_the_longest_path():
    assert check_cycles(from_networkx(nx.cycle_graph(12, nx.DiGraph)), 10**9).superstep < 200


def test_no_path_goes_through_a_hub():
    """Through it there would be 9 million of two edges."""
    spokes = 3000
    assert (
        simulate(cycles.Cycles(length=4), nx.wheel_graph(spokes + 1).edges, undirected=True).aggregators["cycles"]
        == 2 * spokes
    )


def check_similarity(graph, measure, k=4, max_degree=None):
    twin = graph.simple()
    simulation = graph.run(Similarity(measure=measure, k=k, max_degree=max_degree))
    for vertex, (similar, scores) in simulation.run().items():
        expected = {}
        for other in set(twin) - {vertex}:
            common = [w for w in nx.common_neighbors(twin, vertex, other) if twin.degree(w) <= (max_degree or 999)]
            if common and measure == "cosine":
                expected[other] = math.sqrt(len(common) ** 2 / (twin.degree(vertex) * twin.degree(other)))
            elif common:
                index = nx.jaccard_coefficient if measure == "jaccard" else nx.adamic_adar_index
                [(_, _, expected[other])] = index(twin, [(vertex, other)])
        best = sorted(expected, key=lambda other: (-expected[other], other))[:k]
        assert list(scores) == approx([expected[other] for other in best])
        assert list(scores) == approx([expected[other] for other in similar]) and len(set(similar)) == len(best)
        assert measure == "adamic-adar" or list(similar) == best  # a sum's last bit may break a tie
    return simulation


@every_graph
@pytest.mark.parametrize("measure", ["jaccard", "cosine", "adamic-adar"])
def test_similarity(graph, measure):
    assert not check_similarity(graph, measure).notes


def test_hubs_are_no_common_neighbours():
    hubs = sum(degree > 12 for _, degree in DENSE.simple().degree)
    [note] = check_similarity(DENSE, "cosine", max_degree=12).notes
    assert note.endswith(f"do not count as common neighbours: {hubs}")


def test_turns_change_nothing(many_turns):
    assert check_cliques(DENSE, 4).superstep > 10
    assert check_similarity(DENSE, "jaccard").superstep > 10
    assert check_cycles(DENSE, 5).superstep > 50
