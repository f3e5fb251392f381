"""A graph file as arrays, for the libraries, with the vertices that the searches start from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

SOURCES = 64
LANDMARKS = 8


@dataclass(frozen=True)
class Graph:
    path: Path
    ids: np.ndarray  # sorted. Everything else is numbered by position in these
    ends: np.ndarray  # a row for each edge
    weights: np.ndarray
    source: int
    sink: int
    sources: list[int]

    @property
    def landmarks(self) -> list[int]:
        return self.sources[:LANDMARKS]

    def simple(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends and weights of the undirected graph without loops, with the lightest of repeated edges."""
        order = np.argsort(self.weights, kind="stable")
        order = order[self.ends[order, 0] != self.ends[order, 1]]
        pairs = np.sort(self.ends[order], axis=1)
        _, first = np.unique(pairs[:, 0] * len(self.ids) + pairs[:, 1], return_index=True)
        return pairs[first], self.weights[order[first]]


def read_graph(path: Path) -> Graph:
    import igraph  # here, so that they do not count in the memory of a library's process

    from hdfs_io.inputs import ReadOptions, plan_input, read_split

    plan = plan_input([str(path.absolute())], ReadOptions(), 1, "native")
    if plan.names or plan.undirected or not plan.splits:
        raise SystemExit(f"{path}: the benchmark needs a directed graph with integer ids")
    batches = [rows for index in range(len(plan.splits)) for rows in read_split(plan, index, False, "native")]
    ends = np.concatenate([np.column_stack([rows.sources, rows.targets]) for rows in batches])
    weights = np.concatenate([np.ones(len(rows.sources)) if rows.weights is None else rows.weights for rows in batches])
    ids = np.unique(np.concatenate([ends.ravel(), *(rows.vertices for rows in batches if rows.vertices is not None)]))
    ends = np.searchsorted(ids, ends)
    # From within the largest strong component, so that every search covers most of the graph.
    core = np.array(max(igraph.Graph(len(ids), ends, directed=True).connected_components(), key=len))
    if len(core) < 2:
        raise SystemExit(f"{path}: the benchmark needs a graph with a cycle")
    by_degree = core[np.argsort(-np.bincount(ends[:, 0], minlength=len(ids))[core], kind="stable")]
    sources = np.random.default_rng(0).permutation(core)[:SOURCES].tolist()
    return Graph(path, ids, ends, weights, int(by_degree[0]), int(by_degree[1]), sources)
