import math
import random

import networkx as nx
import numpy as np
import pytest

import giraphy
from giraphy.algorithms.scc import StrongComponents
from giraphy.algorithms.wcc import WeakComponents
from giraphy.testing import Simulation
from tests.algorithms.graphs import Graph, assert_labels, every_graph, from_networkx, random_graph


@every_graph
def test_wcc(graph):
    assert_labels(graph.answer(WeakComponents()), nx.weakly_connected_components(graph.multi()))


def path(ids):
    return Graph(ids, [(a, b, 1.0) for a, b in zip(ids, ids[1:], strict=False)])


def broken_path(seed):
    rng = random.Random(seed)
    whole = from_networkx(nx.path_graph(1000), seed)
    return Graph(whole.vertices, [edge for edge in whole.edges if rng.random() < 0.99])


LONG = {
    "sorted": lambda: path(list(range(4096))),
    "zigzag": lambda: path([v if v % 2 else 4096 - v for v in range(4096)]),
    "bit-reversed": lambda: path([int(f"{v:012b}"[::-1], 2) for v in range(4096)]),
    "ladder": lambda: from_networkx(nx.ladder_graph(2048)),
    "tree": lambda: from_networkx(nx.random_labeled_tree(4096, seed=1)),
    "pieces": lambda: broken_path(0),
    "names": lambda: broken_path(1).named(),
}


@pytest.mark.parametrize("shape", LONG)
def test_wcc_takes_few_supersteps_on_long_graphs(shape):
    graph = LONG[shape]()
    simulation = graph.run(WeakComponents())
    assert_labels(simulation.run(), nx.weakly_connected_components(graph.multi()))
    assert simulation.superstep < 8 * math.log2(len(graph.vertices))


def test_wcc_finishes_a_path_of_a_million_shuffled_ids(tmp_path):
    ids = np.random.default_rng(0).permutation(1_000_000).tolist()
    (tmp_path / "path.txt").write_text("".join(f"{a} {b}\n" for a, b in zip(ids, ids[1:], strict=False)))
    result = giraphy.run("wcc", tmp_path / "path.txt", mode="compiled", max_supersteps=200)
    labels = result.to_arrow()["value"]
    assert len(labels) == len(ids) and labels.unique().to_pylist() == [0]
    assert len(result.report["supersteps"]) < 5 * math.log2(len(ids))


@every_graph
def test_scc(graph):
    for serial_size in 0, len(graph.edges):
        labels = graph.answer(StrongComponents(serial_size=serial_size))
        assert_labels(labels, nx.strongly_connected_components(graph.multi()))


@pytest.mark.parametrize("seed", range(5))
def test_scc_of_many_small_cycles_joined_one_way(seed):
    rng, graph = random.Random(seed), random_graph(seed, 300, 0.3)
    ids = graph.vertices
    cycles = [(ids[i], ids[i + 1 if i % 3 < 2 else i - 2], 1.0) for i in range(len(ids))]
    onward = [(ids[i], ids[j], 1.0) for i, j in (sorted(rng.sample(range(len(ids)), 2)) for _ in ids)]
    graph = Graph(ids, cycles + onward + graph.edges[:5])
    assert_labels(
        graph.answer(StrongComponents(serial_size=0), seed=seed), nx.strongly_connected_components(graph.multi())
    )
    program = StrongComponents(serial_size=250 * seed)  # from never to at once
    in_waves = Simulation(program, graph.edges, ids, mode="compiled", partitions=1 + seed, seed=seed)
    assert_labels(in_waves.run(), nx.strongly_connected_components(graph.multi()))


def test_scc_does_not_take_a_round_for_each_link_of_a_sorted_chain():
    size = 400
    edges = [(v, v + 1, 1.0) for v in range(size - 1)] + [(v + 1, v, 1.0) for v in range(0, size, 2)]
    simulation = Graph([], edges).run(StrongComponents(serial_size=0))
    assert simulation.run() == {v: v - v % 2 for v in range(size)}
    assert simulation.superstep < 4 * size
