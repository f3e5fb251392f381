"""Finds a file's Layout from its name and its first lines. Plain Python, as the client does it before every job."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from hdfs_io.inspection import adjacency, blocks, declared, delimited, vertex_files, wrapping
from hdfs_io.inspection.first_records import data_lines
from hdfs_io.layout import Layout, ReadOptions
from hdfs_io.line_parser import inspect_custom
from hdfs_io.streams import Head

_SUFFIXES = {"mtx": "mtx", "gr": "dimacs", "max": "dimacs", "dimacs": "dimacs", "metis": "metis"}
_SUFFIXES |= {"adj": "adjacency", "adjlist": "adjacency", "adjacency": "adjacency", "csv": "csv", "konect": "konect"}
_SUFFIXES |= {"lgl": "lgl"}
# Each would pass for an edge list of another graph. By suffix, or by first line.
_NOT_BUILT_IN = {
    "the Trivial Graph Format": ("tgf", ""),
    "GUESS's GDF": ("", r"nodedef>"),
    "UCINET's DL": ("", r"dl[ ,]+n[rc]? ?="),
    "Cytoscape's SIF": ("sif", ""),
}
_INSPECTORS = {
    "adjacency": adjacency.inspect_adjacency,
    "giraph-json": adjacency.inspect_giraph_json,
    "dimacs": declared.inspect_dimacs,
    "mtx": declared.inspect_matrix_market,
    "metis": declared.inspect_metis,
    "konect": declared.inspect_konect,
    "matrix": blocks.inspect_matrix,
    "lgl": blocks.inspect_lgl,
    "multiline": blocks.inspect_multiline,
}


def inspect(
    head: Head, options: ReadOptions, previous: Layout | None, vertices: bool = False, titles: Sequence[str] = ()
) -> Layout:
    """`previous` is that of the file before, and settles what a small part cannot. `titles` are a header file's."""
    if callable(options.format):
        return options.format(head, vertices)
    if vertices:
        _refuse_markup(head, options)
        return vertex_files.inspect_vertices(head, options, previous, titles)
    if options.parser:
        return inspect_custom(head, options)
    if (format := options.format or ("csv" if titles else _guess_format(head, options, previous))) in _INSPECTORS:
        return _INSPECTORS[format](head, options)
    layout = delimited.inspect_edges(head, options, previous, titles)
    if options.format or options.columns or any(layout.titles):
        return layout
    return replace(layout, findings=[*layout.findings, *blocks.matrix_doubts(head, options, len(layout.titles))])


def _refuse_markup(head: Head, options: ReadOptions) -> None:
    signs = r'\{\s*"|\[\s*(\{|$)|\{$|<\?xml|<(graphml|gexf)|\*[Vv]ertices|graph\s*\[|(di)?graph.*\{$'
    if any(re.match(signs, line.text) for line in data_lines(head, options)[:1]):
        raise head.error(head.start, "this format is not built in: read it with --parser, or save it as an edge list")


def _guess_format(head: Head, options: ReadOptions, previous: Layout | None) -> str:
    first = head.lines[0].text if head.lines else ""
    data = [line.text for line in data_lines(head, options)]
    if re.match(r"(?i)%+ ?matrixmarket\s+matrix\s|%%matrixmarket", first):
        return "mtx"
    if re.match(r"%\s*(a?sym|bip)\s+\w+$", first):
        return "konect"
    if data and re.match(r'\[\s*(-?\d+|"(\\.|[^"\\])*")\s*,[^\[\]]*,\s*\[', data[0]):
        return "giraph-json"
    _refuse_markup(head, options)
    for name, (suffix, sign) in _NOT_BUILT_IN.items():
        if not options.columns and (re.match(sign, first, re.I) if sign else head.suffix == suffix):
            raise head.error(head.start, f"{name} is not built in: read it with --parser, or save it as an edge list")
    if (shape := wrapping.tuples(head, options).get("tuples")) is not None:
        return "adjacency" if shape == "lists" else "edges"
    if blocks.looks_like_multiline(data):
        return "multiline"
    if _SUFFIXES.get(head.suffix, "csv") == "csv" and not (options.columns or options.header is False):
        if blocks.looks_like_matrix(head, options):
            return "matrix"
        if options.comments is None and blocks.looks_like_lgl(head):
            return "lgl"
    if head.suffix in _SUFFIXES:
        return _SUFFIXES[head.suffix]
    if declared.looks_like_dimacs(data):
        return "dimacs"
    if declared.looks_like_metis(head):
        return "metis"
    if options.columns or wrapping.separator(head, options):
        return "edges"
    if (previous and previous.format == "adjacency") or adjacency.looks_like_adjacency(data):
        return "adjacency"
    return "edges"
