"""The benchmarks in small: they must run, and they fail when the answers differ. Their times are not judged."""

import subprocess
import sys

from tests.support import ROOT


def rows_of(script, *arguments):
    command = [sys.executable, ROOT / "scripts" / script, *arguments]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=170).stdout
    return [line.split(" | ") for line in printed.splitlines()[2:]]


def test_against_scipy():
    [row] = rows_of("benchmark", "--scale", "10", "scipy")
    assert row[2] == "20 SciPy sparse products, one thread"


def test_against_giraph(cluster):
    assert [row[2] for row in rows_of("benchmark", "--scale", "10", "pagerank")] == ["tuned Giraph"] * 5
