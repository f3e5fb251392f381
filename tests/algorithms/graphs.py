"""Seeded graphs with everything awkward in them, and their NetworkX twins."""

import random
from dataclasses import dataclass, replace

import networkx as nx
import pytest

from giraphy.testing import Simulation


@dataclass(frozen=True)
class Graph:
    vertices: list
    edges: list  # (source, target, weight)

    def multi(self):
        """As given: directed, with loops and repeats."""
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.vertices)
        graph.add_weighted_edges_from(self.edges)
        return graph

    def simple(self, kind=nx.Graph):
        """Without loops, and with the lightest of repeated edges."""
        graph = kind()
        graph.add_nodes_from(self.vertices)
        graph.add_weighted_edges_from(sorted((e for e in self.edges if e[0] != e[1]), key=lambda e: -e[2]))
        return graph

    def named(self):
        """The same graph, with `name(id)` for each id."""
        return Graph([name(v) for v in self.vertices], [(name(s), name(t), w) for s, t, w in self.edges])

    def reweighted(self, weight):
        return replace(self, edges=[(s, t, float(weight(s, t, w))) for s, t, w in self.edges])

    @property
    def hub(self):
        """A vertex with the most out-edges: a good source."""
        return max(self.multi().out_degree, key=lambda pair: pair[1])[0]

    def run(self, program, **options):
        return simulate(program, self.edges, self.vertices, **options)

    def answer(self, program, **options):
        return self.run(program, **options).run()

    def save(self, directory):
        """Write a Graphalytics pair of files, and return the one to give as input."""
        (directory / "graph.v").write_text("".join(f"{v}\n" for v in self.vertices))
        (directory / "graph.e").write_text("".join(f"{s} {t} {w!r}\n" for s, t, w in self.edges))
        return directory / "graph.e"


def name(id):
    return f"vertex é, {id}"


def simulate(program, edges, vertices=(), mode="compiled", partitions=3, max_supersteps=20_000, **options):
    """The finished Simulation. The limit turns a program that never halts into a failure."""
    simulation = Simulation(
        program,
        edges=edges,
        vertices=vertices,
        mode=mode,
        partitions=partitions,
        max_supersteps=max_supersteps,
        **options,
    )
    while simulation.step():
        pass
    assert simulation.superstep < max_supersteps, "it did not halt"
    return simulation


def random_graph(seed, size=None, degree=None):
    """Ids anywhere in 64 bits; a hub, loops, repeated and mutual edges, isolated vertices; whole weights of 0 to 9."""
    rng = random.Random(seed)
    size = size or rng.randint(5, 60)
    degree = degree or rng.choice([0.7, 1.2, 2, 4])
    ids = rng.sample(range(-size, size), size - 2) + [-(2**63), 2**63 - 1]
    rng.shuffle(ids)
    joined = ids[: size - size // 10 - 1]
    pairs = [(rng.choice(joined), rng.choice(joined)) for _ in range(int(size * degree))]
    pairs += [(joined[0], target) for target in rng.sample(joined, size // 5)]
    pairs += [(v, v) for v in rng.sample(joined, 2)]
    pairs += rng.sample(pairs, len(pairs) // 10 + 1)
    pairs += [(t, s) for s, t in rng.sample(pairs, len(pairs) // 5)]
    rng.shuffle(pairs)
    return Graph(ids, [(s, t, float(rng.randint(0, 9))) for s, t in pairs])


def from_networkx(graph, seed=0):
    """With shuffled ids, and each undirected edge once."""
    ids = random.Random(seed).sample(range(len(graph)), len(graph))
    label = dict(zip(graph, ids, strict=True))
    return Graph(ids, [(label[s], label[t], float(w)) for s, t, w in graph.edges(data="weight", default=1)])


def with_negative_edges(graph):
    """A potential changes the weights of edges, and not those of cycles."""
    rng = random.Random(0)
    height = {v: rng.randint(0, 20) for v in graph.vertices}
    return graph.reweighted(lambda source, target, weight: weight + height[source] - height[target])


def groups(labels):
    """The sets of vertices that share a label."""
    return {frozenset(members) for members in nx.utils.groups(labels).values()}


def assert_labels(labels, expected_groups):
    """Each group is labelled with its smallest member."""
    assert groups(labels) == set(map(frozenset, expected_groups))
    for label, members in nx.utils.groups(labels).items():
        assert label == min(members)


NONEMPTY = {
    "isolated": Graph([3, 1, 2], []),
    "one-loop": Graph([7], [(7, 7, 2.0)]),
    "repeats": Graph([0, 1], [(0, 1, 5.0), (0, 1, 2.0), (1, 0, 3.0)]),
    "cycle": from_networkx(nx.cycle_graph(12, nx.DiGraph)),
    "star": from_networkx(nx.star_graph(9)),
    "clique": from_networkx(nx.complete_graph(6)),
    "grid": from_networkx(nx.grid_2d_graph(5, 6)),
    **{f"random-{seed}": random_graph(seed) for seed in range(10)},
    **{f"names-{seed}": random_graph(seed).named() for seed in range(10, 12)},
}
ALL = {"empty": Graph([], []), **NONEMPTY}

# Decorators for a test that takes `graph`.
every_graph = pytest.mark.parametrize("graph", ALL.values(), ids=ALL)
every_nonempty_graph = pytest.mark.parametrize("graph", NONEMPTY.values(), ids=NONEMPTY)
