"""The same command lines through Apache Giraph and through Giraphy. See docs/giraph.md."""

import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

from hdfs_io.locations import locate

from ..answers import require
from ..cluster import running_cluster
from ..giraph_cases.cases import CASES
from ..giraph_cases.results import difference
from ..giraph_cases.runner import CaseRunner
from ..report import Line
from ..section import section
from ..timing import Failed


@section(
    cases={"nargs": "+", "choices": CASES, "default": CASES, "metavar": "CASE", "help": "of %(choices)s"},
    yarn={"action": "store_true", "help": "run both on YARN and HDFS with two workers, not locally"},
    cache={"type": Path, "metavar": "DIR", "help": "keep Giraph's results here, and reuse them"},
)
def giraph_outputs(scale: int, scratch: Path, cases: list[str], yarn: bool, cache: Path | None) -> Iterator[Line]:
    """Whether `giraphy jar` writes what Giraph writes. Nothing is timed."""
    differing = []
    with running_cluster() as cluster:  # even Giraph's local mode needs a ZooKeeper
        root = locate(f"{cluster['hdfs']}/tmp/compare-{uuid.uuid4().hex}" if yarn else f"{scratch}/files")
        try:
            runner = CaseRunner(root, scratch, cluster)
            for case in cases:
                lines, fault = _compare(runner, case, cache)
                differing += [case] if fault else []
                yield {"Case": case, "Lines": lines, "Outputs": fault or "equal"}
        finally:
            root.delete()
    require(not differing, ", ".join(differing))


def _compare(runner: CaseRunner, case: str, cache: Path | None) -> tuple[int, str | None]:
    try:
        expected = runner.giraph(case, cache)
        return sum(map(len, expected.values())), difference(case, expected, runner.giraphy(case))
    except Failed as failure:
        print(failure, file=sys.stderr)
        return 0, str(failure).splitlines()[0]
