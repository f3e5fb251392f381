"""Parsers turn chunks of whole lines into Rows, in bulk. They say what is wrong with a chunk, never where."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hdfs_io.findings import Finding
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

    def conclude(self, location: Location, edges: int, is_last: bool) -> list[Finding]:
        """At the end of a split that held so many edges. Summed over the splits, these show a file cut short."""
        if (declared := self.layout.edge_count) is None:
            return []
        return [tally(location, f"declares {declared:,} edges and holds {{count:,}}", edges, [(declared, None)])]


def tally(location: Location, fault: str, amount: int, fine: list[tuple[int, int | None]]) -> Finding:
    """Refuses the file unless the amounts of its splits have a `fine` sum, which `fault` may show as {count}."""
    name = str(location).replace("{", "{{").replace("}", "}}")
    return Finding(f"{location.uri} {fault}", "", amount, f"{name} {fault}: it may be truncated", True, fine)
