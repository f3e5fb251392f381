"""What a job found, for a person to read: its groups, its aggregators, and the distribution of its result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from giraphy.page.charts import histogram
from giraphy.page.markup import Markup, joined, number, table, tag

_SIZES_TOLD = 5
_FEW_BARS = 7


def shown_aggregators(report: Mapping[str, Any]) -> dict[str, Any]:
    scratch = report.get("scratch") or ()
    return {name: value for name, value in (report.get("aggregators") or {}).items() if name not in scratch}


def tell_groups(report: Mapping[str, Any]) -> str | None:
    if not (groups := report.get("groups")):
        return None
    line, sizes = f"{groups['name']}: {groups['count']:,}", [each["size"] for each in groups["largest"][:_SIZES_TOLD]]
    if not sizes:
        return line
    *first, last = (f"{size:,}" for size in sizes)
    listed = f"{', '.join(first)} and {last}" if first else last
    lead = "; the largest have" if groups["count"] > len(sizes) else ", of"
    return f"{line}{lead} {listed} {'vertex' if sizes == [1] else 'vertices'}"


def draw_result(report: Mapping[str, Any]) -> Markup | None:
    figures = [_draw(each) for each in report.get("distributions") or ()]
    if (groups := report.get("groups")) and groups["largest"]:
        rows = ([each["label"], f"{each['size']:,}"] for each in groups["largest"][:_SIZES_TOLD])
        figures.append(table(["label", "vertices"], rows, "named"))
    line = tell_groups(report)
    return joined([line and tag("p", line), tag("div", *figures, class_="charts result")]) if figures else None


def _draw(distribution: Mapping[str, Any]) -> Markup:
    field, of = distribution["field"], distribution["of"]
    title = {"values": field, "group sizes": f"{field}: how many groups have each size"}.get(of, f"{field}: {of}")
    facts = [(word, distribution.get(word)) for word in ("least", "mean", "greatest", "distinct")]
    bars = [(*_span(bar, len(distribution["bars"]) <= _FEW_BARS), bar["count"]) for bar in distribution["bars"]]
    return histogram(title, bars, ", ".join(f"{word} {number(fact)}" for word, fact in facts if fact is not None))


def _span(bar: Mapping[str, Any], roomy: bool) -> tuple[str, str, bool]:
    """For the axis, for the hint, and whether the first names the bar, or else its left edge."""
    if "value" in bar:
        text = number(bar["value"], briefly=False)
        return text, text, True
    start, stop = bar["from"], bar["below"]
    end = f"{stop - 1:,}" if type(stop) is int else f"below {number(stop, briefly=False)}"
    hint = f"{number(start, briefly=False)} to {end}"
    return (hint, hint, True) if roomy and type(stop) is int else (number(start, briefly=False), hint, False)
