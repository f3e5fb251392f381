"""Every case of `scripts/benchmark giraph-outputs`, against what Apache Giraph 1.3 wrote. No Java is needed."""

import json
from pathlib import Path

import pytest
from benchmarks.giraph_cases.cases import CASES
from benchmarks.giraph_cases.results import difference
from benchmarks.giraph_cases.runner import CaseRunner, recording

from hdfs_io.locations import locate
from launcher.giraph import classes

RECORDED = Path(__file__).with_name("recorded")
COMPILED = {"shortest-paths", "restart"}  # compiling takes longer than the job; the script compiles them all


@pytest.mark.parametrize("case", CASES)
def test_the_output_is_giraphs(case, tmp_path):
    recorder = f"scripts/benchmark giraph-outputs --cases {case} --cache {RECORDED}"
    assert recording(RECORDED, case).exists(), f"record it: {recorder}"
    expected = json.loads(recording(RECORDED, case).read_text("utf-8"))
    mode = "compiled" if case in COMPILED else "interpreted"
    found = CaseRunner(locate(tmp_path), tmp_path).giraphy(case, ["-ca", f"giraphy.mode={mode}"])
    assert difference(case, expected, found) is None


def test_the_cases_use_every_example_and_format():
    tables = (
        classes.EXAMPLES,
        classes.VERTEX_INPUTS,
        classes.EDGE_INPUTS,
        classes.VERTEX_OUTPUTS,
        classes.EDGE_OUTPUTS,
    )
    used = {word[3:] for line in CASES.values() for word in line.split()}
    assert {name.removeprefix("examples.").removeprefix("io.formats.") for table in tables for name in table} <= used


@pytest.mark.parametrize(
    ("case", "ours", "equal"),
    [
        ("pagerank", ["1\t0.25000000001"], True),
        ("pagerank", ["1\t0.250000001"], False),
        ("pagerank", ["1\t2.5E-1"], False),
        ("pagerank", ["2\t0.25"], False),
        ("pagerank", [], False),
        ("shortest-paths", ["1\t0.25000000001"], False),
    ],
)
def test_only_sums_of_floats_may_differ_and_only_slightly(case, ours, equal):
    assert (difference(case, {"lines": ["1\t0.25"]}, {"lines": ours}) is None) == equal
