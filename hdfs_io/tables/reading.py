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
    columns = Columns(layout, selection, constants_of(location, layout))
    stage, told, passed_over = Stage(columns, selection, names), set[str](), []

    def may_match(bounds: Mapping[int, Bounds]) -> bool:
        passed_over.append(not columns.may_match(bounds))
        return not passed_over[-1]

    uses = {index: use for index, use in sorted(columns.uses().items()) if index not in columns.constants}
    tested = sorted(uses.keys() & columns.tested.values()) if columns.prunes else []
    request = Request(start, end, uses or {0: "any"}, tested, *[may_match] * bool(tested))
    reader: Reader = resolve_name(layout.reader)
    for batch in reader(location, layout, request):
        try:
            rows = stage.rows(batch.columns, batch.length)
        except BadLine as error:
            raise InputError(batch.blame(*_culprit(stage, batch, error))) from None
        findings = list(batch.findings)
        for row, finding in stage.found:
            if row is not None and finding.key not in told:
                told.add(finding.key)
                finding = finding._replace(text=batch.blame(row, finding.text))
            findings.append(finding)
        if rows := replace(rows, findings=findings):
            yield rows
    if any(passed_over) and layout.holds == "vertices":
        yield replace(no_rows(names), findings=[Finding(UNREAD, "")])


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
