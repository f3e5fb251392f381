"""Formats in which a line means nothing without those above it: dense matrices, LGL, NetworkX's multiline lists."""

from __future__ import annotations

import re

from hdfs_io.findings import Finding
from hdfs_io.inspection import guesses, headers
from hdfs_io.inspection.first_records import Record, decimal_mark, has_names, is_number, sample
from hdfs_io.layout import DELIMITER_NAMES, LIST_LIMIT, WHITESPACE, Layout, ReadOptions, is_integer_id
from hdfs_io.streams import Head

_CURE = "--format matrix reads it as one, with vertices from 1, and --format edges reads each line as an edge"


def _matrix_rows(head: Head, options: ReadOptions) -> tuple[str, list[Record]]:
    """From the labels on, where a title stands above them."""
    last = next((line.text for line in reversed(head.lines) if not line.text.startswith(("#", "%", "```"))), "")
    delimiter = options.delimiter or next((mark for mark in DELIMITER_NAMES if mark in last), WHITESPACE)
    records = [record for record in sample(head, delimiter, head.start) if not record.is_comment]
    tops = (top for top in range(4) if _labels([record.fields for record in records[top:]], head.complete))
    return delimiter, records[next(tops, 0) :]


def _labels(rows: list[list[str]], complete: bool) -> list[str]:
    """Those above the columns, if the rows start with the same ones. R leaves out the corner."""
    for labels in (rows[0][1:], rows[0]) if len(rows) > 2 else ():
        body = rows[1:]
        alike = (
            [row[0] for row in body] == labels[: len(body)] or complete and sorted(labels) == sorted(r[0] for r in body)
        )
        numbers = all(len(row) <= len(labels) + 1 and all(map(is_number, filter(None, row[1:]))) for row in body)
        corner = rows[0][0] if len(labels) < len(rows[0]) else None
        is_data = is_number(corner) if corner else corner is None and max(map(len, body)) <= len(labels)
        is_data |= len(body) < len(labels) == 3 and headers.are_generated(rows[0])  # two edges, from pandas
        if alike and numbers and not is_data and len(set(labels)) == len(labels):
            return labels
    return []


def looks_like_matrix(head: Head, options: ReadOptions) -> bool:
    """Raises for one without labels, since only the user knows what its vertices are called."""
    if all(len(re.findall(r"[\s,;|]", line.text)) < 2 for line in head.lines[-3:]):
        return False
    _, records = _matrix_rows(head, options)
    rows = [record.fields for record in records]
    if _labels(rows, head.complete):
        return True
    if _is_square(head, rows):
        has_fractions = not all(re.fullmatch(r"-?\d+(\.0*)?|\d\.\d+e\+\d+", cell) for row in rows for cell in row[:2])
        if has_fractions or len(rows[0]) > 3 and _has_a_graphs_pattern(rows):
            raise head.error(records[0].start, f"this looks like a dense adjacency matrix: {_CURE}")
    return False


def matrix_doubts(head: Head, options: ReadOptions, width: int) -> list[Finding]:
    """About a file that is read as edges."""
    if width < 3 or len(head.lines) > width + 10:
        return []
    _, records = _matrix_rows(head, options)
    rows = [record.fields for record in records]
    if not _is_square(head, rows) or not (len(rows[0]) > 4 or _has_a_graphs_pattern(rows)):
        return []
    return [guesses.warning(head, records[0].start, "matrix", f"read as edges, and may be a dense matrix: {_CURE}")]


def _is_square(head: Head, rows: list[list[str]]) -> bool:
    """As far as the first lines show."""
    width = len(rows[0]) if rows else 0
    if width < 3 or any(len(row) != width or not all(map(is_number, row)) for row in rows):
        return False
    count = sum(not line.startswith((b"#", b"%")) for line in head.data[head.start :].splitlines() if line.strip())
    return count == width if head.complete else count < width


def _has_a_graphs_pattern(rows: list[list[str]]) -> bool:
    def is_zero(cell: str) -> bool:
        return bool(re.fullmatch(r"0([.,]0*(e\+0+)?)?", cell))

    count = len(rows)
    return (
        all(is_zero(rows[index][index]) for index in range(count))
        or 2 * sum(is_zero(cell) for row in rows for cell in row) >= count * len(rows[0])
        or len({cell for row in rows for cell in row if not is_zero(cell)}) < 2
        or all(rows[row][index] == rows[index][row] for row in range(count) for index in range(row))
    )


def inspect_matrix(head: Head, options: ReadOptions) -> Layout:
    delimiter, records = _matrix_rows(head, options)
    rows = [record.fields for record in records]
    labels = _labels(rows, head.complete)
    if not labels and not (rows and all(map(is_number, rows[0]))):
        raise head.error(head.start, "expected a row of numbers, or the labels with which the rows start")
    return head.layout(
        "matrix",
        "blocks:MatrixParser",
        start=records[0].end if labels else head.start,
        line_limit=LIST_LIMIT,
        delimiter=delimiter,
        quoted=True,
        comment="```" if labels else "[#%]|```",
        decimal=options.decimal or decimal_mark(cell for row in rows[bool(labels) :] for cell in row[bool(labels) :]),
        names=has_names([[label] for label in labels], [0]),
        weighted=True,
        whole=True,
        details={"labels": labels, "size": len(labels or rows[0])},
        remarks="an edge from row to column wherever it is not 0",
    )


def looks_like_lgl(head: Head) -> bool:
    """`# source` above its targets. In an edge list with such comments, the edges would start with that source."""
    groups: dict[str, list[list[str]]] = {}
    for line in head.lines:
        if source := re.fullmatch(r"# +(\S+)", line.text):
            groups[source[1]] = rows = []
        elif not groups or len(cells := line.text.split()) > 2 or not all(map(is_number, cells[1:])):
            return False
        else:
            rows.append(cells)
    rows = [row for group in groups.values() for row in group]
    if len(groups) < 2 or not rows or any(re.search("[,;|\x01]", row[0]) for row in rows):
        return False
    if any(group and all(row[0] == source for row in group) for source, group in groups.items()):
        return False
    return any(row[0] in groups for row in rows) or all(len(row) == 1 for row in rows)


def looks_like_multiline(lines: list[str]) -> bool:
    """`source count`, and then a line for each of its edges."""
    edges = [bool(re.fullmatch(r"[^\s,;]+[\s,;]+\{('.*)?\}", line)) for line in lines]
    return any(edges) and all(
        edge or re.fullmatch(r"\S+[\s,;]+\d+", line) for edge, line in zip(edges, lines, strict=True)
    )


def inspect_lgl(head: Head, options: ReadOptions) -> Layout:
    rows = [line.text.removeprefix("#").split() for line in head.lines]
    return head.layout(
        "lgl", "blocks:LglParser", names=has_names(rows, [0]), weighted=any(row[1:] for row in rows), whole=True
    )


def inspect_multiline(head: Head, options: ReadOptions) -> Layout:
    ids = [re.split(r"[\s,;]", line.text)[0] for line in head.lines if not line.text.startswith("#")]
    weighted = b"'weight'" in head.data
    return head.layout(
        "multiline", "blocks:MultilineParser", names=not all(map(is_integer_id, ids)), weighted=weighted, whole=True
    )
