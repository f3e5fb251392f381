"""A table's delimiter, title, header and column types, from its first lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from hdfs_io.errors import InputError
from hdfs_io.inspection.declared import inspect_matrix_market
from hdfs_io.inspection.first_records import (
    SPACED_COMMENT,
    Record,
    column,
    decimal_mark,
    is_number,
    mostly,
    samples,
    usual_width,
)
from hdfs_io.layout import DELIMITER_NAMES, WHITESPACE, Layout, ReadOptions, is_integer_id
from hdfs_io.marks import typed_format
from hdfs_io.quoting import split_record
from hdfs_io.streams import Head

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "?")  # in a column of numbers, in any case
LINE_LIMIT = 8 << 20
_NAMED_IN_REMARKS = 8


def is_parquet(head: Head) -> bool:
    return head.data.startswith(b"PAR1\x15")


def is_orc(head: Head) -> bool:
    return typed_format(head.data[:512]) == "orc"


def inspect_table(head: Head, options: ReadOptions, first: Layout | None = None) -> Layout:
    """`columns` holds positions by title. `first` is the data set's first file, whose titles and types hold for all."""
    if is_parquet(head) or options.format == "parquet":
        return Layout("parquet", "", remarks="a Parquet table")
    if is_orc(head) or options.format == "orc":
        return Layout("orc", "", remarks="an ORC table")
    if head.data[head.start :].lower().startswith(b"%%matrixmarket"):
        return replace(inspect_matrix_market(head, options), remarks="a Matrix Market file")
    candidates = samples(head, options)
    delimiter = _choose_delimiter(head, options, candidates, first)
    records = candidates.get(delimiter) or next(iter(candidates.values()))
    header, body = _split_header(head, options, delimiter, records, first)
    rows = _rows(body)
    width = max(len(header.fields) if header else 0, usual_width(rows))
    if first and not header and width <= (first.max_width or 0):
        columns, width = first.columns, first.max_width or 0
    else:
        columns = _titles(header, width)
    kinds = {title: _kind(column(rows, index)) for title, index in columns.items()}
    numbers = [cell for title, index in columns.items() if kinds[title] != "text" for cell in column(rows, index)]
    decimal = options.decimal or decimal_mark(numbers) or (first.decimal if first else None)
    shown = ", ".join(map(repr, list(columns)[:_NAMED_IN_REMARKS])) + ", ..." * (len(columns) > _NAMED_IN_REMARKS)
    is_prose = delimiter == WHITESPACE and not numbers
    remarks = [
        f"separated by {DELIMITER_NAMES.get(delimiter, repr(delimiter))}" if width > 1 else "one column",
        *(["decimal commas"] if decimal == "," else []),
        f"columns {shown}" if header else "no header",
    ]
    return head.layout(
        "csv",
        "",
        start=body[0].start if body else header.end if header else len(head.data),
        line_limit=LINE_LIMIT,
        delimiter=delimiter,
        quoted=True,
        comment=SPACED_COMMENT,
        header=header.text.rstrip(" \t") if header and not all(map(is_number, header.fields)) else "",
        columns=columns,
        max_width=width,
        decimal=decimal,
        names=True,
        details={"kinds": kinds, "has_rows": bool(rows), "has_header": bool(header)},
        remarks="lines of text" if is_prose else f"a table ({', '.join(remarks)})",
    )


def choose_titles(titles: Sequence[str], chosen: Sequence[str]) -> list[str]:
    """The titles that the user means by name, in any case, or by position from 1."""
    known = {str(position): title for position, title in enumerate(titles, 1)}
    known |= {title.casefold(): title for title in titles} | {title: title for title in titles}
    for name in chosen:
        if name not in known and name.casefold() not in known:
            raise InputError(f"there is no column {name!r}: the columns are {', '.join(map(repr, titles))}")
    return [known.get(name) or known[name.casefold()] for name in chosen]


def _is_remark(record: Record) -> bool:
    """`#N/A,1` and `#python,3` are rows."""
    return bool(re.match(SPACED_COMMENT, record.text.lstrip()))


def _rows(records: list[Record]) -> list[list[str]]:
    return [record.fields for record in records if not _is_remark(record)]


