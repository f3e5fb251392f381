"""Parsers turn chunks of whole lines into Rows, in bulk. They say what is wrong with a chunk, never where."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hdfs_io.errors import InputError
from hdfs_io.layout import Layout
from hdfs_io.rows import Rows

if TYPE_CHECKING:
    from hdfs_io.locations import Location


class Parser:
    def __init__(self, layout: Layout, names: bool) -> None:
        self.layout, self.names = layout, names

    def parse(self, chunk: bytes) -> Rows:
        """Raises BadLine or NamesFound, and is then as it was before the call."""
        raise NotImplementedError

    def seek(self, before: Iterator[bytes]) -> None:
        """Given the chunks ahead of the split, lazily, for a format in which a line's position matters."""

    def check_whole(self, location: Location, edges: int) -> None:
        """Called where one split was the entire file, to notice one that was cut off at a line's end."""
        if self.layout.edge_count is not None and edges < self.layout.edge_count:
            raise InputError(
                f"{location} declares {self.layout.edge_count:,} edges and holds {edges:,}: it may be truncated"
            )
