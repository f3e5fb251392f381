"""Flags, columns, limits and errors."""

import math
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import giraphy
from giraphy import InputError, JobError
from giraphy.patterns.budget import Budget
from tests.patterns.searching import FETCHING, ROOMY, WHOLE_IN_STEPS, Searched, write_csv

EDGE = "(a)-[x]->(b)"
PAYMENTS = [(1, 2, 10, "wire"), (1, 2, 5, "card"), (2, 1, 7, "wire"), (2, 3, None, "wire"), (3, 3, 1, "007")]


@pytest.fixture
def edges(tmp_path):
    return write_csv(tmp_path / "edges.csv", "src,dst,amount,kind", PAYMENTS)


@pytest.fixture
def star(tmp_path):
    return write_csv(tmp_path / "star.csv", "src,dst", [(0, spoke) for spoke in range(1, 3001)])


@pytest.mark.parametrize(
    "options, rows",
    [
        ({"where": "kind = 'wire'"}, {(1, 2, 10), (2, 1, 7), (2, 3, None)}),
        ({"vertex_where": "id != 2"}, {(3, 3, 1)}),
        ({"simple": True}, {(1, 2, 10), (2, 1, 7), (2, 3, None)}),
        ({"simple": True, "merge": "sum", "having": "x.amount > 10"}, {(1, 2, 15)}),
        ({"simple": True, "merge": "min", "undirected": True, "having": "a < b"}, {(1, 2, 5), (2, 3, None)}),
        ({"bipartite": True, "having": "x.kind = '007'"}, {("source:3", "target:3", 1)}),
        ({"having": "not x.amount < 7"}, {(1, 2, 10), (2, 1, 7)}),
        ({"having": "A.ID in (2, 3) and x.weight is null"}, {(2, 3, None)}),
        ({"having": "1 = 2"}, set()),
    ],
)
def test_choosing_the_graph_and_the_matches(edges, options, rows):
    found = Searched(EDGE, edges, select="a, b, x.amount", columns="src,dst,amount", restoring=True, **options)
    assert set(found.rows) == rows and found.count == len(rows)


def test_vertices_are_dropped_by_their_columns_and_have_nulls_without_a_row(edges, tmp_path):
    vertices = write_csv(tmp_path / "v.csv", "id,country,closed", [(1, "DE", None), (2, "FR", "true"), (9, "US", None)])
    found = Searched("(a)", edges, vertices=vertices, vertex_where="closed is not true", select="a.*")
    assert sorted(found.rows) == [(1, "DE", None), (3, None, None), (9, "US", None)]
    assert found.table.column_names == ["a", "a.country", "a.closed"]


def test_in_an_undirected_graph_an_edge_matches_once_each_way(edges):
    assert Searched("(a)-[]-(b)", edges, undirected=True, count=True).count == 2 * 4 + 1


def test_expressions_are_selected_and_typed_columns_keep_their_types(tmp_path):
    table = pa.table({"src": ["7"], "dst": ["x"], "fee": pa.array([0.5], pa.float32()), "tags": [["p", "q"]]})
    pq.write_table(table, file := tmp_path / "edges.parquet")
    found = Searched(EDGE, str(file), FETCHING, select="a || ',' || b AS ends, x.fee * 2, x.tags, 1", having="a = 7")
    assert found.table.to_pylist() == [{"ends": "7,x", "x.fee * 2": 1.0, "x.tags": ["p", "q"], "1": 1}]


def test_formats_without_columns_and_graphs_without_edges(tmp_path):
    (file := tmp_path / "roads.gr").write_text("p sp 3 2\na 1 2 4\na 2 1 9\n")
    assert Searched(EDGE, str(file), having="x.weight > 5").rows == [(2, 2, 1, 9.0, 1)]
    assert Searched("(a); !(a)-[]->()", str(file)).rows == [(3,)]
    empty = write_csv(tmp_path / "empty.csv", "src,dst,amount", [])
    assert Searched(EDGE, empty, having="x.amount > 1").rows == Searched(EDGE, empty, FETCHING).rows == []


def test_a_count_is_exact_beyond_64_bits_and_builds_no_matches(star):
    found = Searched("; ".join(f"(a)-[]->(b{number})" for number in range(7)) + "; (z)", star, count=True)
    assert found.count == 3000**7 * 3001 and sum(round.active for round in found.rounds) < 10_000


def test_too_many_repeats_are_refused_rather_than_wrapped(tmp_path):
    edges = write_csv(tmp_path / "edges.csv", "src,dst", [(1, 2)] * 3000)
    with pytest.raises(JobError, match="--simple"):
        Searched("; ".join(["(a)-[]->(b)"] * 6), edges, count=True)


