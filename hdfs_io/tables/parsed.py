"""The Rows of a format that is no table, such as an adjacency list, put through the stage as if it were one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hdfs_io.blame import placed, quoting
from hdfs_io.buffers import from_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.folders import constants_of
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.parsers import Parser
from hdfs_io.parsers.comments import CommentWatch
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection, find_title
from hdfs_io.sql.trees import columns_in
from hdfs_io.tables.columns import Columns
from hdfs_io.tables.ids import no_rows
from hdfs_io.tables.records import Records
from hdfs_io.tables.stage import Stage

_ROLES = ("source", "target", "weight", "id", "value")


def as_table(layout: Layout, holds: str, titles: list[str]) -> Layout:
    roles = {title: [index] for index, title in enumerate(titles) if title in _ROLES}
    kinds = ["other" if title == "value" else "text?" for title in titles]
    side = layout.side or (None if layout.parser.endswith("FunctionParser") else "source")
    return replace(layout, holds=holds, titles=titles, kinds=kinds, roles=roles, details={}, side=side)


def fields_from(columns: Mapping[str, pa.Array], holds: str, names: bool, selection: Selection) -> dict[str, pa.Array]:
    """The program's fields, from typed columns that are no part of a file."""
    layout = Layout("", "", holds=holds, reader="none", titles=list(columns))
    stage = Stage(Columns(layout, selection, {}), selection, names)
    records = Records(min(map(len, columns.values()), default=0), dict(enumerate(columns.values())))
    try:
        return stage.fields_of(records)
    except BadLine as error:
        raise InputError(f"the {holds}' {error}") from None


class SelectingParser(Parser):
    """For a chunk, gives the number of edges in it and a list of Rows. `parsed` is what its parser gave."""

    def __init__(self, parser: Parser, location: Location, selection: Selection) -> None:
        super().__init__(parser.layout, parser.names)
        self._parser, self._location, self._selection = parser, location, selection
        self._constants = constants_of(location, parser.layout)
        self._comments = CommentWatch(location, parser.layout)
        self._lines_of: dict[str, str] = {}  # by a finding's key, the vertex on whose line it is
        self._texts: dict[str, str] = {}

    def parse(self, chunk: bytes) -> Any:
        self._parser.names = self.names
        rows = self.parsed = self._parser.parse(chunk)
        return len(rows.sources), self.selected(rows)

    def selected(self, rows: Rows) -> list[Rows]:
        chosen = self._selection
        choosing = chosen.where or chosen.vertex_where or chosen.bipartite or chosen.null or chosen.keep
        choosing = choosing or chosen.carried_edges or chosen.carried_vertices
        if not (choosing or self.names or self.layout.folders or self.layout.parser.endswith("FunctionParser")):
            return [rows]
        weights = np.ones(len(rows.sources)) if rows.weights is None else rows.weights
        given = {**rows.edge_columns, "source": rows.sources, "target": rows.targets, "weight": weights}
        edges = self._through("edges", given, rows.edge_columns, len(weights))
        edges = replace(edges, weights=None if rows.weights is None else edges.weights)
        selected = [replace(edges, findings=[*rows.findings, *edges.findings])]
        if rows.vertices is not None:
            values = pa.nulls(len(rows.vertices)) if rows.values is None else rows.values
            given = {**rows.vertex_columns, "id": rows.vertices, "value": values}
            if rows.values is None and not rows.vertex_columns and self.layout.holds == "edges":  # merely mentioned
                bare = replace(self._selection, vertex_where=None, keep=(), vertex_fields=(), carried_vertices=())
                selected.append(
                    replace(self._through("vertices", given, (), len(values), bare), values=None, listed=False)
                )
            else:
                selected.append(self._through("vertices", given, rows.vertex_columns, len(values)))
        return selected

    def _through(
        self,
        holds: str,
        given: Mapping[str, Any],
        named: Iterable[str],
        length: int,
        selection: Selection | None = None,
    ) -> Rows:
        selection = selection or self._selection
        arrays = {title: from_numpy(each) if isinstance(each, np.ndarray) else each for title, each in given.items()}
        # Only what a parser names is a column for the program's fields, and a name that it leaves out is null.
        own = [*named, *self.layout.folders]
        fields = [field for field in selection.fields(holds) if find_title(own, field.name) is not None]
        selection = replace(selection, edge_fields=fields, vertex_fields=fields)
        for name in (*columns_in(selection.condition(holds)), *(selection.keep if holds == "vertices" else ())):
            if find_title([*arrays, *self.layout.folders], name) is None:
                arrays[name] = pa.nulls(length)
        stage = Stage(
            Columns(as_table(self.layout, holds, list(arrays)), selection, self._constants), selection, self.names
        )
        rows = stage.rows(dict(enumerate(arrays.values())), length)
        for row, finding in stage.found:
            if row is not None:
                self._lines_of.setdefault(finding.key, str(arrays["source" if holds == "edges" else "id"][row].as_py()))
        return replace(rows, findings=[finding for _, finding in stage.found])

    def placed(self, batches: list[Rows], offset: int, chunk: bytes) -> Iterator[Rows]:
        """What `parse` gave for this chunk, with the places of its findings."""
        for rows in batches:
            yield replace(rows, findings=[self._placed(finding, offset, chunk) for finding in rows.findings])
        if self.layout.format == "adjacency":
            yield replace(no_rows(self.names), findings=self._comments.findings(offset, chunk))

    def _placed(self, finding: Finding, offset: int, chunk: bytes) -> Finding:
        """A row is told by the line that starts with its source, in the formats that have one."""
        if finding.key in self._lines_of and finding.key not in self._texts:
            source = re.escape(self._lines_of[finding.key].encode())
            line = re.search(rb"""(?<![^\r\n])[ \t"'(\[]*%s(?![\w.])""" % source, chunk)
            if line and self.layout.format in ("adjacency", "giraph-json"):
                cause = quoting(chunk, line.start(), finding.text)
                self._texts[finding.key] = placed(self._location, self.layout, offset + line.start(), cause)
            else:
                self._texts[finding.key] = f"{self._location}: {finding.text}"
        return finding._replace(text=self._texts.get(finding.key, finding.text))
