"""A prepared graph's parts as Rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from hdfs_io.findings import NULL_WEIGHTS
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.portions import Portion
from hdfs_io.prepared.columns import get_rows
from hdfs_io.prepared.needs import Prepared, needs_cells
from hdfs_io.prepared.parts import PartReader, Seal, open_part
from hdfs_io.rows import Rows
from hdfs_io.selection import Selection

_NO_IDS = np.zeros(0, np.int64)


def import_cell_reader(layouts: Sequence[Layout], selection: Selection, prepared: Prepared) -> None:
    """If it will be needed."""
    if any(needs_cells(layout, selection, prepared) for layout in layouts):
        import_module("hdfs_io.prepared.cells")


class PreparedReader(NamedTuple):
    prepared: Prepared
    layouts: Sequence[Layout]
    names: bool
    selection: Selection
    as_spans: bool

    def portions(self, part: Location, size: int, partition: int | None) -> Iterator[Portion]:
        with open_part(part, Seal(part.name, size, self.prepared.checksums[part.uri])) as reader:
            if partition is None:
                for file in reader.index:
                    yield from map(Portion.of, self._rows(part, reader, file))
                return
            arrays = {name: reader.get(place) for name, place in reader.index.items()}
            arrays["read"] = np.array([0 if partition else self.prepared.edges])
            yield Portion(len(arrays["slots"]), lambda: Rows(_NO_IDS, _NO_IDS, built={partition: arrays}))

    def _rows(self, part: Location, reader: PartReader, file: dict[str, Any]) -> Iterator[Rows]:
        layout, with_edges, again = self.layouts[file["layout"]], not self.prepared.is_built, None
        if needs_cells(layout, self.selection, self.prepared):
            from hdfs_io.prepared.cells import CellReader

            again = CellReader(part, file["uri"], layout, self.names, self.selection, self.prepared.same_rows)
        for batch in file["batches"]:
            if again and "findings" in batch:
                for rows in again.rows(reader, batch):
                    yield rows if with_edges else replace(rows, sources=_NO_IDS, targets=_NO_IDS, weights=None)
                continue
            for rows in (get_rows(reader, places, self.as_spans, with_edges) for places in batch["rows"]):
                wanted = (
                    each for each in rows.findings if each.key != NULL_WEIGHTS or self.selection.weights == "written"
                )
                yield replace(rows, findings=list(wanted))
