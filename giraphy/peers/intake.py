"""The input of a peer program, and a peer's place in its share of it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from giraphy.api.bsp import PeerInput
from giraphy.errors import InputError
from hdfs_io.datasets import plan_table

if TYPE_CHECKING:
    import pyarrow as pa

    from giraphy.api.program import Program
    from hdfs_io.datasets.shares import Share
    from hdfs_io.layout import ReadOptions


def plan_peer_input(
    program: Program, uris: Sequence[str], options: ReadOptions | None = None, hdfs_client: str = "native"
) -> dict[str, Any] | None:
    """What goes in `Job.input`."""
    if uris:
        return plan_table(uris, options, hdfs_client)
    if getattr(program, "needs_input", False):
        raise no_input(program)
    return None


def no_input(program: Program) -> InputError:
    return InputError(f"{type(program).__name__} reads an input, and the job has none: give -i PATH")


class Cursor(PeerInput):
    def __init__(self, share: Share) -> None:
        self._share = share
        self.size = share.size
        self.rewind()

    def rewind(self) -> None:
        self.seek("", 0)

    def seek(self, unit: str, count: int) -> None:
        """Stand after `count` lines or rows. They are skipped only if more is read."""
        self.unit, self.count = unit, count
        self._source: Iterator[Any] | None = None
        self._held: pa.Table | None = None

    def lines(self) -> Iterator[str]:
        while True:
            # The source is looked up each time, so that an iterator made before a restored loop follows the position.
            if self._source is None or self.unit != "lines":
                self._read_as("lines")
                self._source = itertools.islice(self._share.lines(), self.count, None)
            if (line := next(self._source, None)) is None:
                return
            self.count += 1
            yield line

    def table(self, rows: int | None = None) -> pa.Table:
        if rows is not None and rows < 0:
            raise ValueError(f"cannot read {rows} rows")
        self._read_as("rows")
        if self._source is None:
            self._source = _after(self._share.batches(), self.count)
        pieces = [next(self._source) if self._held is None else self._held]
        have = len(pieces[0])
        while (rows is None or have < rows) and (batch := next(self._source, None)) is not None:
            pieces.append(batch)
            have += len(batch)
        table = self._share.join(pieces)
        taken = have if rows is None else min(rows, have)
        self._held = table.slice(taken) if taken < have else pieces[0].slice(0, 0)
        self.count += taken
        return table.slice(0, taken)

    def place(self, row: int) -> str:
        return self._share.place(row)

    def _read_as(self, unit: str) -> None:
        if self.unit not in ("", unit):
            raise ValueError(f"this input is being read as {self.unit}: rewind() it before reading {unit}")
        self.unit = unit


def _after(batches: Iterator[pa.Table], rows: int) -> Iterator[pa.Table]:
    for batch in batches:
        yield batch.slice(min(rows, len(batch)))
        rows = max(0, rows - len(batch))
