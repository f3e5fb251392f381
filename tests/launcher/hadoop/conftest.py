import contextlib

import pytest

from hdfs_io.locations import locate
from tests.launcher.hadoop.gateway import EDGE_LIST, Gateway


@pytest.fixture
def gateway(cluster, tmp_path, hdfs_directory):
    with contextlib.ExitStack() as cleanup:
        yield Gateway(cluster, tmp_path, cleanup)


@pytest.fixture
def hdfs(hdfs_directory):
    return locate(hdfs_directory)


@pytest.fixture
def edges(hdfs):
    (hdfs / "edges.txt").write_bytes(EDGE_LIST.encode())
    return hdfs / "edges.txt"
