"""Counting patterns by joins, from a CSV file of edges with the columns src, dst, amount and day."""

import re
import threading
import time
from collections.abc import Mapping
from pathlib import Path

import psutil

from .from_file import graphframes_session

Counted = tuple[int | None, float, float]  # None if it was stopped; seconds; seconds of processor time


def as_sql(pattern: str, having: str | None) -> str:
    """Of a pattern of named, directed edges. Each vertex's ends are equal to its first, which is all that is needed."""
    ends: dict[str, list[str]] = {}
    terms = re.findall(r"\((\w+)\)-\[(\w+)\]->\((\w+)\)", pattern)
    for source, edge, target in terms:
        ends.setdefault(source, []).append(f"{edge}.src")
        ends.setdefault(target, []).append(f"{edge}.dst")
    conditions = [f"{first} = {other}" for first, *others in ends.values() for other in others]
    tables = ", ".join(f"edges {edge}" for _, edge, _ in terms)
    return f"select count(*) from {tables} where {' and '.join([*conditions, having or 'true'])}"


def with_duckdb(path: Path, pattern: str, having: str | None, cores: int, limit: float) -> int | None:
    import duckdb

    connection = duckdb.connect(config={"threads": cores, "memory_limit": "10GB"})
    connection.execute("set enable_progress_bar = false")
    connection.execute("create table edges as from read_csv(?)", [str(path)])
    (timer := threading.Timer(limit, connection.interrupt)).start()
    try:
        return connection.sql(as_sql(pattern, having)).fetchall()[0][0]
    except duckdb.InterruptException:
        return None
    finally:
        timer.cancel()


def _processor_seconds() -> float:
    return sum(sum(each.cpu_times()[:2]) for each in (psutil.Process(), *psutil.Process().children(recursive=True)))


def with_graphframes(
    path: Path, queries: Mapping[str, tuple[str, str | None]], cores: int, limit: float
) -> dict[str, Counted]:
    """One Spark serves them all, so only the first meets a cold JVM. Each reads the file, and is charged the start."""
    from graphframes import GraphFrame

    began = time.perf_counter()
    spark = graphframes_session(cores, {"spark.ui.showConsoleProgress": "false"})
    context, counted = spark.sparkContext, {}
    start, start_work = time.perf_counter() - began, _processor_seconds()
    for name, (pattern, having) in queries.items():
        began, work = time.perf_counter(), _processor_seconds()
        spark.catalog.clearCache()
        context.setJobGroup(name, name, interruptOnCancel=True)
        edges = spark.read.csv(str(path), "src long, dst long, amount long, day long", header=True).cache()
        graph = GraphFrame(edges.selectExpr("explode(array(src, dst)) as id").distinct().cache(), edges)
        ended = threading.Event()

        def cancel(ended: threading.Event = ended, name: str = name) -> None:
            wait = limit
            while not ended.wait(wait):  # between two of its jobs there is nothing to cancel
                context.cancelJobGroup(name)
                wait = 0.2

        threading.Thread(target=cancel, daemon=True).start()
        try:
            count = graph.find(pattern).filter(having or "true").count()
        except Exception:
            if time.perf_counter() - began < limit:
                raise
            count = None
        ended.set()
        counted[name] = count, start + time.perf_counter() - began, start_work + _processor_seconds() - work
    return counted
