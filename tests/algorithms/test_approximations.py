"""Each is held to its defining property, and to its bound against the true optimum."""

import math
import random

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, milp

from giraphy import ProgramError
from giraphy.algorithms.dominating_set import DominatingSet
from giraphy.algorithms.matching import Matching
from giraphy.algorithms.vertex_cover import VertexCover
from tests.algorithms.graphs import every_graph, every_nonempty_graph, simulate

both_weightings = pytest.mark.parametrize("weighted", [False, True])


@every_graph
def test_matching(graph):
    graph = graph.reweighted(lambda source, target, weight: weight - 1)
    twin = nx.Graph()
    twin.add_weighted_edges_from(sorted((e for e in graph.edges if e[0] != e[1] and e[2] >= 0), key=lambda e: e[2]))
    simulation = graph.run(Matching())
    partners = simulation.run()
    assert all(partners[partner] == vertex for vertex, partner in partners.items())
    pairs = {(one, other) for one, other in partners.items() if one < other}
    assert nx.is_maximal_matching(twin, pairs)
    weight, best = (sum(twin.edges[pair]["weight"] for pair in each) for each in (pairs, nx.max_weight_matching(twin)))
    assert simulation.aggregators == {"weight": weight, "pairs": len(pairs)} and 2 * weight >= best


def test_a_matching_of_distinct_weights_is_the_greedy_one():
    rng, greedy = random.Random(0), {}
    edges = [(*edge, rng.random()) for edge in nx.gnm_random_graph(60, 200, seed=0).edges]
    for one, other, _ in sorted(edges, key=lambda edge: -edge[2]):
        if one not in greedy and other not in greedy:
            greedy |= {one: other, other: one}
    assert {v: partner for v, partner in simulate(Matching(), edges).run().items() if partner != v} == greedy


@pytest.mark.parametrize("program", [Matching(weighted=False), VertexCover(), DominatingSet()], ids=repr)
def test_a_long_path_takes_few_supersteps(program):
    assert simulate(program, [(v, v + 1, v) for v in range(2000)]).superstep < 100


def choose(program, graph):
    """The set, each vertex's cost, and the aggregators."""
    rng = random.Random(1)
    given = {vertex: rng.choice([None, 0.0, 0.5, 2.0, 7.0]) for vertex in graph.vertices}
    costs = {vertex: cost if program.weighted and cost is not None else 1 for vertex, cost in given.items()}
    simulation = simulate(program, graph.edges, given)
    chosen, totals = {vertex for vertex, is_chosen in simulation.run().items() if is_chosen}, simulation.aggregators
    assert (totals["size"], totals["cost"]) == (len(chosen), sum(costs[vertex] for vertex in chosen))
    return chosen, costs, totals


def least_cost(costs, sets):
    """Of vertices that touch each of the sets."""
    touches = np.array([[vertex in each for vertex in costs] for each in sets]).reshape(-1, len(costs))
    return milp(list(costs.values()), integrality=1, bounds=(0, 1), constraints=LinearConstraint(touches, 1)).fun


@every_nonempty_graph
@both_weightings
def test_vertex_cover(graph, weighted):
    cover, costs, totals = choose(VertexCover(weighted=weighted), graph)
    edges = [{source, target} for source, target, _ in graph.edges]
    assert all(edge & cover for edge in edges)
    assert all(any(edge & cover == {vertex} for edge in edges) for vertex in cover)
    assert totals["cost"] / 2 <= totals["lower_bound"] <= least_cost(costs, edges) + 1e-6


@every_nonempty_graph
@both_weightings
def test_dominating_set(graph, weighted):
    chosen, costs, totals = choose(program := DominatingSet(weighted=weighted), graph)
    twin = graph.simple()
    assert nx.is_dominating_set(twin, chosen)
    bound = (1 + math.log(1 + max(degree for _, degree in twin.degree))) / program.quorum
    assert totals["cost"] <= bound * least_cost(costs, [{vertex, *twin[vertex]} for vertex in twin]) + 1e-6


@pytest.mark.parametrize("program", [VertexCover, DominatingSet])
def test_a_hub_is_chosen_unless_it_is_dear(program):
    star = list(nx.star_graph(20).edges)
    assert simulate(program(), star).aggregators["size"] == 1
    assert simulate(program(weighted=True), star, {0: 100}).aggregators["cost"] == approx(20)
    assert "each costs 1" in simulate(program(weighted=True), star).notes[0]
    with pytest.raises(ProgramError, match="has the cost -1"):
        simulate(program(weighted=True), star, {0: -1})
