"""The Python of the porting guide and of the formats page runs, and the pages name all that is supported."""

import math
import re

import networkx as nx
import pytest

from giraphy.testing import Simulation, run_peers
from hdfs_io.layout import INPUT_FORMATS
from hdfs_io.outputs import OUTPUT_FORMATS
from launcher.giraph import classes
from tests.hdfs_io.reading import read
from tests.support import ROOT, run_giraphy


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def python_of(name):
    return re.findall(r"```python\n(.*?)```", page(name), re.S)


@pytest.fixture(scope="module")
def guide():
    exec("\n".join(python_of("porting.md")), names := {"__name__": __name__})
    return names


def test_hops_runs_in_place_of_the_java_class(tmp_path, monkeypatch):
    (tmp_path / "core-site.xml").write_text("<configuration/>")
    monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
    graph = nx.gnp_random_graph(30, 0.06, seed=2, directed=True)
    (tmp_path / "graph").write_text("\n".join(nx.generate_adjlist(graph)))
    (tmp_path / "hops.py").write_text(python_of("porting.md")[0])
    line = (
        "jar any.jar org.apache.giraph.GiraphRunner hops.py"
        " -vif org.apache.giraph.examples.LongDoubleNullTextInputFormat"
        " -vip graph -vof org.apache.giraph.io.formats.IdWithValueTextOutputFormat -op hops -w 1 -ca Hops.source=3"
    )
    done = run_giraphy(*line.split(), cwd=tmp_path)
    assert done.returncode == 0 and "Superstep 0 hops (ms)" in done.stderr and "ignored" not in done.stderr, done.stderr
    depths = nx.single_source_shortest_path_length(graph, 3)
    expected = [f"{id}\t{depths[id]}.0" if id in depths else f"{id}\tInfinity" for id in graph]
    assert 5 < len(depths) < 30 and (tmp_path / "hops/part-m-00001").read_text().splitlines() == expected


def test_hubs(guide):
    values = Simulation(guide["Hubs"](), [(1, 2), (1, 3), (1, 4), (2, 3)]).run()
    assert values == {1: (3, True), 2: (1, False), 3: (0, False), 4: (0, False)}


def test_pi(guide):
    assert dict(run_peers(guide["Pi"](), peers=4).records) == pytest.approx({"pi": math.pi}, abs=0.05)


def test_the_parser(tmp_path):
    (tmp_path / "likes.py").write_text(python_of("formats.md")[0])
    (tmp_path / "graph").write_text("ann likes bob and cy\n")
    graph = read(tmp_path / "graph", parser=str(tmp_path / "likes.py"))
    assert (graph.edges, graph.vertices) == ([("ann", "bob", None), ("ann", "cy", None)], [("ann", 3)])


def test_every_class_and_format_is_documented():
    tables = [classes.EXAMPLES, classes.VERTEX_INPUTS, classes.EDGE_INPUTS, classes.VERTEX_OUTPUTS]
    names = [name for table in (*tables, classes.EDGE_OUTPUTS, classes.COMBINERS) for name in table]
    assert [name for name in names if f"{name.rpartition('.')[2]}`" not in page("giraph.md")] == []
    listed = "".join(row.split("|")[1] for row in page("formats.md").splitlines() if row.startswith("| "))
    assert [name for name in (*INPUT_FORMATS, *OUTPUT_FORMATS) if f"`{name}`" not in listed] == []
