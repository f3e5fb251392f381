import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.launcher.hadoop.gateway import EDGES, JOB_SECONDS


@pytest.mark.timeout(JOB_SECONDS)
def test_matches_wait_on_hdfs_and_are_published_whole(gateway, hdfs, edges):
    pattern = "(a)-[]->(b); (b)-[]->(c); (d); (e)"
    flags = "-i", edges, "-o", hdfs / "out", "-w", 2, "-r", "hadoop", "--select", "a, b, c, d, e", "--partitions", 2
    done = gateway.giraphy("find", pattern, *flags, "--output-format", "parquet")

    parts = [part for part in (hdfs / "out").list() if part.name != "_SUCCESS"]
    table = pa.concat_tables(pq.read_table(pa.BufferReader(part.read_bytes())) for part in parts)
    paths = [(a, b, c) for a, b in EDGES for middle, c in EDGES if middle == b]
    counts = table.group_by(["a", "b", "c"]).aggregate([("d", "count")]).to_pylist()
    assert {(r["a"], r["b"], r["c"]): r["d_count"] for r in counts} == {p: 3600 * paths.count(p) for p in paths}
    assert len(parts) > 2 and f"{len(table):,} matches" in done.stderr
    gateway.submitted(done.stderr).assert_left_nothing("SUCCEEDED")
