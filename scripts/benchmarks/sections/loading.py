"""Loading one graph from text, gzip, names and its prepared form."""

import gzip
import math
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .. import graphs, timing
from ..answers import require
from ..report import Line, Row, size
from ..section import FULL_SCALE, section


def _with_uuids(text: Path, scale: int, file: Path) -> None:
    digits = np.frombuffer(np.random.default_rng(1).bytes(16 << scale).hex().encode(), np.uint8).reshape(-1, 32)
    fields = np.insert(digits, [8, 12, 16, 20, 32], list(b"----\t"), axis=1)
    ends = np.column_stack(graphs.read(text))
    with file.open("wb") as lines:
        for start in range(0, len(ends), graphs.BATCH):
            batch = fields[ends[start : start + graphs.BATCH]]
            batch[:, 1, -1] = ord("\n")
            lines.write(batch.data)


@section()
def loading(scale: int, scratch: Path) -> Iterator[Line]:
    """Loading a prepared graph, UUIDs and one gzip file, beside plain text."""
    text, edges = graphs.rmat(scale), graphs.EDGE_FACTOR << scale
    prepared, uuids, packed = scratch / "prepared", scratch / "uuids.tsv", scratch / "edges.tsv.gz"
    timing.timed([timing.GIRAPHY, "prepare", "-i", text, "-o", prepared, "--direction", "out"])
    _with_uuids(text, scale, uuids)
    with text.open("rb") as plain, gzip.open(packed, "wb", compresslevel=1) as file:
        shutil.copyfileobj(plain, file)
    answers, turns = set(), 1 + 2 * (scale >= FULL_SCALE)

    def load(graph: Path, *flags: object) -> float:
        run = timing.giraphy("out-degree", graph, "--top", 1, "-q", *flags)
        answers.add((run.report["vertices"], run.report["edges"], run.printed.split()[-1]))
        return run.report["load_seconds"]

    loads = {"text": text, "prepared": prepared, "uuids": uuids, "gzip": packed}
    loads = {name: partial(load, graph) for name, graph in loads.items()}
    loads["rows"] = partial(load, prepared, "--partitions", 4)
    loads["uuids"]()  # compiles
    seconds = dict(zip(loads, timing.in_turns(turns, *loads.values()), strict=True))
    require(len(answers) == 1 and answers.pop()[1] == edges, "loading")
    yield Row("Loading a prepared graph", "its text", seconds["prepared"], seconds["text"], "s", at_most=0.2)
    yield Row("The same, into other partitions", "its text", seconds["rows"], seconds["text"], "s", at_most=math.inf)
    yield Row("Loading UUIDs", "integers", seconds["uuids"], seconds["text"], "s", at_most=3)
    yield Row("Loading one gzip file", "plain text", seconds["gzip"], seconds["text"], "s", at_most=math.inf)
    rows, built = (sum(part.stat().st_size for part in (prepared / name).iterdir()) for name in ("rows", "out"))
    yield f"The text has {size(text.stat().st_size)}, its rows {size(rows)} and its built partitions {size(built)}."
