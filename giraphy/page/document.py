"""A job's report as a page that needs no other file, and as a notebook's summary."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from giraphy.page.charts import bar_chart
from giraphy.page.markup import Markup, duration, joined, short, size, table, tag
from giraphy.page.results import draw_result, shown_aggregators
from giraphy.page.verdict import verdict

Report: TypeAlias = Mapping[str, Any]
_MOST_ROWS = 200
_LONGEST_VALUE = 400
_TIMES = {"compute": "computing", "send": "sending", "wait": "waiting"}


def render_page(report: Report, live: bool = False) -> str:
    """A `live` page fetches itself again every second."""
    content = tag(
        "main",
        _heading(report),
        _section("Error", report.get("error") and tag("pre", report["error"]["message"], class_="error")),
        _figures(report),
        _section("Result", draw_result(report)),
        _verdict(report),
        _section("Supersteps", _charts(report)),
        _section("Workers", _workers(report)),
        _pair(_aggregators(report), _section("Counters", _named(report.get("counters")))),
        _pair(_section("Checkpoints", _checkpoints(report)), _section("Recoveries", _recoveries(report))),
        _section("Notes", report.get("notes") and tag("pre", "\n".join(report["notes"][-_MOST_ROWS:]))),
    )
    policy, script = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'", ""
    if live:
        code = _asset("refresh.js")
        checksum = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
        policy += f"; connect-src 'self'; script-src 'sha256-{checksum}'"
        script = tag("script", code)
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="referrer" content="no-referrer"><link rel="icon" href="data:,">'
        f"{tag('title', report.get('name'), ' · Giraphy')}{tag('style', _asset('page.css'))}</head>"
        f'<body class="giraphy">{content}{script}</body></html>\n'
    )


def render_summary(report: Report, headings: Sequence[str], rows: Sequence[Sequence[object]], total: int) -> str:
    """For a notebook, with the first `rows` of the `total` that the output has."""
    more = tag("p", f"The first {len(rows)} of {total:,} rows.", class_="faint") if total > len(rows) else None
    values = rows and joined([table(headings, ([_clipped(str(cell)) for cell in row] for row in rows), "named"), more])
    lists = _section("Output", values), _aggregators(report)
    parts = _heading(report), _figures(report), draw_result(report), _verdict(report), _charts(report), _pair(*lists)
    return str(tag("div", tag("style", _asset("page.css")), *parts, class_="giraphy"))


def _asset(name: str) -> Markup:
    return Markup(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def _section(title: str, content: object) -> Markup | None:
    return tag("section", tag("h2", title), content) if content else None


def _pair(*sections: Markup | None) -> Markup:
    return tag("div", *sections, class_="pair")


def _heading(report: Report) -> Markup:
    state = report.get("state")
    words = f"running: {report['phase']}" if state == "running" and report.get("phase") else state
    badge = tag("span", words, class_=f"state is-{state}")
    return tag("header", tag("h1", report.get("name")), badge, tag("span", report.get("id"), class_="faint"))


def _figures(report: Report) -> Markup:
    supersteps = report.get("supersteps") or []
    figures = {"time": duration(report.get("seconds") or 0), "supersteps": f"{len(supersteps):,}"}
    if report.get("state") == "running" and supersteps:
        figures["active now"] = f"{supersteps[-1]['active']:,}"
    if report.get("vertices"):
        figures |= {"vertices": f"{report['vertices']:,}", "edges": f"{report['edges']:,}"}
        figures["executor"] = "compiled" if report.get("compiled") else "interpreted"
    figures["messages"] = f"{sum(step['messages'] for step in supersteps):,}"
    figures["loading"] = duration(report.get("load_seconds") or 0)
    figures["peak memory"] = size(report.get("peak_memory_bytes") or 0)
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in figures.items()))


def _verdict(report: Report) -> Markup | None:
    found = verdict(report)
    return found and tag("p", tag("strong", found[0], ". "), found[1], class_="verdict")


def _charts(report: Report) -> Markup | None:
    if not (steps := report.get("supersteps")):
        return None
    first = steps[0].get("superstep", 0)
    marks = {
        "checkpoint": [each["superstep"] for each in report.get("checkpoints") or []],
        "recovery": [each["superstep"] for each in report.get("recoveries") or []],
    }
    charts = (
        bar_chart("Active vertices", [step["active"] for step in steps], first, short, marks),
        bar_chart("Messages", [step["messages"] for step in steps], first, short, marks),
        bar_chart("Time", [step["seconds"] for step in steps], first, duration, marks, whole=False),
    )
    return joined([tag("div", *charts, class_="charts"), _legend({kind: kind for kind in marks if marks[kind]})])


def _legend(entries: Mapping[str, str]) -> Markup:
    return tag("p", *(tag("span", tag("i", class_=kind), word) for kind, word in entries.items()), class_="legend")


def _workers(report: Report) -> Markup | None:
    if not (workers := report.get("workers")):
        return None
    longest = max(sum(worker[f"{kind}_seconds"] for kind in _TIMES) for worker in workers) or 1

    def row(worker: Report) -> list[object]:
        times = {kind: worker[f"{kind}_seconds"] for kind in _TIMES}
        bars = (tag("i", class_=kind, style=f"width:{time / longest:.1%}") for kind, time in times.items())
        owned = worker["partitions"]
        partitions = _clipped(", ".join(map(str, owned))) or "none" if isinstance(owned, list | tuple) else owned
        cells = worker["name"], worker["host"], partitions, size(worker["peak_memory_bytes"])
        return [*cells, *map(duration, times.values()), tag("div", *bars, class_="shares")]

    headings = ["worker", "host", "partitions", "peak memory", *_TIMES.values(), ""]
    return joined([table(headings, map(row, workers)), _legend(_TIMES)])


def _aggregators(report: Report) -> Markup | None:
    return _section("Aggregators", _named(shown_aggregators(report)))


def _named(values: Report | None) -> Markup | None:
    def shown(value: object) -> str:
        if type(value) is int:
            return f"{value:,}"
        return _clipped(value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False))

    return table([], ([name, shown(value)] for name, value in values.items()), "named") if values else None


def _checkpoints(report: Report) -> Markup | None:
    latest = (report.get("checkpoints") or [])[-_MOST_ROWS:]
    rows = [[each["superstep"], duration(each["seconds"]), size(each["bytes"])] for each in latest]
    return table(["superstep", "took", "size"], rows) if rows else None


def _recoveries(report: Report) -> Markup | None:
    def row(each: Report) -> list[object]:
        lost = ", ".join(each["lost"]) + (" (master)" if each["master"] else "")
        start = "the input" if each["from_superstep"] is None else each["from_superstep"]
        return [
            lost,
            each["superstep"],
            each["method"],
            start,
            each["partition_supersteps_redone"],
            duration(each["seconds"]),
        ]

    rows = list(map(row, report.get("recoveries") or []))
    return table(["lost", "at", "method", "from", "partition steps redone", "took"], rows) if rows else None


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
