"""Giraphy and a tuned Giraph on the cluster of many hosts, with every link shaped to the speed of a real one."""

import contextlib
import os
import statistics
import sys
import uuid
from collections.abc import Callable, Iterator
from math import inf
from pathlib import Path
from typing import NamedTuple

from pseudo_cluster.machines import GATEWAY, why_unavailable
from pseudo_cluster.many_hosts import ManyHosts

from .. import graphs
from ..answers import agree, read_text, require
from ..report import Line, Row, duration, size
from ..rivals.giraph import giraph
from ..section import section
from ..timing import Run, giraphy, timed

WORKERS = 2
# With these, a container takes over half a node, and so each task has a machine and a link to itself.
HEAP_MB, MEMORY = 3328, "4200M"
# Iterations. Jobs differ by some MB in what they send beside supersteps, which must be small beside the difference.
FEW, SOME, MANY = 2, 12, 312


class Traffic(NamedTuple):
    run: Run  # the longer
    superstep_bytes: float

    @property
    def superstep_seconds(self) -> float:
        return statistics.median(self.run.superstep_seconds[FEW:-1])


@contextlib.contextmanager
def _shaped_cluster(megabits: int) -> Iterator[ManyHosts]:
    """One that is up already stays up."""
    was_up = (hosts := ManyHosts()).is_up()
    try:
        if not was_up:
            hosts.start(os.getpid())
        hosts.shape(megabits)
        yield hosts
    finally:
        hosts.shape(None) if was_up else hosts.erase()


def _traffic(hosts: ManyHosts, job: Callable[[int], Run], short: int, long: int) -> Traffic:
    """What the nodes' interfaces send in a long job beyond a short one. Neither engine's own count is trusted."""
    sent = []
    for iterations in (short, long):
        before = sum(map(hosts.bytes_sent, hosts.nodes))
        run = job(iterations)
        sent.append(sum(map(hosts.bytes_sent, hosts.nodes)) - before)
    return Traffic(run, (sent[1] - sent[0]) / (long - short))


@section(megabits={"type": int, "default": 1000, "help": "of each link, each way (%(default)s)"})
def network(scale: int, scratch: Path, megabits: int) -> Iterator[Line]:
    """Bytes and time for a superstep of PageRank across a shaped network, beside Giraph's. It needs root."""
    if reason := why_unavailable():
        yield f"Not measured: {reason}."
        return
    giraphy("PageRank", graphs.path(5))  # compiles
    with _shaped_cluster(megabits) as hosts:
        place, on_gateway = f"/tmp/benchmark-{uuid.uuid4().hex}", hosts.prefix(GATEWAY)

        def files(*arguments: object) -> None:
            timed([*on_gateway, "hadoop", "fs", *arguments], env=hosts.env)

        def with_giraphy(iterations: int) -> Run:
            flags = "-r", "hadoop", "--python", sys.executable, "-w", WORKERS, "--threads", 1, "--memory", MEMORY
            flags += "-p", f"iterations={iterations}", "-o", f"{place}/ours-{iterations}"
            return giraphy("PageRank", f"{place}/edges", *flags, prefix=on_gateway, env=hosts.env)

        def with_giraph(iterations: int) -> Run:
            options = {"tuned.iterations": iterations, "tuned.vertices": ours.run.report["vertices"]}
            return giraph(
                hosts, "PageRank", f"{place}/edges", f"{place}/theirs-{iterations}", options, WORKERS, HEAP_MB
            )

        files("-mkdir", place)
        # On every node: only then do both jobs of a pair read alike, wherever their workers land.
        files(f"-Ddfs.replication={len(hosts.nodes)}", "-put", graphs.rmat(scale), f"{place}/edges")
        ours = _traffic(hosts, with_giraphy, SOME, MANY)
        theirs = _traffic(hosts, with_giraph, FEW, SOME)
        files("-get", f"{place}/ours-{SOME}", f"{place}/theirs-{SOME}", scratch)
        files("-rm", "-r", place)
    require(agree(*(read_text(scratch / f"{side}-{SOME}") for side in ("ours", "theirs"))), "across the network")
    across, sides = f"at {megabits:,} Mbit/s", (ours, theirs)
    yield Row(f"A superstep {across}", "tuned Giraph", *(side.superstep_seconds for side in sides), "s")
    yield Row("Its bytes on the wire", "tuned Giraph", *(side.superstep_bytes for side in sides), "bytes", at_most=inf)
    yield Row(f"Loading {across}", "tuned Giraph", *(side.run.report["load_seconds"] for side in sides), "s")
    counted = ours.run.report["supersteps"][FEW]["bytes"]
    on_the_link = duration(8 * ours.superstep_bytes / WORKERS / megabits / 1e6)
    yield f"Giraphy counts {size(counted)} of blocks in one. A worker's share fills its link for {on_the_link}."
