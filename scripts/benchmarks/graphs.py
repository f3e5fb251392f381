"""The benchmark's inputs, made once and kept.

Libraries are imported where they are used, or they would count in the time and memory of every rival's process.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .timing import Failed

DIRECTORY = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "giraphy-benchmark"
EDGE_FACTOR = 16
QUADRANTS = (0.57, 0.19, 0.19, 0.05)  # Graph500's
BATCH = 1 << 20
LEVELS_PER_DRAW = 4
SOURCES, LANDMARKS = 64, 8

Edges = tuple[np.ndarray, np.ndarray]


def kept(name: str, write: Callable[[Path], object]) -> Path:
    file = DIRECTORY / name
    if not file.exists():
        DIRECTORY.mkdir(parents=True, exist_ok=True)
        write(draft := file.with_suffix(f".draft-{os.getpid()}"))
        draft.rename(file)
    return file


def _as_text(name: str, batches: Iterable[tuple[np.ndarray, ...]], delimiter: str = "\t") -> Path:
    """A batch is sources, targets and perhaps weights."""
    from pyarrow import csv, table

    def write(draft: Path) -> None:
        options = csv.WriteOptions(include_header=False, delimiter=delimiter)
        with open(draft, "wb") as file:
            for columns in batches:
                csv.write_csv(table(list(columns), names=[""] * len(columns)), file, options)

    return kept(name, write)


def _descents(levels: int, resolution: int = 1 << 16) -> Edges:
    """Row and column bits for several levels at once, each repeated in proportion to its chance."""
    chances = np.ones((1, 1))
    for _ in range(levels):
        chances = np.kron(chances, np.reshape(QUADRANTS, (2, 2)))
    cells = np.searchsorted(chances.cumsum(), (np.arange(resolution) + 0.5) / resolution).astype(np.int32)
    return cells >> levels, cells & (1 << levels) - 1


def _rmat_batches(scale: int, edges: int) -> Iterator[Edges]:
    generator = np.random.default_rng(scale)
    labels = generator.permutation(1 << scale).astype(np.int32)
    depths = [min(LEVELS_PER_DRAW, scale - done) for done in range(0, scale, LEVELS_PER_DRAW)]
    tables = {levels: _descents(levels) for levels in depths}
    for done in range(0, edges, BATCH):
        sources = targets = np.zeros(min(BATCH, edges - done), np.int32)
        for levels in depths:
            draws, (rows, columns) = generator.integers(0, 1 << 16, len(sources), np.uint16), tables[levels]
            sources, targets = sources << levels | rows[draws], targets << levels | columns[draws]
        yield labels[sources], labels[targets]


def rmat(scale: int, edges: int | None = None) -> Path:
    """R-MAT with shuffled ids, loops and repeated edges, as in Graph500."""
    edges = edges or EDGE_FACTOR << scale
    return _as_text(f"rmat-{scale}-{edges}.tsv", _rmat_batches(scale, edges))


def sampled_rmat(scale: int) -> tuple[Path, np.ndarray, np.ndarray]:
    """For one too large to hold: also every out-degree, and the edges that lead to one id in a thousand."""
    edges = EDGE_FACTOR << scale
    name, degrees, sample = f"rmat-{scale}-{edges}", np.zeros(1 << scale, np.int32), []

    def watched() -> Iterator[Edges]:
        for sources, targets in _rmat_batches(scale, edges):
            np.add.at(degrees, sources, np.int32(1))
            chosen = np.flatnonzero(targets % max(1, min(1000, edges >> 12)) == 0)
            sample.append(np.stack([sources[chosen], targets[chosen]]))
            yield sources, targets

    def write(draft: Path) -> None:
        _as_text(f"{name}.tsv", batches := watched())
        deque(batches, 0)  # if the text was there already
        with draft.open("wb") as file:
            np.savez(file, degrees=degrees, sample=np.hstack(sample))

    with np.load(kept(f"{name}.sample", write)) as stored:
        return rmat(scale), stored["degrees"], stored["sample"]


def path(vertices: int) -> Path:
    return _as_text(f"path-{vertices}.tsv", [(np.arange(vertices - 1), np.arange(1, vertices))])


def star(edges: int) -> Path:
    return _as_text(f"star-{edges}.tsv", [(np.ones(edges, np.int64), np.arange(2, edges + 2))])


def uniform(scale: int) -> Path:
    """Weighted edges between vertices that are all equally likely."""
    generator, edges = np.random.default_rng(1), EDGE_FACTOR << scale
    sources, targets = generator.integers(1 << scale, size=(2, edges))
    return _as_text(f"uniform-{scale}.tsv", [(sources, targets, generator.random(edges))])


@dataclass(frozen=True)
class Simple:
    """A simple, undirected graph with ids from 0, in the files that the C++ engines take. Weights are from 1 to 255."""

    plain: Path
    weighted: Path
    ids: Path
    vertices: int
    edges: int
    source: int  # the first vertex of greatest degree


def _simple(name: str, make: Callable[[], Edges]) -> Simple:
    def write(draft: Path) -> None:
        ids, ends = np.unique(np.stack(make()), return_inverse=True)
        ends = ends.reshape(2, -1)
        _as_text(f"{name}.el", [tuple(ends)], " ")
        _as_text(f"{name}.wel", [(*ends, np.random.default_rng(2).integers(1, 256, ends.shape[1]))], " ")
        _as_text(f"{name}.v", [(np.arange(len(ids)),)])
        draft.write_text(f"{len(ids)} {ends.shape[1]} {np.bincount(ends.ravel()).argmax()}")

    vertices, edges, source = map(int, kept(f"{name}.sizes", write).read_text().split())
    return Simple(DIRECTORY / f"{name}.el", DIRECTORY / f"{name}.wel", DIRECTORY / f"{name}.v", vertices, edges, source)


def simple_rmat(scale: int) -> Simple:
    def make() -> Edges:
        ends = np.sort(np.stack(read(rmat(scale))), axis=0)
        ends = ends[:, ends[0] != ends[1]]
        sources, targets = ends[:, np.sort(np.unique(ends[0] << 32 | ends[1], return_index=True)[1])]
        return sources, targets

    return _simple(f"simple-rmat-{scale}", make)


def grid(side: int) -> Simple:
    """Like a map of roads: numbered by rows, with a fifth of the edges dropped."""

    def make() -> Edges:
        cells = np.arange(side * side)
        sources, targets = np.repeat(cells, 2), np.column_stack([cells + 1, cells + side]).ravel()
        inside = np.column_stack([cells % side < side - 1, cells + side < len(cells)]).ravel()
        chosen = inside & (np.random.default_rng(3).random(len(inside)) >= 0.2)
        return sources[chosen], targets[chosen]

    return _simple(f"grid-{side}", make)


def read(file: Path) -> Edges:
    """One of the unweighted files that are made here."""
    from pyarrow import csv

    table = csv.read_csv(file, csv.ReadOptions(column_names=["source", "target"]), csv.ParseOptions(delimiter="\t"))
    return table["source"].to_numpy(), table["target"].to_numpy()


def busiest_vertex(file: Path) -> int:
    return int(np.bincount(read(file)[0]).argmax())


@dataclass(frozen=True)
class Graph:
    """A file as arrays, for the libraries, with the vertices that the searches start from."""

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


def load(path: Path) -> Graph:
    import igraph

    from hdfs_io.inputs import ReadOptions, plan_input, read_split

    plan = plan_input([str(path.absolute())], ReadOptions(), 1, "native")
    if plan.names or plan.undirected or not plan.splits:
        raise Failed(f"{path}: the benchmark needs a directed graph with integer ids")
    batches = [rows for index in range(len(plan.splits)) for rows in read_split(plan, index, False, "native")]
    ends = np.concatenate([np.column_stack([rows.sources, rows.targets]) for rows in batches])
    weights = np.concatenate([np.ones(len(rows.sources)) if rows.weights is None else rows.weights for rows in batches])
    ids = np.unique(np.concatenate([ends.ravel(), *(rows.vertices for rows in batches if rows.vertices is not None)]))
    ends = np.searchsorted(ids, ends)
    # From within the largest strong component, so that every search covers most of the graph.
    core = np.array(max(igraph.Graph(len(ids), ends, directed=True).connected_components(), key=len))
    if len(core) < 2:
        raise Failed(f"{path}: the benchmark needs a graph with a cycle")
    by_degree = core[np.argsort(-np.bincount(ends[:, 0], minlength=len(ids))[core], kind="stable")]
    sources = np.random.default_rng(0).permutation(core)[:SOURCES].tolist()
    return Graph(path, ids, ends, weights, int(by_degree[0]), int(by_degree[1]), sources)
