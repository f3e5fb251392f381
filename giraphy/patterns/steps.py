"""A plan: the lanes to lay out while the graph loads, and for each search the steps that its rows go through."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from hdfs_io.sql.trees import Tree

COUNTED, PICKED, NEGATED = range(3)  # what a link's repeated edges do: multiply the row, get a row each, or end it
COMPARISONS = ("<", "<=", ">", ">=", "=", "!=")
REVERSED = "~"  # the column that says of an edge in a lane that it leads to the near end
NAME = "@"  # the column with a vertex's id, in a graph of names


@dataclass(frozen=True)
class Lane:
    """For each vertex, the near end, the sorted list of the far ends of one kind of edge."""

    direction: str  # out, in or both. Or members: a partition's first vertex lists all of its vertices
    edge_test: int | None = None  # among the plan's
    near_test: int | None = None
    far_test: int | None = None
    loops: bool = False  # alone
    repeats: str = "all"  # or only those that are unlike, one for a pair of ends, or any one for the near end
    sided: bool = False  # edges that go opposite ways are no repeats
    blind: bool = False  # nothing asks for the far end, so the near end stands in and each list has one entry
    columns: tuple[str, ...] = ()


class Link(NamedTuple):
    near: str
    lane: int
    role: int = COUNTED
    edge: str = ""  # its name, if picked
    term: str = ""  # for `explain`


class Limit(NamedTuple):
    """The new vertex is compared with an earlier one."""

    comparison: str
    other: str


class Delegate(NamedTuple):
    """A row for the first vertex of each partition, or of this one."""

    vertex: str
    own: bool


class Extend(NamedTuple):
    """Intersect the links' lists. Each vertex in them all gets a row, or multiplies the row, or ends it."""

    vertex: str
    links: tuple[Link, ...]
    limits: tuple[Limit, ...]
    use: str  # bind, count or lack


class Close(NamedTuple):
    """Count the ways to close a cycle through two more vertices, from both ends at once."""

    first: Extend
    second: Extend
    back: int  # the lane from the second to the first


class Pick(NamedTuple):
    """A row for each of the edges between two vertices, with its columns."""

    edge: str
    lane: int
    columns: tuple[str, ...]


class Look(NamedTuple):
    columns: tuple[str, ...]  # of vertices, as `a.country`


class Filter(NamedTuple):
    condition: Tree


class Fetch(NamedTuple):
    """Get from the owners what the next steps read."""

    lists: tuple[tuple[str, int], ...] = ()  # near ends and lanes
    vertices: tuple[str, ...] = ()


class Emit(NamedTuple):
    columns: tuple[Tree, ...]  # none: the rows are only counted


Step: TypeAlias = Delegate | Extend | Close | Pick | Look | Filter | Fetch | Emit


@dataclass
class Search:
    shape: int  # the counts of one shape's searches, which are for its unconnected parts, multiply
    steps: list[Step]
    keeps: list[frozenset[str]] = field(default_factory=list)  # after each step: what the later ones read

    @property
    def lists(self) -> bool:
        return bool(self.steps[-1][0])


@dataclass
class Plan:
    lanes: list[Lane] = field(default_factory=list)
    edge_tests: list[Tree] = field(default_factory=list)  # over titles alone
    vertex_tests: list[Tree] = field(default_factory=list)
    vertex_columns: list[str] = field(default_factory=list)  # that Look reads
    searches: list[Search] = field(default_factory=list)  # those that list come first
    whole_searches: list[Search] = field(default_factory=list)  # the same, for workers that hold the whole graph
