"""The compiler beside the interpreter, on programs in everyday Python, and what its checks cost the built-ins."""

import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from ..answers import require
from ..report import Line, Row
from ..section import scaled, section
from ..timing import HERE, timed

ROOT = HERE.parent.parent
SUPERSTEPS, SECONDS = 4, 3  # the interpreter stops after either, having run at least two supersteps
BUILT_INS = (
    "pagerank",
    "bfs",
    "sssp",
    "wcc",
    "cdlp",
    "triangles",
    "k-core",
    "scc",
    "louvain",
    "betweenness",
    "maxflow",
)


def stepped(tree: Path, program: object, mode: str, *limits: object, **variables: str) -> dict[str, Any]:
    command = [sys.executable, "-P", HERE / "stepping.py", program, mode, *limits]
    return json.loads(timed(command, env=os.environ | {"PYTHONPATH": str(tree)} | variables).printed.splitlines()[-1])


FLAGS: dict[str, dict[str, Any]] = {
    "everyday": {"nargs": "+", "type": Path, "metavar": "FILE", "help": "default: examples/everyday/*.py"},
    "before": {"type": Path, "metavar": "DIR", "help": "another release's source, which is then the yardstick"},
}


def _programs(everyday: list[Path] | None) -> list[Path]:
    return everyday or sorted(ROOT.glob("examples/everyday/*.py"))


@section(**FLAGS)
def executors(scale: int, scratch: Path, everyday: list[Path] | None, before: Path | None) -> Iterator[Line]:
    """Everyday programs, compiled beside interpreted, in processor time."""
    edges, rows = scaled(1_000_000, scale), []
    for program in _programs(everyday):
        slow = stepped(before or ROOT, program, "interpreted", edges, SUPERSTEPS, SECONDS)
        quick = stepped(ROOT, program, "compiled", edges, slow["supersteps"], math.inf)
        require(quick["values"] == slow["values"], f"the executors, for {program.name}")
        rows.append(Row(f"`{program.stem}`", "interpreted", quick["seconds"], slow["seconds"], "s", at_least=5))
        yield rows[-1]
    means = (geometric_mean(getattr(row, side) for row in rows) for side in ("ours", "theirs"))
    yield Row(f"{len(rows)} everyday programs, geometric mean", "interpreted", *means, "s", at_least=20)


def _first_compile(tree: Path, program: Path, cache: Path) -> float:
    """With the engine's own loops already built, by a run of the interpreter."""
    if not cache.exists():
        stepped(tree, "out-degree", "interpreted", 64, 1, 1, GIRAPHY_CACHE=str(cache))
    return stepped(tree, program, "compiled", 64, 0, 0, GIRAPHY_CACHE=str(cache))["preparing"]


@section(**FLAGS)
def first_compile(scale: int, scratch: Path, everyday: list[Path] | None, before: Path | None) -> Iterator[Line]:
    """The longest first compile of an everyday program, beside that of the README's, in processor time."""
    compiles = {program.stem: _first_compile(ROOT, program, scratch / "now") for program in _programs(everyday)}
    slowest, readme = max(compiles, key=compiles.__getitem__), scratch / "readme.py"
    readme.write_text(((before or ROOT) / "README.md").read_text().split("```python\n")[1].split("```")[0])
    yardstick = _first_compile(before or ROOT, readme, scratch / "before")
    yield Row(f"The longest first compile, `{slowest}`", "the README's", compiles[slowest], yardstick, "s", at_most=4)


@section()
def checks(scale: int, scratch: Path) -> Iterator[Line]:
    """The built-ins beside themselves with machine integers, in processor time."""
    rows = []
    for name in BUILT_INS:
        turns = [
            [stepped(ROOT, each, "compiled", scaled(1_000_000, scale), 30, math.inf) for each in (name, f"{name}!")]
            for _ in range(2)
        ]
        require(turns[0][0]["values"] == turns[0][1]["values"], f"{name} with machine integers")
        checked, wrapping = (min(run["seconds"] for run in side) for side in zip(*turns, strict=True))
        rows.append(Row(f"`{name}`", "with machine integers", checked, wrapping, "s", at_most=math.inf))
        yield rows[-1]
    means = (geometric_mean(getattr(row, side) for row in rows) for side in ("ours", "theirs"))
    yield Row(f"{len(rows)} built-ins, geometric mean", "with machine integers", *means, "s", at_most=1.1)
