"""The guesses about a file's first lines that could change the graph, as warnings."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

from hdfs_io.findings import Finding
from hdfs_io.inspection import headers
from hdfs_io.inspection.first_records import column
from hdfs_io.inspection.header_search import Table, could_be_titles
from hdfs_io.streams import Head

_TITLE = re.compile(r"[^\W\d][\w .:()/#-]{1,39}")
# From 1990 to 2033, in seconds or their thousandths, millionths or billionths; or a day as 20260301, and its time.
_TIME = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3}){0,3}(\.\d*)?|(19[7-9]|20[0-4])\d(0[1-9]|1[0-2])[0-3]\d(\d{6})?")
_TRAITS: tuple[Callable[[str], bool], ...] = (
    lambda cell: bool(re.search(r"[\d@/]", cell)),
    lambda cell: " " in cell,
    lambda cell: cell[0].isupper(),
    lambda cell: cell[0].islower(),
    lambda cell: not cell.isupper(),
)


def warning(head: Head, offset: int, key: str, cause: str) -> Finding:
    return Finding(key, str(head.error(offset, cause)), total=" (so in {count:,} files)")


def _occurs_again(head: Head, cell: str) -> bool:
    return len(re.findall(rf"(?<![\w@.-]){re.escape(cell)}(?![\w@.-])", head.decode(head.data))) > 1


def may_be_header(head: Head, table: Table, ids: Sequence[int], is_doubtful_alone: bool = True) -> bool:
    """Whether the first row, which is read as data, has ids that are unlike the others and never come again."""
    first, *rest = table.rows or [[]]
    if not rest or not ids or len(first) <= max(ids) or not could_be_titles(first):
        return False
    cells = [first[index] for index in ids]
    if not all(map(_TITLE.fullmatch, cells)) or any(_occurs_again(head, cell) for cell in cells):
        return False
    names = [cell for index in ids for cell in column(rest, index)]
    if any(map(headers.is_usual_title, cells)) and not any(map(headers.is_usual_title, names)):
        return True
    traits = _TRAITS if len(rest) > 1 and is_doubtful_alone else _TRAITS[:1]
    for index, title in enumerate(first):
        below = column(rest, index)
        if (
            title
            and below
            and any(all(map(has, below)) and not has(title) for has in (traits if index in ids else traits[:1]))
        ):
            return True
    if not is_doubtful_alone or len(rest) < 3 or any(map(_TRAITS[0], cells)):
        return False
    # Nothing sets it apart but that it is apart: where most edges meet others, or in CSV, which mostly has a header.
    counts = Counter(names)
    joined = sum(any(counts[row[index]] > 1 for index in ids if index < len(row)) for row in rest)
    return 3 * joined > 2 * len(rest) or table.delimiter in ",;" and not head.complete


def about_edges(
    head: Head, table: Table, columns: dict[str, int], header_given: bool, columns_given: bool
) -> list[Finding]:
    ends = [columns[role] for role in ("source", "target") if role in columns]
    found, header = [], table.header
    if not header_given and not header and may_be_header(head, table, ends):
        cause = "this is read as an edge, and may be a header: give --header, or --no-header if it is an edge"
        found.append(warning(head, table.records[0].start, "header as edge", cause))
    if not header_given and header and ends and not headers.names_both_ends(header.fields):
        names = {cell for index in ends for cell in column(table.rows, index)}
        if names & {header.fields[index] for index in ends if index < len(header.fields)}:
            cause = "this is read as a header, and may be an edge: give --no-header, or --header if it is one"
            found.append(warning(head, header.start, "edge as header", cause))
    titled = header and headers.names_a_weight(header.fields)
    weights = column(table.rows, columns["weight"]) if "weight" in columns and not (columns_given or titled) else []
    if weights and all(map(_TIME.fullmatch, weights)):
        source, target, weight = (columns[role] + 1 for role in headers.ROLES)
        cause = (
            f"the weights look like times: --columns {source},{target} reads the edges without them, and "
            f"--columns {source},{target},{weight} says that they are weights"
        )
        found.append(warning(head, table.records[0].start, "times", cause))
    return found
