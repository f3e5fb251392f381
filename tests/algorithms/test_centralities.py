import math
import random

import networkx as nx
import pytest
from pytest import approx

from giraphy import ProgramError
from giraphy.algorithms.betweenness import Betweenness
from giraphy.algorithms.closeness import Closeness
from giraphy.algorithms.eigenvector import Eigenvector
from giraphy.algorithms.harmonic import Harmonic
from giraphy.algorithms.katz import Katz
from tests.algorithms.graphs import Graph, every_graph, every_nonempty_graph, from_networkx, random_graph


def summed(graph, kind=nx.DiGraph, weighted=True):
    """With loops, and one edge for all that repeat."""
    twin = kind()
    twin.add_nodes_from(graph.vertices)
    for source, target, weight in graph.edges:
        before = twin.get_edge_data(source, target, {"weight": 0})["weight"]
        twin.add_edge(source, target, weight=before + (weight if weighted else 1))
    return twin


@every_graph
def test_closeness(graph):
    assert graph.answer(Closeness()) == approx(nx.closeness_centrality(graph.multi()))
    expected = nx.closeness_centrality(graph.multi(), distance="weight", wf_improved=False)
    assert graph.answer(Closeness(weighted=True, wf_improved=False)) == approx(expected)


@pytest.mark.parametrize("weighted", [False, True])
def test_closeness_from_some_sources_is_among_those(weighted):
    graph = random_graph(0, 100, 3)
    sources, twin = graph.vertices[:70], graph.multi().reverse()
    for vertex, found in graph.answer(Closeness(sources=sources, weighted=weighted)).items():
        distances = nx.shortest_path_length(twin, vertex, weight="weight" if weighted else None)
        others = set(sources) - {vertex}
        reaching = [distances[source] for source in others & distances.keys()]
        assert found == approx(len(reaching) ** 2 / sum(reaching) / len(others) if sum(reaching) else 0)


@every_graph
def test_weighted_harmonic(graph):
    assert graph.answer(Harmonic(weighted=True)) == approx(nx.harmonic_centrality(graph.multi(), distance="weight"))


@every_graph
def test_weighted_betweenness(graph):
    """Tenths tie in arithmetic more often than as floats, and NetworkX goes by the floats."""
    graph = graph.reweighted(lambda source, target, weight: (1 + weight % 3) / 10)
    expected = nx.betweenness_centrality(graph.simple(nx.DiGraph), weight="weight")
    assert graph.answer(Betweenness(weighted=True)) == approx(expected)


def test_weighted_betweenness_of_an_undirected_graph_with_many_ties():
    graph = random_graph(4, 40, 3).reweighted(lambda source, target, weight: 1 + weight % 2)
    expected = nx.betweenness_centrality(graph.simple(), weight="weight")
    assert graph.answer(Betweenness(weighted=True), undirected=True) == approx(expected)


@pytest.mark.parametrize(("weight", "cause"), [(-1.0, "negative"), (0.0, "adds nothing"), (1e-20, "adds nothing")])
def test_betweenness_refuses_a_weight_that_is_no_length(weight, cause):
    with pytest.raises(ProgramError, match=cause):
        Graph([], [(1, 2, 1.0), (2, 3, weight)]).run(Betweenness(weighted=True))


@every_graph
def test_katz(graph):
    expected = nx.katz_centrality(summed(graph, weighted=False), weight="weight")
    assert graph.answer(Katz()) == approx(expected, rel=1e-9)
    options = {"alpha": 0.005, "beta": 2, "normalized": False, "tol": 1e-3}
    expected = nx.katz_centrality(summed(graph, nx.Graph), weight="weight", **options)
    assert graph.answer(Katz(weighted=True, **options), undirected=True) == approx(expected, rel=1e-9)


def test_a_beta_and_a_start_for_each_vertex():
    graph, rng = random_graph(2).named(), random.Random(0)
    beta, start = ({vertex: rng.random() for vertex in graph.vertices} for _ in range(2))
    twin = summed(graph, weighted=False)
    expected = nx.katz_centrality(twin, beta=beta, nstart=start, weight="weight")
    assert graph.answer(Katz(beta=beta, nstart=start)) == approx(expected, rel=1e-9)
    expected = nx.eigenvector_centrality(twin, nstart=start, tol=1e-3, weight="weight")
    assert graph.answer(Eigenvector(nstart=start, tol=1e-3)) == approx(expected, rel=1e-9)
    with pytest.raises(ProgramError, match="beta must have a value for each"):
        graph.run(Katz(beta={graph.hub: 1}))


@pytest.mark.parametrize(("twin", "eigenvalue"), [(nx.complete_graph(21), 20), (nx.star_graph(144), 12)])
def test_a_katz_that_diverges_says_what_alpha_would_do(twin, eigenvalue):
    with pytest.raises(ProgramError, match=f"alpha must be below about {1 / eigenvalue:.3g},"):
        from_networkx(twin).run(Katz(), undirected=True)


@every_nonempty_graph
@pytest.mark.parametrize("undirected", [False, True])
def test_eigenvector_converges_where_networkx_does(graph, undirected):
    twin = summed(graph, nx.Graph if undirected else nx.DiGraph, weighted=undirected)
    try:
        expected = nx.eigenvector_centrality(twin, weight="weight")
    except nx.PowerIterationFailedConvergence:
        with pytest.raises(ProgramError, match="not converged in max_iter=100"):
            graph.run(Eigenvector(weighted=undirected), undirected=undirected)
    else:
        assert graph.answer(Eigenvector(weighted=undirected), undirected=undirected) == approx(expected, rel=1e-9)


def test_the_eigenvector_of_a_star_which_is_bipartite():
    graph = from_networkx(nx.star_graph(9))
    scores = graph.answer(Eigenvector(tol=1e-12), undirected=True)
    assert [scores[vertex] for vertex in graph.vertices] == approx([math.sqrt(1 / 2)] + [math.sqrt(1 / 18)] * 9)


def test_a_tolerance_too_loose_for_the_graphs_size_is_told():
    graph = random_graph(1, 200, 3)
    assert "lower tol" in graph.run(Eigenvector(tol=0.01), undirected=True).notes[0]
    assert not graph.run(Eigenvector(), undirected=True).notes
