"""Every built-in vertex program beside igraph and NetworKit."""

import argparse
import contextlib
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from giraphy.bundles.lookup import find_builtin
from giraphy.testing import Simulation

from .. import graphs
from ..answers import agree, read_parquet, require, same_groups
from ..report import Line, digits, duration, size
from ..rivals.in_memory import KATZ_ALPHA, RECIPES, Call, call
from ..section import section
from ..timing import Failed, Run, TooSlow, giraphy, library

DIFFER = "DIFFER"

Check = Callable[[Run, np.ndarray], bool]  # of our run and their answer


def _values(ours: Run, theirs: np.ndarray) -> bool:
    return agree(ours.answer, theirs, 1e-6, 1e-9)


def _groups(ours: Run, theirs: np.ndarray) -> bool:
    return same_groups(ours.answer, theirs)


def _aggregator(name: str) -> Check:
    return lambda ours, theirs: agree(np.array(ours.report["aggregators"][name]), theirs)


@dataclass(frozen=True)
class Case:
    check: Check | None = None  # None where answers are not unique
    vertices: tuple[str, ...] = ()  # the parameters that name vertices, which the graph chooses
    flags: tuple[str, ...] = ()
    parameters: str = ""  # NAME=VALUE, with spaces between


def _same_total(ours: Run, theirs: np.ndarray) -> bool:
    """igraph sums by source, and we by target."""
    return agree(ours.answer.sum(), theirs.sum())


def _same_direction(ours: Run, theirs: np.ndarray) -> bool:
    return agree(ours.answer, theirs / np.linalg.norm(theirs), 1e-4, 1e-6)


# A program's name, and perhaps a colon and a word for its variant.
CASES = {
    "pagerank": Case(_values),
    "hits": Case(_values),
    "in-degree": Case(_values),
    "out-degree": Case(_values),
    "betweenness": Case(_values, ("sources",), parameters="normalized=false"),
    "betweenness:weighted": Case(_values, ("sources",), parameters="normalized=false weighted=true"),
    "harmonic": Case(_same_total, ("sources",)),
    "harmonic:weighted": Case(_same_total, ("sources",), parameters="weighted=true"),
    "closeness": Case(None, ("sources",)),  # igraph makes the same searches, and scores their sources
    "katz": Case(_same_direction, parameters=f"alpha={KATZ_ALPHA} tol=1e-9"),
    "eigenvector": Case(_same_direction, parameters="tol=1e-10 max_iter=1000"),
    "bfs": Case(_values, ("source",)),
    "sssp": Case(_values, ("source",)),
    "landmarks": Case(_values, ("landmarks",)),
    "max-value": Case(),
    "wcc": Case(_groups),
    "scc": Case(_groups),
    "cdlp": Case(),
    "louvain": Case(lambda ours, theirs: ours.report["aggregators"]["modularity"] >= 0.98 * theirs),
    "semi-clustering": Case(),
    "k-core": Case(_values),
    "triangles": Case(_values),
    "lcc": Case(_values, flags=("--undirected",)),
    "cliques": Case(_values, parameters="k=4"),
    "cycles": Case(parameters="length=3"),  # igraph 1.0 misses four on Bremen, which SciPy finds
    "similarity": Case(),
    "random-walks": Case(parameters="num_walks=1"),
    "als": Case(flags=("--bipartite",)),
    "coloring": Case(),
    "vertex-cover": Case(),
    "dominating-set": Case(),
    # NetworKit is given the graph without its repeated edges, and so are we.
    "matching": Case(lambda ours, theirs: 2 * ours.report["aggregators"]["weight"] >= theirs, flags=("--simple",)),
    "mis": Case(),
    "mst": Case(_aggregator("weight")),
    "bipartite-matching": Case(),
    "maxflow": Case(_aggregator("flow"), ("source", "sink")),
}


def _existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text)


