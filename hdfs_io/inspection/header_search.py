"""Where a delimited file's data begins: below its title, and below the header that names its columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hdfs_io.inspection import headers
from hdfs_io.inspection.first_records import (
    Record,
    column,
    field_count,
    has_names,
    is_number,
    is_numeric,
    rows_of,
    usual_width,
)
from hdfs_io.kinds import NULL_MARKS, NULL_WORDS
from hdfs_io.layout import WHITESPACE, Layout, is_integer_id
from hdfs_io.quoting import split_record
from hdfs_io.streams import Head

# What psql, mysql, sqlcmd, Spark's show() and Markdown draw around a table.
RULE = r"[-+|=: ,;\t]{0,200}[-=]{3}[-+|=: ,;\t]*(?:[\r\n]|$)"
FOOTER = r"(?:\(\d+ rows?(?: affected)?\)|\d+ rows? (?:in set|selected)[^|\r\n]*) *(?:[\r\n]|$)"
_TITLE = re.compile(r"[a-z][a-z_]+\d?")  # as a program names a column


@dataclass(frozen=True)
class Table:
    delimiter: str
    body: list[Record]
    header: Record | None = None
    titled: bool = False

    @cached_property
    def records(self) -> list[Record]:
        """Those of the body that are data."""
        titles, drawn = self.header and self.header.text, f"{RULE}|{FOOTER}" if self.is_drawn else "(?!)"
        data = (record for record in self.body if not record.is_comment and not re.match(drawn, record.text))
        return [record for record in data if record.text.lstrip("\ufeff") != titles]

    @property
    def rows(self) -> list[list[str]]:
        return [record.fields for record in self.records]

    @property
    def is_drawn(self) -> bool:
        return bool(self.header and self.body and (_is_ruled(self.body) or re.match(FOOTER, self.body[-1].text)))


def _is_ruled(body: list[Record]) -> bool:
    return bool(body and re.match(RULE, body[0].text))


def find_header(head: Head, candidates: dict[str, list[Record]], known: Callable[[list[str]], bool]) -> Table | None:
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
            underlined = _is_ruled(body) and not record.is_comment and len(record.fields) > 1
            if not (underlined or known(record.fields)) or any(map(is_integer_id, record.fields)):
                continue
            above = rows_of(each for each in records[:index] if not (underlined and re.match(RULE, each.text)))
            table = Table(delimiter, body, record, bool(above))
            width = usual_width(table.rows if table.is_drawn else rows_of(body))
            if not known(record.fields) and width != len(record.fields):
                continue
            if width == len(record.fields) + 1 and _lacks_a_corner(record, table.rows):
                return replace(table, header=record._replace(fields=["", *record.fields]))
            if width and width != len(record.fields) and (delimiter == WHITESPACE or record.is_comment):
                continue  # prose: "links from one page to another"
            if len(record.fields) == 1 and width > 1:
                continue
            if not record.is_comment and any(_resembles(row, rows_of(body)) for row in above):
                cause = (
                    "this may be a header below a title, or data: give --skip-lines to pass the title, or --no-header"
                )
                raise head.error(record.start, cause)
            return table
    return None


def _lacks_a_corner(header: Record, rows: list[list[str]]) -> bool:
    """R's write.table and pandas' print give the column of row numbers no title."""
    numbers = [row[0] for row in rows]
    is_so_written = header.text.startswith(('"', "  "))
    return is_so_written and all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)


def _resembles(row: list[str], rows: list[list[str]]) -> bool:
    numbers = [index for index in range(len(row)) if is_numeric(rows, index)]
    return len(row) == usual_width(rows) and all(row) and all(is_number(row[index]) for index in numbers)


def first_as_header(table: Table) -> Table:
    for index, record in enumerate(table.body):
        if not record.is_comment:
            return Table(table.delimiter, table.body[index + 1 :], record, table.titled)
    return table


def below_title(table: Table) -> Table:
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
                return Table(table.delimiter, table.body[table.body.index(record) :], titled=True)
            break
    return table


def could_be_titles(cells: Sequence[str]) -> bool:
    return not any(is_number(cell) or cell and cell in (*NULL_MARKS, *NULL_WORDS) for cell in cells)


def are_id_titles(cells: Sequence[str], names: Sequence[str]) -> bool:
    """`names` are the ids below them."""
    return all(map(headers.is_id_title, cells)) and not any(map(headers.is_id_title, names))


def starts_with_header(head: Head, table: Table, previous: Layout | None, ends: Sequence[int]) -> bool:
    """For a first line without known titles. `ends` are the columns of the ids."""
    first, *rest = table.rows or [[]]
    if headers.are_generated(first) and not any(re.match(r"[VX]\d", cell) for row in rest for cell in row):
        return bool(rest)
    counts = [field_count(record, table.delimiter) for record in table.records[1:]]
    fits = len(first) == usual_width(rest) or set(counts) == {len(first)}
    if not rest or len(first) <= max(ends) or not fits or not could_be_titles(first):
        return False
    if any(is_numeric(rest, index) for index in range(2, len(first))):
        return True
    pair, names = [first[index] for index in ends], [cell for index in ends for cell in column(rest, index)]
    if are_id_titles(pair, names) or any(headers.is_id_title(first[i]) and is_numeric(rest, i) for i in (0, 1)):
        return True
    if has_names(rest, ends):
        if all(map(headers.is_numbered_end, pair)):
            return not any(re.search(r"[\d_ ][ab]?$", name, re.I) or headers.is_numbered_end(name) for name in names)
        if set(pair) & set(names) or min(map(len, pair)) < 3:
            return False
        unlike_the_rest = all(map(_TITLE.fullmatch, pair)) and not any(map(_TITLE.fullmatch, names))
        if not (headers.is_usual_pair(pair) or unlike_the_rest and len(rest) > 1):
            return False
    if headers.is_usual_pair(pair):
        return True
    if previous and previous.names and not previous.header:
        return False
    raise head.error(
        table.records[0].start, "this may be a header, or an edge between names: give --header or --no-header"
    )
