"""From tables that Spark writes, through whole jobs, to Spark again."""

import datetime
import decimal
import tempfile
from pathlib import Path

import networkx as nx

import giraphy
from hdfs_io.outputs import OUTPUT_FORMATS
from spark_checks.session import start_spark

NAMES = ["ann", "lee, bob", 'cy "the" é', "dee", "alone"]
PAYMENTS = [(NAMES[a], NAMES[b], weight) for a, b, weight in [(0, 1, 0.5), (0, 2, 3.0), (1, 2, 2.0), (2, 3, 0.25)]]
ACCOUNTS = [
    (
        name,
        None if n == 2 else "NO",
        datetime.date(2026, 3, n + 1),
        decimal.Decimal(n) / 4,
        datetime.datetime(2026, 3, 1, n),
    )
    for n, name in enumerate(NAMES)
]
KEPT = "country string, opened date, balance decimal(9, 2), seen timestamp"
OPTIONS = {"text": {"sep": "\t"}, "csv": {"header": True}}


def main() -> None:
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(PAYMENTS)
    distances = nx.single_source_dijkstra_path_length(graph, "ann")
    expected = sorted((name, distances.get(name, float("inf")), *rest) for name, *rest in ACCOUNTS)
    with tempfile.TemporaryDirectory() as scratch:
        spark = start_spark(Path(scratch), lakes=False)
        try:
            spark.createDataFrame(PAYMENTS, "src string, dst string, weight double").write.orc(f"{scratch}/payments")
            spark.createDataFrame(ACCOUNTS, f"id string, {KEPT}").write.parquet(f"{scratch}/accounts")
            for format in OUTPUT_FORMATS:
                giraphy.run(
                    "sssp",
                    f"{scratch}/payments",
                    output=(output := f"{scratch}/{format}"),
                    parameters={"source": "ann"},
                    vertices=f"{scratch}/accounts",
                    keep="country,opened,balance,seen",
                    output_format=format,
                )
                reader = spark.read.options(mode="FAILFAST")
                if format in OPTIONS:
                    reader = reader.options(escape='"', positiveInf="inf", **OPTIONS[format])
                if format not in ("parquet", "orc"):
                    reader = reader.schema(f"id string, value double, {KEPT}")
                rows = reader.load(output, {"text": "csv", "jsonl": "json"}.get(format, format)).collect()
                if (found := sorted(map(tuple, rows))) != expected:
                    raise SystemExit(f"{format}: Spark read {found}, and not {expected}")
                print(f"{format}: Spark read the {len(found)} rows that were expected")
        finally:
            spark.stop()
