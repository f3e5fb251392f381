"""The distribution of a job's result, as the master puts it together from what `measuring` tells it.

In the round `measure` partitions give the extent of each field's numbers, from which the master chooses bins, and send
each label's count to the partition that owns the label. In the round `count` they fill the bins and sum up their
labels. Nothing that reaches the master grows with the graph.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

MOST_BINS = 40
MOST_LABELS = 12
_LADDERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,))  # edges within each power of ten, from fine to coarse
SIZE_EDGES = [step * 10**power for power in range(18) for step in (1, 2, 3, 5)]

Field: TypeAlias = tuple[str, str]  # a name, and which of its numbers are meant: "values", "items" or "lengths"


class Extent(NamedTuple):
    """Of finite numbers."""

    size: int
    total: float
    least: float
    least_positive: float
    greatest: float
    whole: bool

    def merged(self, other: Extent) -> Extent:
        return Extent(
            self.size + other.size,
            self.total + other.total,
            min(self.least, other.least),
            min(self.least_positive, other.least_positive),
            max(self.greatest, other.greatest),
            self.whole and other.whole,
        )


class Bins(NamedTuple):
    counts: np.ndarray
    others: Counter[str]  # inf, -inf, nan and None

    def merged(self, other: Bins) -> Bins:
        return Bins(self.counts + other.counts, self.others + other.others)


class Groups(NamedTuple):
    """Of the rows that share a label."""

    sizes: np.ndarray  # how many groups are in each bin of SIZE_EDGES
    largest: list[tuple[int, Any, Any]]  # minus the size, what settles a tie, and the label

    def merged(self, other: Groups) -> Groups:
        return Groups(self.sizes + other.sizes, sorted(self.largest + other.largest)[:MOST_LABELS])


Measures: TypeAlias = dict[Field, Any]  # an Extent or Bins, and Groups under (name, "labels")


def merge_measures(left: Measures | None, right: Measures | None) -> Measures | None:
    if not left or not right:
        return left or right
    return left | right | {field: left[field].merged(right[field]) for field in left.keys() & right.keys()}


def edges_of(extent: Extent) -> list[float]:
    """A bin holds the numbers from its edge to below the next. The last edge is beyond them all."""
    least, greatest, span = extent.least, extent.greatest, extent.greatest - extent.least
    if extent.whole and span < MOST_BINS:
        return list(range(int(least), int(greatest) + 2))
    if span < 1e-300 or max(-least, greatest) > min(1e300, 1e9 * span):  # there is no dividing it
        return [least, math.nextafter(greatest, math.inf)]
    if least >= 0 and greatest > 50 * extent.least_positive and extent.total / extent.size < greatest / 10:
        return _logarithmic_edges(extent)
    power = math.floor(math.log10(2 * span / MOST_BINS))
    step = next(step for step in (1, 2, 5, 10) if step * 10.0**power >= 2 * span / MOST_BINS)
    first, last = (math.floor(end / (step * 10.0**power)) for end in (least, greatest))
    return _covering([float(f"{at * step}e{power}") for at in range(first - 1, last + 3)], least, greatest)


def _logarithmic_edges(extent: Extent) -> list[float]:
    powers = range(math.floor(math.log10(extent.least_positive)) - 1, math.floor(math.log10(extent.greatest)) + 3)
    for ladder in _LADDERS:
        steps = (float(f"{step}e{power}") for power in powers for step in ladder)
        edges = [edge for edge in steps if edge.is_integer() or not extent.whole]
        edges = _covering(edges, extent.least_positive, extent.greatest)
        if len(edges) <= MOST_BINS:
            break
    edges = edges[-MOST_BINS:]
    return [0.0, *edges] if extent.least < edges[0] else edges


def _covering(edges: list[float], least: float, greatest: float) -> list[float]:
    first, last = np.searchsorted(edges, [least, greatest], "right")
    return edges[first - 1 : last + 1]


def describe(extents: Measures, counted: Measures) -> list[dict[str, Any]]:
    """The report's `distributions`."""
    charts = []
    for (name, of), found in counted.items():
        if isinstance(found, Groups):
            charts.append({"field": name} | _describe_groups(found))
            continue
        chart: dict[str, Any] = {"field": name, "of": of, "bars": []}
        if extent := extents.get((name, of)):
            number, mean = int if extent.whole else float, extent.total / extent.size
            chart |= {"least": number(extent.least), "greatest": number(extent.greatest)}
            chart["mean"] = mean if math.isfinite(mean) else None
            chart["bars"] = _bars(list(map(number, edges_of(extent))), found.counts, extent.whole)
            if extent.least == extent.greatest:
                chart["bars"] = [{"value": chart["least"], "count": extent.size}]
        chart["bars"] += [{"value": value, "count": count} for value, count in sorted(found.others.items())]
        charts.append(chart)
    return charts


def _describe_groups(groups: Groups) -> dict[str, Any]:
    distinct = int(groups.sizes.sum())
    if distinct <= MOST_LABELS:
        bars = [{"value": label, "count": -size} for size, _, label in groups.largest]
        return {"of": "values", "distinct": distinct, "bars": bars}
    bars = _bars(SIZE_EDGES, np.trim_zeros(groups.sizes, "b"), whole=True)
    return {"of": "group sizes", "distinct": distinct, "bars": bars}


def _bars(edges: list[Any], counts: np.ndarray, whole: bool) -> list[dict[str, Any]]:
    return [
        ({"value": start} if whole and stop == start + 1 else {"from": start, "below": stop}) | {"count": count}
        for start, stop, count in zip(edges, edges[1:], counts.tolist(), strict=False)
    ]


def name_groups(name: str, counted: Measures) -> dict[str, Any]:
    """The report's `groups`, for a program that has `output_groups`."""
    found = next((each for each in counted.values() if isinstance(each, Groups)), Groups(np.zeros(0), []))
    largest = [{"label": label, "size": -size} for size, _, label in found.largest]
    return {"name": name, "count": int(found.sizes.sum()), "largest": largest}
