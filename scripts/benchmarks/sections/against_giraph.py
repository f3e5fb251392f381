"""Giraphy and a tuned Apache Giraph, on one YARN cluster, with the same file on HDFS and the same two cores."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from .. import graphs
from ..answers import agree, read_text, require
from ..cluster import Ended, Yarn, yarn
from ..report import Line, Row
from ..section import scaled, section
from ..timing import Failed, giraphy

GIRAPH = "tuned Giraph"
UNREACHED = 2**31 - 1
HEAPS_MB = (1024, 768, 512, 384, 256, 192, 128)


def _both(cluster: Yarn, program: str, scale: int, source: int | None = None) -> tuple[Ended, Ended]:
    graph = graphs.rmat(scale)
    flags = ["-w", 1, "--threads", 2] + ([] if source is None else ["-p", f"source={source}"])
    giraphy(program, graphs.path(5))  # compiles
    ours = cluster.giraphy(program, graph, *flags)
    theirs = cluster.giraph(
        program, graph, {"tuned.source": source or 0, "tuned.vertices": ours.run.report["vertices"]}
    )
    answers = (read_text(job.output) for job in (ours, theirs))
    require(agree(*(values[values[:, 1] < UNREACHED] for values in answers)), program)
    return ours, theirs


def _supersteps(what: str, ours: Ended, theirs: Ended, target: float) -> Row:
    return Row(what, GIRAPH, ours.run.compute_seconds, theirs.run.compute_seconds, "s", target)


@section()
def pagerank(scale: int, scratch: Path) -> Iterator[Line]:
    """PageRank beside Giraph on YARN: supersteps, loading, the whole command and memory."""
    with yarn() as cluster:
        ours, theirs = _both(cluster, "PageRank", scale)
    yield _supersteps("PageRank, 21 supersteps", ours, theirs, 30)
    yield Row("Loading text", GIRAPH, ours.run.report["load_seconds"], theirs.run.report["load_seconds"], "s", 10)
    yield Row("The whole PageRank command on YARN", GIRAPH, ours.run.seconds, theirs.run.seconds, "s", 3.5)
    yield Row("Peak memory of all tasks", GIRAPH, ours.memory["python"], theirs.memory.total(), "bytes", 3)
    yield Row("Peak memory with streaming's JVMs", GIRAPH, ours.memory.total(), theirs.memory.total(), "bytes", 2)


@section()
def traversals(scale: int, scratch: Path) -> Iterator[Line]:
    """Shortest paths and components beside Giraph."""
    source = graphs.busiest_vertex(graphs.rmat(scale))
    with yarn() as cluster:
        yield _supersteps("Shortest paths, all supersteps", *_both(cluster, "ShortestPaths", scale, source), 10)
        yield _supersteps("Components, all supersteps", *_both(cluster, "Components", scale), 10)


@section()
def empty_supersteps(scale: int, scratch: Path) -> Iterator[Line]:
    """The cost of a superstep that does almost nothing, beside Giraph's."""
    graph, steps = graphs.path(scaled(10**6, scale)), max(100, scaled(5000, scale))
    giraphs_steps = steps // 10
    with yarn() as cluster:
        ours = cluster.giraphy("ShortestPaths", graph, "-w", 2, "--threads", 1, "--max-supersteps", steps)
        theirs = cluster.giraph("ShortestPaths", graph, {"giraph.maxNumberOfSupersteps": giraphs_steps}, 2)
        require(agree(*(read_text(job.output)[: giraphs_steps - 1] for job in (ours, theirs))), "the path")
    seconds, fifth = ours.run.superstep_seconds, steps // 5
    warm = statistics.median(theirs.run.superstep_seconds[-giraphs_steps // 5 :])
    yield Row("A nearly empty superstep, 2 workers", GIRAPH, statistics.median(seconds), warm, "s", 200)
    last, first = statistics.median(seconds[-fifth:]), statistics.median(seconds[:fifth])
    yield Row(f"The last fifth of {steps:,} such supersteps", "the first fifth", last, first, "s", at_most=1.2)


@section()
def smallest_heap(scale: int, scratch: Path) -> Iterator[Line]:
    """Memory beside Giraph in the smallest heap in which it finishes.

    Bisects HEAPS_MB. A heap in which Giraph takes over three times its usual time counts as too small.
    """
    graph, heaps = graphs.rmat(scale), list(HEAPS_MB)
    with yarn() as cluster:
        ours = cluster.giraphy("PageRank", graph, "-w", 1, "--threads", 2)
        best: tuple[int, Ended] | None = None
        while heaps:
            heap = heaps[middle := len(heaps) // 2]
            try:
                limit = 3 * best[1].run.seconds if best else 240
                best = heap, cluster.giraph("PageRank", graph, {}, heap=heap, limit=limit)
                heaps = heaps[middle + 1 :]
            except Failed:
                yield f"Giraph did not finish in {heap} MB."
                heaps = heaps[:middle]
    if not best:
        raise Failed("Giraph finished in none of the heaps")
    heap, theirs = best
    against = f"Giraph in its smallest heap, {heap} MB"
    yield Row("Peak memory of all tasks", against, ours.memory["python"], theirs.memory.total(), "bytes")
    yield Row("Peak memory with streaming's JVMs", against, ours.memory.total(), theirs.memory.total(), "bytes")
