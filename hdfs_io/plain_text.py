"""Delimited edges with nothing odd in them, which a scanner in machine code can read without Arrow.

A scanner refuses any chunk that would make the general reader warn, refuse or tidy up, and that reader then takes it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from hdfs_io.kinds import NULL_WORDS, SOURCE_TITLES, TOTALS
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection

UNUSED, SOURCE, TARGET, WEIGHT = range(4)
SAMPLED_NAMES = 200  # of each column in a chunk, which tell whether its names are mostly integers
FEW_ROWS = 8
TELLING_WORDS = (*NULL_WORDS, *TOTALS, *SOURCE_TITLES, "id")  # a name that is one, in any case, may need a warning
_ROLES = {"source": SOURCE, "target": TARGET, "weight": WEIGHT}
_DELIMITERS = "\t ,;|\x01"
_DIALECTS = ("tuples", "separator", "attributes", "escapes", "floated", "empty_weights_hint", "printed_list")
_FIRST_LINE = re.compile(rb"[^\r\n]*")
_INTEGER = re.compile(rb"-?\d+")


class Shape(NamedTuple):
    """Of every line in a chunk."""

    delimiter: str
    roles: tuple[int, ...]  # one for each field
    names: bool


# Integers are spelt in their one way, and weights are decimals that a division gives exactly. Names and unused fields
# are ASCII above the quote, do not start with #, %, ` or a backslash, and names are none of TELLING_WORDS.
Scanner: TypeAlias = Callable[[bytes, Shape], Rows | None]


def may_be_plain(layout: Layout, selection: Selection) -> bool:
    """Whether the file's rows become edges as they are."""
    positions = [position for role in layout.roles.values() for position in role]
    titled = any(layout.titles) or layout.folders
    return (
        layout.holds == "edges"
        and {"source", "target"} <= layout.roles.keys() <= _ROLES.keys()
        and len(set(positions)) == len(positions) == len(layout.roles)
        and max(positions) < len(layout.titles)
        and not any(layout.kinds[position].endswith("[]") for position in positions)
        and layout.delimiter in _DELIMITERS
        and not ("weight" in layout.roles and layout.decimal == ",")
        and not any(map(layout.details.get, _DIALECTS))
        and _marks_are_usual(layout.comment)
        and not (selection.where or selection.bipartite or selection.null or selection.carried_edges)
        and not (titled and selection.edge_fields)
    )


def _marks_are_usual(comment: str) -> bool:
    return not comment or all(choice.startswith(("[#%]", "```", r"\x23", r"\x25")) for choice in comment.split("|"))


def read_plain(chunk: bytes, layout: Layout, names: bool, scan: Scanner) -> Rows | None:
    """For a layout that `may_be_plain`."""
    first = _FIRST_LINE.match(chunk)[0]  # type: ignore[index]
    fields = first.split() if layout.delimiter == WHITESPACE else first.split(layout.delimiter.encode())
    roles = {positions[0]: _ROLES[role] for role, positions in layout.roles.items()}
    if not max(layout.min_width, max(roles) + 1) <= len(fields) <= (layout.max_width or len(fields)):
        return None
    shape = Shape(layout.delimiter, tuple(roles.get(index, UNUSED) for index in range(len(fields))), names)
    if (rows := scan(chunk, shape)) is None or _may_repeat_header(chunk, layout, shape):
        return None
    if names and (len(rows.sources) <= FEW_ROWS or all(map(_is_mostly_integers, (rows.sources, rows.targets)))):
        return None
    return rows


def _may_repeat_header(chunk: bytes, layout: Layout, shape: Shape) -> bool:
    if not layout.header or not shape.names and UNUSED not in shape.roles and re.search("[A-Za-z]", layout.header):
        return False
    return layout.header.encode() in chunk


def _is_mostly_integers(names: Any) -> bool:
    starts, stops, text = names.starts[:SAMPLED_NAMES].tolist(), names.stops[:SAMPLED_NAMES].tolist(), names.text.data
    return 2 * sum(map(bool, map(_INTEGER.fullmatch, [text] * len(starts), starts, stops))) >= len(starts)
