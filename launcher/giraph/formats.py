"""From the format classes and their options to how the job reads and writes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from giraphy.errors import InputError
from hdfs_io.layout import LIST_LIMIT, WHITESPACE, Layout
from hdfs_io.streams import Head
from launcher.giraph import classes
from launcher.giraph.arguments import Settings
from launcher.giraph.classes import InputFormat, look_up, merge_types

_TYPE_SETTINGS = ("giraph.vertexIdClass", "giraph.vertexValueClass", "giraph.edgeValueClass")
_CODECS = {"DefaultCodec": ".deflate", "DeflateCodec": ".deflate", "GzipCodec": ".gz", "BZip2Codec": ".bz2"}
_READ_IT = "`giraphy run` reads most files as they are, and takes a --parser"


@dataclass(frozen=True)
class Source:
    name: str
    format: InputFormat
    paths: list[str]


@dataclass(frozen=True)
class Input:
    vertices: Source | None
    edges: Source | None
    types: str
    delimiter: str

    def layout(self, head: Head, beside_edges: bool) -> Layout:
        source = self.vertices if beside_edges or not self.edges else self.edges
        assert source
        format = source.format
        details: dict[str, Any] = {
            "types": merge_types(format.types, self.types),
            "value": format.value,
            "edges": format.edges,
        }
        details["delimiter"] = self.delimiter if "AdjacencyList" in source.name else WHITESPACE
        fields: dict[str, Any] = {}
        if source is self.edges:
            details["ranges"] = {"source": [None, 0], "target": [None, 0]}
            fields = {"columns": {"source": 0, "target": 1}, "min_width": 2}
        names = details["types"][0] == "T"
        return head.layout(
            source.name.rpartition(".")[2],
            f"launcher.giraph.parsers:{format.parser}",
            line_limit=LIST_LIMIT,
            comment="" if names else "#",
            names=names,
            weighted=details["types"][2] != "N" and format.edges != "none" and source is not self.edges,
            details=details,
            **fields,
        )


def _source(settings: Settings, kind: str, table: dict[str, InputFormat]) -> Source | None:
    if not (name := settings.text(f"giraph.{kind}InputFormatClass")):
        return None
    format = look_up(table, name, f"a format for -{kind[0]}if", _READ_IT)
    if not (paths := settings.paths(f"giraph.{kind}.input.dir")):
        raise InputError(f"Need to set the {kind} input path (-{kind[0]}ip)")
    return Source(name, format, paths)


def plan_reading(settings: Settings, program_types: str) -> Input:
    vertices = _source(settings, "vertex", classes.VERTEX_INPUTS)
    edges = _source(settings, "edge", classes.EDGE_INPUTS)
    if not vertices and not edges:
        raise InputError("Need to set an input format (-vif or -eif)")
    declared = "".join(classes.WRITABLES.get(settings.text(name).rpartition(".")[2], "?") for name in _TYPE_SETTINGS)
    types = merge_types(*(source.format.types for source in (vertices, edges) if source), declared, program_types)
    if vertices and vertices.format.types == "???" and "?" in types:
        raise InputError(f"{vertices.name} needs the types: set {', '.join(_TYPE_SETTINGS)} to Hadoop's Writables")
    if types[0] == "T" and program_types[0] in "LI":
        raise InputError("checkClassTypes: the input's ids are text, and the computation's are numbers")
    delimiter = settings.text("adj.list.input.delimiter", "\t")
    try:
        if re.fullmatch(delimiter, ""):
            raise re.error("it matches nothing at all")
    except re.error as error:
        raise InputError(
            f"adj.list.input.delimiter {delimiter!r} is no good as a regular expression: {error}"
        ) from None
    return Input(vertices, edges, types, delimiter)


def _compression(settings: Settings) -> str:
    """The files' suffix."""
    codec = settings.text("mapreduce.output.fileoutputformat.compress.codec")
    codec = codec or settings.text("mapred.output.compression.codec", "DefaultCodec")
    if not (suffix := _CODECS.get(codec.rpartition(".")[2])):
        raise InputError(f"the output cannot be compressed with {codec}: choose from {', '.join(_CODECS)}")
    return suffix


def plan_writing(settings: Settings, types: str) -> dict[str, Any] | None:
    """The options for `writers.write_partition`, or None if the job saves nothing."""
    outputs = []
    for kind, table in (("vertex", classes.VERTEX_OUTPUTS), ("edge", classes.EDGE_OUTPUTS)):
        if name := settings.text(f"giraph.{kind}OutputFormatClass"):
            format = look_up(
                table, name, f"a format for -{kind[0]}of", "`giraphy run` writes text, CSV, JSON and Parquet"
            )
            subdirectory = PurePosixPath(settings.text(f"giraph.{kind}.output.subdir").strip("/"))
            if ".." in subdirectory.parts:
                raise InputError(f"-{kind[0]}sd must stay inside the output directory")
            outputs.append([format, "/".join(subdirectory.parts)])
    if len(outputs) == 2 and outputs[0][1] == outputs[1][1]:
        raise InputError("With both -vof and -eof, each needs a subdirectory of its own (-vsd and -esd)")
    if not outputs:
        return None
    compress = [
        settings.boolean(name, False)
        for name in ("mapreduce.output.fileoutputformat.compress", "mapred.output.compress")
    ]
    return {
        "outputs": outputs,
        "types": types,
        "delimiter": settings.text("output.delimiter", "\t"),
        "reverse": settings.boolean("reverse.id.and.value", False),
        "edge_delimiter": settings.text("giraph.textoutputformat.separator", "\t"),
        "edge_reverse": settings.boolean("giraph.textoutputformat.reverse", False),
        "first_part": int(settings.boolean("giraph.SplitMasterWorker", True)),  # the master is task 0, and writes none
        "compression": _compression(settings) if any(compress) else "",
    }
