"""The rows as a Markdown table, and as a chart."""

import math
from collections.abc import Sequence
from pathlib import Path

from .measuring import Row

HEADER = "| What | Giraphy | Against | Its figure | Ratio | Target |\n|---|---|---|---|---|---|"


def _digits(number: float) -> str:
    return f"{number:,.{max(0, 2 - math.floor(math.log10(number)))}f}"


def _amount(value: float, unit: str) -> str:
    if unit == "bytes":
        return f"{value / 2**20:,.0f} MB"
    return f"{_digits(value)} s" if value >= 0.1 else f"{_digits(1000 * value)} ms"


def table_row(row: Row) -> str:
    better, worse = ("faster", "as long") if row.unit == "s" else ("less", "as much")
    target = ""
    if row.at_least:
        target = f"at least {row.at_least:g}"
    elif row.at_most and math.isfinite(row.at_most):
        target = f"at most {row.at_most:g}"
    ratio = f"{_digits(row.ratio)}× {worse if row.at_most else better}"
    if not row.at_most and row.ratio < 1:
        ratio = f"{_digits(1 / row.ratio)}× {worse}"
    cells = [row.what, _amount(row.ours, row.unit), row.against, _amount(row.theirs, row.unit), ratio, target]
    return f"| {' | '.join(cells)}{': **missed**' if row.missed else ''} |"


def draw(rows: Sequence[Row], file: Path) -> None:
    """The rows that have a target to exceed."""
    from matplotlib import figure, rcParams

    shown = [row for row in reversed(rows) if row.at_least]
    rcParams["svg.fonttype"] = "none"
    chart = figure.Figure((9.5, 1.2 + 0.3 * len(shown)), layout="constrained")
    axes = chart.subplots()
    places = range(len(shown))
    colours = ["#d98b3a" if row.missed else "#3a72b0" for row in shown]
    axes.barh(places, [row.ratio - 1 for row in shown], left=1, color=colours)
    axes.scatter([row.at_least for row in shown], places, marker="|", s=220, color="black", label="target", zorder=3)
    for place, row in enumerate(shown):
        end = max(row.ratio, row.at_least or 1)
        axes.annotate(f"{_digits(row.ratio)}×", (end, place), (5, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, [f"{row.what} / {row.against}" for row in shown], fontsize=9)
    axes.set(xscale="log", xlabel="Times faster, or smaller, with Giraphy")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.15, y=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    chart.savefig(file, metadata={"Date": None})
