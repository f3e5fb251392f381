"""The command line of scripts/benchmark."""

import argparse
import dataclasses
import json
import tempfile
from pathlib import Path

from . import against_giraph, against_libraries, graphs, presenting, scaling
from .measuring import Row

SECTIONS = {
    "pagerank": against_giraph.pagerank,
    "traversals": against_giraph.traversals,
    "empty-supersteps": against_giraph.empty_supersteps,
    "smallest-heap": against_giraph.smallest_heap,
    "scipy": against_libraries.scipy,
    "libraries": against_libraries.libraries,
    "spark": against_libraries.spark,
    "cores": scaling.cores,
    "start-up": scaling.start_up,
    "growth": scaling.growth,
    "out-of-core": scaling.out_of_core,
    "many-tasks": scaling.many_tasks,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Compares Giraphy's speed and memory, and checks that answers agree.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--scale", type=int, default=20, help="of the R-MAT graph (default: 20)")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the latest rows of every section here")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    results = graphs.DIRECTORY / f"results-{options.scale}"
    results.mkdir(parents=True, exist_ok=True)
    print(presenting.HEADER)
    for name in options.sections or SECTIONS:
        rows = []
        with tempfile.TemporaryDirectory() as scratch:
            for row in SECTIONS[name](options.scale, Path(scratch)):
                print(presenting.table_row(row), flush=True)
                rows.append(dataclasses.asdict(row))
        (results / name).write_text(json.dumps(rows))
    if options.chart:
        stored = [json.loads((results / name).read_text()) for name in SECTIONS if (results / name).exists()]
        presenting.draw([Row(**row) for rows in stored for row in rows], options.chart)
