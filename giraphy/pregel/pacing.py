"""How far ahead partitions may run where messages may arrive at any time: a moving window, as in delta-stepping.

A partition that runs ahead of the others does work that their better messages undo, and one that waits for them costs
supersteps. So the window widens while it holds messages back and little is wasted, and narrows when much is. It
follows from counts and never from a clock, so a job takes the same course every time.
"""

from __future__ import annotations

import math
import operator
from typing import NamedTuple

SUPERSTEP_WORK = 30_000  # vertices and edges that take about as long as an empty superstep
LITTLE_WASTE, MUCH_WASTE = 0.1, 0.3


class Progress(NamedTuple):
    under_way: int  # messages, once they have been combined
    put_off: int  # those of them that wait where they arrived
    work: int  # vertices that ran with a message, and their edges
    waste: int  # the part of that which had run before
    lowest: float  # the best priority that is under way

    def merged(self, other: Progress) -> Progress:
        under_way, put_off, work, waste = map(operator.add, self[:4], other[:4])
        return Progress(under_way, put_off, work, waste, min(self.lowest, other.lowest))


class Window(NamedTuple):
    """Messages whose priority is beyond `limit` wait. The first of a run only finds out what priorities there are."""

    since: int  # the superstep at which partitions last forgot what they had been sent
    low: float = -math.inf
    width: float = 0.0

    @property
    def limit(self) -> float:
        return self.low + self.width if self.low > -math.inf else self.low

    def following(self, progress: Progress) -> Window:
        width, advance = self.width, progress.lowest - self.low
        if progress.waste > max(MUCH_WASTE * progress.work, SUPERSTEP_WORK):
            width /= 2
        elif progress.put_off and progress.waste < max(LITTLE_WASTE * progress.work, SUPERSTEP_WORK / 2):
            width = max(width * (8 if progress.work < SUPERSTEP_WORK else 2), advance if advance < math.inf else 0.0)
            width = min(width, 1e300)
        return Window(self.since, progress.lowest, width)
