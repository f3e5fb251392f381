from itertools import accumulate, pairwise

import networkx as nx
import pytest

from giraphy.algorithms.semi_clustering import SemiClustering
from tests.algorithms.graphs import every_graph, from_networkx


def clusters_of(simulation):
    return {
        vertex: [
            (score, tuple(members[start:end]))
            for score, (start, end) in zip(scores, pairwise([0, *accumulate(sizes)]), strict=True)
        ]
        for vertex, (scores, sizes, members) in simulation.run().items()
    }


def undirected(graph):
    network = nx.MultiGraph()
    network.add_nodes_from(graph.vertices)
    network.add_weighted_edges_from(edge for edge in graph.edges if edge[0] != edge[1])
    return network


def score(network, members):
    inside, boundary = network.subgraph(members).size("weight"), nx.cut_size(network, members, weight="weight")
    return (inside - boundary / 2) / (len(members) * (len(members) - 1) / 2)


def by_the_definition(network, iterations):
    scores = {}

    def best(clusters):
        scores.update({cluster: score(network, cluster) for cluster in clusters - scores.keys()})
        return sorted(clusters, key=lambda cluster: (-scores[cluster], cluster))[:3]

    sent, kept = {vertex: [(vertex,)] for vertex in network}, {vertex: [] for vertex in network}
    for _ in range(iterations):
        found = {}
        for vertex in network:
            heard = {cluster for neighbour in network[vertex] for cluster in sent[neighbour]}
            heard |= {tuple(sorted({vertex, *cluster})) for cluster in heard if len(cluster) < 4}
            found[vertex] = {cluster for cluster in heard if len(cluster) > 1}
        # Unlike the program, this passes the best on again in every iteration, as the paper does.
        sent = {v: best(found[v] | {cluster for cluster in sent[v] if len(cluster) > 1}) for v in network}
        before = kept
        kept = {v: best({cluster for cluster in found[v] if v in cluster} | {*before[v]}) for v in network}
        if kept == before:
            break
    return {vertex: [(scores[cluster], cluster) for cluster in kept[vertex]] for vertex in network}


@every_graph
def test_clusters_are_those_of_the_definition(graph):
    found, network = clusters_of(graph.run(SemiClustering(iterations=6))), undirected(graph)
    for vertex, clusters in found.items():
        assert bool(clusters) == bool(network[vertex])
        assert all(vertex in members and value == score(network, members) for value, members in clusters)
    assert found == by_the_definition(network, 6)


def test_it_finds_cliques_and_warns_if_stopped_early():
    caves = nx.ring_of_cliques(5, 4)
    graph = from_networkx(caves)
    simulation = graph.run(SemiClustering())
    for index, vertex in enumerate(caves):
        cave = [id for other, id in zip(caves, graph.vertices, strict=True) if other // 4 == vertex // 4]
        assert clusters_of(simulation)[graph.vertices[index]][0] == (5 / 6, tuple(sorted(cave)))
    assert not simulation.notes
    assert "has not converged in 2" in graph.run(SemiClustering(iterations=2)).notes[0]


@pytest.mark.parametrize("parameters", [{"max_size": 1}, {"sent": 0}, {"boundary_factor": "nan"}])
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(ValueError, match="must be"):
        SemiClustering(**parameters).check_parameters()
