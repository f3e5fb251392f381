"""Published graphs on YARN, against the values in ../shared/data/README.md."""

import json
import math
from collections import Counter

import pytest

from tests.launcher.hadoop.gateway import read_values
from tests.support import shared_file

KNOWN = {
    "wiki-Vote": {
        "size": (7_115, 103_689),
        "pagerank": {4037: 0.004607174, 15: 0.003679864, 6634: 0.003586852},
        "source": 30,
        "bfs": (2_316, 6_920, 5),
        "wcc": (24, 7_066),
    },
    "soc-Slashdot0902": {
        "size": (82_168, 948_464),
        "pagerank": {2494: 0.002119921, 398: 0.001958945, 381: 0.001817597},
        "source": 0,
        "bfs": (82_168, 259_462, 8),
        "wcc": (1, 82_168),
    },
}


def check_real_graph(gateway, hdfs, graph, program):
    known, copy = KNOWN[graph], hdfs / f"{graph}.txt.gz"
    copy.write_bytes(shared_file(f"data/real/{copy.name}").read_bytes())
    parameters = ["-p", f"source={known['source']}"] if program == "bfs" else []

    done = gateway.run(program, *parameters, "-i", copy.path, "-o", hdfs / "out", "-w", 2, "--report", "report.json")

    values, report = read_values(hdfs / "out"), json.loads((gateway.local / "report.json").read_text())
    assert (len(values), report["edges"]) == known["size"]
    assert report["compiled"]
    if program == "pagerank":
        found = pytest.approx(dict(Counter(values).most_common(3)), rel=1e-6)
    elif program == "bfs":
        depths = [depth for depth in values.values() if math.isfinite(depth)]
        found = len(depths), sum(depths), max(depths)
    else:
        sizes = Counter(values.values())
        found = len(sizes), max(sizes.values())
    assert found == known[program]
    assert {file.name for file in hdfs.list()} == {copy.name, "out"}
    gateway.submitted(done.stderr).assert_left_nothing("SUCCEEDED")
