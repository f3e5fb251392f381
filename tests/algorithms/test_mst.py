import math

import networkx as nx
import pytest

import giraphy
from giraphy.algorithms.mst import MinimumSpanningForest
from tests.algorithms.graphs import every_graph, from_networkx, groups
from tests.support import shared_file


@every_graph
@pytest.mark.parametrize("shift", [0, -5])
def test_the_edges_are_a_lightest_spanning_forest(graph, shift):
    graph = graph.reweighted(lambda source, target, weight: weight + shift)
    simulation, simple = graph.run(MinimumSpanningForest()), graph.simple()
    expected = nx.minimum_spanning_tree(simple)
    components = set(map(frozenset, nx.connected_components(simple)))
    assert groups(simulation.run()) == components
    assert simulation.aggregators["weight"] == sum(w for *_, w in simulation.edges) == expected.size("weight")
    assert all(simple[source][target]["weight"] == weight for source, target, weight in simulation.edges)
    forest = nx.Graph(edge[:2] for edge in simulation.edges)
    forest.add_nodes_from(simple)
    assert (
        len(simulation.edges) == expected.size() and set(map(frozenset, nx.connected_components(forest))) == components
    )


def test_a_long_path_takes_few_supersteps():
    path = nx.Graph((v, v + 1, {"weight": v}) for v in range(4095))  # every vertex joins the one before it
    simulation = from_networkx(path).run(MinimumSpanningForest())
    assert simulation.aggregators["weight"] == sum(range(4095)) and simulation.superstep < 4 * math.log2(4096)


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("real/tiny_graph.txt", 8),
        ("real/rome99.gr", 1_186_386),
        ("real/bremen_dist.gr.gz", 2_661_327),
        ("real/ak-4102.max", 36_665_115),
        ("real/west0067.mtx", -63.9103636),
        ("real/marsden-edges.csv", 537),
        ("graphalytics/example-directed.e", 2.88),
        ("graphalytics/example-undirected.e", 3.11),
    ],
)
def test_published_graphs(name, weight):
    result = giraphy.run("mst", shared_file(f"data/{name}"), mode="compiled", output_edges=True)
    assert result.report["aggregators"]["weight"] == pytest.approx(weight, rel=1e-9)
    assert sum(result.to_dict().values()) == pytest.approx(weight, rel=1e-9)
