"""`giraphy jar`: its arguments, options and errors."""

import math
import re
import shlex

import networkx as nx
import pytest

from giraphy import RangePartitioner
from giraphy.errors import InputError
from giraphy.testing import Simulation
from launcher.giraph import arguments
from launcher.giraph.conversion import translate
from launcher.giraph.examples import MaxValue, StronglyConnectedComponents
from launcher.giraph.writables import to_string
from tests.support import run_giraphy

EXAMPLES, FORMATS = "org.apache.giraph.examples.", "org.apache.giraph.io.formats."
PATHS = f"{EXAMPLES}SimpleShortestPathsComputation"
JSON = f"-vif {FORMATS}JsonLongDoubleFloatDoubleVertexInputFormat -vip graph"
IDS = f"-vof {FORMATS}IdWithValueTextOutputFormat -op out"


@pytest.fixture(autouse=True)
def without_a_cluster(tmp_path, monkeypatch):
    (tmp_path / "core-site.xml").write_text("<configuration/>")
    (tmp_path / "graph").write_text("[1,0,[[2,0.1],[3,4]]]\n[2,0,[[3,1]]]\n[3,0,[]]\n[4,0,[[1,1]]]\n")
    monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)


def jar(line):
    return run_giraphy("jar", "absent.jar", arguments.RUNNER, "-Dgiraphy.mode=interpreted", *shlex.split(line))


def translated(line, tmp_path):
    return translate(arguments.parse(shlex.split(line), {}), tmp_path)


def test_two_workers_with_a_combiner_and_options_that_mean_nothing(tmp_path):
    combiner = "org.apache.giraph.combiner.MinimumDoubleMessageCombiner"
    done = jar(f"-D giraph.nettyServerThreads=8 {PATHS} {JSON} {IDS} -w 2 -c {combiner} -ca giraph.logLevel=debug")
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    parts = sorted((tmp_path / "out").iterdir())
    assert [part.name for part in parts] == ["_SUCCESS", "part-m-00001", "part-m-00002"]
    lines = sorted("".join(part.read_text() for part in parts).splitlines())
    assert lines == ["1\t0.0", "2\t0.10000000149011612", "3\t1.1000000014901161", "4\t1.7976931348623157E308"]
    (warning,) = [line for line in done.stderr.splitlines() if "ignored" in line]
    assert warning.endswith(": giraph.logLevel, giraph.nettyServerThreads")
    counters = dict(re.findall(r"\t\t(.*)=(\d+)", done.stderr))
    expected = {"Aggregate vertices": "4", "Aggregate edges": "4", "Aggregate sent messages": "3", "Superstep": "3"}
    assert expected.items() <= counters.items() and "Superstep 2 SimpleShortestPathsComputation (ms)" in counters

    again = jar(f"{PATHS} {JSON} {IDS} -w 2")
    assert again.returncode == 2 and "exists" in again.stderr


def test_a_bad_line_is_named_and_nothing_is_written(tmp_path):
    (tmp_path / "lists").write_text("1 2\n2 two\n")
    aggregators = "-ca giraph.textAggregatorWriter.frequency=1"
    done = jar(f"{EXAMPLES}MaxComputation -vif {FORMATS}IntIntNullTextInputFormat -vip lists {IDS} -w 1 {aggregators}")
    assert done.returncode == 2 and "lists, line 2: 'two' is not a whole number" in done.stderr
    assert sorted(file.name for file in tmp_path.iterdir()) == ["core-site.xml", "graph", "lists"]


def test_the_listing_and_the_help():
    assert f"Shortest paths - {PATHS}" in jar("-la").stdout
    assert "-vif, --vertexInputFormat" in jar("-h").stdout


def test_custom_arguments_override_flags_which_override_generic_options(tmp_path):
    name = "SimpleShortestPathsVertex.sourceId"
    (tmp_path / "job.xml").write_text(f"<c><property><name>{name}</name><value>2</value></property></c>")
    lines = {
        f"-conf job.xml {PATHS} {JSON} -w 1": (2, 1),
        f"-D {name}=3 -conf job.xml -Dgiraph.maxWorkers=5 {PATHS} {JSON} --workers 2": (3, 2),
        f"-D{name}=3 {PATHS} {JSON} -ca {name}=5 -ca {name}=4,giraph.maxWorkers=3 -w 2": (4, 3),
    }
    for line, expected in lines.items():
        asked = translated(line, tmp_path)
        assert (asked.program.source, asked.options.job["workers"]) == expected and asked.output is None


