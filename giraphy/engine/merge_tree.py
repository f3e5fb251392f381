"""Summaries are merged along one binary tree over the units' numbers, so the result is the same wherever they lie.

A worker merges the subtrees that it holds whole, the first worker of each group those of its group, and the master the
rest. A node of the tree is (first unit, number of units spanned, summary).
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Any, TypeAlias

Node: TypeAlias = tuple[int, int, Any]

GROUP_SIZE = 8


def fold(nodes: Iterable[Node], units: int, merge: Callable[[Any, Any], Any]) -> list[Node]:
    stack: list[Node] = []
    for first, span, summary in sorted(nodes, key=itemgetter(0)):
        while span < units:
            if first % (2 * span):
                if not stack or stack[-1][:2] != (first - span, span):
                    break
                first, _, left = stack.pop()
                summary = merge(left, summary)
            elif first + span < units:
                break
            span *= 2
        stack.append((first, span, summary))
    return stack


def spans_of(held: Iterable[int], units: int) -> list[tuple[int, int]]:
    """The largest subtrees that are held whole."""
    return [node[:2] for node in fold([(unit, 1, None) for unit in held], units, lambda left, right: None)]


def fold_sparse(
    spans: list[tuple[int, int]], summaries: dict[int, Any], merge: Callable[[Any, Any], Any]
) -> list[Node]:
    """What `fold` gives where the other units say None, which merging must leave out. It costs nothing for those."""
    units, nodes = sorted(summaries), []

    def subtree(start: int, stop: int) -> Any:
        if stop - start == 1:
            return summaries[units[start]]
        level = (units[start] ^ units[stop - 1]).bit_length() - 1
        middle = bisect_left(units, units[stop - 1] >> level << level, start, stop)
        return merge(subtree(start, middle), subtree(middle, stop))

    for first, span in spans:
        start, stop = bisect_left(units, first), bisect_left(units, first + span)
        nodes.append((first, span, subtree(start, stop) if start < stop else None))
    return nodes


def group_of(worker: str, owners: Iterable[str]) -> list[str]:
    """The workers that report through the first of them. A small job has no groups."""
    workers = list(dict.fromkeys(owners))
    if len(workers) <= GROUP_SIZE or worker not in workers:
        return [worker]
    start = workers.index(worker) // GROUP_SIZE * GROUP_SIZE
    return workers[start : start + GROUP_SIZE]
