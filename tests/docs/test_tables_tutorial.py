"""The tutorial on tables, word for word: Spark writes to HDFS, the job runs on YARN, and Spark reads the result."""

import ast
import os
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from tests.docs.pages import commands_of
from tests.support import ROOT, run_giraphy

TEXT = (ROOT / "docs/tables-tutorial.md").read_text().replace("\\\n", "")


def test_the_job_without_spark_or_hadoop(tmp_path):
    def table(name):
        rows = ast.literal_eval(re.search(rf"^{name} = (\[.*?^\])", TEXT, re.MULTILINE | re.DOTALL)[1])
        titles = re.findall(r"(\w+) \w+", re.search(rf'createDataFrame\({name}, "(.*?)"', TEXT)[1])
        return pa.table(list(zip(*rows, strict=True)), titles)

    pq.write_to_dataset(table("payments"), tmp_path / "bank/payments", ["day"])
    orc.write_table(table("accounts"), tmp_path / "bank/accounts")
    (tmp_path / "abroad.py").write_text(re.search(r"# abroad.py.*?(?=```)", TEXT, re.DOTALL)[0])
    done = run_giraphy(*shlex.split(re.search(r"\$ giraphy (.*)", TEXT)[1].replace("-r hadoop", "")), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    rows = pq.read_table(tmp_path / "bank/abroad").sort_by("id").to_pylist()
    printed = "".join("{id} {name} {country} {value}\n".format(**row) for row in rows if row["value"])
    assert f"result.py\n{printed}```" in TEXT


@pytest.mark.cluster
@pytest.mark.skipif(not find_spec("pyspark"), reason="Spark comes with the extra `benchmark`")
@pytest.mark.timeout(600)
def test_the_tutorial_prints_what_it_says(cluster, hdfs_directory, tmp_path):
    text = TEXT.replace("bank/", f"{hdfs_directory}/")
    (tmp_path / "spark-defaults.conf").write_text("spark.master local[1]\nspark.ui.enabled false\n")
    environment = cluster.env | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{cluster.env['PATH']}"}
    environment |= {"SPARK_CONF_DIR": str(tmp_path), "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    remarks = []
    for command, expected in commands_of(text, tmp_path):
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True)
        printed = [line for line in done.stdout.splitlines() if not re.match(r"\d\d/\d\d/\d\d ", line)]  # logs
        assert (done.returncode, printed) == (0, expected.splitlines()), f"{command}\n{done.stderr[-3000:]}"
        remarks.append(done.stderr)
    assert len(remarks) == 3 and "skipped 1 row with a null" in remarks[1] and "--where rules out 1 file" in remarks[1]
