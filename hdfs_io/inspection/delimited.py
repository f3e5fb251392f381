"""Edge lists, CSV and Hive's text: their delimiter, header and columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hdfs_io.dialects import as_table
from hdfs_io.folders import folders_of
from hdfs_io.inspection import guesses, headers, wrapping
from hdfs_io.inspection.first_records import (
    choose_delimiter,
    column,
    comment_pattern,
    field_count,
    has_names,
    is_numeric,
    mostly,
    sample,
    samples,
    usual_width,
)
from hdfs_io.inspection.header_search import (
    Table,
    below_title,
    find_header,
    first_as_header,
    starts_with_header,
)
from hdfs_io.inspection.text_tables import hive_table, table_layout, titles_of, without_wrapping
from hdfs_io.kinds import kind_of_cells
from hdfs_io.layout import DELIMITED_READER, WHITESPACE, Layout, ReadOptions
from hdfs_io.streams import Head

_WIDTH_HINT = " (--delimiter and --columns pick fields, --skip-lines passes a title, --format adjacency reads lists)"
_WEIGHT_HINT = " (--columns SOURCE,TARGET reads the edges without weights)"
# By pandas, Postgres, Pig or Hive's console.
_PRINTED_LIST = re.compile(r"""[\[{] *((-?\d+|'[^',]*'|"[^",]*"|\([^(),]+\))( *, *| *(?=[\]}])))*[\]}]""")


def inspect_edges(head: Head, options: ReadOptions, previous: Layout | None, given: Sequence[str] = ()) -> Layout:
    """`given` are the titles, where they are in a file of their own."""
    previous = previous if previous and previous.parser.endswith("EdgeParser") and previous.reader else None
    if (keys := wrapping.attribute_keys(head, options)) is not None:
        return _inspect_networkx(head, options, keys)
    head, options, dialect = without_wrapping(head, options)
    given = given or dialect.get("keys", ())
    table = _edge_table(head, replace(options, header=False) if given else options, previous)
    given = given or (options.column_names if len(options.column_names) >= usual_width(table.rows) else ())
    rows, header = table.rows, table.header
    titles, width = titles_of(table, given), _width(table, given)
    titles += [""] * (width - len(titles))  # of a file that has only comments
    if previous and not (header or given) and _continues(table, width, len(titles), previous):
        # A file that `split` cut has its header in the first part only.
        columns, titles, width = previous.columns, list(previous.titles), previous.max_width or width
    else:
        columns = {} if options.column_names else _edge_columns(head, table, options, titles, width)
    hints: dict[str, Any] = {"width_hint": "" if header else _WIDTH_HINT, "weight_hint": _WEIGHT_HINT}
    if "weight" in columns and rows and not options.columns:
        is_empty = (header or given) and not any("".join(row[columns["weight"] :][:1]) for row in rows)
        hints |= {"empty_weights_hint": [columns["weight"]]} if is_empty else {}
        if is_empty or "tuples" in dialect and not is_numeric(rows, columns["weight"]):  # GraphX's may be a label
            columns = {role: index for role, index in columns.items() if role != "weight"}
    layout = _with_printed_lists(table_layout(head, options, table, "table:EdgeParser", columns, titles, dialect), rows)
    types = {cell.lower() for cell in column(rows, columns["type"])} if "type" in columns else set()
    by_position = bool(options.columns) and not header
    findings = guesses.about_edges(
        head, table, columns, options.header is not None or bool(given), bool(options.columns)
    )
    if len(spaces := headers.id_spaces(titles)) > 1 and not options.bipartite:
        cause = (
            f"the ids are in the spaces {' and '.join(map(repr, sorted(spaces)))}, and one that is in both is read as "
            "one vertex: --bipartite keeps them apart"
        )
        findings.append(guesses.warning(head, header.start if header else head.start, "id spaces", cause))
    if header and not columns:
        hints["header_line_hint"] = len((head.data[: header.start] + b".").splitlines())
    return replace(
        layout,
        min_width=max(columns.values(), default=0) + 1 if header or by_position else width,
        max_width=None if by_position else width,
        decimal=layout.decimal or (previous.decimal if previous else None),
        weighted="weight" in columns,
        undirected=bool(types) and "directed" not in types or dialect.get("separator") in ("--", "<->"),
        details=hints | layout.details,
        findings=findings,
    )


def _edge_table(head: Head, options: ReadOptions, previous: Layout | None) -> Table:
    folders = folders_of(head.location)
    named = {title.casefold() for title in options.titles(False) if not title.isdecimal()}
    named -= {title.casefold() for title in folders}
    if options.column_names:
        named = {title.casefold() for title in options.column_names}
    positions = [int(name) - 1 for name in options.columns[:2] if name.isdecimal() and int(name)]

    def known(fields: list[str]) -> bool:
        found = {title.casefold() for title in (*fields, *headers.without_types(fields))}
        if named:
            return named <= found or {name.casefold() for name in options.columns or named} <= found
        one_above = len(fields) == 1 or not headers.names_both_ends(list(folders))  # `src=17/` may be one of the ends
        return headers.names_both_ends(fields) or one_above and headers.names_both_ends([*fields, *folders])

    if table := hive_table(head, options, known):
        return table
    candidates = samples(head, options)
    if options.header is not False and (table := find_header(head, candidates, known)):
        return table
    delimiter = choose_delimiter(head, candidates, previous.delimiter if previous else None)
    table = Table(delimiter, candidates.get(delimiter) or next(iter(candidates.values())))
    if options.header is False or options.column_names and not options.header:
        return table
    table = below_title(table)
    first = table.records[0] if table.records else None
    repeated = first and previous and first.text.rstrip(" \t") == previous.header
    if options.header or repeated:
        return first_as_header(table)
    has_header = starts_with_header(head, table, previous, positions if len(positions) == 2 else (0, 1))
    return first_as_header(table) if has_header else table


def _width(table: Table, given: Sequence[str]) -> int:
    """How many fields may be filled. Where every row has the same separators, the last fields may often be empty."""
    if given or table.header:
        return len(table.header.fields if table.header else given)
    if len({field_count(record, table.delimiter) for record in table.records}) == 1:
        return max(2, *map(len, table.rows))
    return max(2, usual_width(table.rows or [record.fields for record in table.body[-1:]]))


def _continues(table: Table, width: int, count: int, previous: Layout) -> bool:
    if previous.delimiter != table.delimiter or previous.details.get("attributes"):
        return False
    if previous.max_width is None:
        return len(previous.titles) == count
    return width <= previous.max_width <= count and (width == previous.max_width or table.delimiter != WHITESPACE)


def _edge_columns(head: Head, table: Table, options: ReadOptions, titles: list[str], width: int) -> dict[str, int]:
    """Empty where an end may be a folder or several columns, which `hdfs_io.tables` then finds."""
    try:
        if options.columns:
            written = (
                table.header.fields if table.header and set(options.columns) <= set(table.header.fields) else titles
            )
            columns = headers.chosen_columns(written, options.columns)
        elif headers.are_generated(titles):
            return dict(zip(headers.ROLES, (index for index, title in enumerate(titles) if title), strict=False))
        elif any(titles):
            columns = headers.edge_columns(titles, partial(is_numeric, table.rows), known_only=False)
        else:
            return dict(zip(headers.ROLES, range(width), strict=False))
    except ValueError as error:
        if folders_of(head.location) or any("+" in name for name in options.columns):
            return {}
        raise head.error(table.header.start if table.header else head.start, str(error)) from None
    # In Neo4j a relationship's type may be any word, DIRECTED among them.
    for index, title in enumerate([] if headers.is_neo4j(titles) else titles):
        kinds = [cell.lower() for cell in column(table.rows, index)] if headers.plain(title) == "type" else []
        if mostly("directed" in kind for kind in kinds) or kinds and set(kinds) <= {"directed", "undirected", "mutual"}:
            columns["type"] = index
    return columns


def _with_printed_lists(layout: Layout, rows: list[list[str]]) -> Layout:
    """A column of targets such as `[2, 3]`, unless the sources are such too, and so are names."""
    if not {"source", "target"} <= layout.columns.keys():
        return layout
    sources, targets = (column(rows, layout.columns[role]) for role in ("source", "target"))
    if not all(map(_PRINTED_LIST.fullmatch, targets)) or any(map(_PRINTED_LIST.fullmatch, sources)):
        return layout
    if not targets or "," not in "".join(targets) and has_names(rows, [layout.columns["source"]]):
        return layout
    kinds = list(layout.kinds)
    kinds[layout.columns["target"]] = "text?[]" if re.search(r"[^-\d\s,()\[\]{}]", "".join(targets)) else "int?[]"
    details = layout.details | {"printed_list": [layout.columns["target"]]}
    return replace(layout, kinds=kinds, details=details, remarks=re.sub(", ids read as names.*", "", layout.remarks))


def _inspect_networkx(head: Head, options: ReadOptions, keys: list[str]) -> Layout:
    delimiter, details = options.delimiter or WHITESPACE, {"attributes": True}
    lines = b"".join(head.data[line.start : line.end] for line in head.lines)
    rows = Table(delimiter, sample(replace(head, data=as_table(lines, delimiter, details, keys)), delimiter, 0)).rows
    titles = [*headers.ROLES, *keys]
    columns = dict(zip(headers.ROLES, range(3), strict=True))
    comment = comment_pattern(options)
    return head.layout(
        "edges",
        "table:EdgeParser",
        delimiter=delimiter,
        comment="[#%]" if comment is None else comment,
        columns={} if set(options.columns) & set(keys) else columns,
        min_width=3,
        max_width=3,
        names=has_names(rows, (0, 1)),
        weighted=True,
        details=details | {"comments_hint": comment is not None},
        remarks="with NetworkX's attributes",
        reader=DELIMITED_READER,
        titles=titles,
        kinds=[kind_of_cells(column(rows, index), options) for index in range(len(titles))],
    )
