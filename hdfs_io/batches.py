"""The contract between the formats that hold a table and `hdfs_io.tables`, which makes a graph of any table.

A format states its columns in a Layout's `titles` and `kinds`, and names a `Reader` in its `reader`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from hdfs_io.findings import Finding
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.stores import Status

if TYPE_CHECKING:
    import pyarrow as pa

# A reader of text may give an "id" column as int64 if each cell is the plain spelling of an integer, and a "number"
# column as float64. That is only for speed: strings always do.
Use: TypeAlias = Literal["id", "number", "any"]


class InputFile(NamedTuple):
    location: Location
    status: Status
    layout: Layout


class Bounds(NamedTuple):
    """What statistics say of one column in a run of rows. None stands for unknown."""

    least: Any = None
    most: Any = None
    has_nulls: bool | None = None
    has_values: bool | None = None


class Request(NamedTuple):
    """The records that start in a range of bytes. A layout that is not `splittable` is only asked for whole."""

    start: int
    end: int | None  # None: the end of the file
    columns: Mapping[int, Use]  # by position among the titles
    tested: Sequence[int] = ()  # the columns whose statistics `may_match` has a use for
    may_match: Callable[[Mapping[int, Bounds]], bool] = lambda bounds: True  # if not, those rows need not be read


class Batch(NamedTuple):
    """Some thousands of rows, in file order. A column may have any Arrow type, and another in the next batch."""

    length: int
    columns: Mapping[int, pa.Array]  # those that were asked for. A cell that a short row lacks is null
    blame: Callable[[int, str], str]  # from a row of this batch and a cause to `FILE, line 7: cause`. It may be slow
    findings: Sequence[Finding] = ()


Reader: TypeAlias = Callable[[Location, Layout, Request], Iterator[Batch]]  # raises InputError


def by_row(location: Location, first: int, word: str = "row") -> Callable[[int, str], str]:
    """The `blame` of a batch that has `first` rows ahead of it."""
    return lambda row, cause: f"{location}, {word} {first + row + 1}: {cause}"
