"""A file's first records under each possible delimiter, and what their cells look like."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hdfs_io.layout import DELIMITER_NAMES, WHITESPACE, ReadOptions, is_integer_id
from hdfs_io.quoting import record_pattern, split_record
from hdfs_io.streams import Head

ANY_COMMENT = "[#%]|```"  # the last is the fence around text that was pasted from Markdown
SPACED_COMMENT = r"[#%]+[ \t]|[#%]+[\r\n]|[#%]+$|[#%][-=#%]{2}|```"  # leaves `#python` to be a name
_SAMPLE_ROWS = 60
_NUMBER = re.compile(r"[-+−]?((\d[\d.,'\xa0\u202f]*( \d{3}[\d.,]*)*|[.,]\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.I)
_LINE = re.compile(rb"[^\r\n]*(\r\n?|\n)?")


class Record(NamedTuple):
    start: int
    end: int
    text: str
    fields: list[str]

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith(("#", "%", "```"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def sample(head: Head, delimiter: str, start: int) -> list[Record]:
    """Comments included, blank rows left out. A record whose quotes do not fit is one field."""
    records: list[Record] = []
    pattern, rows = record_pattern(delimiter, SPACED_COMMENT), 0
    while start < len(head.data) and rows < _SAMPLE_ROWS:
        match = pattern.match(head.data, start) or _LINE.match(head.data, start)
        assert match
        text = head.decode(match[0]).rstrip("\r\n")
        if (fields := split_record(text, delimiter)) != []:
            records.append(Record(start, match.end(), text, fields or [text]))
            rows += not records[-1].is_comment
        start = match.end()
    return records


def samples(head: Head, options: ReadOptions) -> dict[str, list[Record]]:
    """By delimiter, the likeliest first."""
    if head.lines and (declared := re.fullmatch(rb'"?sep=([ -~\t])"?[\r\n]+', head.data[slice(*head.lines[0][:2])])):
        delimiter = options.delimiter or declared[1].decode()  # Excel's own note
        return {delimiter: sample(head, delimiter, head.lines[0].end)}
    found = [mark for mark in DELIMITER_NAMES if mark == WHITESPACE or mark.encode() in head.data]
    return {mark: sample(head, mark, head.start) for mark in ([options.delimiter] if options.delimiter else found)}


def rows_of(records: Iterable[Record]) -> list[list[str]]:
    return [record.fields for record in records if not record.is_comment]


def column(rows: Iterable[list[str]], index: int) -> list[str]:
    return [row[index] for row in rows if len(row) > index and row[index]]


def mostly(truths: Iterable[bool]) -> bool:
    counts = Counter(truths)
    return counts[True] > 0 and counts[True] >= counts[False]


def is_numeric(rows: Sequence[list[str]], index: int) -> bool:
    return mostly(map(is_number, column(rows, index)))


def has_names(rows: Sequence[list[str]], indexes: Iterable[int]) -> bool:
    return not all(is_integer_id(cell) for index in indexes for cell in column(rows, index))


def usual_width(rows: Sequence[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def value_kind(cells: Sequence[str]) -> str:
    return "int" if all(map(is_integer_id, cells)) else "float" if mostly(map(is_number, cells)) else "text"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that some number proves, if any does: `1,234` and `1.234` prove nothing."""
    for cell in filter(is_number, cells):
        marks = re.findall("[.,]", cell)
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else ".,".replace(marks[0], "")
        if marks and not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return marks[0]
    return None


def choose_delimiter(head: Head, candidates: dict[str, list[Record]], preferred: str | None) -> str:
    """For a file with no known header."""
    tables = {mark: rows_of(records) or [r.fields for r in records] for mark, records in candidates.items()}
    splitting = [mark for mark, rows in tables.items() if mostly(len(row) > 1 for row in rows)]
    if len(splitting) < 2:
        return (splitting or [preferred or next(iter(tables))])[0]
    numeric = {
        mark: sum(len(row) > 1 and is_integer_id(row[0]) and is_integer_id(row[1]) for row in tables[mark])
        for mark in splitting
    }
    if 2 * numeric[best := max(splitting, key=numeric.__getitem__)] >= len(tables[best]) and (
        "\t" not in splitting
        or best == "\t"
        or not any(re.search("[^-+.,\\d\\seE]", "".join(row)) for row in tables["\t"])
    ):
        return best
    if preferred in splitting and preferred != WHITESPACE:
        return preferred
    marks = [mark for mark in splitting if mark != WHITESPACE]
    if marks == [","] and all(
        len(row) == 3 and is_number(row[2]) and "," not in row[0] + row[1] for row in tables[WHITESPACE]
    ):
        return WHITESPACE  # the commas are decimal
    if len(marks) == 1 or marks[0] == "\t":
        return marks[0]
    # A mark that is always followed by a space, or stands between digits in a third column, is part of the text.
    text = "\n".join(record.text for record in candidates[marks[0]] if not record.is_comment)
    weighted = [mark for mark in marks if is_numeric(tables[mark], 2) and usual_width(tables[mark]) == 3]
    tight = [mark for mark in marks if re.search(re.escape(mark) + r"\S", text)]
    for settled in (weighted, tight):
        if len(settled) == 1:
            return settled[0]
    choices = " or ".join(f"--delimiter {DELIMITER_NAMES[mark]}" for mark in marks)
    first = next(record for record in candidates[marks[0]] if len(record.fields) > 1)
    raise head.error(first.start, f"the lines can be split in more than one way: give {choices}")
