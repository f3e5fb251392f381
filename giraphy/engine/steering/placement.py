"""Which worker holds which units.

Units move in *bundles*: a partition alone or, where the program has worker hooks, a context with its partitions.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from giraphy.engine.protocol import Report
from giraphy.rounds import Model

WINDOW_SUPERSTEPS = 5
WINDOW_SECONDS = 2.0
PERSISTENCE = 0.8  # the share of a window's supersteps in which one worker must be the last to finish
MIN_GAIN = 0.15


class Placement:
    def __init__(self, model: Model) -> None:
        partitions, contexts = model.partitions, model.contexts
        self._bundles = [[unit] for unit in range(partitions)]
        if contexts:
            self._bundles = [[*range(index, partitions, contexts), partitions + index] for index in range(contexts)]
        self._units = partitions + contexts
        self._open_window()

    def _owners(self, by_bundle: Sequence[str]) -> tuple[str, ...]:
        owners = {unit: owner for bundle, owner in zip(self._bundles, by_bundle, strict=True) for unit in bundle}
        return tuple(owners[unit] for unit in range(self._units))

    def deal(self, workers: Sequence[str]) -> tuple[str, ...]:
        """Neighbouring units stay together, so that a worker can merge their summaries."""
        count = len(self._bundles)
        return self._owners([workers[index * len(workers) // count] for index in range(count)])

    def whole_bundles(self, units: Collection[int]) -> frozenset[int]:
        return frozenset(unit for bundle in self._bundles if any(u in units for u in bundle) for unit in bundle)

    def share(self, owners: Sequence[str], orphans: Collection[int], workers: Sequence[str]) -> tuple[str, ...]:
        """Give each orphan to the worker that holds least."""
        by_bundle = [None if bundle[0] in orphans else owners[bundle[0]] for bundle in self._bundles]
        held, shared = Counter(by_bundle), []
        for owner in by_bundle:
            if owner is None:
                owner = min(workers, key=held.__getitem__)
                held[owner] += 1
            shared.append(owner)
        return self._owners(shared)

    def level(self, owners: Sequence[str], workers: Sequence[str]) -> tuple[str, ...]:
        """Even out the counts with the fewest moves, emptying any owner that is not among the workers."""
        shared = self.share(owners, {unit for unit, owner in enumerate(owners) if owner not in workers}, workers)
        by_bundle = [shared[bundle[0]] for bundle in self._bundles]
        while True:
            most, least = max(workers, key=by_bundle.count), min(workers, key=by_bundle.count)
            if by_bundle.count(most) - by_bundle.count(least) <= 1:
                return self._owners(by_bundle)
            by_bundle[by_bundle.index(most)] = least

    def _open_window(self) -> None:
        self._unit_seconds: dict[int, float] = defaultdict(float)
        self._last_to_finish = Counter[str]()
        self._elapsed = 0.0

    def observe(self, reports: Sequence[Report], seconds: float) -> None:
        self._elapsed += seconds
        self._last_to_finish[max(reports, key=lambda report: sum(report.unit_seconds.values())).worker] += 1
        for report in reports:
            for unit, spent in report.unit_seconds.items():
                self._unit_seconds[unit] += spent

    def relieve(self, owners: Sequence[str]) -> tuple[str, ...] | None:
        """Take one bundle off a worker that has held the others up for a whole window, if that clearly helps."""
        supersteps = self._last_to_finish.total()
        if self._elapsed < WINDOW_SECONDS or supersteps < WINDOW_SUPERSTEPS:
            return None
        by_bundle = [owners[bundle[0]] for bundle in self._bundles]
        costs = [sum(self._unit_seconds[unit] for unit in bundle) for bundle in self._bundles]
        [(slow, times)], elapsed = self._last_to_finish.most_common(1), self._elapsed
        self._open_window()
        load: dict[str, float] = defaultdict(float)
        for owner, cost in zip(by_bundle, costs, strict=True):
            load[owner] += cost
        if times < PERSISTENCE * supersteps or by_bundle.count(slow) < 2:
            return None
        quick = min(load, key=load.__getitem__)

        def load_after(index: int) -> float:  # assuming that the bundle, not the worker, is what is slow
            return max(load[slow] - costs[index], load[quick] + costs[index])

        best = min((index for index, owner in enumerate(by_bundle) if owner == slow), key=load_after)
        if load[slow] - load_after(best) < MIN_GAIN * max(load[slow], elapsed):
            return None
        by_bundle[best] = quick
        return self._owners(by_bundle)
