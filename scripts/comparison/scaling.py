"""Giraphy against itself: with more cores, more edges, more tasks and less memory."""

import contextlib
import shutil
import statistics
import sys
import threading
from collections.abc import Iterator
from math import inf
from pathlib import Path

import psutil

from . import graphs
from .measuring import Row, Run, giraphy, in_turns, read_values, require_agreement, timed


def _rank(graph: Path, output: Path, *flags: object) -> Run:
    shutil.rmtree(output, ignore_errors=True)
    return giraphy("PageRank", graph, "-o", output, *flags)


def cores(scale: int, scratch: Path) -> Iterator[Row]:
    def supersteps(workers: int, threads: int) -> float:
        run = _rank(graphs.rmat(scale), scratch / "out", "-w", workers, "--threads", threads)
        return sum(run.superstep_seconds)

    one, threads, workers = in_turns(5, lambda: supersteps(1, 1), lambda: supersteps(1, 2), lambda: supersteps(2, 1))
    yield Row("PageRank supersteps, 2 threads", "1 thread", threads, one, "s", 1.7)
    yield Row("PageRank supersteps, 2 workers", "1 worker", workers, one, "s", 1.7)


def start_up(scale: int, scratch: Path) -> Iterator[Row]:
    def job() -> float:
        return _rank(graphs.path(5), scratch / "out").seconds

    job()
    times = in_turns(7, job, lambda: timed([sys.executable, "-c", "import numba, pyarrow"]).seconds)
    yield Row("A five-vertex job, run again", "importing Numba and pyarrow", *times, "s", at_most=3)


def _growth(what: str, against: str, large: Run, small: Run, time: float = inf, memory: float = inf) -> Iterator[Row]:
    yield Row(f"{what}: time", against, large.seconds, small.seconds, "s", at_most=time)
    peaks = large.report["peak_memory_bytes"], small.report["peak_memory_bytes"]
    yield Row(f"{what}: memory", against, *peaks, "bytes", at_most=memory)


def _middle_run(graph: Path, output: Path, *flags: object) -> Run:
    return sorted((_rank(graph, output, *flags) for _ in range(3)), key=lambda run: run.seconds)[1]


def growth(scale: int, scratch: Path) -> Iterator[Row]:
    small = _middle_run(graphs.rmat(scale), scratch / "out")
    larger = _rank(graphs.rmat(scale + 3, 10 * graphs.EDGE_FACTOR << scale), scratch / "out")
    yield from _growth("Ten times the edges", f"scale {scale}", larger, small, 13, 10)


def out_of_core(scale: int, scratch: Path) -> Iterator[Row]:
    """The budget is a quarter of what the worker takes with no limit. A task that passes it is killed."""
    graph = graphs.rmat(scale + 4)
    free = _rank(graph, scratch / "free")
    print(f"scale {scale + 4}: {_unit_costs(free)}", flush=True)
    yield from _growth(f"Scale {scale + 4}", f"scale {scale}", free, _middle_run(graphs.rmat(scale), scratch / "out"))
    needed = max(worker["peak_memory_bytes"] for worker in free.report["workers"])
    capped = _rank(graph, scratch / "capped", "--memory", f"{needed // 4 >> 20}M")
    print(f"scale {scale + 4}, capped: {_unit_costs(capped)}", flush=True)
    require_agreement("out of core", read_values(scratch / "capped"), read_values(scratch / "free"))
    peak = max(worker["peak_memory_bytes"] for worker in capped.report["workers"])
    yield Row(
        f"Scale {scale + 4} in a quarter of its memory: time", "no limit", capped.seconds, free.seconds, "s", at_most=3
    )
    yield Row(f"Scale {scale + 4} in a quarter of its memory: the worker's peak", "no limit", peak, needed, "bytes", 4)


def many_tasks(scale: int, scratch: Path) -> Iterator[Row]:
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
    require_agreement("32 tasks", read_values(scratch / "many"), read_values(scratch / "few"), tolerance=0)
    print(f"32 tasks: at most {max(threads)} threads and {max(descriptors)} descriptors in one; {_unit_costs(many)}")
    times = sum(many.superstep_seconds), sum(few.superstep_seconds)
    yield Row("PageRank supersteps, 32 tasks", "3 tasks, the same partitions", *times, "s", at_most=inf)
    flags = "--threads", 1, "--max-supersteps", 300
    idle = [giraphy("ShortestPaths", graphs.path(1000), "-w", size, "--top", 1, *flags) for size in (workers, 2)]
    times = tuple(statistics.median(run.superstep_seconds) for run in idle)
    yield Row("A nearly empty superstep, 32 tasks", "3 tasks", *times, "s", at_most=inf)


def _unit_costs(run: Run) -> str:
    report = run.report
    spilled = sum(worker["bytes_spilled"] for worker in report["workers"])
    return (
        f"{report['vertices']:,} vertices, {report['edges']:,} edges, loaded in {report['load_seconds']:.1f} s, "
        f"median superstep {statistics.median(run.superstep_seconds):.3f} s, {spilled >> 20} MB spilled, "
        f"{sum(worker['bytes_sent'] for worker in report['workers']) >> 20} MB sent"
    )
