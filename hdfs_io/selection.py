"""What to take from the input's tables: the user's choice of rows, and the columns that the program has a use for."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hdfs_io.layout import ReadOptions
from hdfs_io.sql.trees import Tree, columns_in

# Where any of these is given, it is part of the input's fingerprint.
CHOICES = ("where", "vertex_where", "bipartite", "simple", "merge", "nulls", "null", "keep", "vertex_id")
CHOICES_OF_TITLES = ("column_names", "vertex_column_names")


class Field(NamedTuple):
    """Of the program's edge type or value type."""

    name: str
    kind: str  # id, enum, or what `conversion.converted` takes; "other" if no column can fill it
    takes_null: bool = False
    choices: Sequence[Sequence[str]] = ()  # of an enum: the spellings of each member. It is read as its number


@dataclass(frozen=True)
class Selection:
    where: Tree | None = None
    vertex_where: Tree | None = None
    bipartite: bool = False
    simple: bool = False
    merge: str | None = None
    skips_nulls: bool = False
    null: Sequence[str] = ()
    keep: Sequence[str] = ()
    weights: str = "used"  # by the program; or only "written" to the output; or "unused"
    edge_fields: Sequence[Field] = ()
    vertex_fields: Sequence[Field] = ()
    carried_edges: Sequence[str] = ()  # columns that reach `Rows.kept` as they are, from the files that have them
    carried_vertices: Sequence[str] = ()
    normalize: str | None = None
    names_weight: bool = False  # the user chose its column
    # What the inspection settles.
    filled: Sequence[str] = ()  # "vertices", if some column is known to fill a field of theirs
    merged: Sequence[str] = ()  # the fields of an edge that --merge combines, as it does the weight
    id_titles: Sequence[str] = ()  # the names in `vertex_where` that stand for the id
    all_listed: bool = True  # no file of vertices is passed over
    free_side: str | None = None  # of a bipartite graph: it has no table of vertices, so none of them is dropped

    def __post_init__(self) -> None:
        for name in ("edge_fields", "vertex_fields"):  # JSON has made lists of them
            object.__setattr__(self, name, tuple(Field(*each) for each in getattr(self, name)))

    @classmethod
    def of(cls, options: ReadOptions) -> Selection:
        return cls(
            _parsed(options.where, "--where"),
            _parsed(options.vertex_where, "--vertex-where"),
            bool(options.bipartite),
            bool(options.simple),
            options.merge,
            options.nulls == "skip",
            options.null,
            options.keep,
            **{"names_weight": len(options.columns) > 2, **(options.wanted or {})},
            normalize=options.normalize,
        )

    @property
    def tests_columns(self) -> bool:
        return not set(columns_in(self.vertex_where)) <= set(self.id_titles)

    def condition(self, holds: str) -> Tree | None:
        return self.where if holds == "edges" else self.vertex_where

    def fields(self, holds: str) -> Sequence[Field]:
        return self.edge_fields if holds == "edges" else self.vertex_fields

    def carried(self, holds: str) -> Sequence[str]:
        return self.carried_edges if holds == "edges" else self.carried_vertices


def _parsed(condition: str | None, flag: str) -> Tree | None:
    if condition is None:
        return None
    from hdfs_io.sql.parsing import parse

    return parse(condition, flag)


def choices_made(options: ReadOptions) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in (*CHOICES, *CHOICES_OF_TITLES)}
    given["normalize"] = None if options.normalize == "none" else options.normalize
    return {name: value for name, value in given.items() if value != getattr(ReadOptions, name)}


def find_title(titles: Sequence[str], name: str) -> int | None:
    """As it is spelt, or else in any case, or else as Python would name it: `Pay day` is `pay_day`."""
    for form in (str, str.casefold, lambda title: re.sub(r"\W+", "_", title.casefold()).strip("_")):
        if found := [index for index, title in enumerate(titles) if title and form(title) == form(name)]:
            if len(found) > 1:
                raise ValueError(f"{len(found)} columns have the title {name!r}")
            return found[0]
    return None


def find_column(titles: Sequence[str], roles: Mapping[str, Sequence[int]], name: str) -> int:
    """By title, or else by role, as `source`, or by position from 1, as `column3`. Raises ValueError."""
    if (index := find_title(titles, name)) is not None:
        return index
    if len(role := roles.get(name.casefold(), ())) == 1:
        return role[0]
    if (number := re.fullmatch(r"(?:column)?([0-9]{1,6})", name, re.I)) and 0 < int(number[1]) <= len(titles):
        return int(number[1]) - 1
    known = {(title or f"column{index}").casefold(): title or f"column{index}" for index, title in enumerate(titles, 1)}
    close = difflib.get_close_matches(name.casefold(), known, 1)
    hint = f" Did you mean {known[close[0]]!r}?" if close else ""
    raise ValueError(f"there is no column {name!r}.{hint} The columns are {', '.join(map(repr, known.values()))}")
