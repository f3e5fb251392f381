"""Apache Giraph itself beside Giraphy, and `giraphy jar` on YARN."""

import json
import time
from dataclasses import asdict
from pathlib import Path

import pytest
from benchmarks.giraph_cases.results import difference
from benchmarks.giraph_cases.runner import CaseRunner

from hdfs_io.locations import locate
from tests.support import run_giraphy

LONG_AND_COUNTING = """
from giraphy import Computation

class Ticks(Computation):
    def compute(self, vertex, messages):
        vertex.value = vertex.superstep
        vertex.count(f"kind {vertex.superstep % 20}")
        if vertex.superstep == 149:
            vertex.vote_to_halt()
"""


@pytest.fixture
def description(cluster):
    if not Path(cluster.giraph).exists():
        pytest.skip("Apache Giraph is not installed: scripts/cluster install --giraph")
    return asdict(cluster)


def test_giraph_in_local_mode_agrees(description, tmp_path):
    runner, case = CaseRunner(locate(tmp_path), tmp_path, description), "simple-pagerank"
    assert difference(case, runner.giraph(case), runner.giraphy(case)) is None


@pytest.mark.timeout(400)
def test_giraph_on_yarn_agrees(description, hdfs_directory, tmp_path):
    runner, case = CaseRunner(locate(hdfs_directory), tmp_path, description), "components-edges"
    expected = runner.giraph(case)
    assert expected["v/names"] == ["part-m-00001", "part-m-00002"]
    assert difference(case, expected, runner.giraphy(case)) is None


def counters_in_history(directory):
    """What Hadoop itself recorded of the job, which it files a moment after the end."""
    deadline = time.monotonic() + 60
    while not (files := locate(f"{directory}/*/*.jhist").glob()):
        assert time.monotonic() < deadline, "Hadoop filed no history"
        time.sleep(0.3)
    (line,) = [line for line in files[0].read_bytes().splitlines() if line.startswith(b'{"type":"JOB_FINISHED"')]
    (event,) = json.loads(line)["event"].values()
    groups = event["totalCounters"]["groups"]
    return {group["name"]: {count["name"]: count["value"] for count in group["counts"]} for group in groups}


def test_a_long_job_gives_hadoop_giraphs_counters_within_its_limit(cluster, hdfs_directory, tmp_path):
    (tmp_path / "ticks.py").write_text(LONG_AND_COUNTING)
    (locate(hdfs_directory) / "edges").write_bytes(b"1 2\n2 3\n3 1\n")
    line = (
        "jar any.jar org.apache.giraph.GiraphRunner -D mapreduce.jobhistory.jhist.format=json"
        f" -D mapreduce.jobhistory.intermediate-done-dir={hdfs_directory}/history ticks.py -w 1"
        f" -eif org.apache.giraph.io.formats.IntNullTextEdgeInputFormat -eip {locate(hdfs_directory).path}/edges"
    )
    done = run_giraphy(*line.split(), cwd=tmp_path, env=cluster.env)
    assert done.returncode == 0, done.stderr
    counters = counters_in_history(f"{hdfs_directory}/history")
    expected = {"Superstep": 150, "Aggregate vertices": 3, "Aggregate finished vertices": 3, "Aggregate edges": 3}
    assert expected.items() <= counters["Giraph Stats"].items()
    assert "Superstep 39 ticks (ms)" in counters["Giraph Timers"] and sum(counters["Program"].values()) == 450
    assert sum(map(len, counters.values())) <= 120
