"""What a section yields, as Markdown and as a chart."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path


@dataclass(frozen=True)
class Row:
    """Two figures of one run, and their ratio."""

    what: str
    against: str
    ours: float
    theirs: float
    unit: str  # s or bytes
    at_least: float | None = None  # the target, as theirs / ours
    at_most: float | None = None  # or as ours / theirs, with infinity for none

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    @property
    def missed(self) -> bool:
        return self.ratio > self.at_most if self.at_most else self.ratio < (self.at_least or 0)

    def cells(self) -> dict[str, object]:
        amount, better, worse = (duration, "faster", "as long") if self.unit == "s" else (size, "less", "as much")
        ratio = f"{digits(self.ours / self.theirs)}× {worse}"
        if not self.at_most and self.ratio >= 1:
            ratio = f"{digits(self.ratio)}× {better}"
        target = f"at least {self.at_least:g}" if self.at_least else ""
        if self.at_most and math.isfinite(self.at_most):
            target = f"at most {self.at_most:g}"
        return {
            "What": self.what,
            "Giraphy": amount(self.ours),
            "Against": self.against,
            "Its figure": amount(self.theirs),
            "Ratio": ratio,
            "Target": f"{target}: **missed**" if self.missed else target,
        }


Line = Row | Mapping[str, object] | str  # a ratio, the cells of another table by their titles, or a remark


def digits(number: float) -> str:
    return f"{number:,.{max(0, 2 - math.floor(math.log10(number))) if number > 0 else 0}f}"


def duration(seconds: float) -> str:
    return f"{digits(seconds)} s" if seconds >= 0.1 else f"{digits(1000 * seconds)} ms"


def size(count: float) -> str:
    return f"{count / 2**20:,.{int(count < 100 << 20)}f} MB"


class Printer:
    """Lines with the same titles share a table, across sections too."""

    def __init__(self) -> None:
        self._titles: list[str] = []

    def print_all(self, lines: Iterable[Line]) -> list[Row]:
        """Each as soon as it comes. Returns the ratios among them."""
        rows = []
        for line in lines:
            if isinstance(line, Row):
                rows.append(line)
            print(self._markdown(line.cells() if isinstance(line, Row) else line), flush=True)
        return rows

    def _markdown(self, line: Mapping[str, object] | str) -> str:
        if isinstance(line, str):
            self._titles = []
            return f"\n{line}"
        header = "" if list(line) == self._titles else f"\n| {' | '.join(line)} |\n{'|---' * len(line)}|\n"
        self._titles = list(line)
        cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in line.values())
        return f"{header}| {' | '.join(cells)} |"


def keep(rows: Sequence[Row], file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(list(map(asdict, rows))))


def kept_rows(file: Path) -> list[Row]:
    return [Row(**row) for row in json.loads(file.read_text())] if file.exists() else []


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
        axes.annotate(f"{digits(row.ratio)}×", (end, place), (5, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, [f"{row.what} / {row.against}" for row in shown], fontsize=9)
    axes.set(xscale="log", xlabel="Times faster, or smaller, with Giraphy")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.15, y=0.02)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    chart.savefig(file, metadata={"Date": None})
