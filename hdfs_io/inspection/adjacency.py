"""Adjacency lists, in plain text and in Giraph's JSON."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from hdfs_io.inspection import wrapping
from hdfs_io.inspection.first_records import (
    column,
    comment_pattern,
    data_lines,
    has_names,
    is_number,
    mostly,
    rows_of,
    sample,
    value_kind,
)
from hdfs_io.layout import DELIMITER_NAMES, LIST_LIMIT, WHITESPACE, Layout, ReadOptions
from hdfs_io.streams import Head

_SHAPES = ("id,target", "id,target,weight", "id,value,target", "id,value,target,weight")
_PUNCTUATED = re.compile(r"-?\d+(\s*:|\s*->|\s|$)[\s,;\[\]]*(-?\d+[\s,;\[\]]*)*")  # `1: 2, 3` and `1<TAB>2,3`
_WEIGHTED = r"^\s*(\S+(\s+\S+:[^\s:]+)*)?\s*$"


def looks_like_adjacency(lines: list[str]) -> bool:
    """Each vertex has one line, and lengths vary too much for an edge list with a bad line or two."""
    if lines and all(re.fullmatch(r"-?\d+:(\s.*)?|-?\d+(\s+-?\d+:[-+.\deE]+)*", line) for line in lines):
        return any(":" in line for line in lines)
    rows = [re.findall(r"[^\s,]+", line) for line in lines]
    if not rows or not all(cell.isdecimal() for row in rows for cell in row):
        return False
    widths = Counter(map(len, rows))
    decimal_commas = all(re.fullmatch(r"\d+(\s+\d+(\s+[\d,]+)?)?", line) and line.count(",") < 2 for line in lines)
    varied = len(widths) >= 3 and max(widths.values()) <= 0.7 * len(rows) and (max(widths) > 3 or len(rows) < 6)
    return varied and len({row[0] for row in rows}) == len(rows) and not (decimal_commas and "," in "".join(lines))


def inspect_adjacency(head: Head, options: ReadOptions) -> Layout:
    """`id target...`, or the shape that --columns gives, in which the target and its weight repeat."""
    shape = ",".join(options.columns).lower() or _SHAPES[0]
    if shape not in _SHAPES:
        raise head.error(head.start, f"--columns for an adjacency list is one of {'; '.join(_SHAPES)}")
    if dialect := wrapping.tuples(head, options):
        plain = wrapping.unwrapped(head, options, dialect)
        return replace(
            inspect_adjacency(plain, replace(options, delimiter=",", comments="none")), details=dialect, quoted=False
        )
    lines, comment = data_lines(head, options), comment_pattern(options)
    start = lines.pop(0).end if options.header and lines else head.start
    texts = [line.text for line in lines]
    delimiter, weighted = options.delimiter or WHITESPACE, "weight" in shape
    details: dict[str, Any] = {}
    entries = [cell for text in texts for cell in text.split()[1:]]
    if not options.delimiter and mostly(":" in cell and is_number(cell.rpartition(":")[2]) for cell in entries):
        weighted, details = True, {"shape": _WEIGHTED, "rewrites": [[r":([^\s:]+)(\s|$)", r" \1\2"]]}
        rows = [[cell.rpartition(":")[0] or cell for cell in text.split()] for text in texts]
    elif (
        not options.delimiter
        and not options.columns
        and mostly(bool(_PUNCTUATED.fullmatch(text)) for text in texts)
        and re.search(r"\d(\s*:|\s*->|\s+\[|\s+-?\d+[,; ])", "\n".join(texts))
    ):
        details = (
            {"rewrites": [[r"^([^\s:]+) *(:|->)", r"\1 "], [r"[,;\[\]]", " "]]}
            if re.search(r"[:>,;\[]", "".join(texts))
            else {}
        )
        rows = [re.findall(r"(?:-(?!>)|[^-\s:>,;\[\]])+", text) for text in texts]
    else:
        if not options.delimiter:
            delimiter = next(
                (mark for mark in DELIMITER_NAMES if mostly(mark in t for t in texts if re.search(r"[\s,;|]", t))),
                WHITESPACE,
            )
        if texts and all(re.match(r"\S+:(\s|$)", text) for text in texts):
            details = {"rewrites": [[r"^(\S+):(\s|$)", r"\1\2"]]}
        rows = [
            [row[0].removesuffix(":") if details else row[0], *row[1:]]
            for row in rows_of(sample(head, delimiter, start, comment))
        ]
    first = 2 if "value" in shape else 1
    if "value" in shape:
        details["values"] = value_kind(column(rows, 1))
    ids = [row[:1] + row[first :: 2 if "weight" in shape else 1] for row in rows]
    return head.layout(
        "adjacency",
        "lists:AdjacencyParser",
        start=start,
        line_limit=LIST_LIMIT,
        delimiter=delimiter,
        quoted=b'"' in head.data,
        decimal=options.decimal,
        names=has_names([[cell] for row in ids for cell in row], [0]),
        weighted=weighted,
        comment="[#%]" if comment is None else comment,
        details=details | {"comments_hint": comment is not None},
    )


def inspect_giraph_json(head: Head, options: ReadOptions) -> Layout:
    names = any(re.match(r'\[\s*"(?!-?\d+")', line.text) for line in head.lines)
    return head.layout("giraph-json", "lists:GiraphJsonParser", line_limit=LIST_LIMIT, names=names, weighted=True)
