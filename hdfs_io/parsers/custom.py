"""The user's own function of a line."""

from __future__ import annotations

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


def _id_text(vertex: Any) -> str:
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

    def add_vertex(self, id: Any, value: Any = None) -> None:
        self._vertices.append(_id_text(id))
        self._values.append(value)

    def add_edge(self, source: Any, target: Any, weight: Any = None) -> None:
        self._sources.append(_id_text(source))
        self._targets.append(_id_text(target))
        self._weights.append(1.0 if weight is None else float(weight))
        self._weighted |= weight is not None

    def rows(self, names: bool) -> Rows:
        weights = cells.checked(np.array(self._weights)) if self._weighted else None
        values = None
        if any(value is not None for value in self._values):
            try:
                values = pa.array(self._values)
            except (pa.ArrowException, OverflowError) as error:
                raise BadLine(f"the values are not all numbers or all text ({error})") from None
            if values.type not in (pa.int64(), pa.float64(), pa.string()):
                raise BadLine(f"a value is a number or text, not {values.type}")
        sources, targets, vertices = (
            cells.ids(from_text(ids), names) for ids in (self._sources, self._targets, self._vertices)
        )
        return Rows(sources, targets, weights, vertices if len(vertices) else None, values)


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
        return builder.rows(self.names)


def _add(builder: RowsBuilder, record: Any) -> None:
    try:
        if isinstance(record, Mapping):
            return builder.add_vertex(**record)
        if isinstance(record, tuple):
            return builder.add_edge(*record)
    except (TypeError, ValueError):
        pass
    raise BadLine(f"the parser gave {record!r}, not a tuple (source, target[, weight]) or a dict of id and value")
