from collections import Counter
from statistics import fmean

import networkx as nx
import pytest
from pytest import approx

from giraphy import ProgramError
from giraphy.algorithms.cdlp import LabelPropagation
from giraphy.algorithms.k_core import CoreNumbers
from giraphy.algorithms.louvain import Louvain
from tests.algorithms.graphs import ALL, Graph, assert_labels, every_graph, from_networkx, groups, random_graph


@every_graph
@pytest.mark.parametrize("iterations", [0, 5])
def test_cdlp_follows_its_definition(graph, iterations):
    check_cdlp(graph, iterations)


@pytest.mark.parametrize("iterations", [1, 2, 3, 8])
def test_cdlp_where_one_label_takes_over(iterations):
    check_cdlp(random_graph(0, 200, 8), iterations)
    check_cdlp(random_graph(1, 200, 4).named(), iterations)


def check_cdlp(graph, iterations):
    labels = {v: v for v in graph.vertices}
    for _ in range(iterations):
        votes = {v: Counter() for v in labels}
        for source, target, _ in graph.edges:
            if source != target:
                votes[source][labels[target]] += 1
                votes[target][labels[source]] += 1
        labels = {v: min(c, key=lambda x, c=c: (-c[x], x), default=labels[v]) for v, c in votes.items()}
    assert graph.answer(LabelPropagation(iterations=iterations)) == labels


def test_cdlp_warns_only_if_labels_still_change():
    assert "2 labels changed in iteration 10" in "".join(ALL["repeats"].run(LabelPropagation()).notes)
    settled = ALL["clique"].run(LabelPropagation(iterations=1000))
    assert not settled.notes and settled.superstep < 10


@every_graph
def test_k_core(graph):
    for serial_size in 0, len(graph.edges), 10**6:  # never, half way, and at once
        assert graph.answer(CoreNumbers(serial_size=serial_size)) == nx.core_number(graph.simple())


def test_k_core_skips_the_empty_shells():
    graph = from_networkx(nx.disjoint_union(nx.complete_graph(60), nx.barabasi_albert_graph(200, 4, seed=0)))
    simulation = graph.run(CoreNumbers(serial_size=0))
    assert simulation.run() == nx.core_number(graph.simple())
    assert simulation.superstep < 40


def check_louvain(graph, **parameters):
    """Its modularity, and the mean of what NetworkX reaches, once its labels and its own score are seen to be right."""
    simulation = graph.run(Louvain(**parameters))
    labels, twin = simulation.run(), nx.MultiGraph()
    twin.add_nodes_from(graph.vertices)
    twin.add_weighted_edges_from(graph.edges)
    assert_labels(labels, groups(labels))
    assert labels.keys() == set(twin)
    if not graph.edges:
        assert all(label == v for v, label in labels.items())
        return 0, 0
    options = {"weight": "weight" if parameters.get("weighted", True) else None}
    options["resolution"] = parameters.get("resolution", 1)
    ours = nx.community.modularity(twin, groups(labels), **options)
    assert simulation.aggregators["modularity"] == approx(ours, abs=1e-9)
    theirs = (nx.community.louvain_communities(twin, seed=seed, **options) for seed in range(3))
    return ours, fmean(nx.community.modularity(twin, each, **options) for each in theirs)


@every_graph
def test_louvain_is_within_two_percent_of_networkx(graph):
    ours, theirs = check_louvain(graph)
    assert ours >= 0.98 * theirs - 1e-9


@pytest.mark.parametrize(
    "twin",
    [
        nx.karate_club_graph,
        nx.les_miserables_graph,
        lambda: nx.ring_of_cliques(30, 5),
        lambda: nx.planted_partition_graph(8, 40, 0.25, 0.02, seed=0),
        lambda: nx.powerlaw_cluster_graph(600, 3, 0.4, seed=0),
        lambda: nx.grid_2d_graph(25, 25),
    ],
    ids=["karate", "les-miserables", "cliques", "planted", "power-law", "grid"],
)
def test_louvain_on_graphs_with_structure(twin):
    ours, theirs = check_louvain(from_networkx(twin()))
    assert ours >= 0.98 * theirs


@pytest.mark.parametrize("parameters", [{"weighted": False}, {"resolution": 0.5}, {"resolution": 3}], ids=str)
def test_louvain_parameters(parameters):
    ours, theirs = check_louvain(random_graph(4, 200, 2), **parameters)
    assert ours >= 0.98 * theirs


def test_louvain_refuses_a_negative_weight():
    with pytest.raises(ProgramError, match="has the weight -1"):
        Graph([], [(1, 2, -1.0)]).run(Louvain())
