"""Edge lists, CSV and vertex files: their delimiter, title, header and columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from hdfs_io.inspection import headers
from hdfs_io.inspection.first_records import (
    ANY_COMMENT,
    SPACED_COMMENT,
    Record,
    choose_delimiter,
    column,
    decimal_mark,
    has_names,
    is_number,
    is_numeric,
    mostly,
    rows_of,
    samples,
    usual_width,
    value_kind,
)
from hdfs_io.layout import DELIMITER_NAMES, FLOATED_INTEGER, WHITESPACE, Layout, ReadOptions, is_integer_id
from hdfs_io.quoting import split_record
from hdfs_io.streams import Head, excerpt

_WIDTH_HINT = " (--columns picks fields, --skip-lines passes a title, --format adjacency reads lists of neighbours)"
_TITLE = re.compile(r"[a-z][a-z_]+\d?")  # as a program names a column
_WEIGHT_HINT = " (--columns SOURCE,TARGET reads the edges without weights)"


@dataclass(frozen=True)
class _Table:
    delimiter: str
    body: list[Record]
    header: Record | None = None
    titled: bool = False

    @property
    def rows(self) -> list[list[str]]:
        titles = self.header and self.header.text
        return rows_of(record for record in self.body if record.text.lstrip("\ufeff") != titles)


def _find_header(head: Head, candidates: dict[str, list[Record]], known: Callable[[list[str]], bool]) -> _Table | None:
    """A line of known titles above the data. Whatever stands above it is a title."""
    for delimiter, records in candidates.items():
        for index, record in enumerate(records):
            body = records[index + 1 :]
            if record.is_comment:
                if body and body[0].is_comment:
                    continue
                record = record._replace(fields=split_record(record.text.lstrip("#% "), delimiter) or [])
            elif all(map(is_integer_id, record.fields[:2])):
                break
            if not known(record.fields) or any(map(is_integer_id, record.fields)):
                continue
            width, above = usual_width(rows_of(body)), rows_of(records[:index])
            if width and width != len(record.fields) and (delimiter == WHITESPACE or record.is_comment):
                continue  # prose: "links from one page to another"
            if len(record.fields) == 1 and width > 1:
                continue
            if not record.is_comment and any(_resembles(row, rows_of(body)) for row in above):
                cause = (
                    "this may be a header below a title, or data: give --skip-lines to pass the title, or --no-header"
                )
                raise head.error(record.start, cause)
            return _Table(delimiter, body, record, bool(above))
    return None


def _resembles(row: list[str], rows: list[list[str]]) -> bool:
    numbers = [index for index in range(len(row)) if is_numeric(rows, index)]
    return len(row) == usual_width(rows) and all(row) and all(is_number(row[index]) for index in numbers)


def _first_as_header(table: _Table) -> _Table:
    for index, record in enumerate(table.body):
        if not record.is_comment:
            return _Table(table.delimiter, table.body[index + 1 :], record, table.titled)
    return table


def _below_title(table: _Table) -> _Table:
    """Without a known header, only words that a blank row sets apart are a title: else a corrupt line could be one."""
    records = [record for record in table.body if not record.is_comment]
    for count, record in enumerate(records[1:4], 1):
        if all(before.end != record.start for before in table.body):
            below = rows_of(records[count:])
            width, numbered = usual_width(below), not has_names(below, [0])
            if all(
                row[0][:1].isalpha() and (len(row) != width or width == 1 and numbered)
                for row in rows_of(records[:count])
            ):
                return _Table(table.delimiter, table.body[table.body.index(record) :], titled=True)
            break
    return table


def _starts_with_header(head: Head, table: _Table, previous: Layout | None) -> bool:
    """For a first line without known titles."""
    first, *rest = table.rows or [[]]
    if not rest or len(first) < 2 or len(first) != usual_width(rest) or any(map(is_number, first)):
        return False
    if any(is_numeric(rest, index) for index in range(2, len(first))):
        return True
    if has_names(rest, (0, 1)):
        names = [cell for row in rest for cell in row[:2]]
        if all(map(headers.is_numbered_end, first[:2])):
            return not any(re.search(r"[\d_ ][ab]?$", name, re.I) or headers.is_numbered_end(name) for name in names)
        if set(first[:2]) & set(names) or min(map(len, first[:2])) < 3:
            return False
        unlike_the_rest = all(map(_TITLE.fullmatch, first[:2])) and not any(map(_TITLE.fullmatch, names))
        if not (headers.is_usual_pair(first) or unlike_the_rest and len(rest) > 1):
            return False
    if headers.is_usual_pair(first):
        return True
    if previous and previous.names and not previous.header:
        return False
    start = next(record.start for record in table.body if not record.is_comment)
    raise head.error(start, "this may be a header, or an edge between names: give --header or --no-header")


def _layout(head: Head, options: ReadOptions, table: _Table, parser: str, columns: dict[str, int]) -> Layout:
    header, delimiter = table.header, table.delimiter
    ids = [index for role, index in columns.items() if role in ("source", "target", "id")]
    starts_with_text = has_names(table.rows, ids) or 0 not in columns.values()
    starts_with_text |= not table.rows and any(re.match(r"[#%][^\W\d]", record.text) for record in table.body)
    # Among names, `#python` is one too, unless this is an edge list in which nothing else looks like that.
    tags = any(re.match(r"[#%]\w", cell) for record in table.body for cell in record.fields[1:])
    spreadsheet = delimiter not in ("\t", WHITESPACE) or (header and not header.is_comment)
    remarks = [f"separated by {DELIMITER_NAMES.get(delimiter, repr(delimiter))}"]
    if header:
        used = ", ".join(repr(header.fields[index]) for index in columns.values() if index < len(header.fields))
        remarks.append(f"columns {used}")
    else:
        remarks.append("no header")
    if table.titled:
        remarks.append("below a title")
    floated = _floated_ids(table.rows, columns)
    cells = [] if floated else [cell for index in ids for cell in column(table.rows, index)]
    name = next((cell for cell in cells if not is_integer_id(cell)), None)
    if floated:
        remarks.append("ids such as 1.0 read as integers")
    elif name and mostly(map(is_number, cells)):
        remarks.append(f"ids read as names because of {excerpt(name)}")
    numbers = column(table.rows, columns.get("weight", columns.get("value", 1 << 30)))
    return head.layout(
        "edges" if delimiter in ("\t", WHITESPACE) else "csv",
        parser,
        start=header.end if header else table.body[0].start if table.body else len(head.data),
        delimiter=delimiter,
        quoted=True,
        comment=SPACED_COMMENT if starts_with_text and (tags or spreadsheet) else ANY_COMMENT,
        header=header.text.rstrip(" \t") if header else "",
        columns=columns,
        decimal=options.decimal or decimal_mark(numbers),
        names=name is not None,
        details={"floated": floated},
        remarks=", ".join(remarks),
    )


def _edge_table(head: Head, options: ReadOptions, previous: Layout | None) -> _Table:
    candidates = samples(head, options)
    titles = {name.casefold() for name in options.columns if not name.isdecimal()}

    def known(fields: list[str]) -> bool:
        return titles <= {field.casefold() for field in fields} if titles else headers.names_both_ends(fields)

    if options.header is not False and (table := _find_header(head, candidates, known)):
        return table
    delimiter = choose_delimiter(head, candidates, previous.delimiter if previous else None)
    table = _Table(delimiter, candidates.get(delimiter) or next(iter(candidates.values())))
    if options.header is not False:
        table = _below_title(table)
    if options.header or (options.header is None and _starts_with_header(head, table, previous)):
        return _first_as_header(table)
    return table


def inspect_edges(head: Head, options: ReadOptions, previous: Layout | None) -> Layout:
    previous = previous if previous and previous.parser.endswith("EdgeParser") and previous.quoted else None
    data = [line.text for line in head.lines if not line.text.startswith("#")]
    if data and all(re.search(r"\s\{('.*)?\}$", text) for text in data):
        return _inspect_networkx(head, options, data)
    table = _edge_table(head, options, previous)
    rows, header = table.rows, table.header
    width = len(header.fields) if header else max(2, usual_width(rows or [r.fields for r in table.body[-1:]]))
    if previous and not header and previous.delimiter == table.delimiter and previous.max_width == width:
        columns = previous.columns  # a file that `split` cut has its header in the first part only
    else:
        try:
            columns = _edge_columns(table, options, width)
        except ValueError as error:
            raise head.error(header.start if header else head.start, str(error)) from None
    layout = _layout(head, options, table, "table:EdgeParser", columns)
    types = {cell.lower() for cell in column(rows, columns["type"])} if "type" in columns else set()
    by_position = bool(options.columns) and not header
    return replace(
        layout,
        min_width=max(columns.values()) + 1 if header or by_position else width,
        max_width=None if by_position else width,
        decimal=layout.decimal or (previous.decimal if previous else None),
        weighted="weight" in columns,
        undirected=bool(types) and "directed" not in types,
        details={"width_hint": "" if header else _WIDTH_HINT, "weight_hint": _WEIGHT_HINT, **layout.details},
    )


def _floated_ids(rows: list[list[str]], columns: dict[str, int]) -> list[str]:
    """The columns of integer ids that were saved as floats, as pandas and `numpy.savetxt` do."""
    ends: dict[str, list[str]] = {
        role: column(rows, columns[role]) for role in ("source", "target", "id") if role in columns
    }
    floated = [role for role, cells in ends.items() if cells and all(map(_is_floated_integer, cells))]
    return [] if has_names(rows, [columns[role] for role in ends if role not in floated]) else floated


def _is_floated_integer(cell: str) -> bool:
    return bool(re.fullmatch(FLOATED_INTEGER, cell)) and float(cell).is_integer()


def _edge_columns(table: _Table, options: ReadOptions, width: int) -> dict[str, int]:
    titles = table.header.fields if table.header else [""] * width
    if options.columns:
        columns = headers.chosen_columns(titles, options.columns)
    elif table.header:
        columns = headers.edge_columns(titles, partial(is_numeric, table.rows), known_only=False)
    else:
        return dict(zip(headers.ROLES, range(width), strict=False))
    if not options.columns and "weight" in columns and table.rows and not column(table.rows, columns["weight"]):
        del columns["weight"]  # an empty column
    for index, title in enumerate(titles):
        cells = column(table.rows, index) if headers.plain(title) == "type" else []
        kinds = [cell.lower() for cell in cells]
        if mostly("directed" in kind for kind in kinds) or kinds and set(kinds) <= {"directed", "undirected", "mutual"}:
            columns["type"] = index
    return columns


def _inspect_networkx(head: Head, options: ReadOptions, data: list[str]) -> Layout:
    return head.layout(
        "edges",
        "table:EdgeParser",
        delimiter=options.delimiter or WHITESPACE,
        columns=dict(zip(headers.ROLES, range(3), strict=True)),
        min_width=3,
        max_width=3,
        names=has_names([text.split() for text in data], (0, 1)),
        weighted=True,
        details={"attributes": True},
        remarks="with NetworkX's attributes",
    )


def inspect_vertices(head: Head, options: ReadOptions, previous: Layout | None) -> Layout:
    """`id [value]` rows. `previous` is the edge file, or the vertex file before this one."""
    candidates = samples(head, replace(options, delimiter=None))
    usual = previous.delimiter if previous else WHITESPACE
    table = _find_header(head, candidates, headers.names_a_vertex)
    if table is None:
        # A line is one name, spaces and commas included, unless it splits as the edges do or shows a number.
        marks = [
            mark
            for mark, records in candidates.items()
            if mostly(len(row) > 1 and (mark in (usual, "\t") or is_integer_id(row[0])) for row in rows_of(records))
            or (mark != WHITESPACE and is_numeric(rows_of(records), 1))
        ]
        delimiter = (marks or [usual])[0]
        table = _Table(delimiter, samples(head, replace(options, delimiter=delimiter))[delimiter])
        table = _below_title(table)
        first, *rest = table.rows or [[]]
        if first and rest and (headers.plain(first[0]) == "name" or _is_title_over_numbers(first, rest)):
            table = _first_as_header(table)
    elif table.header and len(table.header.fields) == 1:
        table = replace(table, delimiter=usual)
    rows = table.rows
    columns = headers.vertex_columns(table.header.fields, partial(is_numeric, rows)) if table.header else {}
    columns = columns or {"id": 0, "value": 1}
    layout = _layout(head, options, table, "table:VertexParser", columns)
    return replace(
        layout,
        format="vertices",
        min_width=columns["id"] + 1,
        max_width=len(table.header.fields) if table.header else max(2, usual_width(rows)),
        details={"values": value_kind(column(rows, columns.get("value", 1 << 30))), **layout.details},
    )


def _is_title_over_numbers(first: list[str], rest: list[list[str]]) -> bool:
    return len(first) > 1 and not any(map(is_number, first)) and is_numeric(rest, 1)
