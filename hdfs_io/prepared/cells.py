"""A stored batch put through the stage again, for a job that takes columns or chooses other rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from hdfs_io.batches import Batch
from hdfs_io.chunks import BadLine
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.parsers import Parser
from hdfs_io.prepared.columns import get_column, get_rows
from hdfs_io.prepared.parts import PartReader
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection
from hdfs_io.tables.parsed import SelectingParser
from hdfs_io.tables.reading import TableReader


class CellReader:
    """For the batches of one original file, which is only named: its folders are columns."""

    def __init__(
        self, part: Location, uri: str, layout: Layout, names: bool, selection: Selection, same_rows: bool
    ) -> None:
        original, self._same_rows = replace(part, root="", path=uri), same_rows
        self._where = f"{uri}, as prepared in {part.parent.parent}"
        if layout.reader:
            self._table = TableReader(original, layout, names, selection)
        else:
            self._parser = SelectingParser(Parser(layout, names), original, selection)

    def rows(self, reader: PartReader, batch: dict[str, Any]) -> Iterator[Rows]:
        """A finding that was made when the graph was prepared keeps the line that it named then."""
        earlier = [finding for rows in batch["rows"] for finding in map(Finding._make, rows["findings"])]
        texts = {finding.key: finding.text for finding in reversed(earlier) if self._same_rows}
        own = list(map(Finding._make, batch["findings"]))
        for rows in self._parsed(reader, batch) if "parsed" in batch else [self._cells(reader, batch)]:
            findings = [finding._replace(text=texts.get(finding.key, finding.text)) for finding in rows.findings]
            yield replace(rows, findings=own + findings)
            own = []

    def _parsed(self, reader: PartReader, batch: dict[str, Any]) -> list[Rows]:
        try:
            return self._parser.selected(get_rows(reader, batch["parsed"]))
        except BadLine as error:
            raise InputError(f"{self._where}: {error}") from None

    def _cells(self, reader: PartReader, batch: dict[str, Any]) -> Rows:
        table, cells = self._table, {}
        for index, use in table.request(0, None).columns.items():
            if str(index) not in batch["cells"]:
                raise InputError(f"{self._where}: column {table.columns.title(index)} has a type that is not stored")
            cells[index] = column = get_column(reader, batch["cells"][str(index)])
            if use == "any" and column.type == pa.int64() and table.columns.is_untyped(index):
                cells[index] = column.cast(pa.string())
        return table.rows(Batch(batch["length"], cells, partial(self._blame, cells)))

    def _blame(self, cells: Mapping[int, pa.Array], row: int, cause: str) -> str:
        roles = self._table.columns.roles
        ids = [cells[index] for role in ("source", "target", "id") for index in roles.get(role, ()) if index in cells]
        try:
            shown = ", ".join(str(column[row].as_py())[:80] for column in ids)
        except (IndexError, UnicodeError):
            shown = "?"
        return f"{self._where}, the row of ({shown}): {cause}"
