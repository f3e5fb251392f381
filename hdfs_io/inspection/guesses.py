"""The guesses about a file's first lines that could change the graph, as warnings."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from hdfs_io.findings import Finding
from hdfs_io.inspection import headers
from hdfs_io.inspection.first_records import column, is_number
from hdfs_io.inspection.header_search import Table, could_be_titles
from hdfs_io.layout import is_integer_id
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
    if (
        not header_given
        and header
        and ends
        and not (headers.names_both_ends(header.fields) or headers.are_generated(header.fields))
    ):
        names = {cell for index in ends for cell in column(table.rows, index)}
        if names & {header.fields[index] for index in ends if index < len(header.fields)}:
            cause = "this is read as a header, and may be an edge: give --no-header, or --header if it is one"
            found.append(warning(head, header.start, "edge as header", cause))
    if ends and table.records:
        found += _about_ids(head, table, ends, is_open=not (header_given or columns_given or header))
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


def _about_ids(head: Head, table: Table, ends: list[int], is_open: bool) -> Iterator[Finding]:
    """`is_open`: nothing has said which columns these are, or where the edges start."""
    sources, targets = (column(table.rows, index) for index in ends)
    ids, top = {*sources, *targets}, table.records[0].start

    def start_of(cell: str) -> int:
        return next(record.start for record in table.records if cell in record.fields)

    if rounded := next((cell for cell in (*sources, *targets) if re.fullmatch(r"\d\.\d{1,5}E\+1[1-4]", cell)), None):
        cause = f"a spreadsheet seems to have rounded the id {rounded}, which is read as a name: save the ids as text"
        yield warning(head, start_of(rounded), "rounded", cause)
    for cells in (sources, targets):  # a column that is all `2.0` holds integers
        twin = next((cell for cell in cells if cell.endswith(".0") and cell[:-2] in ids), None)
        if twin and any(map(is_integer_id, cells)):
            cause = f"{twin} and {twin[:-2]} are read as two names: spell the ids of a column alike"
            yield warning(head, start_of(twin), "twins", cause)
            break
    lists = (cell for cell in targets if len(items := re.split("[,;|]", cell)) > 1 and ids.issuperset(items))
    if listed := next(lists, None):
        cause = f"{listed!r:.80} is read as one name: if it is a list of targets, --parser can split it"
        yield warning(head, start_of(listed), "lists", cause)
    if not is_open:
        return
    first, *rest = table.rows
    if first == [*map(str, range(len(first)))] and rest and not any(is_number(row[0]) for row in rest):
        yield warning(head, top, "header as edge", "this is read as an edge, and may be pandas' header: give --header")
    elif _counts_the_rest(head, table):
        cause = "this is read as an edge, and may count the vertices and edges: give --header, or --no-header"
        yield warning(head, top, "header as edge", cause)
    elif len(first) > 2 and rest and _are_rising_times(sources) and not any(map(_TIME.fullmatch, targets)):
        yield warning(head, top, "times", "the sources look like times: give --columns 2,3, or 1,2,3 if they are ids")


def _are_rising_times(cells: list[str]) -> bool:
    return all(map(_TIME.fullmatch, cells)) and cells == sorted(cells) and 2 * len(set(cells)) > len(cells)


def _counts_the_rest(head: Head, table: Table) -> bool:
    """`n m` above m edges, as in programming contests. In a long file the size shows how many lines follow."""
    first, *rest = table.rows
    if (
        len(first) != 2
        or len(rest) < 3
        or not all(cell.isascii() and cell.isdecimal() for row in table.rows for cell in row)
    ):
        return False
    vertices, edges = map(int, first)
    largest, lines = (
        max(int(cell) for row in rest for cell in row),
        len(head.data[table.records[1].start :].split()) / 2,
    )
    if head.complete:
        return edges == lines and (largest <= vertices if lines > len(rest) else vertices - largest in (0, 1))
    expected = head.location.size() * lines / len(head.data)
    return largest <= vertices < edges and not head.compression and 0.5 < edges / expected < 1.2
