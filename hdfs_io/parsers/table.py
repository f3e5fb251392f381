"""An edge or a vertex on each line, straight to Rows: DIMACS, Matrix Market, KONECT and Giraph's edge lists.

Edge lists and vertex files name these classes too, for their fingerprints and for jobs that release 0.1.0 planned.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hdfs_io.buffers import contents, to_numpy
from hdfs_io.chunks import BadLine
from hdfs_io.findings import Finding
from hdfs_io.parsers import Parser, cells, tally
from hdfs_io.parsers.columns import check_widths, read_regular, refuse_failed_formulas, unwrapped
from hdfs_io.parsers.fields import read_fields
from hdfs_io.printing import matches
from hdfs_io.rows import Rows

if TYPE_CHECKING:
    from hdfs_io.batches import Use
    from hdfs_io.locations import Location
    from hdfs_io.rows import Ids

_USES: dict[str, Use] = {"source": "id", "target": "id", "weight": "number"}


class EdgeParser(Parser):
    _added = 0  # edges that the file only implies

    def parse(self, chunk: bytes) -> Rows:
        layout, details = self.layout, self.layout.details
        refuse_failed_formulas(chunk, layout)
        chunk = unwrapped(chunk, layout)
        uses = {index: "any" if self.names else _USES.get(role, "any") for role, index in layout.columns.items()}
        found = read_regular(chunk, layout, uses)
        columns = {role: found[index] for role, index in layout.columns.items()} if found else {}
        if not columns or any(column.null_count for column in columns.values()) or not self._tags_fit(columns):
            fields = read_fields(chunk, layout)
            check_widths(fields, layout, layout.min_width)
            columns = {role: fields.padded(index) for role, index in layout.columns.items()}
            if not self._tags_fit(columns):
                raise BadLine(f"expected a line that starts with {details['tag']!r}")
        weights = self._weights(columns["weight"]) if layout.weighted else None
        rows = Rows(self._ids(columns["source"], "source"), self._ids(columns["target"], "target"), weights)
        if "type" in columns:
            return self._obey_types(rows, columns["type"])
        both = self.mirrored(rows, np.ones(len(rows.sources), bool), -1) if details.get("skew") else rows
        self._added += len(both.sources) - len(rows.sources)
        return both

    def conclude(self, location: Location, edges: int, is_last: bool) -> list[Finding]:
        if not (declared := self.layout.details.get("edges_hint")):
            return super().conclude(location, edges - self._added, is_last)
        fine = [(declared, None)] + [(declared // 2, declared // 2)] * (declared % 2 == 0)  # some count each edge twice
        return [tally(location, f"declares {declared:,} edges and holds {{count:,}}", edges, fine)]

    def _tags_fit(self, columns: dict[str, pa.Array]) -> bool:
        if "tag" not in columns:
            return True
        data, offsets = contents(columns["tag"])
        return bool((np.diff(offsets) == 1).all() and (data[offsets[:-1]] == ord(self.layout.details["tag"])).all())

    def _weights(self, column: pa.Array) -> np.ndarray:
        if column.type == pa.float64():
            return cells.checked(to_numpy(column))
        return cells.weights(column, self.layout.decimal, self.layout.details.get("weight_hint", ""))

    def _ids(self, column: pa.Array, role: str) -> Ids:
        ranges = self.layout.details.get("ranges")  # role: (count or None, offset), in formats that number vertices
        parsed = column.type == pa.int64()
        if not parsed and role in self.layout.details.get("floated", ()):
            column = cells.without_points(column)
        if not ranges:
            return to_numpy(column) if parsed else cells.ids(column, self.names)
        count, offset = ranges[role]
        numbers = cells.within(to_numpy(column) if parsed else cells.integers(column), count)
        return cells.numbered(numbers + offset if offset else numbers, self.names)

    def _obey_types(self, rows: Rows, types: pa.Array) -> Rows:
        """Gephi's column. A graph with both kinds is directed, with each undirected edge going both ways."""
        undirected = matches(types, "(?i)^(undirected|mutual)$")
        if not (undirected | matches(types, "(?i)^directed$")).all():
            raise BadLine("the Type is neither Directed nor Undirected")
        if not self.layout.undirected:
            return self.mirrored(rows, undirected)
        if matches(types, "(?i)^directed$").any():
            raise BadLine("a directed edge, where the first rows are all undirected: move it to the top of the file")
        return rows

    @staticmethod
    def mirrored(rows: Rows, where: np.ndarray, sign: int = 1, loops: bool = False) -> Rows:
        """Follow each of these edges with its reverse: a loop only if `loops`."""
        if not where.any():
            return rows
        count = len(where)
        if isinstance(rows.sources, np.ndarray):
            ends, same = np.concatenate((rows.sources, rows.targets)), rows.sources == rows.targets
        else:
            ends, same = (
                pa.concat_arrays([rows.sources, rows.targets]),
                to_numpy(pc.equal(rows.sources, rows.targets)),
            )
        edges = np.repeat(np.arange(count), 1 + (where & (loops | ~same)))
        reverse = np.diff(edges, prepend=-1) == 0
        weights = None if rows.weights is None else rows.weights[edges] * np.where(reverse, sign, 1)
        return Rows(cells.pick(ends, edges + count * reverse), cells.pick(ends, edges + count * ~reverse), weights)


class VertexParser(Parser):
    def parse(self, chunk: bytes) -> Rows:
        layout = self.layout
        refuse_failed_formulas(chunk, layout)
        fields = read_fields(chunk, layout)
        check_widths(fields, layout, layout.min_width)
        values = None
        if (index := layout.columns.get("value")) is not None:
            values = cells.values(fields.column(index), fields.widths > index, layout.details["values"], layout.decimal)
        ids = fields.padded(layout.columns["id"])
        vertices = cells.ids(cells.without_points(ids) if layout.details.get("floated") else ids, self.names)
        return Rows(vertices[:0], vertices[:0], None, vertices, values)
