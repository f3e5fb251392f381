"""The further columns of a graph in memory: a frame's, or the attributes of NetworkX."""

from __future__ import annotations

import enum
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import pyarrow as pa

from giraphy.errors import InputError
from hdfs_io.selection import find_title

# By title. Only those in use are ever made.
Columns: TypeAlias = dict[str, Callable[[], Any]]


def is_a(value: Any, module: str, *names: str) -> bool:
    """`isinstance`, for a library that only its users have imported."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in names))


def frame_columns(given: Any) -> tuple[list[str], list[Any]] | None:
    """The titles and the columns, if it is a frame or a table."""
    if is_a(given, "polars", "LazyFrame"):
        given = given.collect()
    if is_a(given, "pandas", "DataFrame"):
        return list(map(str, given.columns)), [given.iloc[:, index] for index in range(given.shape[1])]
    if hasattr(given, "__arrow_c_stream__"):
        table = given.to_arrow() if is_a(given, "polars", "DataFrame") else pa.table(given)
        return table.column_names, table.columns
    return None


def lazily(titles: Sequence[str], columns: Sequence[Any]) -> Columns:
    return {title: (lambda column=column: column) for title, column in zip(titles, columns, strict=True)}  # type: ignore[misc]


def attribute_columns(records: Sequence[Mapping[Any, Any]]) -> Columns:
    keys = dict.fromkeys(key for record in records for key in record)
    return {str(key): (lambda key=key: [record.get(key) for record in records]) for key in keys}  # type: ignore[misc]


def in_use(columns: Columns, names: Iterable[str]) -> dict[str, Any]:
    """As Arrow's columns, in their own order. The name `*` stands for all."""
    titles, found = list(columns), set[int | None]()
    for name in names:
        found.update(range(len(titles)) if name == "*" else ())
        with suppress(ValueError):  # two titles alike: whoever reads the table says so
            found.add(find_title(titles, name))
    return {title: as_arrow(title, columns[title]()) for index, title in enumerate(titles) if index in found}


def as_arrow(title: str, column: Any) -> Any:
    if isinstance(column, pa.ChunkedArray):
        return column
    if isinstance(column, list) or column.dtype == object:
        column = [each.value if isinstance(each, enum.Enum) else each for each in column]
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError) as error:
        raise InputError(
            f"the column {title!r} must hold values of one type, such as numbers or text: {error}"
        ) from None


def vertex_frame(given: Any) -> Columns:
    """A pandas index that has a name is a column too."""
    if (
        is_a(given, "pandas", "DataFrame")
        and any(given.index.names)
        and not set(given.index.names) & set(given.columns)
    ):
        given = given.reset_index()
    if (frame := frame_columns(given)) is None:
        raise InputError(f"vertices are a path, a pandas or Polars frame or an Arrow table, not {type(given).__name__}")
    return lazily(*frame)
