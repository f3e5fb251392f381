"""What delimited files of edges and of vertices have in common."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from hdfs_io.dialects import HIVE_FIELDS, HIVE_ITEMS, HIVE_KEYS
from hdfs_io.inspection import headers, wrapping
from hdfs_io.inspection.first_records import (
    ANY_COMMENT,
    SPACED_COMMENT,
    column,
    comment_pattern,
    decimal_mark,
    field_count,
    has_names,
    is_number,
    mostly,
    sample,
)
from hdfs_io.inspection.header_search import (
    FOOTER,
    RULE,
    Table,
)
from hdfs_io.kinds import NULL_WORDS, TOTALS, kind_of_cells
from hdfs_io.layout import (
    DELIMITED_READER,
    DELIMITER_NAMES,
    FLOATED_INTEGER,
    WHITESPACE,
    Layout,
    ReadOptions,
    is_integer_id,
)
from hdfs_io.streams import Head, excerpt


def without_wrapping(
    head: Head, options: ReadOptions, edges: Layout | None = None
) -> tuple[Head, ReadOptions, dict[str, Any]]:
    """`edges` are given for a file of vertices, in which `(0,1)` and `a::b` are names if the edges have such."""
    may_be_names = edges and edges.names and not edges.details.keys() & {"tuples", "separator"}
    if dialect := {} if may_be_names else wrapping.tuples(head, options):
        options = replace(options, delimiter=",", header=False, comments="none")
    elif not may_be_names:
        dialect = wrapping.separator(head, options)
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


def titles_of(table: Table, given: Sequence[str]) -> list[str]:
    if titles := table.header.fields if table.header else given:
        return headers.without_types(titles)
    return [""] * max([2, *(field_count(record, table.delimiter) for record in table.records)])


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
    cells = [] if floated else [cell for index in ids for cell in column(rows, index) if HIVE_ITEMS not in cell]
    name = next((cell for cell in cells if not is_integer_id(cell) and cell not in (*NULL_WORDS, *options.null)), None)
    # Given --delimiter, 0.1.0 read Hive's text as CSV. Where that made no difference, its checkpoints must still fit.
    is_hive = delimiter == HIVE_FIELDS and not header and head.suffix != "csv"
    is_hive &= not options.delimiter or bool(re.search(rb'(?:^|[\n\x01])["#%]', head.data))
    top = header.end if header else table.body[0].start if table.body else len(head.data)
    mark = dialect.get("separator", delimiter)
    used = ", ".join(repr(titles[index]) for index in columns.values() if index < len(titles))
    remarks = [
        "tuples" if "tuples" in dialect else f"separated by {DELIMITER_NAMES.get(mark, repr(mark))}",
        (used and f"columns {used}") if any(titles) else "no header",
        "below a title" * table.titled,
        f"{dialect['escapes'].title()}'s escapes" if "escapes" in dialect else "",
        "ids such as 1.0 read as integers" * bool(floated),
        f"ids read as names because of {excerpt(name)}" if name and mostly(map(is_number, cells)) else "",
    ]
    comment = comment_pattern(options)
    numbers = column(rows, columns.get("weight", columns.get("value", 1 << 30)))
    marks = [options.decimal or decimal_mark(column(rows, index)) for index in range(len(titles))]
    return head.layout(
        "edges" if delimiter in ("\t", WHITESPACE) else "hive" if is_hive else "csv",
        parser,
        start=head.start if "tuples" in dialect else top,
        delimiter=delimiter,
        quoted=not (is_hive or dialect.keys() & {"tuples", "escapes"}),
        comment=comment if comment is not None else "" if is_hive else _comment(table, columns, ids),
        header=header.text.rstrip(" \t") if header else "",
        columns=columns,
        decimal=options.decimal or decimal_mark(numbers),
        names=name is not None,
        details={
            "floated": floated,
            **dialect,
            "comments_hint": comment is not None,
            "empty_hint": not rows,
            "decimals_hint": marks,
        },
        remarks=", ".join(filter(None, remarks)),
        reader=DELIMITED_READER,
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
    if options.where or options.vertex_where:  # which may leave a total out. If not, the workers find the name
        cells = [cell for cell in cells if cell.lower() not in TOTALS] if mostly(map(is_integer_id, cells)) else cells
    if not any(HIVE_ITEMS in cell or HIVE_KEYS in cell for cell in cells):
        return kind_of_cells(cells, options)
    items = (item.partition(HIVE_KEYS)[0] for cell in cells for item in cell.split(HIVE_ITEMS))
    return kind_of_cells(items, options) + "[]"


def _floated_ids(rows: list[list[str]], columns: dict[str, int]) -> list[str]:
    """The columns of integer ids that were saved as floats, as pandas and `numpy.savetxt` do."""
    ends: dict[str, list[str]] = {
        role: column(rows, columns[role]) for role in ("source", "target", "id") if role in columns
    }
    floated = [role for role, cells in ends.items() if cells and all(map(_is_floated_integer, cells))]
    return [] if has_names(rows, [columns[role] for role in ends if role not in floated]) else floated


def _is_floated_integer(cell: str) -> bool:
    return bool(re.fullmatch(FLOATED_INTEGER, cell)) and float(cell).is_integer()
