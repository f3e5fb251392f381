"""A file's first records under each possible delimiter, and what their cells look like."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hdfs_io.dialects import HIVE_FIELDS
from hdfs_io.layout import DELIMITER_NAMES, WHITESPACE, ReadOptions, is_integer_id
from hdfs_io.quoting import record_pattern, split_record
from hdfs_io.streams import Head, Line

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
    is_comment: bool = False


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def comment_pattern(options: ReadOptions) -> str | None:
    """What --comments says, as a Layout holds it."""
    if options.comments in (None, "none"):
        return options.comments and ""
    mark = "".join(rf"\x{code:02x}" for code in options.comments.strip().encode())
    return rf"{mark}[ \t]|{mark}[\r\n]|{mark}$" if options.comments.endswith(" ") else mark


def data_lines(head: Head, options: ReadOptions) -> list[Line]:
    """The first lines that are no comments."""
    comment = comment_pattern(options)
    return [line for line in head.lines if not _is_comment(line.text, "[#%]" if comment is None else comment)]


def _is_comment(text: str, comment: str) -> bool:
    return bool(comment and re.match(comment, text.lstrip()))


def sample(head: Head, delimiter: str, start: int, comment: str | None = None, quoted: bool = True) -> list[Record]:
    """Comments included, blank rows left out. A record whose quotes do not fit is one field."""
    records: list[Record] = []
    pattern, rows = record_pattern(delimiter, SPACED_COMMENT if comment is None else comment), 0
    while start < len(head.data) and rows < _SAMPLE_ROWS:
        match = (quoted and pattern.match(head.data, start)) or _LINE.match(head.data, start)
        assert match
        text = head.decode(match[0]).rstrip("\r\n")
        if (fields := split_record(text, delimiter, quoted)) != []:
            is_comment = _is_comment(text, ANY_COMMENT if comment is None else comment)
            records.append(Record(start, match.end(), text, fields or [text], is_comment))
            rows += not records[-1].is_comment
        start = match.end()
    return records


def samples(head: Head, options: ReadOptions) -> dict[str, list[Record]]:
    """By delimiter, the likeliest first."""
    comment = comment_pattern(options)
    if head.lines and (declared := re.fullmatch(rb'"?sep=([ -~\t])"?[\r\n]+', head.data[slice(*head.lines[0][:2])])):
        delimiter = options.delimiter or declared[1].decode()  # Excel's own note
        return {delimiter: sample(head, delimiter, head.lines[0].end, comment)}
    found = [mark for mark in DELIMITER_NAMES if mark == WHITESPACE or mark.encode() in head.data]
    if options.delimiter or mostly(HIVE_FIELDS in line.text for line in head.lines):
        found = [options.delimiter or HIVE_FIELDS]
    return {mark: sample(head, mark, head.start, comment) for mark in found}


def rows_of(records: Iterable[Record]) -> list[list[str]]:
    return [record.fields for record in records if not record.is_comment]


def column(rows: Iterable[list[str]], index: int) -> list[str]:
    return [row[index] for row in rows if len(row) > index and row[index] not in ("", "\\N")]


def mostly(truths: Iterable[bool]) -> bool:
    counts = Counter(truths)
    return counts[True] > 0 and counts[True] >= counts[False]


def is_numeric(rows: Sequence[list[str]], index: int) -> bool:
    return mostly(map(is_number, column(rows, index)))


def has_names(rows: Sequence[list[str]], indexes: Iterable[int]) -> bool:
    return not all(is_integer_id(cell) for index in indexes for cell in column(rows, index))


def usual_width(rows: Sequence[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def field_count(record: Record, delimiter: str) -> int:
    """With the empty fields at its end."""
    if delimiter == WHITESPACE:
        return len(record.fields)
    return len(record.fields) + record.text[len(record.text.rstrip(delimiter + " ")) :].count(delimiter)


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


def _has_gaps(records: list[Record]) -> bool:
    """Whether some fields between tabs are empty, as opposed to tabs being there for the looks."""
    rows = [record.text for record in records if not record.is_comment]
    return len({row.count("\t") for row in rows}) == 1 < len({len(row.split()) for row in rows}) and " " not in "".join(
        rows
    )


def choose_delimiter(head: Head, candidates: dict[str, list[Record]], preferred: str | None) -> str:
    """For a file with no known header."""
    tables = {mark: rows_of(records) or [r.fields for r in records] for mark, records in candidates.items()}
    splitting = [mark for mark, rows in tables.items() if mostly(len(row) > 1 for row in rows)]
    if len(splitting) < 2:
        return (splitting or [preferred or next(iter(tables))])[0]
    if "\t" in splitting and _has_gaps(candidates["\t"]):
        return "\t"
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
