"""Graphalytics' six algorithms beside libgrape-lite, and four of them beside the GAP suite."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from .. import graphs
from ..answers import agree, read_text, require, same_groups
from ..report import Line, Row, duration
from ..section import section
from ..timing import Failed, giraphy, timed

THREADS = 2
ON_LOOPBACK = {"OMPI_MCA_btl": "self", "OMPI_MCA_oob_tcp_if_include": "lo", "OMPI_MCA_ess_singleton_isolated": "1"}
# Its flags for Giraphy, libgrape-lite and GAP. `cdlp` and `wcc` take each edge both ways by themselves.
ALGORITHMS = {
    "pagerank": ("--undirected -p iterations=20", "--pr_mr 20", "pr_spmv -i 20 -t 0"),
    "bfs": ("--undirected -p source={source}", "--bfs_source {source}", "bfs -r {source}"),
    "sssp": ("--undirected -p source={source}", "--sssp_source {source}", "sssp -r {source} -d {delta}"),
    "wcc": ("", "", "cc"),
    "cdlp": ("-p iterations=10", "--cdlp_mr 10", None),
    "lcc": ("--undirected", "", None),
}
TARGETS = {"R-MAT": (0.9, 2.0), "the grid": (1.0, 8.0)}  # against libgrape-lite, and against GAP


@dataclass(frozen=True)
class Times:
    supersteps: float
    whole: float


def with_giraphy(name: str, graph: graphs.Simple, flags: list[str], output: Path) -> Times:
    file = graph.weighted if name == "sssp" else graph.plain
    giraphy(name, "sample:karate", *("source=1" if "source" in flag else flag for flag in flags))  # to compile
    run = giraphy(name, file, *flags, "--threads", THREADS, "-o", output)
    return Times(run.compute_seconds, run.seconds)


def with_grape(program: Path, name: str, graph: graphs.Simple, flags: list[str], output: Path) -> Times:
    file = graph.weighted if name == "sssp" else graph.plain
    inputs = ["--efile", file, "--vfile", graph.ids, "--out_prefix", output]
    threads = ["--app_concurrency", THREADS, "--load_concurrency", THREADS]
    run = timed([program, "--opt", "--application", name, *inputs, *threads, *flags], env=os.environ | ON_LOOPBACK)
    return Times(_figure(r"run algorithm: (\S+)", run.printed), run.seconds)


def with_gap(folder: Path, name: str, graph: graphs.Simple, words: list[str]) -> float:
    """The mean of three trials. GAP writes no answer, so only the size of its graph can be checked."""
    command = [folder / words[0], *words[1:], "-s", "-n", 3, "-f", graph.weighted if name == "sssp" else graph.plain]
    printed = timed(command, env=os.environ | {"OMP_NUM_THREADS": str(THREADS)}).printed
    counts = re.search(r"has (\d+) nodes and (\d+) undirected edges", printed)
    require(counts and tuple(map(int, counts.groups())) == (graph.vertices, graph.edges), f"GAP's graph, for {name}")
    return _figure(r"Average Time:\s+(\S+)", printed)


def _figure(pattern: str, printed: str) -> float:
    if not (found := re.search(pattern, printed)):
        raise Failed(f"no time was printed:\n{printed[-1000:]}")
    return float(found[1])


def compare(name: str, ours: Path, theirs: Path) -> None:
    mine = read_text(ours)[:, 1]
    pairs = np.array(b"\n".join(part.read_bytes() for part in theirs.iterdir()).split(), float).reshape(-1, 2)
    other = pairs[pairs[:, 0].argsort(), 1]
    if name in ("bfs", "sssp"):  # each has its own mark for a vertex that was not reached
        mine, other = (np.where((each >= 0) & (each < 2**30), each, -1) for each in (mine, other))
    require(same_groups(mine, other) if name == "wcc" else agree(mine, other, 1e-6), f"libgrape-lite's {name}")


@section(
    grape={"type": Path, "metavar": "FILE", "help": "libgrape-lite's run_app"},
    gap={"type": Path, "metavar": "DIR", "help": "the folder of GAP's programs"},
    only={"nargs": "+", "choices": ALGORITHMS, "help": "default: all six"},
)
def engines(scale: int, scratch: Path, grape: Path | None, gap: Path | None, only: list[str] | None) -> Iterator[Line]:
    """Graphalytics' algorithms beside libgrape-lite and GAP, which you have built."""
    if not (grape and gap):
        yield "Give --grape and --gap to compare with libgrape-lite and GAP."
        return
    rows, wholes = [], []
    for title, graph in (
        ("R-MAT", graphs.simple_rmat(scale)),
        ("the grid", graphs.grid(round(2 ** (scale / 2) / 1.024))),
    ):
        against: dict[str, list[tuple[float, float]]] = {"libgrape-lite": [], "GAP": []}
        for name in only or ALGORITHMS:
            settings = {"source": graph.source, "delta": 2 if title == "R-MAT" else 1024}
            flags = [(each or "").format(**settings).split() for each in ALGORITHMS[name]]
            outputs = [scratch / f"{title} {name} {side}" for side in ("ours", "theirs")]
            ours, theirs = (
                with_giraphy(name, graph, flags[0], outputs[0]),
                with_grape(grape, name, graph, flags[1], outputs[1]),
            )
            compare(name, *outputs)
            against["libgrape-lite"].append((ours.supersteps, theirs.supersteps))
            against["GAP"] += [(ours.supersteps, with_gap(gap, name, graph, flags[2]))] if flags[2] else []
            wholes.append((ours.whole, theirs.whole))
            yield {
                "Graph": title,
                "Program": f"`{name}`",
                "Supersteps": duration(ours.supersteps),
                "libgrape-lite": duration(theirs.supersteps),
                "GAP": duration(against["GAP"][-1][1]) if flags[2] else "",
                "File to answer": duration(ours.whole),
                "libgrape-lite's": duration(theirs.whole),
            }
        for (rival, pairs), target in zip(against.items(), TARGETS[title], strict=True):
            rows += [_mean(f"Supersteps of {len(pairs)} on {title}", rival, pairs, target)] if pairs else []
    yield from rows
    yield _mean(f"File to answer, all {len(wholes)}", "libgrape-lite", wholes, 0.25)


def _mean(what: str, rival: str, pairs: list[tuple[float, float]], target: float = math.inf) -> Row:
    return Row(f"{what}, geometric mean", rival, *map(geometric_mean, zip(*pairs, strict=True)), "s", at_most=target)
