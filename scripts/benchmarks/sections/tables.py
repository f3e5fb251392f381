"""Loading a graph from the warehouse's tables."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import orc

from .. import graphs, timing
from ..answers import require
from ..report import Line, Row
from ..section import section

FOLDERS, UNUSED, GROUP = 10, 20, 1 << 20


def _write(scale: int, scratch: Path) -> dict[str, Path]:
    files = {name: scratch / name for name in ("parquet", "orc", "hive", "wide", "folders", "one edge")}
    files["text"] = graphs.rmat(scale)
    edges = pa.table([ends.astype(np.int64) for ends in graphs.read(files["text"])], ["src", "dst"])
    pq.write_table(edges, files["parquet"], row_group_size=GROUP)
    pq.write_table(edges[:1], files["one edge"])
    orc.write_table(edges, files["orc"], compression="snappy")
    files["hive"].write_bytes(files["text"].read_bytes().replace(b"\t", b"\x01"))
    numbers = np.random.default_rng(1).integers(1 << 16, size=len(edges), dtype=np.int32)
    unused = {f"unused{index}": numbers for index in range(UNUSED)}
    pq.write_table(pa.table({"src": edges["src"], "dst": edges["dst"], **unused}), files["wide"], row_group_size=GROUP)
    for day in range(FOLDERS):
        (folder := files["folders"] / f"day=2026-03-{day + 1:02}").mkdir(parents=True)
        start, end = (len(edges) * bound // FOLDERS for bound in (day, day + 1))
        pq.write_table(edges[start:end], folder / "part-00000.parquet", row_group_size=GROUP)
    return files


@section(turns={"type": int, "default": 3, "help": "runs of each input"})
def tables(scale: int, scratch: Path, turns: int) -> Iterator[Line]:
    """Loading ORC, Hive's text, a wide table and one folder in ten."""
    files, edges = _write(scale, scratch), graphs.EDGE_FACTOR << scale

    def loading(name: str, expected: int = edges, *flags: str) -> float:
        report = timing.giraphy("out-degree", files[name], "--top", 1, *flags).report
        require(report["edges"] == expected, name)
        return report["load_seconds"]

    loads = {name: partial(loading, name) for name in files}
    loads["one edge"] = partial(loading, "one edge", 1)
    loads["one folder"] = partial(loading, "folders", edges // FOLDERS, "--where", "day < '2026-03-02'")
    loads["one folder"]()  # compiles
    seconds = dict(zip(loads, timing.in_turns(turns, *loads.values()), strict=True))
    yield Row("Loading ORC", "Parquet", seconds["orc"], seconds["parquet"], "s", at_most=1.5)
    yield Row("Loading Hive's text", "tab-separated text", seconds["hive"], seconds["text"], "s", at_most=1.2)
    yield Row("Loading Parquet with 20 unused columns", "none", seconds["wide"], seconds["parquet"], "s", at_most=1.2)
    yield Row("Loading one folder in ten", "all ten", seconds["one folder"], seconds["folders"], "s", at_most=0.2)
    one, ten = (max(seconds[name] - seconds["one edge"], 1e-6) for name in ("one folder", "folders"))
    yield Row("The same, less the time to load one edge", "all ten, likewise", one, ten, "s", at_most=math.inf)
