"""Random programs on random graphs: compiled, interpreted and the naive Pregel all agree."""

import networkx as nx
import pytest

from giraphy.testing import Simulation
from tests.api.naive import NaivePregel
from tests.api.scripted import ACTIONS, Combined, Scripted, random_case


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
@pytest.mark.parametrize("cls", [Scripted, Combined])
def test_the_executors_agree_with_the_naive_pregel(cls, mode):
    supersteps = 0
    for seed in range(100):
        program, edges, values = random_case(cls, seed)
        expected = NaivePregel(program, edges, values).run()
        simulation = Simulation(program, edges=edges, vertices=values, partitions=seed % 5 + 1, mode=mode)
        assert simulation.run() == expected.values, f"seed {seed}"
        assert sorted(simulation.edges) == expected.all_edges, f"seed {seed}"
        assert simulation.aggregators == expected.aggregators, f"seed {seed}"
        assert simulation.counters == expected.counters, f"seed {seed}"
        supersteps += expected.superstep
    assert supersteps > 400


@pytest.mark.parametrize(("cls", "output_edges"), [(Scripted, False), (Combined, True)])
def test_mutations_through_real_processes_and_a_resume(run_with_resume, cls, output_edges):
    program, edges, values = random_case(cls, seed=1, size=150)
    program = cls(script=[*ACTIONS, 0], universe=program.universe, length=9, restlessness=5)
    expected = NaivePregel(program, edges, values).run()
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((id, {"value": value}) for id, value in values.items())
    graph.add_weighted_edges_from(edges)
    result = run_with_resume(program, graph, output_edges=output_edges)
    rows = sorted(tuple(row.values()) for row in result.to_arrow().to_pylist())
    assert rows == (expected.all_edges if output_edges else sorted(expected.values.items()))
    since_resume = [(step["active"], step["messages"]) for step in result.report["supersteps"]]
    assert since_resume == expected.history[result.report["supersteps"][0]["superstep"] :]
    assert (result.report["aggregators"], result.report["counters"]) == (expected.aggregators, expected.counters)
