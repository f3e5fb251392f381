"""The command lines, which between them use every example and format, and the seeded graph that they read."""

import base64
import json
import random
import shlex
import struct

_PREFIXES = {"ex.": "examples.", "io.": "io.formats."}
_WALK = "-mc ex.RandomWalkVertexMasterCompute -wc ex.RandomWalkWorkerContext"
_RESTART = f"ex.RandomWalkWithRestartComputation {_WALK}"
_SIMPLE = "ex.SimplePageRankComputation"
_JSON = "-vif io.JsonLongDoubleFloatDoubleVertexInputFormat -vip IN/json"
_IDS = "-vof io.IdWithValueTextOutputFormat"
_LISTS = "-vof io.AdjacencyListTextVertexOutputFormat"
_DEGREES = "-vif io.JsonBase64VertexInputFormat -vip IN/base64"


def _aggregators(frequency: int) -> str:
    return f"-ca giraph.textAggregatorWriter.frequency={frequency},giraph.textAggregatorWriter.filename=OUT.aggregators"


def _compressed(codec: str) -> str:
    option = "mapreduce.output.fileoutputformat.compress"
    return f"-ca {option}=true,{option}.codec=org.apache.hadoop.io.compress.{codec}"


def _identity(id: str, value: str, edge: str) -> str:
    types = {"vertexId": id, "vertexValue": value, "edgeValue": edge, "outgoingMessageValue": "NullWritable"}
    return "ex.IdentityComputation" + "".join(
        f" -ca giraph.{k}Class=org.apache.hadoop.io.{v}" for k, v in types.items()
    )


# No case has -c: GiraphRunner's type check refuses every combiner that Giraph ships.
CASES = {
    "shortest-paths": f"ex.SimpleShortestPathsComputation {_JSON} {_IDS} -ca SimpleShortestPathsVertex.sourceId=3",
    "shortest-paths-json": f"ex.SimpleShortestPathsComputation {_JSON}"
    " -vof io.JsonLongDoubleFloatDoubleVertexOutputFormat -ca giraph.maxNumberOfSupersteps=3",
    "shortest-paths-graphviz": "ex.SimpleShortestPathsComputation -vif ex.LongDoubleFloatTextInputFormat -vip IN/colons"
    " -vof io.GraphvizOutputFormat -ca giraph.vertex.resolver.create.on.msgs=false",
    "simple-pagerank": f"{_SIMPLE} {_JSON} -mc {_SIMPLE}$SimplePageRankMasterCompute"
    f" -vof {_SIMPLE}$SimplePageRankVertexOutputFormat {_aggregators(1)}",
    "pagerank": f"ex.PageRankComputation {_WALK} -vif ex.LongDoubleNullTextInputFormat -vip IN/lists"
    f" -vof ex.VertexWithDoubleValueNullEdgeTextOutputFormat {_aggregators(1)}",
    "restart": f"{_RESTART} -vif ex.LongDoubleDoubleTextInputFormat -vip IN/lists {_LISTS} {_aggregators(2)}"
    " -ca ex.RandomWalkWithRestartComputation.sourceVertex=3 -ca ex.RandomWalkComputation.maxSupersteps=6",
    "restart-normalizing": f"{_RESTART} -vif ex.NormalizingLongDoubleDoubleTextInputFormat -vip IN/colons-no-sinks"
    f" -vof ex.VertexWithDoubleValueDoubleEdgeTextOutputFormat -cf IN/sources {_aggregators(-1)}"
    " -ca ex.RandomWalkComputation.teleportationProbability=0.3",
    "components": f"ex.ConnectedComponentsComputation -vif io.IntIntNullTextInputFormat -vip IN/lists {_IDS}"
    " -ca output.delimiter=; -ca reverse.id.and.value=true",
    "components-edges": "ex.ConnectedComponentsComputation -vif io.IntIntTextVertexValueInputFormat -vip IN/values"
    f" -eif io.IntNullReverseTextEdgeInputFormat -eip IN/edges {_LISTS} -vsd v"
    " -eof io.SrcIdDstIdEdgeValueTextOutputFormat -esd e",
    "strong-components": "ex.scc.SccComputation -mc ex.scc.SccPhaseMasterCompute"
    f" -vif ex.scc.SccLongLongNullTextInputFormat -vip IN/acyclic {_IDS} {_compressed('BZip2Codec')}",
    "max": "ex.MaxComputation -vif io.IntIntNullTextVertexInputFormat -vip IN/ring"
    f" -vof io.JsonBase64VertexOutputFormat {_compressed('GzipCodec')}",
    "max-edges-alone": "ex.MaxComputation -eif io.IntNullTextEdgeInputFormat -eip IN/edges"
    " -vof io.GraphvizOutputFormat",
    "out-degree": f"ex.SimpleOutDegreeCountComputation {_DEGREES} -vof io.JsonBase64VertexOutputFormat",
    "in-degree": f"ex.SimpleInDegreeCountComputation {_DEGREES} {_IDS}",
    "identity-doubles": f"{_identity('LongWritable', 'DoubleWritable', 'DoubleWritable')} {_LISTS}"
    " -ca output.delimiter=| -vif io.LongDoubleDoubleAdjacencyListVertexInputFormat -vip IN/doubles"
    " -ca adj.list.input.delimiter=;+",
    "identity-floats": f"{_identity('LongWritable', 'DoubleWritable', 'FloatWritable')} {_JSON}"
    " -eof io.SrcIdDstIdEdgeValueTextOutputFormat"
    " -ca giraph.textoutputformat.separator=: -ca giraph.textoutputformat.reverse=true",
    "identity-names": f"{_identity('Text', 'DoubleWritable', 'DoubleWritable')} {_LISTS}"
    " -vif io.TextDoubleDoubleAdjacencyListVertexInputFormat -vip IN/names",
    "identity-longs": f"{_identity('LongWritable', 'LongWritable', 'NullWritable')} {_LISTS}"
    " -vif io.LongLongNullTextInputFormat -vip IN/lists -ca mapreduce.output.fileoutputformat.compress=true",
    "identity-ids": f"{_identity('IntWritable', 'NullWritable', 'NullWritable')} {_IDS}"
    " -vif io.IntNullNullTextInputFormat -vip IN/sources",
    **{
        f"identity-{name}": f"{_identity('LongWritable', 'IntWritable', 'FloatWritable')} -vof ex.{format}"
        " -vif io.JsonBase64VertexInputFormat -vip IN/base64-ints"
        for name, format in (
            ("simple-text", "SimpleTextVertexOutputFormat"),
            ("superstep-text", "SimpleSuperstepComputation$SimpleSuperstepVertexOutputFormat"),
        )
    },
}


