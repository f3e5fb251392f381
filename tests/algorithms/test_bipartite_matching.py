import networkx as nx
import pytest

from giraphy.algorithms.bipartite_matching import BipartiteMatching
from tests.algorithms.graphs import every_graph, from_networkx


def matching(graph, **options):
    simulation = graph.run(BipartiteMatching(), **options)
    partners = simulation.run()
    pairs = {frozenset(pair) for pair in partners.items() if pair[0] != pair[1]}
    assert sorted(partners) == sorted(graph.vertices) and all(partners[partners[v]] == v for v in partners)
    assert nx.is_maximal_matching(graph.simple(), set(map(tuple, pairs)))
    assert simulation.aggregators["pairs"] == len(pairs)
    return pairs


@every_graph
@pytest.mark.parametrize("undirected", [False, True])
def test_the_matching_is_maximal_in_any_graph(graph, undirected):
    matching(graph, undirected=undirected)


@pytest.mark.parametrize("seed", range(4))
def test_a_bipartite_matching_follows_the_seed_and_not_the_partitions(seed):
    graph = from_networkx(nx.bipartite.random_graph(40, 30, 0.15, seed), seed)
    assert matching(graph, partitions=1) == matching(graph, partitions=4) != matching(graph, seed=1)
