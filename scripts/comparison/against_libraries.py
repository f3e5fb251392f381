"""The local runner beside SciPy, igraph, NetworKit and GraphFrames."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from . import graphs
from .measuring import HERE, Row, giraphy, in_turns, read_values, require_agreement, timed

GRAPHFRAMES_JARS = [f"io.graphframes:{name}-spark3_2.12:0.11.0" for name in ("graphframes", "graphframes-graphx")]
TITLES = {"pagerank": "PageRank", "bfs": "BFS", "wcc": "components"}


def scipy(scale: int, scratch: Path) -> Iterator[Row]:
    from scipy.sparse import csr_array

    graph = graphs.rmat(scale)
    ids, ends = np.unique(np.concatenate(graphs.read(graph)), return_inverse=True)
    sources, targets = np.split(ends.astype(np.int32), 2)
    matrix = csr_array((1 / np.bincount(sources)[sources], (targets, sources)), (len(ids), len(ids)))
    ranks = np.empty(len(ids))

    def products() -> float:
        ranks[:], seconds = 1 / len(ids), 0.0
        for _ in range(20):
            started = time.perf_counter()
            received = matrix @ ranks
            seconds += time.perf_counter() - started
            ranks[:] = 0.15 / len(ids) + 0.85 * received
        return seconds

    giraphy("PageRank", graph, "-o", scratch / "out")
    times = in_turns(3, lambda: sum(giraphy("PageRank", graph, "--top", 1).superstep_seconds), products)
    require_agreement("SciPy", read_values(scratch / "out"), np.column_stack([ids, ranks]))
    yield Row("PageRank, 21 supersteps", "20 SciPy sparse products, one thread", *times, "s", 1)


def _file_to_answer(
    scale: int, scratch: Path, task: str, libraries: Sequence[str], target: float, program: str = ""
) -> Iterator[Row]:
    graph = graphs.rmat(scale)
    source = graphs.busiest_vertex(graph)
    output = scratch / "out"

    def ours() -> float:
        shutil.rmtree(output, ignore_errors=True)
        flags = ["-p", f"source={source}"] if task == "bfs" else []
        return giraphy(program or task, graph, "-o", output, *flags).seconds

    def theirs(library: str) -> float:
        saved = scratch / library
        return timed([sys.executable, "-P", HERE / "others.py", library, task, graph, saved, source]).seconds

    ours()  # compiles
    our_time, *times = in_turns(1, ours, *(partial(theirs, library) for library in libraries))
    found = read_values(output)
    for library, seconds in zip(libraries, times, strict=True):
        _compare(task, library, found, np.load(scratch / f"{library}.npy"))
        yield Row(f"File to answer: {TITLES[task]}", library, our_time, seconds, "s", target)


def _compare(task: str, library: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    if task == "wcc":  # by the first vertex of each component
        _, first, component = np.unique(theirs[:, 1], return_index=True, return_inverse=True)
        theirs[:, 1] = theirs[first[component], 0]
    elif task == "pagerank":
        ours = ours / [1, ours[:, 1].sum()]
    require_agreement(f"{task}, {library}", ours, theirs, 1e-5 if task == "pagerank" else 0)


def libraries(scale: int, scratch: Path) -> Iterator[Row]:
    for task in TITLES:
        yield from _file_to_answer(scale, scratch, task, ["igraph", "NetworKit"], 1)


def spark(scale: int, scratch: Path) -> Iterator[Row]:
    for jar in GRAPHFRAMES_JARS:
        timed(["mvn", "dependency:copy", f"-Dartifact={jar}", f"-DoutputDirectory={graphs.DIRECTORY / 'graphframes'}"])
    yield from _file_to_answer(scale, scratch, "pagerank", ["GraphFrames"], 10, "PageRank")
    yield from _file_to_answer(scale, scratch, "wcc", ["GraphFrames"], 10)
