"""Runs every case on every graph, and prints a Markdown table for each graph."""

from __future__ import annotations

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from comparison.graphs import rmat

from algorithm_benchmark.cases import CASES
from algorithm_benchmark.graphs import Graph, read_graph
from algorithm_benchmark.libraries import RECIPES
from giraphy.bundles.lookup import find_builtin
from giraphy.testing import Simulation

SCRIPTS = Path(__file__).absolute().parent.parent
DIFFER = "DIFFER"
HEADER = """\
| Program | Supersteps | Compute, s | Command, s | MB | igraph, s | NetworKit, s | Library's MB | Ratio | Answers |
|---|--:|--:|--:|--:|--:|--:|--:|--:|---|"""


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    answer: np.ndarray


def finishes(command: list[Any], limit: float, **options: Any) -> bool:
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            _, errors = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            process.kill()
            return False
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{errors}")
    return True


def run_giraphy(program: str, graph: Graph, limit: float, scratch: Path) -> tuple[Run, dict[str, Any], float] | None:
    """The run, its report, and the seconds that the whole command took."""
    case, report_file, output = CASES[program], scratch / "report.json", scratch / "output"
    parameters = case.parameters(graph)
    named = {int(id) for ids in parameters.values() for id in ids.split(",")}
    Simulation(find_builtin(program)(**parameters), vertices=named, mode="compiled")  # fills the cache of compiled code
    command = [Path(sys.executable).with_name("giraphy"), "run", program, "-i", graph.path, "--mode", "compiled"]
    command += [*case.flags, *(f"-p{name}={ids}" for name, ids in parameters.items())]
    started = time.perf_counter()
    if not finishes([*command, "-o", output, "--output-format", "parquet", "--report", report_file], limit):
        return None
    whole = time.perf_counter() - started
    report = json.loads(report_file.read_text())
    seconds = sum(step["seconds"] for step in report["supersteps"])
    answer = read_answer(output) if case.check else np.empty(0)
    return Run(seconds, report["peak_memory_bytes"], answer), report, whole


def read_answer(output: Path) -> np.ndarray:
    table = pa.concat_tables(map(pyarrow.parquet.read_table, output.glob("part-*"))).sort_by("id").flatten()
    columns = [column.to_pylist() for column in table.columns[1:]]
    return np.array(columns[0]) if len(columns) == 1 else np.column_stack(columns)


def run_library(library: str, program: str, graph_file: Path, limit: float, scratch: Path) -> Run | None:
    result = scratch / f"{library}.pickle"
    command = [sys.executable, "-m", "algorithm_benchmark.libraries", library, program, graph_file, result]
    return Run(*pickle.loads(result.read_bytes())) if finishes(command, limit, cwd=SCRIPTS) else None


def row(program: str, graph: Graph, graph_file: Path, limit: float) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        ours = run_giraphy(program, graph, limit, Path(scratch))
        libraries = [library for library, recipes in RECIPES.items() if program in recipes]
        tried = {library: run_library(library, program, graph_file, limit, Path(scratch)) for library in libraries}
    theirs = {library: run for library, run in tried.items() if run}
    best = min(theirs.values(), key=lambda run: run.seconds, default=None)
    too_slow = f"over {limit:g}"
    times = dict.fromkeys(RECIPES, "") | dict.fromkeys(tried, too_slow)
    times |= {library: f"{run.seconds:.3f}" for library, run in theirs.items()}
    library_cells = [*times.values(), megabytes(best) if best else ""]
    if not ours:
        return [f"`{program}`", "", "", too_slow, "", *library_cells, "", ""]
    run, report, whole = ours
    own_cells = [f"{len(report['supersteps']):,}", f"{run.seconds:.3f}", f"{whole:.1f}", megabytes(run)]
    ratio = f"{run.seconds / best.seconds:.1f}" if best else ""
    return [f"`{program}`", *own_cells, *library_cells, ratio, verdict(program, run, report, list(theirs.values()))]


def megabytes(run: Run) -> str:
    return f"{run.peak_bytes / 1e6:,.0f}"


def verdict(program: str, ours: Run, report: dict[str, Any], theirs: list[Run]) -> str:
    if any("has not converged" in note for note in report["notes"]):
        return "not converged"
    if not theirs or not (check := CASES[program].check):
        return ""
    return "agree" if all(check(ours.answer, report["aggregators"], each.answer) for each in theirs) else DIFFER


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Benchmark the built-in vertex programs beside igraph and NetworKit.")
    parser.add_argument("graphs", nargs="*", type=Path, metavar="GRAPH", help="a directed graph with integer ids")
    parser.add_argument("--rmat", type=int, metavar="SCALE", help="also a generated R-MAT graph of this scale")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), metavar="PROGRAM")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run (60)")
    arguments = parser.parse_args()
    if not (find_spec("igraph") and find_spec("networkit")):
        parser.error("it needs igraph and NetworKit: pip install -e '.[benchmark]'")
    if arguments.rmat:
        arguments.graphs.append(rmat(arguments.rmat))
    if not arguments.graphs:
        parser.error("give a graph, or --rmat")
    for path in arguments.graphs:
        if not path.exists():
            parser.error(f"{path} does not exist")
    return arguments


def main() -> None:
    arguments, differing = parse_arguments(), []
    print(f"{len(os.sched_getaffinity(0))} cores, with a load average of {os.getloadavg()[0]:.1f} at the start.")
    for path in arguments.graphs:
        graph = read_graph(path)
        print(f"\n**{path.name}**: {len(graph.ids):,} vertices, {len(graph.ends):,} edges\n\n{HEADER}")
        with tempfile.NamedTemporaryFile() as graph_file:
            Path(graph_file.name).write_bytes(pickle.dumps(graph))
            for program in arguments.only:
                cells = row(program, graph, Path(graph_file.name), arguments.limit)
                print(f"| {' | '.join(cells)} |", flush=True)
                if DIFFER in cells:
                    differing.append(f"{program} on {path.name}")
    if differing:
        raise SystemExit(f"the answers differ for {', '.join(differing)}")
