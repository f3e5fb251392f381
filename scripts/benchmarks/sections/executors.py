"""The compiler beside the interpreter."""

from collections.abc import Iterator
from pathlib import Path

from .. import graphs
from ..answers import agree, read_parquet, require
from ..report import Line, Row, digits
from ..section import section
from ..timing import giraphy

MODES = ("compiled", "interpreted")


@section()
def executors(scale: int, scratch: Path) -> Iterator[Line]:
    """Compiled beside interpreted, with tuple messages and no combiner."""
    graph, flags = graphs.uniform(scale - 4), ["--threads", 1, "--output-format", "parquet"]
    runs = [giraphy("Persuade", graph, *flags, "-o", scratch / mode, mode=mode) for mode in MODES]
    require(agree(*(read_parquet(scratch / mode) for mode in MODES), tolerance=0), "the executors")
    yield Row("Tuple messages, compiled", "interpreted", *(run.compute_seconds for run in runs), "s")
    for mode, run in zip(MODES, runs, strict=True):
        rate = sum(superstep["messages"] for superstep in run.report["supersteps"]) / run.compute_seconds
        yield f"{run.report['edges']:,} edges, one thread, {mode}: {digits(rate / 1e6)} million messages a second."
