"""Random walks, and factors."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chisquare

import giraphy
from giraphy.algorithms.als import AlternatingLeastSquares
from giraphy.algorithms.random_walks import RandomWalks
from tests.algorithms.graphs import every_graph, random_graph, simulate
from tests.support import run_giraphy


@every_graph
def test_walks_follow_edges_as_far_as_they_can(graph):
    steps = {(source, target) for source, target, weight in graph.edges if weight}
    walks = graph.answer(RandomWalks(num_walks=3, walk_length=7, weighted=True, p=0.5, q=3))
    assert {vertex: [walk[0] for walk in own] for vertex, own in walks.items()} == {v: [v] * 3 for v in graph.vertices}
    for walk in itertools.chain(*walks.values()):
        assert set(itertools.pairwise(walk)) <= steps
        assert len(walk) == 7 or (len(walk) < 7 and walk[-1] not in dict(steps))


@pytest.mark.parametrize(("p", "q", "weighted"), [(1, 1, False), (1, 1, True), (0.25, 3, True), (4, 0.3, False)])
def test_steps_have_node2vecs_chances(p, q, weighted):
    edges = [(0, 1, 1), (0, 1, 2), (1, 0, 1), (1, 2, 3), (0, 2, 1), (2, 0, 2), (2, 3, 1), (3, 3, 1), (3, 1, 2)]
    edges += [(1, 3, 0.5), (2, 1, 1), (3, 2, 4)]
    weights, taken = defaultdict(Counter), defaultdict(Counter)
    for source, target, weight in edges:
        weights[source][target] += weight if weighted else 1
    walks = simulate(RandomWalks(num_walks=200, walk_length=20, p=p, q=q, weighted=weighted), edges).run()
    for walk in itertools.chain(*walks.values()):
        for before, here, after in zip([None, *walk], walk, walk[1:], strict=False):
            taken[before, here][after] += 1
    for (before, here), counts in taken.items():
        bias = {x: 1 / p if x == before else 1 if before is None or x in weights[before] else 1 / q for x in range(4)}
        shares = np.array([weight * bias[after] for after, weight in weights[here].items()])
        seen = [counts[after] for after in weights[here]]
        assert chisquare(seen, shares / shares.sum() * counts.total()).pvalue > 1e-4


def test_walks_follow_the_seed():
    first, again, other = (random_graph(0).answer(RandomWalks(walk_length=4), seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_walks_are_written_as_sentences(tmp_path):
    (tmp_path / "g.csv").write_text("source,target\nNew York,Oslo\nOslo,Rome\n")
    printed = run_giraphy("run", "random-walks", "-i", tmp_path / "g.csv", "-p", "num_walks=2").stdout
    assert printed == 2 * "New%20York Oslo Rome\n" + 2 * "Oslo Rome\n" + 2 * "Rome\n"


def ratings(users=40, items=30):
    """Of rank 2, with noise of 0.05. Items are numbered from 100."""
    rng = np.random.default_rng(0)
    matrix = rng.uniform(0, 2, (users, 2)) @ rng.uniform(0, 2, (2, items)) + rng.normal(0, 0.05, (users, items))
    return [
        (user, 100 + item, matrix[user, item].item())
        for user, item in np.argwhere(rng.random(matrix.shape) < 0.6).tolist()
    ]


def test_als_finds_planted_factors_and_reports_its_errors():
    edges = [*ratings(), *((user, 200 + user, 3.0) for user in range(40))]  # some items have nothing to train on
    simulation = simulate(AlternatingLeastSquares(rank=2, regularization=0.001, holdout=0.2), edges)
    factors, totals, errors = simulation.run(), simulation.aggregators, defaultdict(list)
    for user, item, (rating, predicted, held_out) in simulation.edges:
        if factors[item].any():
            assert predicted == approx(factors[user] @ factors[item])
        kind = "unpredicted" if math.isnan(predicted) else "held_out" if held_out else "training"
        errors[kind].append((predicted - rating, item))
    assert {kind: totals[kind] for kind in errors} == {kind: len(each) for kind, each in errors.items()}
    assert totals["unpredicted"] > 0 and totals["held_out"] == approx(0.2 * len(edges), rel=0.25)
    for kind in "training", "held_out":
        assert totals[f"{kind}_rmse"] == approx(math.sqrt(np.mean([error**2 for error, _ in errors[kind]])))
    assert totals["training_rmse"] < totals["held_out_rmse"] < 0.08


def test_each_items_factors_solve_its_normal_equations():
    simulation = simulate(AlternatingLeastSquares(rank=4, iterations=2), ratings())
    factors, edges = simulation.run(), simulation.edges
    for item in range(100, 130):
        own = [(factors[user], edge.rating) for user, target, edge in edges if target == item and not edge.held_out]
        users, given = map(np.array, zip(*own, strict=True))
        assert factors[item] == approx(np.linalg.solve(users.T @ users + 0.1 * len(own) * np.eye(4), users.T @ given))


def test_als_needs_two_sides():
    edges = [(1, 2, 5.0), (2, 1, 3.0), (2, 2, 1.0)]
    with pytest.raises(giraphy.ProgramError, match="try --bipartite"):
        simulate(AlternatingLeastSquares(), edges)
    result = giraphy.run("als", edges, bipartite=True, parameters={"holdout": 0, "regularization": 1e-4})
    factors = result.to_dict()
    assert [factors[f"source:{s}"] @ factors[f"target:{t}"] for s, t, _ in edges] == approx([5, 3, 1], abs=0.01)
