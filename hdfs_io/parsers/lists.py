"""Formats with a vertex and all its edges on each line: adjacency lists, Giraph's JSON, METIS."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from hdfs_io.buffers import from_numpy, joined, take
from hdfs_io.chunks import BadLine
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.layout import WHITESPACE, Layout
from hdfs_io.parsers import Parser, cells, tally
from hdfs_io.parsers.columns import unwrapped
from hdfs_io.parsers.custom import RowsBuilder
from hdfs_io.parsers.fields import Fields, lengths, read_fields, split_fields, split_lines, substitute, trim
from hdfs_io.printing import matches
from hdfs_io.rows import Rows

if TYPE_CHECKING:
    from hdfs_io.locations import Location

_NUMBER = r"\s*-?\d+(\.\d+)?([eE][-+]?\d+)?\s*"
_ID = r"\s*-?\d+\s*"
_EDGE = rf"\s*\[{_ID},{_NUMBER}\]\s*"
_NUMERIC_JSON = rf"^\[{_ID},{_NUMBER},\s*\[({_EDGE}(,{_EDGE})*|\s*)\]\s*\]$"
_JSON_SHAPE = "expected [id, value, [[target, weight], ...]]"


def neighbours(fields: Fields, first: int, weighted: bool, decimal: str | None) -> tuple[np.ndarray, pa.Array, Any]:
    """The line, target and weight of each edge, where lines hold `target [weight]` again and again from `first` on."""
    if (fields.widths < first).any():
        raise BadLine(f"expected at least {first} fields")
    if weighted and ((fields.widths - first) % 2).any():
        raise BadLine("a target has no weight")
    lines, positions = fields.tail(first, 1 + weighted)
    weights = cells.weights(take(fields.cells, positions + 1), decimal) if weighted else None
    return lines, take(fields.cells, positions), weights


def _adjacency(fields: Fields, names: bool, weighted: bool, value_kind: str | None, decimal: str | None) -> Rows:
    lines, targets, weights = neighbours(fields, 2 if value_kind else 1, weighted, decimal)
    values = cells.values(fields.column(1), fields.widths > 1, value_kind, decimal) if value_kind else None
    vertices = cells.ids(fields.column(0), names)
    return Rows(cells.pick(vertices, lines), cells.ids(targets, names), weights, vertices, values)


class AdjacencyParser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        layout = self.layout
        if rewrites := layout.details.get("rewrites"):
            lines = split_lines(chunk, layout.comment)
            if (shape := layout.details.get("shape")) and not matches(lines, shape).all():
                raise BadLine("expected each target to have a weight, as in `2:0.5`")
            for pattern, replacement in rewrites:
                lines = substitute(lines, pattern, replacement)
            chunk = joined(lines)
        fields = read_fields(
            unwrapped(chunk, layout), replace(layout, quoted=layout.quoted or "tuples" in layout.details)
        )
        return _adjacency(fields, self.names, layout.weighted, layout.details.get("values"), layout.decimal)


class GiraphJsonParser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        lines = trim(split_lines(chunk, self.layout.comment))
        lines = take(lines, lengths(lines) > 0)
        if matches(lines, _NUMERIC_JSON).all():
            spaced = b"\n".join(lines.view(pa.binary()).to_pylist()).translate(bytes.maketrans(b"[],", b"   "))
            return _adjacency(split_fields(split_lines(spaced, ""), WHITESPACE), self.names, True, "float", ".")
        builder = RowsBuilder()
        for line in cells.text(lines).to_pylist():
            try:
                vertex, value, edges = _decode(line)
                builder.add_vertex(vertex, None if value is None else float(value))
                for edge in edges:
                    if not isinstance(edge, list) or len(edge) != 2:
                        raise BadLine(_JSON_SHAPE)
                    builder.add_edge(vertex, *edge)
            except (ValueError, TypeError, RecursionError, OverflowError):
                raise BadLine(_JSON_SHAPE) from None
        return builder.rows(self.names)


def _decode(line: str) -> Any:
    try:
        record = json.loads(line)
    except ValueError:
        record = json.loads(line.replace(",]", "]").rstrip(","))  # Giraph's JSON library allows trailing commas
    if not isinstance(record, list) or not isinstance(record[-1] if record else None, list):
        raise BadLine(_JSON_SHAPE)
    return record


class MetisParser(Parser):
    """Line i lists the neighbours of vertex i. An edge is on two lines, and is kept from the first."""

    def __init__(self, layout: Layout, names: bool) -> None:
        super().__init__(layout, names)
        self._next = 1
        self._imbalance = 0  # a checksum in which the two mentions of an edge cancel

    def seek(self, before: Iterator[bytes]) -> None:
        for chunk in before:
            plain = b"%" not in chunk and b"\r" not in chunk and chunk.endswith(b"\n")
            self._next += chunk.count(b"\n") if plain else len(split_lines(chunk, self.layout.comment))

    def parse(self, chunk: bytes) -> Rows:
        layout, count = self.layout, self.layout.vertex_count or 0
        fields = split_fields(split_lines(chunk, layout.comment), WHITESPACE)
        numbers = self._next + np.arange(len(fields.widths))
        if fields.widths[numbers > count].any():
            raise BadLine(f"more lines than the {count} vertices that the header declares")
        fields, vertices = fields.where(numbers <= count), numbers[numbers <= count]
        lines, targets, weights = neighbours(fields, layout.details["first"], layout.weighted, layout.decimal)
        sources, targets = vertices[lines], cells.within(cells.integers(targets), count)
        values = None
        if (index := layout.columns.get("value")) is not None:
            values = from_numpy(cells.integers(fields.column(index)))
        self._next += len(numbers)
        marks = (sources * targets + (sources ^ targets)) % 65521 + 1
        self._imbalance += int((np.sign(sources - targets) * marks).sum())
        kept = sources <= targets
        ends = (cells.numbered(end[kept], self.names) for end in (sources, targets))
        recorded = None if values is None else cells.numbered(vertices, self.names)
        return Rows(next(ends), next(ends), None if weights is None else weights[kept], recorded, values)

    def conclude(self, location: Location, edges: int, is_last: bool) -> list[Finding]:
        count, lines = self.layout.vertex_count or 0, self._next - 1
        if is_last and "value" in self.layout.columns and lines < count:
            raise InputError(f"{location} declares {count:,} vertices and has {lines:,} lines: it may be truncated")
        one_sided = tally(location, "lists an edge at only one of its ends", self._imbalance, [(0, 0)])
        return [*super().conclude(location, edges, is_last), one_sided]
