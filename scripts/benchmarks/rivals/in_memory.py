"""The built-ins' computations in igraph and NetworKit, as one call on a graph that is already in memory."""

import itertools
import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..graphs import Graph

# For each program: the form of the graph, and a function of the library, that graph, and the `Graph` it was made from.
Recipe = tuple[str, Callable[[Any, Any, Graph], Any]]

KATZ_ALPHA = 0.0005  # small enough to converge on every graph that is measured


class Call(NamedTuple):
    seconds: float
    values: np.ndarray


def _hits(_: Any, g: Any, given: Graph) -> np.ndarray:
    scores = np.column_stack([g.hub_score(), g.authority_score()])
    return scores / scores.sum(axis=0)


def _distances(nk: Any, g: Any, source: int, search: str = "Dijkstra") -> np.ndarray:
    found = np.array(getattr(nk.distance, search)(g, source, storePaths=False).run().getDistances())
    return np.where(found > 1e300, np.inf, found)


def _triangles(clustering: list[float], degrees: list[int]) -> np.ndarray:
    return np.array(clustering) * np.array(degrees) * (np.array(degrees) - 1) / 2


def _clustering(nk: Any, g: Any, given: Graph) -> list[float]:
    return nk.centrality.LocalClusteringCoefficient(g, turbo=True).run().scores()


def _degrees(g: Any) -> list[int]:
    return [g.degree(v) for v in range(g.numberOfNodes())]


def _katz(nk: Any, g: Any, given: Graph) -> list[float]:
    """It adds 1 to each neighbour's score. A huge beta drowns that, and the tolerance is scaled to match."""
    return nk.centrality.KatzCentrality(g, KATZ_ALPHA, beta=1e9, tol=10).run().scores()


def _cliques(_: Any, g: Any, given: Graph) -> np.ndarray:
    return np.bincount(np.fromiter(itertools.chain.from_iterable(g.cliques(4, 4)), int), minlength=g.vcount())


RECIPES: dict[str, dict[str, Recipe]] = {
    "igraph": {
        "pagerank": ("directed", lambda _, g, given: g.pagerank()),
        "hits": ("directed", _hits),
        "in-degree": ("directed", lambda _, g, given: g.indegree()),
        "out-degree": ("directed", lambda _, g, given: g.outdegree()),
        "betweenness": ("simple directed", lambda _, g, given: g.betweenness(sources=given.sources)),
        "harmonic": ("directed", lambda _, g, given: g.harmonic_centrality(given.sources, "out", normalized=False)),
        "betweenness:weighted": (
            "simple directed",
            lambda _, g, given: g.betweenness(weights="weight", sources=given.sources),
        ),
        "harmonic:weighted": (
            "directed",
            lambda _, g, given: g.harmonic_centrality(given.sources, "out", weights="weight", normalized=False),
        ),
        "closeness": ("directed", lambda _, g, given: g.closeness(given.sources, "out")),
        "eigenvector": ("directed", lambda _, g, given: g.eigenvector_centrality()),
        "cliques": ("simple", _cliques),
        "cycles": ("simple directed", lambda _, g, given: len(g.simple_cycles(max=3))),
        "random-walks": ("directed", lambda _, g, given: [len(g.random_walk(v, 79)) for v in range(g.vcount())]),
        "bfs": ("directed", lambda _, g, given: g.distances(given.source)[0]),
        "sssp": ("directed", lambda _, g, given: g.distances(given.source, weights="weight")[0]),
        "landmarks": ("directed", lambda _, g, given: np.array(g.distances(given.landmarks, weights="weight")).T),
        "wcc": ("directed", lambda _, g, given: g.connected_components("weak").membership),
        "scc": ("directed", lambda _, g, given: g.connected_components("strong").membership),
        "louvain": ("undirected", lambda _, g, given: g.community_multilevel("weight").modularity),
        "k-core": ("simple", lambda _, g, given: g.coreness()),
        "triangles": ("simple", lambda _, g, given: _triangles(g.transitivity_local_undirected(mode=1), g.degree())),
        "lcc": ("simple", lambda _, g, given: g.transitivity_local_undirected(mode=1)),
        "coloring": ("simple", lambda _, g, given: g.vertex_coloring_greedy()),
        "mst": ("simple", lambda _, g, given: sum(g.es[g.spanning_tree("weight", return_tree=False)]["weight"])),
        "maxflow": ("directed", lambda _, g, given: g.maxflow_value(given.source, given.sink, "weight")),
    },
    "NetworKit": {
        "bfs": ("directed", lambda nk, g, given: _distances(nk, g, given.source, "BFS")),
        "sssp": ("directed", lambda nk, g, given: _distances(nk, g, given.source)),
        "cdlp": (
            "undirected",
            lambda nk, g, given: nk.community.PLP(g, maxIterations=10).run().getPartition().getVector(),
        ),
        "louvain": (
            "undirected",
            lambda nk, g, given: nk.community.Modularity().getQuality(nk.community.PLM(g).run().getPartition(), g),
        ),
        "k-core": ("simple", lambda nk, g, given: nk.centrality.CoreDecomposition(g).run().scores()),
        "triangles": ("simple", lambda nk, g, given: _triangles(_clustering(nk, g, given), _degrees(g))),
        "lcc": ("simple", _clustering),
        "katz": ("unweighted directed", _katz),
        "matching": ("simple", lambda nk, g, given: nk.matching.SuitorMatcher(g, False).run().getMatching().weight(g)),
        "mis": ("simple", lambda nk, g, given: nk.independentset.Luby().run(g)),
    },
}


def _build(library: str, form: str, given: Graph) -> tuple[Any, Any]:
    ends, weights = given.simple() if form == "simple" else (given.ends, given.weights)
    weights = np.ones(len(ends)) if form.startswith("unweighted") else weights
    directed = form.split()[-1] == "directed"
    if library == "igraph":
        import igraph

        graph = igraph.Graph(len(given.ids), ends, directed=directed, edge_attrs={"weight": weights.tolist()})
        return igraph, graph.simplify(combine_edges="min") if form == "simple directed" else graph
    import networkit

    networkit.setNumberOfThreads(len(os.sched_getaffinity(0)))
    graph = networkit.Graph(len(given.ids), weighted=True, directed=directed)
    graph.addEdges((weights, tuple(ends.T.astype(np.uint64, order="C"))))
    return networkit, graph


def call(library: str, program: str, given: Graph) -> Call:
    form, compute = RECIPES[library][program]
    module, graph = _build(library, form, given)
    started = time.perf_counter()
    values = compute(module, graph, given)
    return Call(time.perf_counter() - started, np.array(values, float))
