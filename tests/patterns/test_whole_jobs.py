"""`giraphy find` and `giraphy.find`, with real processes."""

import datetime
import json
import signal
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.sparse import csr_array

import giraphy
from scripts.faults.gang import Gang
from scripts.faults.servers import ZooKeeper
from tests.patterns.searching import write_csv
from tests.support import run_giraphy

TRIANGLE = "(a)-[x]->(b); (b)-[y]->(c); (c)-[z]->(a)"
PAYMENTS = [("ann", "bob", 2000, "2026-03-01"), ("bob", "=cy", 5, "2026-03-02"), ("=cy", "ann", None, "2026-03-09")]


def payments(folder):
    accounts = write_csv(folder / "accounts.csv", "account,country", [("ann", "DE"), ("bob", "DE"), ("=cy", "FR")])
    return write_csv(folder / "payments.csv", "from_account,to_account,amount,day", PAYMENTS), accounts


def test_the_command_prints_rows_and_their_count(tmp_path):
    edges, accounts = payments(tmp_path)
    having = "x.amount > 1000 and y.day >= x.day and a.country != c.country"
    done = run_giraphy(
        "find", TRIANGLE, "-i", edges, "--vertices", accounts, "--having", having, "--select", "a, b, c, x.amount"
    )
    assert (done.returncode, done.stdout) == (0, "ann\tbob\t=cy\t2000\n")
    assert "columns: a, b, c, x.amount\n" in done.stderr and done.stderr.endswith("\n1 match\n")


def test_a_preview_says_that_it_is_one_even_when_quiet():
    done = run_giraphy("find", TRIANGLE, "-i", "sample:karate", "--select", "a,b,c", "-q")
    total = 2 * sum(nx.triangles(nx.karate_club_graph()).values())
    assert len(set(done.stdout.splitlines())) == 20 and done.stderr.startswith(f"the first 20 of {total} matches")


def test_a_wrong_pattern_is_pointed_at():
    done = run_giraphy("find", "(a)-[]->(b); (b)-[]>(c)", "-i", "sample:karate")
    assert done.returncode == 2 and done.stderr.endswith("  (a)-[]->(b); (b)-[]>(c)\n                     ^\n")


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_written_matches_read_back_with_their_types(tmp_path, format):
    edges, _ = payments(tmp_path)
    found = giraphy.find("(a)-[x]->()", edges, tmp_path / "out", select="a, x.amount AS n, x.day", output_format=format)
    expected = {(source, amount, datetime.date.fromisoformat(day)) for source, _, amount, day in PAYMENTS}
    assert {tuple(row.values()) for row in found.to_arrow().to_pylist()} == expected
    assert (found.count, found.columns) == (3, ["a", "n", "x.day"])


def test_a_graph_in_memory_keeps_its_ids_and_attributes():
    graph = nx.DiGraph([((0, 0), (0, 1), {"kind": "wire"}), ((0, 1), (1, 1), {"kind": "card"})])
    graph.nodes[1, 1]["size"] = 3
    frame = giraphy.find("(a)-[x]->(b)", graph, having="b.size > 2").to_pandas()
    assert frame.to_dict("records") == [{"a": (0, 1), "x.src": (0, 1), "x.dst": (1, 1), "x.kind": "card", "b": (1, 1)}]


def test_an_answer_larger_than_the_memory_is_streamed_past_a_hub(tmp_path):
    spokes = 4000
    edges = write_csv(tmp_path / "star.csv", "src,dst", [(spoke, 0) for spoke in range(1, spokes + 1)])
    flags = "--memory", "280m", "-o", tmp_path / "out", "--output-format", "parquet", "--report", tmp_path / "report"
    done = run_giraphy("find", "(a)-[]->(b); (c)-[]->(b)", "-i", edges, "--distinct", *flags)
    assert done.returncode == 0, done.stderr
    parts = [pq.read_table(part) for part in (tmp_path / "out").glob("part-*")]
    assert sum(part.nbytes for part in parts) > 280 << 20
    pairs = np.concatenate([part["a"].to_numpy() * (spokes + 1) + part["c"].to_numpy() for part in parts])
    seen = np.bincount(pairs).reshape(-1)
    assert len(pairs) == np.count_nonzero(seen) == spokes * (spokes - 1) and not seen[:: spokes + 2].any()
    assert json.loads((tmp_path / "report").read_text())["counters"] == {"matches": len(pairs)}


@pytest.mark.parametrize("recovery", ["rollback", "confined"])
def test_the_same_rows_after_a_worker_is_killed(tmp_path, recovery):
    """In so little memory the lists are fetched, and matches wait in files."""
    ends = np.random.default_rng(3).integers(5000, size=(2, 230_000))
    edges = write_csv(tmp_path / "edges.csv", "src,dst", ends.T.tolist())
    options = {"workers": 2, "threads": 8, "memory": "210m", "recovery": recovery, "checkpoint_every": 15}
    options |= {"select": "a, b, c, x, y, z", "output_format": "parquet", "having": "a < 500"}
    with (
        ZooKeeper(tmp_path) as server,
        Gang(TRIANGLE, edges, tmp_path / "out", call=giraphy.find, zookeeper=server.address, **options) as gang,
    ):
        gang.wait_for(lambda: gang.status["superstep"] > 16, "superstep 17")
        gang.signal(gang.workers[0], signal.SIGKILL)
        found = gang.finish()
    [entry] = found.report["recoveries"]
    assert entry["method"] == recovery and entry["superstep"] < len(found.report["supersteps"]) - 1
    matrix = csr_array((np.ones(ends.shape[1], int), tuple(ends)), (5000, 5000))
    assert len(list((tmp_path / "out").glob("part-*"))) > 6
    rows = Counter(zip(*(column.to_pylist() for column in found.to_arrow().columns[:3]), strict=True))
    dense = matrix.astype(np.int16).toarray()
    assert all(count == dense[a, b] * dense[b, c] * dense[c, a] for (a, b, c), count in rows.items())
    assert found.count == rows.total() == (matrix[:500] @ matrix).multiply(matrix.T.tocsr()[:500]).sum()
