"""The user's own function of a line."""

from __future__ import annotations

import enum
import numbers
import traceback
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_io.buffers import from_text
from hdfs_io.chunks import BadLine
from hdfs_io.layout import Layout
from hdfs_io.line_parser import load_function
from hdfs_io.parsers import Parser, cells
from hdfs_io.parsers.fields import split_lines
from hdfs_io.rows import Rows

_SHAPE = "a tuple (source, target[, weight][, attributes]), or a dict with source and target or with id"


def _id_text(vertex: Any) -> str:
    if vertex is None:
        return ""
    if isinstance(vertex, bool) or not isinstance(vertex, str | numbers.Integral):
        raise BadLine(f"the id {vertex!r} is neither a whole number nor a name")
    return str(vertex)


class RowsBuilder:
    """Rows from Python values."""

    def __init__(self) -> None:
        self._sources: list[str] = []
        self._targets: list[str] = []
        self._weights: list[float] = []
        self._vertices: list[str] = []
        self._values: list[Any] = []
        self._weighted = False
        self._edge_attributes: dict[int, Mapping[str, Any]] = {}  # by row
        self._vertex_attributes: dict[int, Mapping[str, Any]] = {}

    def add_vertex(self, id: Any, value: Any = None, attributes: Mapping[str, Any] | None = None) -> None:
        if attributes:
            self._vertex_attributes[len(self._vertices)] = attributes
        self._vertices.append(_id_text(id))
        self._values.append(value)

    def add_edge(
        self, source: Any, target: Any, weight: Any = None, *, attributes: Mapping[str, Any] | None = None
    ) -> None:
        if isinstance(weight, Mapping):  # as NetworkX gives them
            weight, attributes = weight.get("weight"), weight
        if attributes:
            self._edge_attributes[len(self._sources)] = dict(attributes)
        self._sources.append(_id_text(source))
        self._targets.append(_id_text(target))
        self._weights.append(1.0 if weight is None else float(weight))
        self._weighted |= weight is not None

    def rows(self, names: bool | None) -> Rows:
        """With None for `names`, ids stay text and nulls stay, for `hdfs_io.tables` to deal with."""
        weights = np.array(self._weights) if self._weighted else None
        weights = weights if weights is None or names is None else cells.checked(weights)
        values = None
        if any(value is not None for value in self._values):
            try:
                values = pa.array(self._values)
            except (pa.ArrowException, OverflowError) as error:
                raise BadLine(f"the values are not all numbers or all text ({error})") from None
            if values.type not in (pa.int64(), pa.float64(), pa.string()):
                raise BadLine(f"a value is a number or text, not {values.type}")
        sources, targets, vertices = (
            from_text(ids) if names is None else cells.ids(from_text(ids), names)
            for ids in (self._sources, self._targets, self._vertices)
        )
        columns = _columns(self._edge_attributes, len(sources)), _columns(self._vertex_attributes, len(vertices))
        return Rows(sources, targets, weights, vertices if len(vertices) else None, values, *columns)


def _columns(attributes: Mapping[int, Mapping[str, Any]], count: int) -> dict[str, pa.Array]:
    columns = {}
    for name in dict.fromkeys(name for row in attributes.values() for name in row):
        given = (attributes.get(row, {}).get(name) for row in range(count))
        values = [value.value if isinstance(value, enum.Enum) else value for value in given]
        try:
            columns[str(name)] = pa.array(values)
        except (pa.ArrowException, OverflowError, TypeError):  # of several types: as cells of text
            columns[str(name)] = from_text(["" if value is None else str(value) for value in values])
    return columns


class FunctionParser(Parser):
    def __init__(self, layout: Layout, names: bool) -> None:
        super().__init__(layout, names)
        self._function = load_function(layout.details)

    def parse(self, chunk: bytes) -> Rows:
        builder = RowsBuilder()
        for line in cells.text(split_lines(chunk, "")).to_pylist():
            if line.isspace():
                continue
            try:
                found = self._function(line.removesuffix("\n"))
                records = [found] if isinstance(found, tuple | Mapping | str) else list(found or ())
            except Exception as error:
                trace = traceback.format_exception(type(error), error, error.__traceback__.tb_next)  # type: ignore[union-attr]
                raise BadLine("the parser failed\n" + "".join(trace).rstrip()) from None
            for record in records:
                _add(builder, record)
        return builder.rows(None)


def _add(builder: RowsBuilder, record: Any) -> None:
    try:
        if isinstance(record, Mapping):
            rest = {key: value for key, value in record.items() if key not in ("source", "target")}
            if len(record) - len(rest) == 2:
                return builder.add_edge(record["source"], record["target"], rest)
            rest = {key: value for key, value in record.items() if key not in ("id", "value")}
            return builder.add_vertex(record["id"], record.get("value"), rest)
        if isinstance(record, tuple) and len(record) == 4 and isinstance(record[3], Mapping):
            return builder.add_edge(record[0], record[1], record[2], attributes=record[3])
        if isinstance(record, tuple):
            return builder.add_edge(*record)
    except (TypeError, ValueError, KeyError):
        pass
    raise BadLine(f"the parser gave {record!r}, not {_SHAPE}")
