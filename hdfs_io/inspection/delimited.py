"""Edge lists, CSV and Hive's text: their delimiter, header and columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hdfs_io.dialects import HIVE_FIELDS, HIVE_ITEMS, HIVE_KEYS, as_table
from hdfs_io.folders import folders_of
from hdfs_io.inspection import guesses, headers, wrapping
from hdfs_io.inspection.first_records import (
    ANY_COMMENT,
    SPACED_COMMENT,
    choose_delimiter,
    column,
    comment_pattern,
    decimal_mark,
    field_count,
    has_names,
    is_number,
    is_numeric,
    mostly,
    sample,
    samples,
    usual_width,
)
from hdfs_io.inspection.header_search import (
    FOOTER,
    RULE,
    Table,
    below_title,
    find_header,
    first_as_header,
    starts_with_header,
)
from hdfs_io.kinds import NULL_WORDS, kind_of_cells
from hdfs_io.layout import DELIMITER_NAMES, FLOATED_INTEGER, WHITESPACE, Layout, ReadOptions, is_integer_id
from hdfs_io.streams import Head, excerpt

READER = "hdfs_io.parsers.delimited:read_delimited"
_WIDTH_HINT = " (--columns picks fields, --skip-lines passes a title, --format adjacency reads lists of neighbours)"
_WEIGHT_HINT = " (--columns SOURCE,TARGET reads the edges without weights)"
_PRINTED_LIST = re.compile(r"""[\[{] *((-?\d+|'[^',]*'|"[^",]*")( *, *| *(?=[\]}])))*[\]}]""")  # by pandas or Postgres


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
    if "tuples" in dialect and not options.columns and "weight" in columns and not is_numeric(rows, columns["weight"]):
        columns = {role: index for role, index in columns.items() if role != "weight"}  # GraphX's attribute is a label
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
    hints: dict[str, Any] = {"width_hint": "" if header else _WIDTH_HINT, "weight_hint": _WEIGHT_HINT}
    if header and not columns:
        hints["header_line_hint"] = len((head.data[: header.start] + b".").splitlines())
    return replace(
        layout,
        min_width=max(columns.values(), default=1) + 1 if header or by_position else width,
        max_width=None if by_position else width,
        decimal=layout.decimal or (previous.decimal if previous else None),
        weighted="weight" in columns,
        undirected=bool(types) and "directed" not in types,
        details=hints | layout.details,
        findings=findings,
    )


def without_wrapping(head: Head, options: ReadOptions) -> tuple[Head, ReadOptions, dict[str, Any]]:
    if dialect := wrapping.tuples(head, options):
        options = replace(options, delimiter=",", header=False, comments="none")
    dialect = dialect or wrapping.escapes(head, options)
    return wrapping.unwrapped(head, options, dialect), options, dialect


def hive_table(head: Head, options: ReadOptions, known: Callable[[list[str]], bool]) -> Table | None:
    """Hive's text has no header, quotes or comments, unlike CSV that Spark was told to separate by the same mark."""
    if options.header or head.suffix == "csv" or not head.lines:
        return None
    if options.delimiter != HIVE_FIELDS and (
        options.delimiter or not mostly(HIVE_FIELDS in line.text for line in head.lines)
    ):
        return None
    records = sample(head, HIVE_FIELDS, head.start, comment_pattern(options) or "", quoted=False)
    return None if records and options.header is None and known(records[0].fields) else Table(HIVE_FIELDS, records)


def _edge_table(head: Head, options: ReadOptions, previous: Layout | None) -> Table:
    named = {title.casefold() for title in options.titles(False) if not title.isdecimal()}
    named -= {title.casefold() for title in folders_of(head.location)}
    if options.column_names:
        named = {title.casefold() for title in options.column_names}
    positions = [int(name) - 1 for name in options.columns[:2] if name.isdecimal() and int(name)]

    def known(fields: list[str]) -> bool:
        found = {title.casefold() for title in (*fields, *headers.without_types(fields))}
        if named:
            return named <= found or {name.casefold() for name in options.columns or named} <= found
        return headers.names_both_ends(fields)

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


def titles_of(table: Table, given: Sequence[str]) -> list[str]:
    if titles := table.header.fields if table.header else given:
        return headers.without_types(titles)
    return [""] * max([2, *(field_count(record, table.delimiter) for record in table.records)])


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
        elif any(titles):
            columns = headers.edge_columns(titles, partial(is_numeric, table.rows), known_only=False)
        else:
            return dict(zip(headers.ROLES, range(width), strict=False))
    except ValueError as error:
        if folders_of(head.location) or any("+" in name for name in options.columns):
            return {}
        raise head.error(table.header.start if table.header else head.start, str(error)) from None
    weight = columns.get("weight")
    if (
        not options.columns
        and weight is not None
        and table.rows
        and not any("".join(row[weight:][:1]) for row in table.rows)
    ):
        del columns["weight"]  # an empty column
    # In Neo4j a relationship's type may be any word, DIRECTED among them.
    for index, title in enumerate([] if headers.is_neo4j(titles) else titles):
        kinds = [cell.lower() for cell in column(table.rows, index)] if headers.plain(title) == "type" else []
        if mostly("directed" in kind for kind in kinds) or kinds and set(kinds) <= {"directed", "undirected", "mutual"}:
            columns["type"] = index
    return columns


def table_layout(
    head: Head,
    options: ReadOptions,
    table: Table,
    parser: str,
    columns: dict[str, int],
    titles: list[str],
    dialect: dict[str, Any],
) -> Layout:
    """What files of edges and of vertices have in common."""
    header, delimiter, rows = table.header, table.delimiter, table.rows
    ids = [index for role, index in columns.items() if role in ("source", "target", "id")]
    floated = _floated_ids(rows, columns)
    cells = [] if floated else [cell for index in ids for cell in column(rows, index)]
    name = next((cell for cell in cells if not is_integer_id(cell) and cell not in (*NULL_WORDS, *options.null)), None)
    # Given --delimiter, 0.1.0 read Hive's text as CSV. Where that made no difference, its checkpoints must still fit.
    is_hive = delimiter == HIVE_FIELDS and not header and head.suffix != "csv"
    is_hive &= not options.delimiter or bool(re.search(rb'(?:^|[\n\x01])["#%]', head.data))
    used = ", ".join(repr(titles[index]) for index in columns.values() if index < len(titles))
    remarks = [
        "tuples" if "tuples" in dialect else f"separated by {DELIMITER_NAMES.get(delimiter, repr(delimiter))}",
        (used and f"columns {used}") if any(titles) else "no header",
        "below a title" * table.titled,
        f"{dialect['escapes'].title()}'s escapes" if "escapes" in dialect else "",
        "ids such as 1.0 read as integers" * bool(floated),
        f"ids read as names because of {excerpt(name)}" if name and mostly(map(is_number, cells)) else "",
    ]
    comment = comment_pattern(options)
    numbers = column(rows, columns.get("weight", columns.get("value", 1 << 30)))
    return head.layout(
        "edges" if delimiter in ("\t", WHITESPACE) else "hive" if is_hive else "csv",
        parser,
        start=header.end if header else table.body[0].start if table.body else len(head.data),
        delimiter=delimiter,
        quoted=not (is_hive or dialect),
        comment=comment if comment is not None else "" if is_hive else _comment(table, columns, ids),
        header=header.text.rstrip(" \t") if header else "",
        columns=columns,
        decimal=options.decimal or decimal_mark(numbers),
        names=name is not None,
        details={"floated": floated, **dialect, "comments_hint": comment is not None, "empty_hint": not rows},
        remarks=", ".join(filter(None, remarks)),
        reader=READER,
        titles=titles,
        kinds=[_kind(column(rows, index), options) for index in range(len(titles))],
    )


def _comment(table: Table, columns: dict[str, int], ids: list[int]) -> str:
    starts_with_text = has_names(table.rows, ids) or 0 not in columns.values()
    starts_with_text |= not table.rows and any(re.match(r"[#%][^\W\d]", record.text) for record in table.body)
    # Among names, `#python` is one too, unless this is an edge list in which nothing else looks like that.
    tags = any(re.match(r"[#%]\w", cell) for record in table.body for cell in record.fields[1:])
    spreadsheet = table.delimiter not in ("\t", WHITESPACE) or (table.header and not table.header.is_comment)
    comment = SPACED_COMMENT if starts_with_text and (tags or spreadsheet) else ANY_COMMENT
    return f"{comment}|{RULE}|{FOOTER}" if table.is_drawn else comment


def _kind(cells: list[str], options: ReadOptions) -> str:
    if not any(HIVE_ITEMS in cell or HIVE_KEYS in cell for cell in cells):
        return kind_of_cells(cells, options)
    items = (item.partition(HIVE_KEYS)[0] for cell in cells for item in cell.split(HIVE_ITEMS))
    return kind_of_cells(items, options) + "[]"


def _with_printed_lists(layout: Layout, rows: list[list[str]]) -> Layout:
    """A column of targets such as `[2, 3]`, unless the sources are such too, and so are names."""
    if not {"source", "target"} <= layout.columns.keys():
        return layout
    sources, targets = (column(rows, layout.columns[role]) for role in ("source", "target"))
    if not all(map(_PRINTED_LIST.fullmatch, targets)) or "," not in "".join(targets):
        return layout
    if any(map(_PRINTED_LIST.fullmatch, sources)):
        return layout
    kinds = list(layout.kinds)
    kinds[layout.columns["target"]] = "text?[]" if re.search("['\"]", "".join(targets)) else "int?[]"
    details = layout.details | {"printed_list": [layout.columns["target"]]}
    return replace(layout, kinds=kinds, details=details, remarks=re.sub(", ids read as names.*", "", layout.remarks))


def _floated_ids(rows: list[list[str]], columns: dict[str, int]) -> list[str]:
    """The columns of integer ids that were saved as floats, as pandas and `numpy.savetxt` do."""
    ends: dict[str, list[str]] = {
        role: column(rows, columns[role]) for role in ("source", "target", "id") if role in columns
    }
    floated = [role for role, cells in ends.items() if cells and all(map(_is_floated_integer, cells))]
    return [] if has_names(rows, [columns[role] for role in ends if role not in floated]) else floated


def _is_floated_integer(cell: str) -> bool:
    return bool(re.fullmatch(FLOATED_INTEGER, cell)) and float(cell).is_integer()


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
        reader=READER,
        titles=titles,
        kinds=[kind_of_cells(column(rows, index), options) for index in range(len(titles))],
    )
