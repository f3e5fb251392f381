"""Ways to deal vertices to partitions, beside the default hash and a function of the user's own."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class RangePartitioner:
    """Cuts the integer ids from `start` up to `stop` into equal runs. Ids outside go to the first or the last run.

    Where near ids are near in the graph, as in a grid or a crawl, most messages then stay in their partition.
    """

    start: int
    stop: int

    def __post_init__(self) -> None:
        if not -(2**63) <= self.start < self.stop <= 2**63:
            raise ValueError(f"a RangePartitioner needs 64-bit ids, start < stop, not {self.start} and {self.stop}")

    def bounds(self, partitions: int) -> list[int]:
        """The first id of each run but the first."""
        return [self.start + (self.stop - self.start) * run // partitions for run in range(1, partitions)]
