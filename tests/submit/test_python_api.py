"""`giraphy.run` on graphs in memory, and its Result."""

import math
import tempfile

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import giraphy
from giraphy import InputError
from giraphy.submit.in_memory import stage_graph
from hdfs_io.locations import locate
from tests.submit.programs import CountRows, Summarize, Summary


def distances(graph, source, **options):
    return giraphy.run("sssp", graph, parameters={"source": source}, mode="interpreted", **options)


COLUMNS = {"Weight": [0.5, 2.0, 1.0], "note": ["x", "y", "z"], "dst": [1, 2, 0], "src": [0, 1, 3]}


@pytest.mark.parametrize(
    "graph",
    [
        [(0, 1, 0.5), (1, 2, {"weight": 2}), (3, 0)],
        pd.DataFrame(COLUMNS).astype({"src": "category", "dst": "uint8"}),
        pl.DataFrame(COLUMNS),
        pa.table(COLUMNS),
        scipy.sparse.coo_array(([0.25, 0.25, 2, 1], ([0, 0, 1, 3], [1, 1, 2, 0])), shape=(4, 4)),
    ],
    ids=lambda graph: type(graph).__module__,
)
def test_each_kind_of_graph(graph):
    assert distances(graph, 0).to_dict() == {0: 0, 1: 0.5, 2: 2.5, 3: math.inf}


def test_networkx_nodes_of_any_kind_come_back_as_they_went_in():
    graph = nx.grid_2d_graph(3, 3)
    graph.add_weighted_edges_from([((2, 2), 7, 0.5), (7, "7", 3), ("7", 2**70, 1), (frozenset("a"), 2.5, 1)])
    graph.add_node("alone")
    expected = dict.fromkeys(graph, math.inf) | nx.single_source_dijkstra_path_length(graph, (1, 0))
    result = distances(graph, (1, 0))
    assert result.to_dict() == expected and set(result.to_pandas()["id"]) == set(graph)
    assert result.to_arrow().num_rows == len(graph)
    labels = giraphy.run("wcc", graph, mode="interpreted").to_dict()
    for component in nx.connected_components(graph):
        [label] = {labels[node] for node in component}
        assert label in component


def test_text_that_looks_like_numbers_stays_text(tmp_path):
    frame = pl.DataFrame({"a": ["7", "1"], "b": ["1", "2"], "km": [1, 2], "other": [0, 0]})
    result = distances(frame, "7", columns=["a", "b", "km"], output=tmp_path / "out")
    assert result.output == str(tmp_path / "out")
    assert result.to_dict() == {"7": 0, "1": 1, "2": 3}


def test_an_empty_string_is_an_id():
    assert distances([("", "a"), ("a", "''")], "").to_dict() == {"": 0, "a": 1, "''": 2}


def test_a_result_in_each_form():
    result = giraphy.run(Summarize, [(20, 3, 0.5), (20, 1, 1.5)], mode="interpreted")
    value = result.to_dict()[20]
    assert type(value) is Summary and value.me == 20 and value.weights.tolist() == [0.5, 1.5]
    assert result.to_arrow().to_pylist()[-1] == {"id": 20, "value": {"me": 20, "weights": [0.5, 1.5]}}
    assert result.to_pandas()["id"].tolist() == [1, 3, 20]
    assert (result.report["vertices"], result.report["edges"]) == (3, 2)
    assert "1 superstep, 3 vertices" in repr(result) and "Summary(me=20" in result._repr_html_()


def test_an_empty_graph_is_an_empty_result():
    result = giraphy.run("pagerank", nx.DiGraph(), mode="interpreted")
    assert result.to_dict() == {} and list(result.to_pandas()) == ["id", "value"]


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (42, {}, "tuples, not int"),
        ([(1, 2), (3,)], {}, "edge 1 is"),
        ([(1, 2), (3, None)], {}, "edge 1 lacks an end"),
        (pd.DataFrame({"source": [1, None], "target": [2, 3]}), {}, "edge 1 lacks an end"),
        ([(1, 2, math.nan)], {"parameters": {"weighted": True}}, "weight of edge 0"),
        ([(1, 2, "heavy")], {}, "must be numbers"),
        (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), {}, "columns="),
        (np.eye(4), {}, "csr_array"),
        (scipy.sparse.eye(2, 3), {}, "square"),
        ([(1, 2)], {"delimiter": ";"}, "is for files"),
        ([(1, 2)], {"max_superstep": 1}, "Did you mean 'max_supersteps'"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(InputError, match=message):
        giraphy.run("pagerank", graph, **options)


def test_a_graphs_fingerprint_follows_its_values_alone(tmp_path):
    def fingerprint(graph):
        return stage_graph(graph, locate(tempfile.mkdtemp(dir=tmp_path)), {}).fingerprint

    edges = [("ab", "c", 1.0), ("d", "e", 2.0), ("e", "ab", 0.5)]
    table = pa.table(dict(zip(["source", "target", "weight"], zip(*edges, strict=True), strict=True)))
    assert fingerprint(edges) == fingerprint(pa.concat_tables([table[:1], table[1:]]))
    assert fingerprint(edges[1:]) == fingerprint(table[1:])
    others = [
        [("a", "c", 1.0), ("bd", "e", 2.0), edges[2]],
        [*edges[:2], ("e", "ab", 0.25)],
        [(1, 2)],
        [("1", "2")],
        [],
    ]
    assert len({fingerprint(graph) for graph in [edges, *others]}) == 6


def test_a_peer_program_has_a_peer_for_each_worker_and_reads_a_frame():
    sums = giraphy.run(CountRows, pd.DataFrame({"x": range(5000)}), workers=2).to_dict()
    assert list(sums) == [0, 1] and all(sums.values()) and sum(sums.values()) == sum(range(5000))
