"""The Java classes that a command line may name, and what stands for each here.

Types are three letters, for the id, the value and the edge value: L long, I int, D double, F float, T text, N null,
and ? for one that something else decides.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from giraphy.api.program import suggest
from giraphy.errors import InputError

PACKAGE = "org.apache.giraph."
PORTING_GUIDE = "docs/porting.md, the porting guide, shows Java beside Python"
RANDOM_WALK = PACKAGE + "examples.RandomWalkComputation."
Entry = TypeVar("Entry")


class Example(NamedTuple):
    program: str  # in launcher.giraph.examples
    types: str
    title: str
    parameters: Mapping[str, str] = {}  # Giraph's option: the program's parameter
    helpers: tuple[str, ...] = ()  # the master and the worker context, whose work the program does itself
    aggregator_prefix: str = ""


_WALK = (
    {RANDOM_WALK + "maxSupersteps": "max_supersteps", RANDOM_WALK + "teleportationProbability": "teleportation"},
    ("examples.RandomWalkVertexMasterCompute", "examples.RandomWalkWorkerContext"),
    RANDOM_WALK,
)
_SIMPLE_RANK = "examples.SimplePageRankComputation"
EXAMPLES = {
    "examples.SimpleShortestPathsComputation": Example(
        "ShortestPaths", "LDF", "Shortest paths", {"SimpleShortestPathsVertex.sourceId": "source"}
    ),
    _SIMPLE_RANK: Example(
        "SimplePageRank",
        "LDF",
        "Page rank",
        helpers=(f"{_SIMPLE_RANK}$SimplePageRankMasterCompute", f"{_SIMPLE_RANK}$SimplePageRankWorkerContext"),
    ),
    "examples.PageRankComputation": Example("PageRank", "LDN", "Page rank, to convergence", *_WALK),
    "examples.RandomWalkWithRestartComputation": Example(
        "RandomWalkWithRestart", "LDD", "Random walk with restart", *_WALK
    ),
    "examples.ConnectedComponentsComputation": Example("ConnectedComponents", "IIN", "Connected components"),
    "examples.scc.SccComputation": Example(
        "StronglyConnectedComponents",
        "LLN",
        "Strongly Connected Components",
        helpers=("examples.scc.SccPhaseMasterCompute",),
    ),
    "examples.MaxComputation": Example("MaxValue", "IIN", "Maximum value"),
    "examples.SimpleOutDegreeCountComputation": Example("OutDegree", "LLD", "Outdegree Count"),
    "examples.SimpleInDegreeCountComputation": Example("InDegree", "LLD", "Indegree Count"),
    "examples.IdentityComputation": Example("Identity", "???", "Identity"),
}


class InputFormat(NamedTuple):
    parser: str  # in launcher.giraph.parsers
    types: str
    value: str = ""  # "field" where the line has one, "id" where it is the id; otherwise the type's zero
    edges: str = "targets"  # or "pairs", "colons", "normalized", "even", "both ways", "none"


VERTEX_INPUTS = {
    "io.formats.JsonLongDoubleFloatDoubleVertexInputFormat": InputFormat("JsonParser", "LDF", "field", "pairs"),
    "io.formats.IntIntNullTextInputFormat": InputFormat("VertexParser", "IIN", "id"),
    "io.formats.LongLongNullTextInputFormat": InputFormat("VertexParser", "LLN", "id"),
    "io.formats.IntIntNullTextVertexInputFormat": InputFormat("VertexParser", "IIN", "field"),
    "io.formats.IntIntTextVertexValueInputFormat": InputFormat("VertexParser", "II?", "field", "none"),
    "io.formats.IntNullNullTextInputFormat": InputFormat("VertexParser", "INN", "", "none"),
    "io.formats.LongDoubleDoubleAdjacencyListVertexInputFormat": InputFormat("VertexParser", "LDD", "field", "pairs"),
    "io.formats.TextDoubleDoubleAdjacencyListVertexInputFormat": InputFormat("VertexParser", "TDD", "field", "pairs"),
    "io.formats.JsonBase64VertexInputFormat": InputFormat("Base64Parser", "???", "field", "pairs"),
    "examples.LongDoubleNullTextInputFormat": InputFormat("VertexParser", "LDN"),
    "examples.LongDoubleFloatTextInputFormat": InputFormat("VertexParser", "LDF", "", "colons"),
    "examples.LongDoubleDoubleTextInputFormat": InputFormat("VertexParser", "LDD", "", "even"),
    "examples.NormalizingLongDoubleDoubleTextInputFormat": InputFormat("VertexParser", "LDD", "", "normalized"),
    "examples.scc.SccLongLongNullTextInputFormat": InputFormat("VertexParser", "LLN", "id"),
}
EDGE_INPUTS = {
    "io.formats.IntNullTextEdgeInputFormat": InputFormat("EdgeListParser", "I?N"),
    "io.formats.IntNullReverseTextEdgeInputFormat": InputFormat("EdgeListParser", "I?N", "", "both ways"),
}
VERTEX_OUTPUTS = {
    "io.formats.IdWithValueTextOutputFormat": "id with value",
    "io.formats.AdjacencyListTextVertexOutputFormat": "adjacency",
    "io.formats.JsonLongDoubleFloatDoubleVertexOutputFormat": "json",
    "io.formats.JsonBase64VertexOutputFormat": "base64",
    "io.formats.GraphvizOutputFormat": "graphviz",
    "examples.VertexWithDoubleValueNullEdgeTextOutputFormat": "plain",
    "examples.VertexWithDoubleValueDoubleEdgeTextOutputFormat": "plain",
    "examples.SimpleTextVertexOutputFormat": "plain",
    f"{_SIMPLE_RANK}$SimplePageRankVertexOutputFormat": "plain",
    "examples.SimpleSuperstepComputation$SimpleSuperstepVertexOutputFormat": "plain",
}
EDGE_OUTPUTS = {"io.formats.SrcIdDstIdEdgeValueTextOutputFormat": "edges"}


def _first(kept: object, other: object) -> object:
    return kept


COMBINERS = {
    "combiner.MinimumDoubleMessageCombiner": min,
    "combiner.MinimumIntMessageCombiner": min,
    "combiner.DoubleSumMessageCombiner": sum,
    "combiner.FloatSumMessageCombiner": sum,
    "combiner.SimpleSumMessageCombiner": sum,
    "combiner.NullMessageCombiner": _first,
}
WRITABLES = {"LongWritable": "L", "IntWritable": "I", "DoubleWritable": "D", "FloatWritable": "F", "Text": "T"}
WRITABLES |= {"NullWritable": "N"}


def look_up(table: Mapping[str, Entry], name: str, kind: str, cure: str) -> Entry:
    if name.startswith(PACKAGE) and name.removeprefix(PACKAGE) in table:
        return table[name.removeprefix(PACKAGE)]
    simple = {known.rpartition(".")[2]: PACKAGE + known for known in table}
    close = suggest(name.rpartition(".")[2], simple)
    hint = next((f" Did you mean {full}?" for short, full in simple.items() if repr(short) in close), "")
    raise InputError(f"{name} is not {kind} that Giraphy has, and it runs no Java.{hint} {cure}: {PORTING_GUIDE}")


def merge_types(*candidates: str) -> str:
    """For each of the three, the first that is known."""
    return "".join(
        next((letter for letter in letters if letter != "?"), "?") for letters in zip(*candidates, strict=True)
    )