@pytest.mark.parametrize("budget", [ROOMY, WHOLE_IN_STEPS, FETCHING])
def test_a_limit_stops_a_search_that_would_never_end(star, budget):
    pattern = "(a)-[]->(b); (a)-[]->(c); (a)-[]->(d); (a)-[]->(e)"
    found = Searched(pattern, star, budget, distinct=True, limit=150)
    assert found.count == len(set(found.rows)) == 150 and all(len(set(row)) == 5 for row in found.rows)
    assert Searched(pattern, star, budget, distinct=True, limit=10**5, count=True).count == 10**5
    assert Searched(pattern, star, budget, limit=0).rows == []


def test_a_preview_lists_a_few_and_counts_them_all(star):
    found = Searched("(a)-[]->(b); (a)-[]->(c)", star, shown=5, having="b < c")
    assert (len(found.rows), found.count) == (5, math.comb(3000, 2))
    assert Searched("(a)-[]->(b)", star, FETCHING, shown=5, having="b < 4").count == 3


def test_a_hubs_matches_do_not_pile_up_in_the_partition(tmp_path):
    star = write_csv(tmp_path / "star.csv", "src,dst", [(0, spoke) for spoke in range(1, 201)])
    found = Searched("(a)-[]->(b); (a)-[]->(c)", star, FETCHING._replace(working=60_000), restoring=True)
    assert len(set(found.rows)) == 200**2 and found.most_bytes < 3 * 60_000 < found.table.nbytes / 4


def test_hubs_beyond_the_allowance_are_fetched_once_for_a_batch_and_not_for_each_row(tmp_path):
    edges = write_csv(tmp_path / "hubs.csv", "src,dst", [(spoke, hub) for spoke in range(3, 3003) for hub in range(3)])
    found = Searched("(a)-[]->(b); (c)-[]->(b)", edges, Budget(0, 150_000), having="a < c", count=True, restoring=True)
    assert found.count == 3 * math.comb(3000, 2) and len(found.rounds) < 300


def test_each_condition_comes_as_early_as_it_can():
    having = "x.amount > 1000 and y.day >= x.day and a.country != c.country and b < c and a.id = 7"
    assert giraphy.find("(a)-[x]->(b); (b)-[y]->(c); (c)-[]->(d)", having=having, count=True, explain=True) == (
        "Count (a)-[x]->(b); (b)-[y]->(c); (c)-[]->(d)\n"
        "  1. find a from all vertices, where a = 7\n"
        "  2. find b from (a)-[x]->(b) (sifted while loading: x.amount > 1000)\n"
        "  3. find c from (b)-[y]->(c), where c > b\n"
        "  4. keep the rows where y.day >= x.day\n"
        "  5. keep the rows where a.country != c.country\n"
        "  6. count d from (c)-[]->(d)\n"
        "  7. add up the counts"
    )


@pytest.mark.parametrize(
    "pattern, options, error",
    [
        ("", {}, "character 1: expected '('"),
        ("(a:Person)", {}, "character 3: expected ')': conditions go in --having"),
        ("(a)-[*16]->(b)", {}, "too large: a pattern can have 16 vertices"),
        ("(a)-[*1..99999999999]->(b)", {}, "too large"),
        ("; ".join(["(a)-[]->(b)"] * 33), {}, "32 edges"),
        ("(a);" * 2000, {}, "at most 4,000"),
        (EDGE, {"having": "y.amount > 1"}, "--having: the pattern has no 'y.amount'"),
        (EDGE, {"having": "x.amuont > 1"}, "Did you mean 'amount'?"),
        (EDGE, {"having": "a.country = 'DE'"}, "give their table with --vertices"),
        (EDGE, {"having": "x > 1"}, "x is an edge"),
        (EDGE, {"having": "x.amount + 1"}, "that is a value, and no condition"),
        (EDGE, {"having": "x.kind > a"}, "--having: the value 'wire' is not a number"),
        (EDGE, {"select": "a, a"}, "two columns titled 'a'"),
        (EDGE, {"select": "a,"}, "--select takes columns between commas"),
        (EDGE, {"select": "count(*)"}, "--select cannot evaluate"),
        (EDGE, {"limit": -1}, "--limit must be"),
    ],
)
def test_errors(edges, pattern, options, error):
    with pytest.raises(InputError, match=re.escape(error)):
        Searched(pattern, edges, partitions=1, **options)
