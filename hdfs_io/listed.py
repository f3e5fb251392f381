"""What the folder around a file says of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hdfs_io.findings import Finding
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.stores import Status

Entry = tuple[Location, Status]


class Listed(Status):
    layout: Layout | None = None  # from a table's log
    findings: Sequence[Finding] = ()
    holds_vertices: bool = False


def noted(entry: Entry, **notes: Any) -> Entry:
    vars(status := Listed(*entry[1])).update(getattr(entry[1], "__dict__", {}), **notes)
    return entry[0], status


def findings_in(entries: Sequence[Entry]) -> list[Finding]:
    return [finding for _, status in entries if isinstance(status, Listed) for finding in status.findings]
