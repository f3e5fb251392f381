"""A table's batches through the stage, with the row to blame for an error or a finding."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pkgutil import resolve_name

from hdfs_io.batches import Batch, Bounds, Reader, Request
from hdfs_io.chunks import BadLine
from hdfs_io.errors import InputError
from hdfs_io.findings import UNREAD, Finding
from hdfs_io.folders import constants_of
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection
from hdfs_io.tables.columns import Columns
from hdfs_io.tables.ids import no_rows
from hdfs_io.tables.stage import Stage


def read_table(
    location: Location, layout: Layout, start: int, end: int | None, names: bool, selection: Selection
) -> Iterator[Rows]:
    table = TableReader(location, layout, names, selection)
    reader: Reader = resolve_name(layout.reader)
    yield from filter(None, map(table.rows, reader(location, layout, table.request(start, end))))
    if table.passed_over and layout.holds == "vertices":
        yield replace(no_rows(names), findings=[Finding(UNREAD, "")])


class TableReader:
    """For any of a file's batches, in order."""

    def __init__(self, location: Location, layout: Layout, names: bool, selection: Selection) -> None:
        self.columns = Columns(layout, selection, constants_of(location, layout))
        self.stage, self.passed_over = Stage(self.columns, selection, names), False
        self._told = set[str]()

    def request(self, start: int, end: int | None) -> Request:
        columns = self.columns
        uses = {index: use for index, use in sorted(columns.uses().items()) if index not in columns.constants}
        tested = sorted(uses.keys() & columns.tested.values()) if columns.prunes else []
        return Request(start, end, uses or {0: "any"}, tested, *[self._may_match] * bool(tested))

    def _may_match(self, bounds: Mapping[int, Bounds]) -> bool:
        matches = self.columns.may_match(bounds)
        self.passed_over |= not matches
        return matches

    def rows(self, batch: Batch) -> Rows:
        try:
            rows = self.stage.rows(batch.columns, batch.length)
        except BadLine as error:
            raise InputError(batch.blame(*_culprit(self.stage, batch, error))) from None
        findings = list(batch.findings)
        for row, finding in self.stage.found:
            if row is not None and finding.key not in self._told:
                self._told.add(finding.key)
                finding = finding._replace(text=batch.blame(row, finding.text))
            findings.append(finding)
        return replace(rows, findings=findings)


def _culprit(stage: Stage, batch: Batch, error: BadLine) -> tuple[int, str]:
    """Halve the batch until its first bad row stands alone."""
    low, high = 0, batch.length
    while low < high:
        middle = max(low + 1, (low + high) // 2)
        try:
            stage.rows({index: column[low:middle] for index, column in batch.columns.items()}, middle - low)
        except BadLine as narrower:
            error, high = narrower, middle
            if middle == low + 1:
                break
        else:
            low = middle
    return max(0, min(low, batch.length - 1)), str(error)
