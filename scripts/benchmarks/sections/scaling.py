"""Giraphy against itself: with more cores, more edges, more tasks and less memory."""

import contextlib
import shutil
import statistics
import sys
import threading
from collections.abc import Iterator
from math import inf
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet

from .. import graphs
from ..answers import agree, read_text, require
from ..report import Line, Row, duration, size
from ..section import section
from ..timing import Run, giraphy, in_turns, timed

LEAST_BUDGET = 300 << 20  # at a small scale, a quarter would not hold Python itself


def _rank(graph: Path, output: Path, *flags: object) -> Run:
    shutil.rmtree(output, ignore_errors=True)
    return giraphy("PageRank", graph, "-o", output, *flags)


@section()
def cores(scale: int, scratch: Path) -> Iterator[Line]:
    """Two threads, and two workers, beside one."""

    def supersteps(workers: int, threads: int) -> float:
        run = _rank(graphs.rmat(scale), scratch / "out", "-w", workers, "--threads", threads)
        return run.compute_seconds

    one, threads, workers = in_turns(5, lambda: supersteps(1, 1), lambda: supersteps(1, 2), lambda: supersteps(2, 1))
    yield Row("PageRank supersteps, 2 threads", "1 thread", threads, one, "s", 1.7)
    yield Row("PageRank supersteps, 2 workers", "1 worker", workers, one, "s", 1.7)


@section()
def start_up(scale: int, scratch: Path) -> Iterator[Line]:
    """A five-vertex job beside importing Numba."""

    def job() -> float:
        return _rank(graphs.path(5), scratch / "out").seconds

    job()
    times = in_turns(7, job, lambda: timed([sys.executable, "-c", "import numba, pyarrow"]).seconds)
    yield Row("A five-vertex job, run again", "importing Numba and pyarrow", *times, "s", at_most=3)


def _growth(what: str, against: str, large: Run, small: Run, time: float = inf, memory: float = inf) -> Iterator[Row]:
    yield Row(f"{what}: time", against, large.seconds, small.seconds, "s", at_most=time)
    yield Row(f"{what}: memory", against, large.peak_bytes, small.peak_bytes, "bytes", at_most=memory)


def _middle_run(graph: Path, output: Path, *flags: object) -> Run:
    return sorted((_rank(graph, output, *flags) for _ in range(3)), key=lambda run: run.seconds)[1]


@section()
def growth(scale: int, scratch: Path) -> Iterator[Line]:
    """Time and memory with ten times the edges."""
    small = _middle_run(graphs.rmat(scale), scratch / "out")
    larger = _rank(graphs.rmat(scale + 3, 10 * graphs.EDGE_FACTOR << scale), scratch / "out")
    yield from _growth("Ten times the edges", f"scale {scale}", larger, small, 13, 10)


