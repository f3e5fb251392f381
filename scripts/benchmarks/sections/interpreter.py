"""The interpreter beside the loop that a user would write without Giraphy."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from giraphy import Computation

from .. import graphs
from ..answers import agree, require
from ..programs import PageRank
from ..report import Line, Row
from ..section import section

TURNS = 3


class UndeclaredPageRank(PageRank):
    value_type = message_type = combiner = None


def plain_loop(edges: list[list[int]]) -> tuple[float, dict[int, float]]:
    # One object for each id, side by side in memory, is the loop's best case.
    ids = {id: id for id in np.unique(edges).tolist()}
    targets: dict[int, list[int]] = {id: [] for id in ids}
    for source, target in edges:
        targets[source].append(ids[target])
    started = time.process_time()
    ranks = dict.fromkeys(targets, 1 / len(targets))
    for _ in range(PageRank.iterations):
        received = dict.fromkeys(targets, 0.0)
        for id, row in targets.items():
            if row:
                share = ranks[id] / len(row)
                for target in row:
                    received[target] += share
        ranks = {id: 0.15 / len(targets) + 0.85 * total for id, total in received.items()}
    return time.process_time() - started, ranks


def interpreted(program: Computation, edges: list[list[int]]) -> tuple[float, dict[int, float]]:
    from giraphy.testing import Simulation

    simulation = Simulation(program, edges, partitions=4)
    started = time.process_time()
    while simulation.step():
        pass
    return time.process_time() - started, simulation.values


@section()
def interpreter(scale: int, scratch: Path) -> Iterator[Line]:
    """Interpreted PageRank beside a loop over dicts and lists, in processor time."""
    edges = np.loadtxt(graphs.rmat(scale - 4), np.int64, usecols=(0, 1)).tolist()
    for title, program in ("declared", PageRank()), ("undeclared", UndeclaredPageRank()):
        turns = [(interpreted(program, edges), plain_loop(edges)) for _ in range(TURNS)]
        require(agree(*(np.array(list(ranks.values())) for _, ranks in turns[0])), "the plain loop")
        ours, theirs = (min(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
        yield Row(f"Interpreted PageRank, {title}", "a loop over dicts and lists", ours, theirs, "s", at_most=2)
