"""Formats whose first lines declare the graph: DIMACS, Matrix Market, METIS and KONECT."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from hdfs_io.inspection.first_records import mostly
from hdfs_io.inspection.headers import ROLES
from hdfs_io.layout import LIST_LIMIT, Layout, ReadOptions
from hdfs_io.streams import Head, Line

_PROBLEM = re.compile(r"p\s+([A-Za-z]+)\s+(\d+)\s+(\d+)")
_ARC = re.compile(r"a\s+\d+\s+\d+\s+\S+|e\s+\d+\s+\d+")
_METIS_HEADER = re.compile(r"(\d+)\s+(\d+)(?:\s+([01]{1,3})(?:\s+(\d+))?)?")


def _numbered(
    head: Head, format: str, weighted: bool, counts: tuple[int | None, int | None], offset: int = 0, **fields: Any
) -> Layout:
    """Lines of `[tag] source target [weight]`, with ids within `counts` and `offset` added to each target."""
    details = {"ranges": {"source": [counts[0], 0], "target": [counts[1], offset]}, **fields.pop("details", {})}
    roles = ("tag",) * ("tag" in details) + ROLES[: 2 + weighted]
    columns = {role: index for index, role in enumerate(roles)}
    fields = {"min_width": len(roles), "max_width": len(roles), **fields}
    return head.layout(format, "table:EdgeParser", columns=columns, weighted=weighted, details=details, **fields)


def _first_data(head: Head, comments: str | tuple[str, ...], expected: str) -> Line:
    for line in head.lines:
        if not line.text.startswith(comments):
            return line
    raise head.error(len(head.data), f"expected {expected}")


def looks_like_dimacs(lines: list[str]) -> bool:
    lines = [line for line in lines if not re.match(r"c(\s|$)", line)]
    return bool(lines and _PROBLEM.fullmatch(lines[0])) or mostly(
        bool(_ARC.fullmatch(line)) and len(line.split()) > 3 for line in lines
    )


def inspect_dimacs(head: Head, options: ReadOptions) -> Layout:
    count = edges = None
    parameters, start, first = {}, head.start, ["a", "1", "1", "1"]
    for line in head.lines:
        words = line.text.split()
        if words[0] == "p":
            if not (problem := _PROBLEM.fullmatch(line.text)) or problem[1] in ("min", "asn", "cnf"):
                raise head.error(
                    line.start, "expected `p sp`, `p max` or `p edge`, and the numbers of vertices and edges"
                )
            count, edges = int(problem[2]), int(problem[3])
        elif words[0] == "n" and len(words) == 3 and words[1].isdecimal() and words[2] in ("s", "t"):
            parameters["source" if words[2] == "s" else "sink"] = int(words[1])
        elif not line.text.startswith("c") and words[0] != "n":
            first = words
            break
        start = line.end
    undirected = first[0] == "e"
    return _numbered(
        head,
        "dimacs",
        len(first) > 3 or (not undirected and count is not None),
        (count, count),
        start=start,
        comment=r"c|n\s",
        decimal=options.decimal,
        undirected=undirected,
        vertex_count=count,
        edge_count=None if undirected else edges,  # colouring instances often count each edge twice
        details={"tag": "e" if undirected else "a", "edges_hint": edges if undirected else None},
        parameters=parameters,
    )


def inspect_matrix_market(head: Head, options: ReadOptions) -> Layout:
    size = _first_data(head, "%", "the size line, `rows columns entries`")
    banner = head.lines[0].text.lower().lstrip("%").split()
    if banner[:1] != ["matrixmarket"] or len(banner) < 5:
        raise head.error(head.lines[0].start, "expected `%%MatrixMarket matrix coordinate FIELD SYMMETRY`")
    storage, field, symmetry = banner[2:5]
    known = ("general", "symmetric", "skew-symmetric", "hermitian")
    if storage != "coordinate" or field not in ("real", "double", "integer", "pattern") or symmetry not in known:
        raise head.error(head.lines[0].start, "only a coordinate matrix of real, integer or pattern entries is a graph")
    if not re.fullmatch(r"\d+\s+\d+\s+\d+", size.text):
        raise head.error(size.start, "expected the size line, `rows columns entries`")
    rows, columns, entries = map(int, size.text.split())
    offset = 0 if rows == columns else rows
    return _numbered(
        head,
        "mtx",
        field != "pattern",
        (rows, columns),
        offset,
        start=size.end,
        decimal=options.decimal,
        undirected=symmetry in ("symmetric", "hermitian"),
        vertex_count=offset + columns,
        edge_count=entries,
        details={"skew": symmetry == "skew-symmetric"},
        remarks=f"not square, so column j is vertex {offset} + j" if offset else "",
    )


def inspect_konect(head: Head, options: ReadOptions) -> Layout:
    kind = head.lines and re.match(r"%\s*(a?sym|bip)\b\s*(\w*)", head.lines[0].text)
    if not kind:
        raise head.error(head.start, "expected `% sym`, `% asym` or `% bip`")
    sizes = re.fullmatch(r"%\s*(\d+)\s+(\d+)\s+(\d+)", head.lines[1].text) if len(head.lines) > 1 else None
    rows = [line.text.split() for line in head.lines if not line.text.startswith("%")]
    weighted = mostly(len(row) > 2 for row in rows)
    start = next((line.start for line in head.lines if not line.text.startswith("%")), head.lines[-1].end)
    common: dict[str, Any] = {
        "start": start,
        "max_width": 4,
        "decimal": options.decimal,
        "undirected": kind[1] != "asym",
    }
    layout = _numbered(head, "konect", weighted, (None, None), **common)
    if kind[1] != "bip":
        return layout
    left = int(sizes[2]) if sizes else _largest_source(head, layout)
    layout = _numbered(head, "konect", weighted, (left, int(sizes[3]) if sizes else 2**62), left, **common)
    return replace(layout, remarks=f"bipartite, so j in the second column is vertex {left} + j")


def _largest_source(head: Head, layout: Layout) -> int:
    """Without a size line, only reading the file tells where the second side's ids may start."""
    from hdfs_io.reading import read_piece

    return max(
        (int(rows.sources.max(initial=0)) for rows in read_piece(head.location, layout, 0, None, False)), default=0
    )


