"""How each program is run, and how its answer is held against a library's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithm_benchmark.graphs import Graph

Check = Callable[[np.ndarray, dict[str, Any], np.ndarray], bool]  # of our values, our aggregators, and their answer


def same_values(ours: np.ndarray, _: dict[str, Any], theirs: np.ndarray) -> bool:
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def same_sum(ours: np.ndarray, _: dict[str, Any], theirs: np.ndarray) -> bool:
    return bool(np.isclose(ours.sum(), theirs.sum(), rtol=1e-9))


def same_groups(ours: np.ndarray, _: dict[str, Any], theirs: np.ndarray) -> bool:
    return len(set(ours)) == len(set(theirs)) == len(set(zip(ours, theirs, strict=True)))


def same_aggregator(name: str) -> Check:
    return lambda _, aggregators, theirs: bool(np.isclose(aggregators[name], theirs, rtol=1e-9))


def as_modular(_: np.ndarray, aggregators: dict[str, Any], theirs: np.ndarray) -> bool:
    return bool(aggregators["modularity"] >= 0.98 * theirs)


@dataclass(frozen=True)
class Case:
    check: Check | None = None  # None where answers are not unique
    vertices: tuple[str, ...] = ()  # the parameters that name vertices, which the graph chooses
    flags: tuple[str, ...] = ()

    def parameters(self, graph: Graph) -> dict[str, str]:
        return {name: ",".join(map(str, np.atleast_1d(graph.ids[getattr(graph, name)]))) for name in self.vertices}


CASES = {
    "pagerank": Case(same_values),
    "hits": Case(same_values),
    "in-degree": Case(same_values),
    "out-degree": Case(same_values),
    "betweenness": Case(same_values, ("sources",), ("-p", "normalized=false")),
    "harmonic": Case(same_sum, ("sources",)),  # igraph sums by source, and we by target
    "bfs": Case(same_values, ("source",)),
    "sssp": Case(same_values, ("source",)),
    "landmarks": Case(same_values, ("landmarks",)),
    "max-value": Case(),
    "wcc": Case(same_groups),
    "scc": Case(same_groups),
    "cdlp": Case(),
    "louvain": Case(as_modular),
    "semi-clustering": Case(),
    "k-core": Case(same_values),
    "triangles": Case(same_values),
    "lcc": Case(same_values, flags=("--undirected",)),
    "coloring": Case(),
    "mis": Case(),
    "mst": Case(same_aggregator("weight")),
    "bipartite-matching": Case(),
    "maxflow": Case(same_aggregator("flow"), ("source", "sink")),
}
