"""The formats that need libraries of their own, on YARN with the packed Python. scripts/test-hadoop runs it."""

from collections import Counter

import openpyxl
import pytest

from tests.hdfs_io.formats.samples import edges_of, unpack
from tests.launcher.hadoop.gateway import JOB_SECONDS, parse_values

TABLES = ["delta/vectors", "iceberg/changed_avro", "files/blocks-snappy", "files/orc-zstd", "hive/sequencefile"]


@pytest.mark.timeout(2 * JOB_SECONDS)
def test_the_tasks_have_the_libraries(gateway, hdfs, tmp_path):
    written = unpack(tmp_path / "written")
    book = openpyxl.Workbook()
    book.active.append((9000, 9001, 1.5))
    book.save(written / "book.xlsx")
    for name in TABLES:
        for file in (file for file in (written / name).rglob("[!.]*") if file.is_file()):
            (target := hdfs / str(file.relative_to(written))).parent.mkdirs()
            target.write_bytes(file.read_bytes())
    (hdfs / "book.xlsx").write_bytes((written / "book.xlsx").read_bytes())

    inputs = [word for name in [*TABLES, "book.xlsx"] for word in ("-i", hdfs / name)]
    (no_defaults := tmp_path / "hadoop.toml").touch()
    done = gateway.run(
        "out-degree", *inputs, "-w", 1, "--mode", "interpreted", env={"GIRAPHY_CONFIG": str(no_defaults)}
    )

    degrees = Counter([9000, *(source for name in TABLES for source, _, _ in edges_of(name))])
    assert {id: degree for id, degree in parse_values(done.stdout).items() if degree} == degrees
