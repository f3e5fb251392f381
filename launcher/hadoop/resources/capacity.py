"""How many containers YARN could grant a job, from what the ResourceManager says of itself.

Every figure errs on the large side, so that no job is refused that would run.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from launcher.hadoop.resources.yarn import Yarn
from launcher.hadoop.site import Site


class Size(NamedTuple):
    megabytes: int
    cores: int


class Capacity:
    """What the ResourceManager does not tell is None."""

    def __init__(self, site: Site) -> None:
        self._site, self._yarn = site, Yarn(site)

    def rounded(self, megabytes: int) -> int:
        """To what the scheduler would grant."""
        least = self._setting("yarn.scheduler.minimum-allocation-mb", 1024)
        step = least
        if self._is_fair:
            step = self._setting("yarn.scheduler.increment-allocation-mb", 1024)
            step = self._setting("yarn.resource-types.memory-mb.increment-allocation", step)
        return math.ceil(max(megabytes, least) / step) * step

    @property
    def largest_megabytes(self) -> int | None:
        """The ResourceManager refuses a larger container, whatever its nodes."""
        if self._settings is None:
            return None
        most = self._setting("yarn.scheduler.maximum-allocation-mb", 8192)
        return self._setting("yarn.resource-types.memory-mb.maximum-allocation", most)

    def largest_to_ask(self, queue: str) -> Size:
        """The container that no limit in sight forbids."""
        megabytes = self.largest_megabytes or self._setting("yarn.scheduler.maximum-allocation-mb", 8192)
        limits = [Size(megabytes, self._setting("yarn.scheduler.maximum-allocation-vcores", 4))]
        if self._nodes:
            limits.append(Size(*map(max, zip(*map(_whole, self._nodes), strict=True))))
        if path := self._path_to(queue):
            limits.append(_size(path[-1].get("maximumAllocation") or path[-1].get("maxContainerAllocation")))
        return Size(*(min(filter(None, amounts)) for amounts in zip(*limits, strict=True)))

    def in_cluster(self, size: Size, *, now: bool = False) -> int | None:
        """Containers beside the ApplicationMaster: on idle nodes, or on the nodes as they are `now`."""
        return self._fitting(size, list(map(_free if now else _whole, self._nodes))) if self._nodes else None

    def spare_nodes(self, size: Size, containers: int) -> tuple[int, int] | None:
        """How many nodes, whichever they are, the containers could do without; and of how many."""
        if not self._nodes:
            return None
        spaces = sorted(map(_whole, self._nodes), key=lambda space: self._count(size, space))
        needed = (count for count in range(1, len(spaces)) if self._fitting(size, spaces[:count]) >= containers)
        return len(spaces) - next(needed, len(spaces)), len(spaces)

    def in_queue(self, size: Size, queue: str) -> int | None:
        """Containers that one user may hold there, beside the ApplicationMaster."""
        if not (self._nodes and (path := self._path_to(queue))):
            return None
        if self._is_fair:
            limits = [_size(each.get("maxResources")) for each in path]
            return min((self._count(size, self._less_master(limit)) for limit in limits if all(limit)), default=None)
        leaf = path[-1]
        if len((leaf.get("capacities") or {}).get("queueCapacitiesByPartition") or ()) > 1:
            return None  # node labels: which nodes the job gets is the scheduler's business
        if not (most := self._share(leaf.get("maxEffectiveCapacity"), leaf.get("absoluteMaxCapacity"))):
            return None
        count = self._count(size, self._less_master(self._part_of_cluster(most)))
        guaranteed = self._share(leaf.get("minEffectiveCapacity"), leaf.get("absoluteCapacity"))
        if guaranteed and (factor := leaf.get("userLimitFactor", -1)) > 0:
            weight = max([1, *(user.get("userWeight", 1) for user in (leaf.get("users") or {}).get("user") or ())])
            megabytes, cores = self._part_of_cluster(guaranteed * max(factor, 1) * weight)
            # A user gets one more container as long as they are not over their limit.
            count = min(count, self._count(size, self._less_master(Size(self.rounded(megabytes), cores))) + 1)
        return count

    def fixed_queues(self) -> set[str] | None:
        """The names of the queues that take jobs, unless the scheduler makes others as they are named."""
        paths = list(_paths(self._scheduler))
        makes_more = any(
            queue.get("autoCreateChildQueueEnabled") or queue.get("autoCreationEligibility", "off") != "off"
            for queue in [self._scheduler, *(path[-1] for path in paths)]
        )
        if self._is_fair or makes_more:
            return None
        return {name for path in paths if _is_leaf(path[-1]) for name in _names(path[-1])} or None

    @cached_property
    def _nodes(self) -> list[dict[str, Any]] | None:
        answer = self._yarn.ask("nodes?states=RUNNING")
        return answer and list((answer.get("nodes") or {}).get("node") or ())

    @cached_property
    def _settings(self) -> dict[str, str] | None:
        return None if self._nodes is None else self._yarn.settings()

    @cached_property
    def _scheduler(self) -> dict[str, Any]:
        answer = None if self._nodes is None else self._yarn.ask("scheduler")
        return dict(answer["scheduler"]["schedulerInfo"]) if answer else {}

    @property
    def _is_fair(self) -> bool:
        return self._scheduler.get("type") == "fairScheduler"

    @cached_property
    def _counts_cores(self) -> bool:
        """The capacity scheduler does not name its calculator, but the one that ignores cores gives limits of one."""
        limits = (_size(path[-1].get("AMResourceLimit")) for path in _paths(self._scheduler))
        return self._is_fair or any(limit.cores > 1 for limit in limits)

    def _setting(self, name: str, default: int) -> int:
        if self._settings is None:
            return self._site.number(name, default)
        value = self._settings.get(name, "").strip()
        return int(value) if value.isdigit() and int(value) else default

    def _path_to(self, queue: str) -> list[dict[str, Any]] | None:
        found = [path for path in _paths(self._scheduler) if _is_leaf(path[-1]) and queue in _names(path[-1])]
        return found[0] if len(found) == 1 else None

    def _count(self, size: Size, space: Size) -> int:
        by_memory = space.megabytes // size.megabytes
        return max(0, min(by_memory, space.cores // size.cores) if self._counts_cores else by_memory)

    def _less_master(self, space: Size) -> Size:
        megabytes = self.rounded(self._site.number("yarn.app.mapreduce.am.resource.mb", 1536))
        cores = self._site.number("yarn.app.mapreduce.am.resource.cpu-vcores", 1)
        return Size(space.megabytes - megabytes, space.cores - cores)

    def _fitting(self, size: Size, spaces: list[Size]) -> int:
        """With the ApplicationMaster on whichever node loses least by it."""
        losses = [
            self._count(size, space) - self._count(size, rest)
            for space in spaces
            if (rest := self._less_master(space)).megabytes >= 0
        ]
        return sum(self._count(size, space) for space in spaces) - min(losses) if losses else 0

    def _part_of_cluster(self, share: float) -> Size:
        totals = map(sum, zip(*map(_whole, self._nodes or ()), strict=True))
        return Size(*(math.ceil(round(total * share, 3)) for total in totals))

    def _share(self, effective: Any, percent: float | None) -> float:
        """Of the cluster, by the resource of which the queue has most. Hadoop 2 gives only the percentage."""
        if not (size := _size(effective)).megabytes:
            return (percent or 0) / 100
        whole = self._part_of_cluster(1)
        return max(size.megabytes / whole.megabytes, size.cores / whole.cores if self._counts_cores else 0)


def _size(resources: Any) -> Size:
    return Size((resources or {}).get("memory", 0), (resources or {}).get("vCores", 0))


def _free(node: dict[str, Any]) -> Size:
    return Size(node["availMemoryMB"], node["availableVirtualCores"])


def _whole(node: dict[str, Any]) -> Size:
    return Size(node["usedMemoryMB"] + node["availMemoryMB"], node["usedVirtualCores"] + node["availableVirtualCores"])


def _paths(tree: Any, above: tuple[dict[str, Any], ...] = ()) -> Iterator[list[dict[str, Any]]]:
    """Each queue, after those that hold it, in the answer of either the capacity or the fair scheduler."""
    if isinstance(tree, dict) and "queueName" in tree:
        yield list(above := (*above, tree))
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _paths(branch, above)


def _is_leaf(queue: dict[str, Any]) -> bool:
    return "leafqueue" in str(queue.get("type")).lower()


def _names(queue: dict[str, Any]) -> set[str]:
    path = queue.get("queuePath") or queue["queueName"]
    return {queue["queueName"], path, path.removeprefix("root.")}