def looks_like_metis(head: Head) -> bool:
    """Under another name than `.graph`, only if the lines are clearly not an edge list's and agree with each other."""
    lines = [line for line in head.lines if not line.text.startswith("%")]
    if not lines or not (header := _METIS_HEADER.fullmatch(lines[0].text)):
        return False
    if head.suffix == "graph":
        return True
    body = [line.split() for line in head.data[lines[0].end :].splitlines() if not line.startswith(b"%")]
    if (
        int(header[3] or 0)
        or len({len(row) for row in body if row}) < 2
        or (head.complete and any(body[int(header[1]) :]))
    ):
        return False
    if not all(cell.isdigit() and 0 < int(cell) <= int(header[1]) for row in body for cell in row):
        return False
    pairs = {(vertex, int(cell)) for vertex, row in enumerate(body, 1) for cell in row if int(cell) <= len(body)}
    counted = not head.complete or sum(map(len, body)) == 2 * int(header[2])
    return bool(pairs) and counted and all((target, source) in pairs for source, target in pairs)


def inspect_metis(head: Head, options: ReadOptions) -> Layout:
    line = _first_data(head, "%", "the header, `vertices edges [format]`")
    if not (header := _METIS_HEADER.fullmatch(line.text)):
        raise head.error(line.start, "expected the header, `vertices edges [format]`")
    sized, valued, weighted = (digit == "1" for digit in (header[3] or "").zfill(3))
    return head.layout(
        "metis",
        "lists:MetisParser",
        start=line.end,
        line_limit=LIST_LIMIT,
        comment="%",
        columns={"value": int(sized)} if valued else {},
        decimal=options.decimal,
        weighted=weighted,
        undirected=True,
        vertex_count=int(header[1]),
        edge_count=int(header[2]),
        details={"first": sized + valued * int(header[4] or 1)},
    )