def test_options_that_have_a_meaning(tmp_path):
    options = (
        "checkpointFrequency=2 checkpointDirectory=kept numComputeThreads=3 userPartitionCount=7 restart.jobId=job_1 "
        "maxNumberOfSupersteps=1 zkSessionMsecTimeout=2500 vertexKeySpaceSize=100 vertex.resolver.create.on.msgs=false "
        "graphPartitionerFactoryClass=org.apache.giraph.partition.SimpleLongRangePartitionerFactory"
    )
    custom = ",".join(f"giraph.{option}" for option in options.split())
    asked = translated(f"{PATHS} {JSON} -w 2 -ca {custom},giraphy.memory=1g", tmp_path)
    job = {"checkpoint_every": 2, "checkpoint_dir": "kept", "threads": 3, "partitions": 7, "resume": True}
    assert (job | {"session_timeout": 2.5, "memory": 2**30}).items() <= asked.options.job.items()
    assert "max_supersteps" not in asked.options.job and asked.ignored == []
    assert (asked.program.partitioner, asked.program.on_missing_vertex) == (RangePartitioner(0, 100), "drop")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "No arguments were provided"),
        (f"{PATHS} {JSON}", r"number of workers \(-w\)"),
        (f"{PATHS} {JSON} -w abc", "whole number, not 'abc'"),
        (f"{PATHS} -w 1", r"input format \(-vif or -eif\)"),
        (f"{PATHS} {JSON} -w 1 -ca lonely", "Unable to parse custom argument: lonely"),
        (f"{PATHS} {JSON} -w 1 -D a=b", "Generic options go before the class"),
        (f"{PATHS} {JSON} -w", "Missing argument for option: -w"),
        (f"com.example.Mine {JSON} -w 1", "runs no Java.*porting guide"),
        (f"{EXAMPLES}SimpleShortestPathComputation {JSON} -w 1", f"Did you mean {PATHS}"),
        (f"{PATHS} -vif com.example.Format -vip graph -w 1", "--parser.*porting guide"),
        (f"{PATHS} {JSON} -w 1 -mc com.example.Master", "master_compute.*porting guide"),
        (f"{PATHS} {JSON} {IDS} -eof {FORMATS}SrcIdDstIdEdgeValueTextOutputFormat -w 1", "-vsd and -esd"),
        (f"{PATHS} {JSON} {IDS} -vsd ../up -w 1", "inside the output directory"),
        (f"{PATHS} -vif {FORMATS}TextDoubleDoubleAdjacencyListVertexInputFormat -vip graph -w 1", "checkClassTypes"),
    ],
)
def test_mistakes(line, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        translated(line, tmp_path)


def test_values_print_as_in_java():
    printed = {3.0: "3.0", 0.001: "0.001", 9999999.0: "9999999.0", 1e-4: "1.0E-4", 1e7: "1.0E7", -0.0: "-0.0"}
    printed |= {12345678.0: "1.2345678E7", -1.5e-10: "-1.5E-10", 1e100: "1.0E100", math.nan: "NaN"}
    printed |= {-math.inf: "-Infinity", None: "(null)", True: "true", (1, 2): "[1, 2]", 7: "7"}
    assert {value: to_string(value) for value in printed} == printed


@pytest.mark.parametrize("seed", range(5))
def test_the_examples_that_giraph_itself_gets_wrong(seed):
    graph = nx.gnp_random_graph(40, 0.045, seed=seed, directed=True)
    expected = {id: max(component) for component in nx.strongly_connected_components(graph) for id in component}
    assert Simulation(StronglyConnectedComponents(), graph.edges, list(graph)).run() == expected
    values = {id: id * 37 % 41 for id in graph}
    largest = {id: max(values[other] for other in nx.ancestors(graph, id) | {id}) for id in graph}
    assert Simulation(MaxValue(), graph.edges, values).run() == largest
