import math

import networkx as nx
import pytest

from giraphy.algorithms.mst import MinimumSpanningForest
from tests.algorithms.graphs import every_graph, from_networkx, groups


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