def command_line(case: str, inputs: str, output: str) -> list[str]:
    def expand(word: str) -> str:
        if word[:3] in _PREFIXES:
            return f"org.apache.giraph.{_PREFIXES[word[:3]]}{word[3:]}"
        return word.replace("IN/", f"{inputs}/").replace("=OUT", f"={output}")

    return [*map(expand, shlex.split(CASES[case])), "-op", output]


def input_files() -> dict[str, str]:
    """Ids 40 to 44 are only targets, and some vertices have no edges; loops and repeated edges occur."""
    seeded = random.Random(6)

    def weight() -> float:
        return seeded.choice([round(seeded.uniform(0.1, 9), 2), float(seeded.randint(1, 4)), seeded.random() / 5000])

    graph = {id: [(seeded.randrange(45), weight()) for _ in range(seeded.randrange(5))] for id in range(40)}
    graph[3] += [(3, 0.1), (41, 0.2), (41, 0.3), (7, 1e7), (1, 2.0)]
    graph[1] += [(3, 0.7)]
    values = {id: seeded.randrange(-50, 1000) for id in graph}
    doubles = [0.0, -0.0, 1e7, 9999999.0, 1e-3, 9.5e-4, 1.25e-7, -3e21, 123456789.125, 1.5e300, float("inf")]

    def lines(line, ids=graph) -> str:
        return "".join(f"{line(id, graph[id])}\n" for id in ids)

    def spaced(*cells: object, between: str = " ") -> str:
        return between.join(map(str, cells))

    def encoded(value_code: str, edge_code: str) -> str:
        def text(layout: str, *numbers: object) -> str:
            return base64.b64encode(struct.pack(f">{layout}", *numbers)).decode()

        return lines(
            lambda id, edges: json.dumps(
                {
                    "vertexId": text("q", id),
                    "vertexValue": text(value_code, values[id]),
                    "edgeArray": [text(f"q{edge_code}", *edge) for edge in edges],
                }
            )
        )

    def colons(id: int, edges: list) -> str:
        return spaced(id, *(f"{target}:{weight}" for target, weight in edges))

    def name(id: int) -> str:
        return f"São Tomé {id}" if id % 2 else f"00{id}"

    return {
        "json": lines(lambda id, edges: json.dumps([id, abs(values[id]) / 1000, edges])),
        "lists": lines(lambda id, edges: spaced(id, *(target for target, _ in edges))),
        # Giraph's MaxComputation keeps a message object that is then reused, so it errs where a vertex gets two.
        "ring": lines(lambda id, _: spaced(id, values[id], (id + 1) % 40, *[40 + id][: id < 5], between="\t")),
        "colons": lines(colons),
        "colons-no-sinks": lines(colons, [id for id in graph if graph[id]]),
        "values": lines(lambda id, _: spaced(id, id, "ignored")),
        "edges": "".join(f"{id}\t{target}\n" for id in graph for target, _ in graph[id]),
        "doubles": lines(
            lambda id, edges: spaced(id, doubles[id % 11], *(x for edge in edges for x in edge), between=";;")
        ).replace("inf", "Infinity"),
        "names": lines(
            lambda id, edges: spaced(name(id), values[id], *(x for t, w in edges for x in (name(t), w)), between="\t")
        ),
        "base64": encoded("q", "d"),
        "base64-ints": encoded("i", "f"),
        "sources": "3\n17\n1\n",
        # Giraph's SccComputation does not end on a graph with cycles, so this one has only sources and sinks.
        "acyclic": "1 4 5\n2 5\n3 6 4\n4\n5\n6\n8\n",
    }
