"""Finds a file's Layout from its name and its first lines. Plain Python, as the client does it before every job."""

from __future__ import annotations

import re

from hdfs_io.inspection import adjacency, declared, delimited
from hdfs_io.layout import Layout, ReadOptions
from hdfs_io.line_parser import inspect_custom
from hdfs_io.streams import Head

_SUFFIXES = {"mtx": "mtx", "gr": "dimacs", "max": "dimacs", "dimacs": "dimacs", "metis": "metis"}
_SUFFIXES |= {"adj": "adjacency", "adjlist": "adjacency", "adjacency": "adjacency", "csv": "csv", "konect": "konect"}
_INSPECTORS = {
    "adjacency": adjacency.inspect_adjacency,
    "giraph-json": adjacency.inspect_giraph_json,
    "dimacs": declared.inspect_dimacs,
    "mtx": declared.inspect_matrix_market,
    "metis": declared.inspect_metis,
    "konect": declared.inspect_konect,
}


def inspect(head: Head, options: ReadOptions, previous: Layout | None, vertices: bool = False) -> Layout:
    """`previous` is that of the file before, which settles what a small part of a data set cannot."""
    if callable(options.format):
        return options.format(head, vertices)
    format = None if vertices else options.format
    if options.parser and not vertices:
        return inspect_custom(head, options)
    format = format or _guess_format(head, options, previous)
    if vertices:
        return delimited.inspect_vertices(head, options, previous)
    if format in _INSPECTORS:
        return _INSPECTORS[format](head, options)
    return delimited.inspect_edges(head, options, previous)


def _guess_format(head: Head, options: ReadOptions, previous: Layout | None) -> str:
    first = head.lines[0].text if head.lines else ""
    data = [line.text for line in head.lines if not line.text.startswith(("#", "%"))]
    if first.lower().startswith("%%matrixmarket"):
        return "mtx"
    if re.match(r"%\s*(a?sym|bip)\s+\w+$", first):
        return "konect"
    if data and re.match(r'\[\s*(-?\d+|"(\\.|[^"\\])*")\s*,[^\[\]]*,\s*\[', data[0]):
        return "giraph-json"
    if data and re.match(
        r'\{\s*"|\[\s*(\{|$)|\{$|<\?xml|<(graphml|gexf)|\*[Vv]ertices|graph\s*\[|(di)?graph.*\{$', data[0]
    ):
        raise head.error(head.start, "this format is not built in: read it with --parser, or save it as an edge list")
    if head.suffix in _SUFFIXES:
        return _SUFFIXES[head.suffix]
    if declared.looks_like_dimacs(data):
        return "dimacs"
    if declared.looks_like_metis(head):
        return "metis"
    if options.columns:
        return "edges"
    if (previous and previous.format == "adjacency") or adjacency.looks_like_adjacency(data):
        return "adjacency"
    return "edges"
