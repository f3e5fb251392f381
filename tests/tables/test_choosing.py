"""--vertex-where, --simple and --keep, against NetworkX and arithmetic."""

import datetime
import random
from typing import NamedTuple

import networkx as nx
import pyarrow as pa
import pytest

from hdfs_io.errors import InputError
from tests.tables.loading import Loaded, idle, parquet, text


class Pay(NamedTuple):
    amount: int
    note: str


@pytest.mark.parametrize("seed", range(8))
def test_dropping_vertices_leaves_the_induced_subgraph(tmp_path, seed):
    chance, name = random.Random(seed), (int, "v{}".format)[seed % 2]
    direction, undirected = [("out", False), ("both", False), ("reversed", False), ("out", True)][seed // 2]
    rows = [(name(chance.randrange(30)), name(chance.randrange(30)), number) for number in range(70)]
    ages = {name(id): chance.choice([None, 10, 30, 40, 50]) for id in range(3, 34)}
    sources, targets, amounts = zip(*rows, strict=True)
    edges = parquet(tmp_path / "e", 9, src=sources, dst=targets, amount=amounts)
    vertices = parquet(tmp_path / "v", id=list(ages), age=list(ages.values()), country=["NA"] * len(ages))
    whole = nx.MultiGraph() if undirected else nx.MultiDiGraph()
    whole.add_nodes_from(ages)
    whole.add_weighted_edges_from(rows)
    expected = whole.subgraph(id for id, age in ages.items() if age and age > 20)
    program = idle(edge_type=Pay, direction=direction)
    graph = Loaded(edges, program, 1 + seed, undirected, [400], vertices=vertices, vertex_where="age > 20")
    walked = expected.reverse() if direction == "reversed" else expected.to_directed()
    assert graph.ids == sorted(expected)
    assert sorted((a, b, pay.amount) for a, b, pay in graph.edges) == sorted(walked.edges(data="weight"))
    assert graph.edges_read == expected.number_of_edges()
    assert f"also dropped {len(set(whole) - set(ages))} ids" in graph.notes[0]


def test_a_vertex_without_a_row_has_an_id_and_nulls(tmp_path):
    edges = parquet(tmp_path / "e", src=[1, 2, 3], dst=[2, 3, 4])
    assert Loaded(edges, vertex_where="id != 2").pairs == [(3, 4)]
    assert Loaded(edges, vertex_where="id != 2").ids == [1, 3, 4]
    parquet(tmp_path / "v/state=closed/p", id=[2])
    parquet(tmp_path / "v/state=open/p", id=[1])
    assert Loaded(edges, vertices=tmp_path / "v", vertex_where="state is null or state = 'open'").ids == [1, 3, 4]
    text(tmp_path / "v/state=closed/p", "PAR1\x15 and no more")
    graph = Loaded(edges, vertices=tmp_path / "v", vertex_where="state = 'open'")
    assert (graph.ids, graph.notes) == ([1], ["warning: no edge is left after --vertex-where"])
    with pytest.raises(InputError, match="give its table with --vertices"):
        Loaded(edges, vertex_where="state = 'open'")


def test_a_filter_that_keeps_nothing_says_so(tmp_path):
    graph = Loaded(parquet(tmp_path / "e", src=[1], dst=[2]), where="src > 1")
    assert (graph.ids, graph.notes) == ([], ["warning: no edge is left after --where"])


@pytest.mark.parametrize(("merge", "combine"), [(None, lambda all: all[0]), ("sum", sum), ("min", min), ("max", max)])
@pytest.mark.parametrize("undirected", [False, True])
def test_simple_merges_after_undirected(tmp_path, merge, combine, undirected):
    chance = random.Random(5)
    rows = [(chance.randrange(6), chance.randrange(6), chance.randrange(-9, 9), f"row {n}") for n in range(60)]
    groups = {}
    for source, target, *rest in rows:
        for pair in (
            {(source, target), (target, source) if undirected else (source, target)} if source != target else ()
        ):
            groups.setdefault(pair, []).append(rest)
    expected = {pair: Pay(combine([amount for amount, _ in all]), all[0][1]) for pair, all in groups.items()}
    path = parquet(tmp_path / "e", **dict(zip(("src", "dst", *Pay._fields), zip(*rows, strict=True), strict=True)))
    options = {"undirected": undirected, "simple": True, "merge": merge}
    assert sorted(Loaded(path, idle(edge_type=Pay), **options).edges) == sorted((*k, v) for k, v in expected.items())
    weighted = Loaded(path, columns="src,dst,amount", **options)
    assert sorted(weighted.edges) == sorted((*pair, pay.amount) for pair, pay in expected.items())
    assert weighted.edges_read == len(expected) // (1 + undirected)


def test_summing_without_weights_counts_and_a_loops_vertex_stays(tmp_path):
    graph = Loaded(text(tmp_path / "e", "1 2\n1 2\n3 3\n"), simple=True, merge="sum")
    assert (graph.edges, graph.ids) == ([(1, 2, 2.0)], [1, 2, 3])


def test_kept_text_gets_the_type_that_holds_all_its_cells(tmp_path):
    rows = "".join(f"{id},{id},{id},{id},2026-03-01,NA\n" for id in range(2, 5000))
    vertices = text(tmp_path / "v.csv", f"id,whole,real,zip,day,country\n{rows}5000,NULL,0.5,007,,NA\n")
    graph = Loaded(
        text(tmp_path / "e", "1 2\n"), vertices=vertices, keep="whole,real,ZIP,day,country", offsets=[99_999]
    )
    table = graph.output()
    assert table.schema.types[2:] == [pa.int64(), pa.float64(), pa.string(), pa.date32(), pa.string()]
    assert [tuple(table.slice(row, 1).to_pylist()[0].values()) for row in (0, 1, 4999)] == [
        (1, 0, None, None, None, None, None),
        (2, 0, 2, 2.0, "2", datetime.date(2026, 3, 1), "NA"),
        (5000, 0, None, 0.5, "007", None, "NA"),
    ]


def test_kept_columns_keep_their_types_and_their_distance_from_the_result(tmp_path):
    parquet(tmp_path / "v/region=n/p", id=["a"], value=[4], tags=[["x"]], size=pa.array([1], pa.int32()))
    parquet(tmp_path / "v/region=s/p", id=["b"], value=[5], tags=[["y"]], size=[2**40])
    table = Loaded(text(tmp_path / "e", "a b\n"), vertices=tmp_path / "v", keep="region,value,tags,size").output()
    assert table.to_pylist()[1] == {
        "id": "b",
        "value": 5,
        "region": "s",
        "input_value": 5,
        "tags": ["y"],
        "size": 2**40,
    }
    with pytest.raises(InputError, match="--keep: there is no column 'regoin'. Did you mean 'region'"):
        Loaded(tmp_path / "e", vertices=tmp_path / "v", keep="regoin")
