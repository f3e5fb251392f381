"""Optimistic recovery from the loss of a partition, in every superstep and so in every phase."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from giraphy.algorithms.bfs import BreadthFirstSearch
from giraphy.algorithms.pagerank import PageRank
from giraphy.algorithms.sssp import ShortestPaths
from giraphy.algorithms.wcc import WeakComponents
from giraphy.testing import Simulation
from hdfs_io.rows import Rows
from tests.algorithms.graphs import from_networkx, random_graph, with_negative_edges

WEB = random_graph(7, size=60, degree=2)
CHAINS = from_networkx(nx.disjoint_union(nx.path_graph(150), nx.path_graph(90)))


class Mishap(Simulation):
    def lose(self, partition, edges, survivors_ran):
        """Do as the engine does when a worker dies in the coming superstep."""
        model, interrupted = self._model, self._round
        if survivors_ran:
            self._advance()
        sources, targets, weights = (np.array(column) for column in zip(*edges, strict=True))
        self._parts[partition] = model.create(partition)
        self._inboxes = {partition: [(0, model.route(Rows(sources, targets, weights))[partition])]}
        self._round = model.plan_repair(interrupted, [partition])
        self._run_to_superstep()


@pytest.mark.parametrize(
    "program, graph",
    [
        (PageRank(damping=0.5), WEB),
        (BreadthFirstSearch(source=WEB.hub), WEB),
        (ShortestPaths(source=WEB.hub), WEB),
        (ShortestPaths(source=WEB.hub), with_negative_edges(WEB)),
        (WeakComponents(), WEB),
        (WeakComponents(), CHAINS),
    ],
    ids=["pagerank", "bfs", "sssp", "sssp-negative", "wcc", "wcc-jumping"],
)
def test_compensation_leads_to_the_undisturbed_answer(program, graph):
    undisturbed = Simulation(program, graph.edges, mode="compiled")
    expected = undisturbed.run()
    assert undisturbed.superstep > 3
    for superstep in range(1, undisturbed.superstep):
        for survivors_ran in False, True:
            simulation = Mishap(program, graph.edges, mode="compiled")
            while simulation.superstep < superstep:
                simulation._advance()
                simulation._run_to_superstep()
            simulation.lose(superstep % 3, graph.edges, survivors_ran)
            assert simulation.run() == (approx(expected, abs=1e-8) if isinstance(program, PageRank) else expected)