def _choose_delimiter(
    head: Head, options: ReadOptions, candidates: dict[str, list[Record]], first: Layout | None
) -> str:
    """The one that cuts the lines most evenly and lays most numbers bare. A tab, if there is only one column."""

    def merit(mark: str) -> float:
        rows = _rows(candidates[mark])
        width = usual_width(rows)
        if not mostly(len(row) > 1 for row in rows) or (mark == options.decimal and b'"' not in head.data):
            return 0
        numbers = sum(is_number(cell) or not cell for row in rows for cell in row) / sum(map(len, rows))
        if mark == WHITESPACE:  # spaces are more often part of the text
            return numbers and (numbers + sum(len(row) == width for row in rows) / len(rows)) * 0.9
        return numbers + sum(len(row) == width for row in rows) / len(rows)

    if len(candidates) == 1 and (options.delimiter or WHITESPACE not in candidates):
        return next(iter(candidates))
    best = max(candidates, key=merit)
    if not merit(best):
        best = first.delimiter if first else "\t"
        candidates[best] = samples(head, ReadOptions(delimiter=best))[best]
    return best


def _split_header(
    head: Head, options: ReadOptions, delimiter: str, records: list[Record], first: Layout | None
) -> tuple[Record | None, list[Record]]:
    """The header, if any, and the records of data. Narrower lines above them are a title."""
    lines = [record for record in records if not _is_remark(record)]
    if not lines or options.header is False:
        return None, lines
    rows = _rows(lines)
    width = usual_width(rows[len(rows) // 3 :])
    numeric = [index for index in range(width) if _kind(column(rows[len(rows) // 3 :], index)) != "text"]

    def is_data(fields: list[str]) -> bool:
        cells = [fields[index] for index in numeric if index < len(fields)]
        words = [cell for cell in cells if not is_number(cell) and cell.lower() not in MISSING]
        return bool(cells) and not words or (len(fields) >= width and any(map(is_number, cells)))

    at = next(position for position, row in enumerate(rows) if len(row) >= width)
    if options.header or not numeric:
        if first and not options.header and sorted(_titles(lines[at], width)) != sorted(first.columns):
            return None, lines
        return lines[at], lines[at + 1 :]
    at = next((n for n in range(0 if is_data(rows[at]) else at, len(rows)) if is_data(rows[n])), len(rows))
    if at == 0 and len(rows) > 1 and rows[0] == ["", *map(str, range(width - 1))]:
        at = 1  # pandas' titles for its index and for columns without names
    above, body = lines[:at], lines[at:]
    header = above.pop() if above and len(above[-1].fields) >= width else None
    if width > 1 and (doubt := next((line for line in above if len(line.fields) >= width), None)):
        raise head.error(doubt.start, "this is neither data nor the only header: pass it with --skip-lines")
    if not header and body:
        _refuse_if_ambiguous(head, options, delimiter, above, body)
        header = _commented_header(records, body[0], delimiter, width)
    return header, body


def _refuse_if_ambiguous(
    head: Head, options: ReadOptions, delimiter: str, above: list[Record], body: list[Record]
) -> None:
    top, *rest = _rows(body)
    whole = all(cell.lstrip("-").isdecimal() for row in rest for cell in row)
    if len(top) > 2 and top == [*map(str, range(len(top)))] and not whole:
        raise head.error(body[0].start, "this may be a header or data: give --header or --no-header")
    if above and whole and len(top) == 2 and delimiter == "," and not (options.delimiter or options.decimal):
        raise head.error(body[0].start, "this may be one number or two: give --decimal , or --delimiter comma")


def _commented_header(records: list[Record], data: Record, delimiter: str, width: int) -> Record | None:
    """`# x y`, as NumPy writes it."""
    if not (position := records.index(data)) or not _is_remark(comment := records[position - 1]):
        return None
    fields = split_record(comment.text.lstrip("#% "), delimiter) or []
    return comment._replace(fields=fields) if len(fields) == width else None


def _titles(header: Record | None, width: int) -> dict[str, int]:
    """A column without a title of its own goes by its position. An untitled first one is pandas' or R's row label."""
    given = header.fields if header else []
    columns: dict[str, int] = {}
    for index in range(bool(given) and not given[0], width):
        title = given[index] if index < len(given) and given[index] else str(len(columns) + 1)
        columns[f"{title} ({index + 1})" if title in columns else title] = index
    return columns


def _kind(cells: Sequence[str]) -> str:
    present = [cell for cell in cells if cell.lower() not in MISSING]
    if not mostly(map(is_number, present)):
        return "text"
    return "int" if all(map(is_integer_id, present)) else "float"
