import pytest

from giraphy.algorithms.out_degree import OutDegree
from hdfs_io.errors import InputError
from hdfs_io.locations import locate
from tests.loading.in_process import Run, prepare


@pytest.fixture
def edges(cluster, hdfs_directory, monkeypatch):
    for name, value in cluster.env.items():
        monkeypatch.setenv(name, value)
    (file := locate(hdfs_directory) / "edges").write_bytes(b"1 2\n1 3\n2 3\n")
    return file


def test_a_graph_is_prepared_on_hdfs_and_a_lost_part_is_named(edges):
    prepared = prepare(edges, edges.parent / "prepared", ["out"])
    assert Run(OutDegree(), prepared).run() == Run(OutDegree(), prepared, partitions=2).run() == {1: 2, 2: 1, 3: 0}
    (prepared / "out/part-00001").delete()
    with pytest.raises(InputError, match="out/part-00001 is missing"):
        Run(OutDegree(), prepared)


def test_hdfs_tells_where_the_blocks_are(edges):
    [(start, length, hosts)] = edges.extents()
    assert (start, length) == (0, 12) and hosts