@section(
    needs=("igraph", "networkit"),
    files={
        "nargs": "+",
        "type": _existing,
        "metavar": "GRAPH",
        "help": "directed, with integer ids (default: R-MAT)",
    },
    programs={"nargs": "+", "choices": CASES, "default": CASES, "metavar": "PROGRAM", "help": "only these built-ins"},
    limit={"type": float, "default": 60, "metavar": "SECONDS", "help": "for each run (%(default)s)"},
)
def algorithms(
    scale: int, scratch: Path, files: list[Path] | None, programs: list[str], limit: float
) -> Iterator[Line]:
    """Time and memory of every built-in, beside igraph and NetworKit."""
    differing = []
    for file in files or [graphs.rmat(scale - 3)]:
        graph = graphs.load(file)
        yield f"**{file.name}**: {len(graph.ids):,} vertices, {len(graph.ends):,} edges"
        for program in programs:
            if program.endswith(":weighted") and graph.weights.min() <= 0:  # igraph takes no weight of 0
                continue
            if program == "als" and ".gr" in file.suffixes:  # DIMACS has no sides
                continue
            line = _line(program, graph, limit, scratch / "output")
            differing += [f"{program} on {file.name}"] if line["Answers"] == DIFFER else []
            yield line
    require(not differing, ", ".join(differing))


def _line(program: str, graph: graphs.Graph, limit: float, output: Path) -> dict[str, Any]:
    own = ["Supersteps", "Compute", "Command", "Memory"]
    line = {"Program": f"`{program}`"} | dict.fromkeys([*own, *RECIPES, "Library's memory", "Ratio", "Answers"], "")
    ours, theirs, line["Command"] = None, [], f"over {limit:g} s"
    try:
        ours = _run(program, graph, limit, output)
        figures = len(ours.superstep_seconds), duration(ours.compute_seconds), duration(ours.seconds)
        line |= zip(own, (*figures, size(ours.peak_bytes)), strict=True)
    except TooSlow:
        pass
    except Failed as failure:
        if "has not converged" not in str(failure):
            raise
        return line | {"Command": "", "Answers": "not converged"}
    for name in (name for name, recipes in RECIPES.items() if program in recipes):
        line[name] = f"over {limit:g} s"
        with contextlib.suppress(TooSlow):
            theirs.append(library(call, name, program, graph, limit=limit))
            line[name] = duration(theirs[-1].answer.seconds)
    if best := min(theirs, key=lambda run: run.answer.seconds, default=None):
        line["Library's memory"] = size(best.peak_bytes)
        line["Ratio"] = digits(ours.compute_seconds / best.answer.seconds) if ours else ""
    if ours:
        line["Answers"] = _verdict(CASES[program].check, ours, [run.answer for run in theirs])
    return line


def _run(variant: str, graph: graphs.Graph, limit: float, output: Path) -> Run:
    case, program = CASES[variant], variant.partition(":")[0]
    chosen = {name: np.atleast_1d(graph.ids[getattr(graph, name)]).tolist() for name in case.vertices}
    parameters = {name: ",".join(map(str, ids)) for name, ids in chosen.items()}
    parameters |= dict(each.split("=") for each in case.parameters.split())
    Simulation(find_builtin(program)(**parameters), vertices=set().union(*chosen.values()), mode="compiled")  # compiles
    flags = [*case.flags, *(f"-p{name}={ids}" for name, ids in parameters.items())]
    shutil.rmtree(output, ignore_errors=True)
    run = giraphy(program, graph.path, *flags, "-o", output, "--output-format", "parquet", limit=limit)
    return replace(run, answer=read_parquet(output)) if case.check else run


def _verdict(check: Check | None, ours: Run, theirs: list[Call]) -> str:
    if any("has not converged" in note for note in ours.report["notes"]):
        return "not converged"
    if not (check and theirs):
        return ""
    return "agree" if all(check(ours, each.values) for each in theirs) else DIFFER
