import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from giraphy import ProgramError
from giraphy.algorithms.betweenness import Betweenness
from giraphy.algorithms.harmonic import Harmonic
from giraphy.algorithms.hits import Hits
from giraphy.algorithms.in_degree import InDegree
from giraphy.algorithms.out_degree import OutDegree
from giraphy.algorithms.pagerank import PageRank
from giraphy.testing import Simulation
from tests.algorithms.graphs import Graph, every_graph, every_nonempty_graph, from_networkx, random_graph

both_weightings = pytest.mark.parametrize("weighted", [False, True])
CONVERGED = {"tol": 1e-13, "max_iter": 1000}


@every_graph
@both_weightings
def test_pagerank(graph, weighted):
    expected = nx.pagerank(graph.multi(), alpha=0.7, weight="weight" if weighted else None, **CONVERGED)
    assert graph.answer(PageRank(damping=0.7, weighted=weighted)) == approx(expected, abs=1e-8)


@every_nonempty_graph
def test_personalized_pagerank(graph):
    chosen = [graph.hub, graph.vertices[-1], graph.hub]
    shares = {v: chosen.count(v) for v in chosen}
    expected = nx.pagerank(graph.multi(), personalization=shares, weight=None, **CONVERGED)
    assert graph.answer(PageRank(personalization=chosen)) == approx(expected, abs=1e-8)


@pytest.mark.parametrize("mode", ["compiled", "interpreted"])
@pytest.mark.parametrize(("ids", "shares"), [((1, 2, 3), {1: 9, 2: 1}), ("abc", "{a: 0.9, b: 0.1, c: 0}")])
def test_personalization_by_shares(mode, ids, shares):
    ring = nx.cycle_graph(ids, nx.DiGraph)
    expected = nx.pagerank(ring, personalization={ids[0]: 0.9, ids[1]: 0.1}, **CONVERGED)
    assert Simulation(PageRank(personalization=shares), ring.edges, mode=mode).run() == approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("shares", "cause"),
    [
        ({1: -1, 2: 2}, "negative"),
        ({1: 0}, "all zero"),
        ({1: math.nan}, "finite"),
        ({9: 1}, "9 is not"),
        ([1.5], "1.5 is not"),
    ],
)
def test_personalization_that_means_nothing_is_refused(shares, cause):
    with pytest.raises(ValueError, match=cause):
        Simulation(PageRank(personalization=shares), [(1, 2)])


@every_graph
@both_weightings
def test_hits_gives_the_leading_singular_vectors(graph, weighted):
    """Of several that tie, the mixture that equal hubs lead to; NetworkX starts from random ones."""
    scores = graph.answer(Hits(weighted=weighted, tolerance=1e-12, max_iter=5000))
    matrix = nx.to_numpy_array(graph.multi(), graph.vertices, weight="weight" if weighted else None)
    strengths, vectors = np.linalg.eigh(matrix @ matrix.T)
    leading = vectors[:, np.isclose(strengths, strengths.max(initial=0)) & (strengths > 0)]
    hubs = leading @ leading.sum(axis=0)
    for column, expected in enumerate([hubs, matrix.T @ hubs]):
        assert [scores[v][column] for v in graph.vertices] == approx(expected / (expected.sum() or 1), abs=1e-8)


def test_hits_agrees_with_networkx():
    graph = random_graph(1, size=50, degree=4)
    scores = graph.answer(Hits(weighted=True))
    for column, expected in enumerate(nx.hits(graph.multi())):
        assert {v: pair[column] for v, pair in scores.items()} == approx(expected, abs=1e-6)


@every_graph
@both_weightings
def test_degrees(graph, weighted):
    weight = "weight" if weighted else None
    assert graph.answer(OutDegree(weighted=weighted)) == dict(graph.multi().out_degree(weight=weight))
    assert graph.answer(InDegree(weighted=weighted)) == dict(graph.multi().in_degree(weight=weight))


@every_graph
def test_harmonic(graph):
    assert graph.answer(Harmonic()) == approx(nx.harmonic_centrality(graph.multi()))


@every_graph
def test_betweenness(graph):
    assert graph.answer(Betweenness()) == approx(nx.betweenness_centrality(graph.simple(nx.DiGraph)))


@pytest.mark.parametrize("graph", [random_graph(0, 150, 2), random_graph(0, 100, 6), random_graph(1, 150, 3).named()])
def test_centralities_from_chosen_sources_in_several_batches(graph):
    sources, twin = graph.vertices[:70], graph.simple(nx.DiGraph)
    assert graph.answer(Harmonic(sources=sources * 2)) == approx(nx.harmonic_centrality(twin, sources=sources))
    expected = nx.betweenness_centrality_subset(twin, sources, graph.vertices)
    assert graph.answer(Betweenness(sources=sources, normalized=False)) == approx(expected)


def test_betweenness_of_an_undirected_graph():
    graph = random_graph(2, 40, 2)
    assert graph.answer(Betweenness(), undirected=True) == approx(nx.betweenness_centrality(graph.simple()))


def test_a_sample_has_exactly_k_sources_and_follows_the_seed():
    size, k = 200, 7
    cycle = Graph(list(range(size)), [(v, (v + 1) % size, 1.0) for v in range(size)])
    samples = [cycle.answer(Harmonic(k=k), seed=seed) for seed in (1, 2)]
    assert samples[0] != samples[1]
    assert cycle.answer(Harmonic(k=k), seed=1, partitions=5) == samples[0]
    # Every source on a cycle gives the same total, so scaling makes the estimate's sum exact.
    assert sum(samples[0].values()) == approx(size * math.fsum(1 / d for d in range(1, size)))
    assert sum(cycle.answer(Betweenness(k=k)).values()) == approx(size / 2)
    pairs = Graph(list(range(size)), [(v, v ^ 1, 1.0) for v in range(size)])
    assert sum(value > 0 for value in pairs.answer(Harmonic(k=k)).values()) == k


@pytest.mark.parametrize("program", [PageRank(max_iter=3), Hits(max_iter=3)], ids=repr)
def test_stopping_short_of_the_tolerance_warns(program):
    graph = random_graph(3, 40, 3)
    assert "has not converged in max_iter=3" in "".join(graph.run(program).notes)
    assert not graph.run(type(program)()).notes


@pytest.mark.parametrize("program", [PageRank(weighted=True), Hits(weighted=True)], ids=repr)
@pytest.mark.parametrize("weight", [-1.0, math.inf])
def test_a_negative_or_infinite_weight_is_refused(program, weight):
    with pytest.raises(ProgramError, match=f"edge to 3 has the weight {weight}"):
        Graph([], [(1, 2, 1.0), (1, 3, weight)]).run(program)


def test_all_vertices_of_a_larger_graph_are_sources_once():
    """They come in several shifts."""
    graph = from_networkx(nx.star_graph(1100).to_directed())
    hub, leaves = graph.vertices[0], graph.vertices[1:]
    assert graph.answer(Harmonic()) == approx({hub: 1100} | dict.fromkeys(leaves, 1 + 1099 / 2))
    assert graph.answer(Betweenness()) == approx({hub: 1} | dict.fromkeys(leaves, 0))
