"""Formats in which a line means nothing without those above it, so that one thread reads the whole file."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from hdfs_io.buffers import from_text, take
from hdfs_io.chunks import BadLine
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.layout import Layout
from hdfs_io.parsers import Parser, cells
from hdfs_io.parsers.custom import RowsBuilder
from hdfs_io.parsers.fields import lengths, read_fields, split_lines
from hdfs_io.rows import Rows

if TYPE_CHECKING:
    from hdfs_io.locations import Location


class MatrixParser(Parser):
    """A dense adjacency matrix. Where it has labels, an empty cell is no edge."""

    def __init__(self, layout: Layout, names: bool) -> None:
        super().__init__(layout, names)
        self._size, self._labelled = layout.details["size"], bool(layout.details["labels"])
        self._labels = layout.details["labels"] or [str(number + 1) for number in range(self._size)]
        self._positions = {label: position for position, label in enumerate(self._labels)}
        self._done: set[int] = set()

    def parse(self, chunk: bytes) -> Rows:
        fields, first = read_fields(chunk, self.layout), int(self._labelled)
        if (fields.widths > self._size + first).any() or (fields.counts < self._size + first).any():
            raise BadLine(f"expected a row of {self._size} numbers")
        if self._labelled:
            rows = [self._positions.get(label, self._size) for label in cells.text(fields.column(0)).to_pylist()]
        else:
            rows = list(range(len(self._done), len(self._done) + len(fields.widths)))
        if max(rows, default=0) >= self._size or len(set(rows) - self._done) < len(rows):
            raise BadLine("the matrix has no column for this row, or has had its row already")
        lines, positions = fields.tail(first, 1)
        filled = lengths(fields.cells)[positions] > 0
        lines, positions = lines[filled], positions[filled]
        weights = cells.weights(take(fields.cells, positions), self.layout.decimal)
        ids, sources, edges = cells.ids(from_text(self._labels), self.names), np.array(rows, np.int64), weights != 0
        targets = (positions - fields.starts[lines] - first)[edges]
        self._done.update(rows)
        return Rows(
            cells.pick(ids, sources[lines[edges]]), cells.pick(ids, targets), weights[edges], cells.pick(ids, sources)
        )

    def conclude(self, location: Location, edges: int, is_last: bool) -> list[Finding]:
        if len(self._done) < self._size:
            raise InputError(f"{location} has {self._size} columns and {len(self._done)} rows: it may be truncated")
        return []


class _GroupParser(Parser):
    """A line for each source, and below it one for each of its edges. Plain Python: such files are small."""

    _source = ""
    _due = 0  # edges, where the source's line counts them

    def parse(self, chunk: bytes) -> Rows:
        builder, before = RowsBuilder(), (self._source, self._due)
        try:
            for line in cells.text(split_lines(chunk, "")).to_pylist():
                if text := line.strip():
                    self._add(builder, text)
            return builder.rows(self.names)
        except (BadLine, ValueError) as error:
            self._source, self._due = before
            raise error if isinstance(error, BadLine) else BadLine("the weight is not a number") from None

    def _add(self, builder: RowsBuilder, line: str) -> None:
        raise NotImplementedError


class LglParser(_GroupParser):
    def _add(self, builder: RowsBuilder, line: str) -> None:
        if source := re.fullmatch(r"#\s*(\S+)", line):
            self._source = source[1]
            builder.add_vertex(self._source)
        elif self._source and len(words := line.split()) <= 2:
            builder.add_edge(self._source, *words)
        else:
            raise BadLine("expected `# source`, or `target [weight]` below it")


class MultilineParser(_GroupParser):
    def _add(self, builder: RowsBuilder, line: str) -> None:
        if self._due:
            if not (edge := re.fullmatch(r"(\S+?)(?:[\s,;]+\{(?:.*?'weight': (?:np\.\w+\()?([^,})]*))?.*\})?", line)):
                raise BadLine(f"expected `target {{attributes}}`, as {self._source} has {self._due} more")
            builder.add_edge(self._source, edge[1], edge[2])
            self._due -= 1
        elif not line.startswith("#"):
            if not (source := re.fullmatch(r"(\S+?)[\s,;]+(\d+)", line)):
                raise BadLine("expected a vertex and the number of its edges")
            self._source, self._due = source[1], int(source[2])
            builder.add_vertex(self._source)

    def conclude(self, location: Location, edges: int, is_last: bool) -> list[Finding]:
        if self._due:
            raise InputError(f"{location} lacks {self._due} of the edges of {self._source}: it may be truncated")
        return []
