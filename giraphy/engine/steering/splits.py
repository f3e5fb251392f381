"""Which worker reads which splits."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

from hdfs_io.inputs import Split


def deal_splits(splits: Sequence[Split], hosts: Mapping[str, str], owners: Mapping[int, str]) -> dict[str, list[int]]:
    """`hosts` has each reader's machine, and `owners` the worker of each partition that is being loaded.

    A built partition goes to its owner. The others go, longest first, to the worker with the fewest bytes so far: on a
    machine that holds them while that stays near its share, and in the end to any.
    """
    dealt: dict[str, list[int]] = defaultdict(list, {worker: [] for worker in hosts})
    loads, on_machine = dict.fromkeys(sorted(hosts), 0), defaultdict(list)
    for worker in loads:
        on_machine[_machine(hosts[worker])].append(worker)
    free = [index for index, split in enumerate(splits) if split.partition is None]
    share, remote = sum(splits[index].length for index in free) / len(hosts), []
    for index in sorted(free, key=lambda index: -splits[index].length):
        near = [worker for host in splits[index].hosts for worker in on_machine[_machine(host)]]
        if near and loads[worker := min(near, key=loads.__getitem__)] + splits[index].length / 2 <= share:
            dealt[worker].append(index)
            loads[worker] += splits[index].length
        else:
            remote.append(index)
    heapq.heapify(least := [(load, worker) for worker, load in loads.items()])
    for index in remote:
        load, worker = least[0]
        dealt[worker].append(index)
        heapq.heapreplace(least, (load + splits[index].length + 1, worker))
    for index, split in enumerate(splits):
        if split.partition is not None and split.partition in owners:
            dealt[owners[split.partition]].append(index)
    return {worker: sorted(indexes) for worker, indexes in dealt.items()}


def _machine(host: str) -> str:
    """A DataNode and a NodeManager may spell one name with and without its domain."""
    return host if host.replace(".", "").isdigit() else host.lower().partition(".")[0]
