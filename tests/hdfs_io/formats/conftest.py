import shutil

import pytest

from tests.hdfs_io.formats.samples import unpack


@pytest.fixture(scope="session")
def written(tmp_path_factory):
    """What `scripts/spark-tables` had Spark, Hive and Hadoop write, in another place than they wrote it."""
    return unpack(tmp_path_factory.mktemp("written"))


@pytest.fixture
def copy_of(written, tmp_path):
    return lambda name: shutil.copytree(written / name, tmp_path / "table")
