"""How a search shares out its worker's memory."""

from __future__ import annotations

from typing import NamedTuple

from giraphy.patterns.steps import Fetch, Plan, Search

MIB = 2**20
_TASK, _UNLIMITED = 200 * MIB, 8192 * MIB  # what a task takes before any data; the room without --memory
_ROWS_IN_CACHE, _ROWS_FOR_A_ROUND = 1 << 16, 1 << 19


class Budget(NamedTuple):
    """In bytes. It is stored with the rounds, since the batches of a replay must be those of the first run."""

    whole: int  # a graph up to this size is sent to every worker, which then needs to fetch nothing
    working: int  # for one partition's batches, and as much again for what it has fetched
    work: int = 1 << 28  # for one partition in a round, in entries read

    @classmethod
    def of(cls, memory: int | None, threads: int) -> Budget:
        room = max(memory - _TASK, memory // 8) if memory else _UNLIMITED
        return cls(room // 8, min(64 * MIB, room // (16 * threads)))

    @property
    def piece(self) -> int:
        """Of the output."""
        return self.working // 2

    def rows(self, plan: Plan, widths: dict[str, int], is_whole: bool) -> int:
        """In a batch, so that all those of the deepest search fit together."""

        def row_bytes(search: Search) -> int:
            leaves = (leaf.partition(".") for keeps in search.keeps for leaf in keeps)
            return 32 * len(search.steps) + sum(widths.get(title, 8) for _, _, title in leaves)

        most = max(map(row_bytes, plan.whole_searches if is_whole else plan.searches))
        return max(2, min(self.working // most, _ROWS_IN_CACHE if is_whole else _ROWS_FOR_A_ROUND))

    def fetch(self, search: Search) -> int:
        return self.working // sum(isinstance(step, Fetch) for step in search.steps)
