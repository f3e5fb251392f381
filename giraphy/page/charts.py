"""Bar charts, as SVG: of supersteps, and of a distribution."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from giraphy.page.markup import Markup, short, tag

_WIDTH, _HEIGHT = 360, 170
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 346, 12, 148
_MOST_BARS = 100
_LETTER_WIDTH = 6.2
_LONGEST_NAME = 14


def bar_chart(
    title: str,
    values: Sequence[float],
    first: int,
    label: Callable[[float], str],
    marks: Mapping[str, Sequence[int]],
    whole: bool = True,
) -> Markup:
    """`values` start at superstep `first`. In a long job, a bar shows the highest of a run of supersteps."""
    stride = math.ceil(len(values) / _MOST_BARS)
    unit = (_RIGHT - _LEFT) / max(len(values), 6)
    highest = max(values) or 1
    step = max(_round_step(highest / 4), 1 if whole else 0)
    lines = math.ceil(highest / step)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * value / (lines * step), 1)

    def x(position: float) -> float:
        return round(_LEFT + unit * position, 2)

    def shapes() -> Iterator[Markup]:
        for value in (line * step for line in range(lines + 1)):
            yield tag("line", x1=_LEFT, x2=_RIGHT, y1=y(value), y2=y(value), class_="grid")
            yield tag("text", label(value), x=_LEFT - 6, y=y(value) + 4, text_anchor="end")
        every = max(1, round(_round_step(len(values) / 6)))
        for superstep in range(math.ceil(first / every) * every, first + len(values), every):
            yield tag("text", f"{superstep:,}", x=x(superstep - first + 0.5), y=_HEIGHT - 5, text_anchor="middle")
        for start in range(0, len(values), stride):
            run = values[start : start + stride]
            span = f"supersteps {first + start} to {first + start + len(run) - 1}, at most"
            shown = f"{max(run):,}" if whole else label(max(run))
            hint = tag("title", f"{span if len(run) > 1 else f'superstep {first + start}:'} {shown}")
            height = round(max(_BOTTOM - y(max(run)), 1 if max(run) else 0), 1)
            width = round(unit * len(run) * 0.85, 2)
            yield tag("rect", hint, x=x(start), y=round(_BOTTOM - height, 1), width=width, height=height, class_="bar")
        for kind, supersteps in marks.items():
            for at in sorted({round(x(each - first)) for each in supersteps if 0 <= each - first <= len(values)}):
                top, bottom = (_TOP, _BOTTOM) if kind == "recovery" else (_BOTTOM, _BOTTOM + 6)
                yield tag("line", tag("title", kind), x1=at, x2=at, y1=top, y2=bottom, class_=kind)

    picture = tag("svg", *shapes(), viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=f"{title} by superstep")
    return tag("figure", tag("figcaption", title), picture)


def histogram(title: str, bars: Sequence[tuple[str, str, bool, int]], remark: str) -> Markup:
    """A bar is a name for the axis, one for its hint, whether the first goes under its middle, and its count."""
    counts = [count for *_, count in bars if count] or [1]
    logarithmic = max(counts) > 100 * min(counts)  # or else the rare would not show
    if logarithmic:
        powers = math.ceil(math.log10(max(counts)))
        levels = [10**power for power in range(powers, -1, -math.ceil(powers / 6))]
    else:
        step = max(1, round(_round_step(max(counts) / 4)))
        levels = list(range(math.ceil(max(counts) / step) * step, -1, -step))
    unit = (_RIGHT - _LEFT) / max(len(bars), 4)

    def y(count: int) -> float:
        share = math.log(3 * count, 3 * levels[0]) if logarithmic and count else count / levels[0]
        return round(_BOTTOM - (_BOTTOM - _TOP) * share, 1)

    def shapes() -> Iterator[Markup]:
        for level in levels:
            yield tag("line", x1=_LEFT, x2=_RIGHT, y1=y(level), y2=y(level), class_="grid")
            yield tag("text", short(level), x=_LEFT - 6, y=y(level) + 4, text_anchor="end")
        taken: list[tuple[float, float]] = []
        for at in (len(bars) - 1, *range(len(bars) - 1)) if bars else ():  # the last may be `inf`, and must be named
            name, hint, centred, count = bars[at]
            left, top = round(_LEFT + unit * at, 1), min(y(count), _BOTTOM - bool(count))
            size = {"width": round(unit * 0.85, 1), "height": round(_BOTTOM - top, 1)}
            yield tag("rect", tag("title", f"{hint}: {count:,}"), x=left, y=top, **size, class_="bar")
            name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
            half = _LETTER_WIDTH * len(name) / 2
            middle = round(min(left + centred * unit * 0.425, _WIDTH - half), 1)
            if all(abs(middle - other) > half + other_half + 8 for other, other_half in taken):
                taken.append((middle, half))
                yield tag("text", name, x=middle, y=_HEIGHT - 5, text_anchor="middle")

    picture = tag(
        "svg", *shapes(), viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=f"distribution of {title}"
    )
    caption = tag("figcaption", title, " (logarithmic counts)" if logarithmic else None)
    return tag("figure", caption, picture, tag("p", remark, class_="faint"))


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
