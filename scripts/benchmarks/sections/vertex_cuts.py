"""Balance and bytes sent with hubs cut over the partitions, beside the plain edge cut.

The partitions of a job run in turn in this process, so that each one's processor time and blocks can be told apart.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from giraphy import Computation, Messages, Vertex
from giraphy.pregel.vertex_model import VertexModel
from giraphy.rounds import Settings, gathered
from hdfs_io.rows import Rows

from .. import graphs
from ..answers import require
from ..report import Line, duration
from ..section import scaled, section

SUPERSTEPS = 7


class Greet(Computation):
    """Every vertex broadcasts its id in every superstep, with no combiner, and adds up what it hears."""

    value_type = message_type = int

    def compute(self, vertex: Vertex, messages: Messages) -> None:
        vertex.value = sum(messages)
        vertex.send_to_neighbors(vertex.id)


@section(partitions={"type": int, "default": 8, "metavar": "N", "help": "(%(default)s)"})
def vertex_cuts(scale: int, scratch: Path, partitions: int) -> Iterator[Line]:
    """Balance and bytes sent with hubs cut over the partitions, and without."""
    spokes = scaled(5_000_000, scale)
    for title, file in (f"Star, {spokes:,} edges", graphs.star(spokes)), (f"R-MAT scale {scale}", graphs.rmat(scale)):
        for cut, hub_degree in ("edge", math.inf), ("vertex", None):
            yield {"Graph": title, "Cut": cut, **_measure(graphs.read(file), hub_degree, partitions)}


def _measure(edges: graphs.Edges, hub_degree: float | None, partitions: int) -> dict[str, object]:
    program = Greet()
    program.hub_degree = hub_degree
    model = VertexModel(program, Settings(partitions, 1, "compiled", max_supersteps=SUPERSTEPS))
    model.prepare()
    parts = [model.create(index) for index in range(partitions)]
    inboxes = {owner: [(0, block)] for owner, block in model.route(Rows(*edges)).items()}
    round, seconds, crossing = model.plan(None, None), [], {}
    while not round.final:
        delivered, summary, took, crossing[round.phase] = defaultdict(list), None, [], 0
        records = []
        for index, part in enumerate(parts):
            started = time.thread_time()
            outcome = part.advance(round, inboxes.get(index, []))
            took.append(time.thread_time() - started)
            summary = model.merge(summary, outcome.summary)
            for receiver, block in outcome.blocks.items():
                delivered[receiver].append((index, block))
                crossing[round.phase] += sum(array.nbytes for array in block.values()) * (receiver != index)
            if outcome.records is not None:
                records.append(outcome.records)
                crossing[round.phase] += outcome.records[outcome.records[:, 0] >> 48 != index].nbytes
        for receiver, block in gathered(records).items() if records else ():
            delivered[receiver].insert(0, (-1, block))
        if round.is_superstep and round.superstep:
            seconds.append(took)
        inboxes, round = delivered, model.plan(round, summary)

    expected = np.bincount(edges[1], weights=edges[0], minlength=max(map(np.max, edges)) + 1)
    for table in (part.table(edges=False) for part in parts):
        require(np.array_equal(table["value"], expected[table["id"].to_numpy()]), f"hub_degree {hub_degree}")
    usual = np.median(seconds, axis=0)
    return {
        "Slowest partition": duration(usual.max()),
        "Over the mean": f"{usual.max() / usual.mean():.2f}",
        "Bytes a superstep": crossing["compute"],
        "Bytes to link, once": crossing["build"],
    }
