"""Rows of `id [value]`, or a table of vertices with any columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from hdfs_io.folders import folders_of
from hdfs_io.inspection import guesses, headers
from hdfs_io.inspection.first_records import (
    Record,
    column,
    has_names,
    is_numeric,
    mostly,
    rows_of,
    samples,
    usual_width,
    value_kind,
)
from hdfs_io.inspection.header_search import (
    Table,
    are_id_titles,
    below_title,
    could_be_titles,
    find_header,
    first_as_header,
)
from hdfs_io.inspection.text_tables import hive_table, table_layout, titles_of, without_wrapping
from hdfs_io.layout import WHITESPACE, Layout, ReadOptions, is_integer_id
from hdfs_io.streams import Head


def inspect_vertices(head: Head, options: ReadOptions, previous: Layout | None, given: Sequence[str] = ()) -> Layout:
    """`previous` is the edge file, or the vertex file before this one. `given` are titles from a file of their own."""
    options = replace(options, delimiter=None, header=options.vertex_header)
    head, options, dialect = without_wrapping(head, options, previous)
    given = given or dialect.get("keys", ())
    table = _vertex_table(head, replace(options, header=False) if given else options, previous)
    names = options.vertex_column_names
    titles, rows = titles_of(table, given or (names if len(names) >= usual_width(table.rows) else ())), table.rows
    if previous and previous.format == "vertices" and not any(titles) and _continues(table, len(titles), previous):
        titles, columns = list(previous.titles), previous.columns
    else:
        columns = _columns(table, titles, previous)
    layout = table_layout(head, options, table, "table:VertexParser", columns, titles, dialect)
    findings = []
    if (
        options.header is None
        and not any(titles)
        and not options.vertex_id
        and guesses.may_be_header(head, table, [columns.get("id", 0)], False)
    ):
        cause = "this is read as a vertex, and may be a header: give --vertex-header, or --no-vertex-header"
        findings.append(guesses.warning(head, table.records[0].start, "header as vertex", cause))
    widest = max([2, *map(len, rows)]) if table.delimiter != WHITESPACE else max(2, usual_width(rows))
    return replace(
        layout,
        format="vertices",
        holds="vertices",
        min_width=columns.get("id", 0) + 1,
        max_width=len(titles) if any(titles) else widest,
        details={"values": value_kind(column(rows, columns.get("value", 1 << 30))), **layout.details},
        findings=findings,
    )


def _continues(table: Table, count: int, previous: Layout) -> bool:
    return previous.delimiter == table.delimiter and len(previous.titles) == count and any(previous.titles)


def _vertex_table(head: Head, options: ReadOptions, previous: Layout | None) -> Table:
    named = {title.casefold() for title in options.titles(True) if not title.isdecimal()}
    if options.vertex_column_names:
        named = {title.casefold() for title in options.vertex_column_names}
    named -= {title.casefold() for title in folders_of(head.location)}

    def known(fields: list[str]) -> bool:
        if previous and not previous.names and len(fields) > 1 and any(map(headers.is_id_title, fields)):
            return True
        return headers.names_a_vertex(fields) or bool(named) and named <= {field.casefold() for field in fields}

    if table := hive_table(head, options, known):
        return table
    candidates, usual = samples(head, options), previous.delimiter if previous else WHITESPACE
    if options.header is not False and (table := find_header(head, candidates, known)):
        return replace(table, delimiter=usual) if table.header and len(table.header.fields) == 1 else table
    marks = [mark for mark, records in candidates.items() if options.delimiter or _splits(mark, records, usual)]
    delimiter = (marks or [usual])[0]
    table = below_title(Table(delimiter, samples(head, replace(options, delimiter=delimiter))[delimiter]))
    is_open = options.header is None and not options.vertex_column_names
    has_header = _starts_with_header(head, table, options, previous) if is_open else options.header
    return first_as_header(table) if has_header else table


def _splits(mark: str, records: list[Record], usual: str) -> bool:
    """A line is one name, spaces and commas included, unless it splits as the edges do or shows a number or titles."""
    rows = rows_of(records)
    if mostly(len(row) > 1 and (mark in (usual, "\t") or is_integer_id(row[0])) for row in rows):
        return True
    titled = (
        rows and len(rows[0]) > 1 and any(map(headers.is_usual_title, rows[0])) and f"{mark} " not in records[0].text
    )
    return mark != WHITESPACE and (is_numeric(rows, 1) or bool(titled) and len(rows[0]) == usual_width(rows))


def _starts_with_header(head: Head, table: Table, options: ReadOptions, previous: Layout | None) -> bool:
    first, *rest = table.rows or [[]]
    if not first or not could_be_titles(first):
        return False
    if previous and previous.format == "vertices" and table.records[0].text.rstrip(" \t") == previous.header:
        return True
    if {title.casefold() for title in options.keep} & {title.casefold() for title in first}:
        return True
    if rest and (headers.plain(first[0]) == "name" or len(first) > 1 and is_numeric(rest, 1)):
        return True
    if any(are_id_titles([title], column(rest, index)) for index, title in enumerate(first)):
        return True
    if len(first) > 1 and all(map(headers.is_usual_title, first)):
        return not any(headers.is_usual_title(cell) for cell in column(rest, 0))
    if not rest or has_names(rest, [0]) or not previous or previous.names:
        return False
    if headers.is_usual_title(first[0]) or len(first) > 1:
        return True
    cause = "this may be a header, or a name among integers: give --vertex-header or --no-vertex-header"
    raise head.error(table.records[0].start, cause)


def _columns(table: Table, titles: list[str], previous: Layout | None) -> dict[str, int]:
    """As they are unless --vertex-id says otherwise."""
    numeric = partial(is_numeric, table.rows)
    columns = headers.vertex_columns(titles, numeric) if any(titles) else {"id": 0, "value": 1}
    ids = [index for index, title in enumerate(titles) if headers.is_id_title(title)]
    # A `name` beside an id is only a label, unless the edges have names and the ids are numbers.
    is_named = columns and headers.plain(titles[columns["id"]]) == "name"
    if ids and is_named and previous and not (previous.names and (numeric(ids[0]) or len(titles) > 2)):
        return {"id": ids[0]}
    id = ids[0] if ids and not (ids[0] == 1 and numeric(1) and previous and previous.names) else 0
    return columns or {"id": id} | ({"value": 1} if id == 0 and len(titles) > 1 and numeric(1) else {})
