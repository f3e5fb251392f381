"""The local runner beside SciPy, igraph, NetworKit and GraphFrames."""

import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import graphs
from ..answers import agree, read_text, require
from ..report import Line, Row
from ..rivals.from_file import GRAPHFRAMES_JARS, LIBRARIES
from ..section import section
from ..timing import giraphy, in_turns, library, timed

ARTIFACTS = [f"io.graphframes:{name}-spark3_2.12:0.11.0" for name in ("graphframes", "graphframes-graphx")]
TITLES = {"pagerank": "PageRank", "bfs": "BFS", "wcc": "components"}


@section(needs=("scipy",))
def scipy(scale: int, scratch: Path) -> Iterator[Line]:
    """PageRank's supersteps beside SciPy's sparse products."""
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
    times = in_turns(3, lambda: giraphy("PageRank", graph, "--top", 1).compute_seconds, products)
    require(agree(read_text(scratch / "out"), np.column_stack([ids, ranks])), "SciPy")
    yield Row("PageRank, 21 supersteps", "20 SciPy sparse products, one thread", *times, "s", 1)


def _file_to_answer(
    scale: int, scratch: Path, task: str, rivals: Sequence[str], target: float, program: str = ""
) -> Iterator[Row]:
    graph = graphs.rmat(scale)
    source = graphs.busiest_vertex(graph)
    output = scratch / "out"

    def ours() -> float:
        shutil.rmtree(output, ignore_errors=True)
        flags = ["-p", f"source={source}"] if task == "bfs" else []
        return giraphy(program or task, graph, "-o", output, *flags).seconds

    ours()  # compiles
    seconds, found = ours(), read_text(output)
    for name in rivals:
        theirs = library(LIBRARIES[name], task, graph, source)
        require(_agree(task, found, theirs.answer), f"{task}, {name}")
        yield Row(f"File to answer: {TITLES[task]}", name, seconds, theirs.seconds, "s", target)


def _agree(task: str, ours: np.ndarray, theirs: np.ndarray) -> bool:
    if task == "wcc":  # Giraphy labels a component with its first vertex
        _, first, component = np.unique(theirs[:, 1], return_index=True, return_inverse=True)
        theirs[:, 1] = theirs[first[component], 0]
    elif task == "pagerank":
        ours = ours / [1, ours[:, 1].sum()]
    return agree(ours, theirs, 1e-5 if task == "pagerank" else 0)


@section(needs=("igraph", "networkit"))
def libraries(scale: int, scratch: Path) -> Iterator[Line]:
    """File to answer beside igraph and NetworKit."""
    for task in TITLES:
        yield from _file_to_answer(scale, scratch, task, ["igraph", "NetworKit"], 1)


def fetch_graphframes() -> None:
    for artifact in ARTIFACTS:
        if not (GRAPHFRAMES_JARS / "{1}-{2}.jar".format(*artifact.split(":"))).exists():
            timed(["mvn", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={GRAPHFRAMES_JARS}"])


@section(needs=("graphframes", "pyspark"))
def spark(scale: int, scratch: Path) -> Iterator[Line]:
    """File to answer beside GraphFrames."""
    fetch_graphframes()
    yield from _file_to_answer(scale, scratch, "pagerank", ["GraphFrames"], 10, "PageRank")
    yield from _file_to_answer(scale, scratch, "wcc", ["GraphFrames"], 10)
