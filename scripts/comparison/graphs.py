"""The benchmark's inputs, made once and kept."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

DIRECTORY = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "giraphy-benchmark"
EDGE_FACTOR = 16
QUADRANTS = (0.57, 0.19, 0.19, 0.05)  # Graph500's
BATCH = 1 << 20
LEVELS_PER_DRAW = 4

Edges = tuple[np.ndarray, np.ndarray]


def _kept(name: str, batches: Iterable[Edges]) -> Path:
    path = DIRECTORY / name
    if not path.exists():
        DIRECTORY.mkdir(parents=True, exist_ok=True)
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
        with open(draft := path.with_suffix(".draft"), "wb") as file:
            for sources, targets in batches:
                pyarrow.csv.write_csv(pa.table({"source": sources, "target": targets}), file, options)
        draft.rename(path)
    return path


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
    return _kept(f"rmat-{scale}-{edges}.tsv", _rmat_batches(scale, edges))


def path(vertices: int) -> Path:
    return _kept(f"path-{vertices}.tsv", [(np.arange(vertices - 1), np.arange(1, vertices))])


def read(file: Path) -> Edges:
    names = pyarrow.csv.ReadOptions(column_names=["source", "target"])
    table = pyarrow.csv.read_csv(file, names, pyarrow.csv.ParseOptions(delimiter="\t"))
    return table["source"].to_numpy(), table["target"].to_numpy()


def busiest_vertex(file: Path) -> int:
    return int(np.bincount(read(file)[0]).argmax())
