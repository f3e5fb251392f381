"""The command line of scripts/compare-giraph."""

import argparse
import json
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

from giraph_comparison.bench import Bench, Failed
from giraph_comparison.cases import CASES
from giraph_comparison.results import difference
from hdfs_io.locations import locate

SCRIPTS = Path(__file__).parent.parent


def main() -> None:
    parser = argparse.ArgumentParser(description="Runs the same command lines through Apache Giraph and Giraphy.")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all of {', '.join(CASES)}")
    parser.add_argument("--yarn", action="store_true", help="run both on YARN and HDFS with two workers, not locally")
    parser.add_argument("--cache", type=Path, help="keep Giraph's results here, and reuse them")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    _cluster("start", "--giraph")  # even its local mode needs a ZooKeeper
    cluster = json.loads(_cluster("env", "--json"))
    with tempfile.TemporaryDirectory() as scratch:
        root = locate(f"{cluster['hdfs']}/tmp/compare-{uuid.uuid4().hex}" if options.yarn else f"{scratch}/files")
        try:
            bench = Bench(root, Path(scratch), cluster)
            print("| Case | Lines | Outputs |\n|---|---|---|")
            equal = [_compare(bench, case, options.cache) for case in options.cases or CASES]
        finally:
            root.delete()
    sys.exit(not all(equal))


def _compare(bench: Bench, case: str, cache: Path | None) -> bool:
    lines = 0
    try:
        expected = bench.giraph(case, cache)
        lines, verdict = sum(map(len, expected.values())), difference(case, expected, bench.giraphy(case))
    except Failed as failure:
        print(failure, file=sys.stderr)
        verdict = str(failure).splitlines()[0]
    print(f"| {case} | {lines} | {verdict or 'equal'} |", flush=True)
    return verdict is None


def _cluster(*arguments: str) -> str:
    command = [sys.executable, SCRIPTS / "cluster", *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
