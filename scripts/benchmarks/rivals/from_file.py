"""File to answer with other libraries. Each gives an array of (id, value) rows, which costs less than text would."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .. import graphs

GRAPHFRAMES_JARS = graphs.DIRECTORY / "graphframes"


def with_igraph(task: str, path: Path, source: int) -> np.ndarray:
    import igraph

    graph = igraph.Graph.Read_Edgelist(str(path), directed=True)
    present = np.flatnonzero(graph.degree())  # its reader makes a vertex of every number up to the largest
    if task == "pagerank":
        values = np.array(graph.pagerank())[present]
        return np.column_stack([present, values / values.sum()])
    values = graph.distances(source)[0] if task == "bfs" else graph.connected_components("weak").membership
    return np.column_stack([present, np.array(values)[present]])


def with_networkit(task: str, path: Path, source: int) -> np.ndarray:
    import networkit as nk

    # Its EdgeListReader drops repeated edges, so it is given Arrow's parser and its bulk constructor.
    sources, targets = graphs.read(path)
    size = int(max(sources.max(), targets.max())) + 1
    graph = nk.GraphFromCoo((sources, targets), size, directed=task != "wcc")
    present = np.flatnonzero(np.bincount(sources, minlength=size) + np.bincount(targets, minlength=size))
    if task == "pagerank":
        ranking = nk.centrality.PageRank(graph, 0.85, 1e-9, distributeSinks=nk.centrality.SinkHandling.DistributeSinks)
        ranking.norm = nk.centrality.Norm.L1_NORM
        values = np.array(ranking.run().scores())[present]
        return np.column_stack([present, values / values.sum()])
    if task == "bfs":
        values = np.array(nk.distance.BFS(graph, source, storePaths=False).run().getDistances())
        return np.column_stack([present, np.where(values > size, np.inf, values)[present]])
    labels = nk.components.ConnectedComponents(graph).run().getPartition().getVector()
    return np.column_stack([present, np.array(labels)[present]])


def graphframes_session(cores: int, more_settings: dict[str, str] | None = None) -> Any:
    from pyspark.sql import SparkSession

    settings = {
        "spark.driver.extraClassPath": f"{GRAPHFRAMES_JARS}/*",
        "spark.driver.memory": "10g",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": str(2 * cores),
        "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
    }
    return SparkSession.builder.master(f"local[{cores}]").config(map=settings | (more_settings or {})).getOrCreate()


def with_graphframes(task: str, path: Path, source: int) -> np.ndarray:
    from graphframes import GraphFrame
    from pyarrow import parquet

    spark = graphframes_session(2)
    edges = spark.read.csv(str(path), "src long, dst long", sep="\t").cache()
    graph = GraphFrame(edges.selectExpr("explode(array(src, dst)) as id").distinct().cache(), edges)
    if task == "pagerank":
        found = graph.pageRank(maxIter=20).vertices.select("id", "pagerank")
    else:
        found = graph.connectedComponents(algorithm="graphx").select("id", "component")
    with tempfile.TemporaryDirectory() as directory:
        found.write.parquet(directory, mode="overwrite")
        rows = np.column_stack(parquet.read_table(directory).columns).astype(float)
    if task == "pagerank":
        rows[:, 1] /= rows[:, 1].sum()
    return rows[rows[:, 0].argsort()]


LIBRARIES = {"igraph": with_igraph, "NetworKit": with_networkit, "GraphFrames": with_graphframes}
