"""Giraph's text input formats. Any run of blanks separates, and comments are skipped, where Giraph would fail."""

from __future__ import annotations

import base64
import json
import struct
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from hdfs_io.buffers import from_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.layout import WHITESPACE
from hdfs_io.parsers import Parser, cells
from hdfs_io.parsers.custom import RowsBuilder
from hdfs_io.parsers.fields import Fields, split_fields, split_lines, substitute
from hdfs_io.parsers.lists import GiraphJsonParser, neighbours
from hdfs_io.parsers.table import EdgeParser
from hdfs_io.printing import matches
from hdfs_io.rows import Rows
from launcher.giraph.writables import unpack

_UNIT_SEPARATOR = "\x1f"


def _narrowed(weights: Any) -> np.ndarray:
    with np.errstate(over="ignore"):
        return weights.astype(np.float32).astype(np.float64)


def _float_sums(lines: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Each line's total, rounded to 32 bits after every addition."""
    sums = np.zeros(count, np.float32)
    for index in range(len(lines)):
        sums[lines[index]] += weights[index]
    return sums


@cache
def _compiled_float_sums() -> Any:
    import numba

    return numba.njit(nogil=True)(_float_sums)


class VertexParser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        details = self.layout.details
        fields, style = self._fields(chunk), details["edges"]
        first = 2 if details["value"] == "field" else 1
        lines, targets, weights = neighbours(fields, first, style in ("pairs", "colons", "normalized"), None)
        if style == "none":
            lines, targets = lines[:0], targets[:0]
        elif style == "even":
            weights = _narrowed(1 / (fields.widths[lines] - 1))
        elif style == "normalized":
            if not (sums := _compiled_float_sums()(lines, weights, len(fields.widths))[lines]).all():
                raise BadLine("the weights add up to zero")
            weights = weights / sums
        elif details["types"][2] == "F":
            weights = _narrowed(weights)
        vertices = self._ids(fields.column(0))
        values = None
        if details["value"]:
            column = fields.column(first - 1)
            is_float = details["types"][1] == "D"
            values = from_numpy(cells.floats(column, None, "value") if is_float else cells.integers(column))
        return Rows(cells.pick(vertices, lines), self._ids(targets), weights, vertices, values)

    def _fields(self, chunk: bytes) -> Fields:
        lines, delimiter = split_lines(chunk, self.layout.comment), self.layout.details["delimiter"]
        if self.layout.details["edges"] in ("colons", "normalized"):
            if not matches(lines, r"^\s*([^\s:]+(\s+[^\s:]+:[^\s:]+)*)?\s*$").all():
                raise BadLine("expected `id target:weight ...`")
            lines = substitute(lines, ":", " ")
        if delimiter not in (WHITESPACE, "\t"):  # a regular expression
            lines, delimiter = substitute(lines, delimiter, _UNIT_SEPARATOR), _UNIT_SEPARATOR
        fields = split_fields(lines, delimiter)
        return fields.where(fields.widths > 0)

    def _ids(self, column: Any) -> Any:
        if self.layout.details["types"][0] == "T":
            return cells.ids(column, True)
        return cells.numbered(cells.integers(column), self.names)


class JsonParser(GiraphJsonParser):
    def parse(self, chunk: bytes) -> Rows:
        rows = super().parse(chunk)
        return rows if rows.weights is None else replace(rows, weights=_narrowed(rows.weights))


class EdgeListParser(EdgeParser):
    def parse(self, chunk: bytes) -> Rows:
        rows = super().parse(chunk)
        if self.layout.details["edges"] != "both ways":
            return rows
        return self.mirrored(rows, np.ones(len(rows.sources), bool), loops=True)


class Base64Parser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        id_type, value_type, edge_type = types = self.layout.details["types"]
        builder = RowsBuilder()
        for line in filter(bytes.strip, chunk.splitlines()):
            try:
                record = json.loads(line)
                (vertex,), (value,) = _decode(record["vertexId"], id_type), _decode(record["vertexValue"], value_type)
                builder.add_vertex(vertex, value)
                for edge in record["edgeArray"]:
                    builder.add_edge(vertex, *_decode(edge, id_type + edge_type))
            except (ValueError, LookupError, TypeError, struct.error):
                raise BadLine(
                    f"expected vertexId, vertexValue and edgeArray, in Base64, of the types {types}"
                ) from None
        return builder.rows(self.names)


def _decode(text: str, kinds: str) -> list[Any]:
    data, values = base64.b64decode(text), []
    for kind in kinds:
        value, data = unpack(data, kind)
        values.append(value)
    if data:
        raise ValueError
    return values