@section()
def out_of_core(scale: int, scratch: Path) -> Iterator[Line]:
    """Sixteen times the graph, in all the memory that it wants and in a quarter.

    The budget is a quarter of what the worker takes with no limit. A task that passes it is killed.
    """
    graph = graphs.rmat(scale + 4)
    free = _rank(graph, scratch / "free")
    yield from _growth(f"Scale {scale + 4}", f"scale {scale}", free, _middle_run(graphs.rmat(scale), scratch / "out"))
    needed = max(worker["peak_memory_bytes"] for worker in free.report["workers"])
    budget = max(needed // 4, LEAST_BUDGET)
    capped = _rank(graph, scratch / "capped", "--memory", f"{budget >> 20}M")
    require(agree(read_text(scratch / "capped"), read_text(scratch / "free")), "out of core")
    peak = max(worker["peak_memory_bytes"] for worker in capped.report["workers"])
    what = f"Scale {scale + 4} in {'a quarter of its memory' if budget > LEAST_BUDGET else size(budget)}"
    yield Row(f"{what}: time", "no limit", capped.seconds, free.seconds, "s", at_most=3)
    yield Row(f"{what}: the worker's peak", "no limit", peak, needed, "bytes", 4)
    edges = free.report["edges"]
    yield Row(f"Scale {scale + 4}: memory, over its edges", "a byte each", free.peak_bytes, edges, "bytes", at_most=12)
    yield _unit_costs(f"Scale {scale + 4}", free)
    yield _unit_costs(f"Scale {scale + 4}, capped", capped)


@section(billion_memory={"default": "6G", "metavar": "SIZE", "help": "the worker's (%(default)s)"})
def billion(scale: int, scratch: Path, billion_memory: str) -> Iterator[Line]:
    """Sixty-four times the graph, out of core: 18 GB of text, and about as much again in TMPDIR.

    The built-in PageRank runs to its tolerance. NumPy then holds a sample of the ranks to their equation.
    """
    graph, degrees, (sources, targets) = graphs.sampled_rmat(scale + 6)
    flags = "--memory", billion_memory, "-o", scratch / "out", "--output-format", "parquet"
    run = giraphy("pagerank", graph, *flags, limit=3600)
    table, ranks = pyarrow.parquet.read_table(scratch / "out"), np.zeros(len(degrees))
    ranks[table["id"].to_numpy()] = table["value"].to_numpy()
    sampled, places = np.unique(targets, return_inverse=True)
    jumps = (0.15 + 0.85 * ranks[degrees == 0].sum()) / len(table)
    expected = jumps + 0.85 * np.bincount(places, ranks[sources] / degrees[sources])
    require(run.report["edges"] == degrees.sum(dtype=int) and abs(ranks.sum() - 1) < 1e-9, "the largest graph's totals")
    require(agree(ranks[sampled], expected, 1e-5), "the largest graph's ranks")
    yield _unit_costs(f"Scale {scale + 6} in {billion_memory}", run)
    steps, peak = len(run.superstep_seconds), size(run.peak_bytes)
    yield f"{steps} supersteps, {duration(run.seconds)} and {peak} in all. {len(sampled):,} ranks were checked."


@section()
def many_tasks(scale: int, scratch: Path) -> Iterator[Line]:
    """32 tasks beside 3."""
    graph, workers = graphs.rmat(scale), 31
    threads, descriptors, done = [0], [0], threading.Event()

    def count() -> None:
        while not done.wait(0.5):
            for task in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    if "launcher.task" in task.cmdline():
                        threads.append(task.num_threads())
                        descriptors.append(task.num_fds())

    few = _rank(graph, scratch / "few", "-w", 2, "--threads", 1, "--partitions", workers)
    threading.Thread(target=count, daemon=True).start()
    many = _rank(graph, scratch / "many", "-w", workers, "--threads", 1, "--partitions", workers)
    done.set()
    require(agree(read_text(scratch / "many"), read_text(scratch / "few"), tolerance=0), "32 tasks")
    times = many.compute_seconds, few.compute_seconds
    yield Row("PageRank supersteps, 32 tasks", "3 tasks, the same partitions", *times, "s", at_most=inf)
    flags = "--threads", 1, "--max-supersteps", 300
    idle = [giraphy("ShortestPaths", graphs.path(1000), "-w", each, "--top", 1, *flags) for each in (workers, 2)]
    times = tuple(statistics.median(run.superstep_seconds) for run in idle)
    yield Row("A nearly empty superstep, 32 tasks", "3 tasks", *times, "s", at_most=inf)
    yield _unit_costs("32 tasks", many)
    yield f"Of 32 tasks, one had at most {max(threads)} threads and {max(descriptors)} descriptors."


@section()
def partitions(scale: int, scratch: Path) -> Iterator[Line]:
    """What partitions that have nothing to do add to a superstep."""
    flags = "-w", 2, "--threads", 1, "--max-supersteps", 900, "--top", 1
    runs = [giraphy("ShortestPaths", graphs.path(1000), "--partitions", count, *flags) for count in (256, 6)]
    times = tuple(statistics.median(run.superstep_seconds) for run in runs)
    yield Row("A nearly empty superstep, 256 partitions", "6 partitions", *times, "s", at_most=2)


def _unit_costs(what: str, run: Run) -> Line:
    return {
        "Run": what,
        "Vertices": run.report["vertices"],
        "Edges": run.report["edges"],
        "Loading": duration(run.report["load_seconds"]),
        "Median superstep": duration(statistics.median(run.superstep_seconds)),
        "Spilled": size(sum(worker["bytes_spilled"] for worker in run.report["workers"])),
        "Sent": size(sum(worker["bytes_sent"] for worker in run.report["workers"])),
    }
