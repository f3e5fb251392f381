"""The formats that are known by a mark in their first bytes or lines, and state their own columns."""

from __future__ import annotations

from hdfs_io.batches import InputFile
from hdfs_io.layout import Layout, ReadOptions
from hdfs_io.locations import Location
from hdfs_io.stores import Status
from hdfs_io.streams import Head


def inspect_by_mark(location: Location, status: Status, options: ReadOptions, vertices: bool) -> list[InputFile] | None:
    """Before any text is read. None for a file that has no such mark."""
    with location.open() as file:
        first = file.read(8)
    named = not vertices and options.format == "parquet" or location.name.lower().endswith(".parquet")
    if first.startswith(b"PAR1\x15") or named:
        from hdfs_io.parsers.parquet import inspect_parquet

        return [InputFile(location, status, inspect_parquet(location))]
    return None


def inspect_by_text(head: Head, options: ReadOptions, vertices: bool) -> list[Layout] | None:
    """None for text that is to be read line by line."""
    return None
