"""Runs a peer program in the caller's process, so that pdb and pytest work."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any

from giraphy.api.bsp import BSP
from giraphy.errors import InputError
from giraphy.peers.intake import plan_peer_input
from giraphy.peers.peer_model import PeerModel
from giraphy.rounds import Block, Settings

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class PeerRun:
    table: pa.Table  # the output, in order of peer
    counters: dict[str, int]
    supersteps: int
    notes: list[str]

    @property
    def records(self) -> list[tuple[Any, ...]]:
        """The output's rows, as Python values."""
        from hdfs_io.buffers import whole
        from hdfs_io.printing import objects

        return list(zip(*(objects(whole(self.table[field.name]), field) for field in self.table.schema), strict=True))


def run_peers(
    program: BSP,
    input: str | os.PathLike[str] | None = None,
    *,
    peers: int = 3,
    seed: int = 0,
    max_supersteps: int | None = None,
    files: str | os.PathLike[str] = ".",
    restore: bool = False,
) -> PeerRun:
    """Run `program` to its end. `files` is the directory of side files.

    With `restore`, the peers are saved, thrown away and restored at every global sync. If that changes the result, the
    program's `state` leaves something out.
    """
    from hdfs_io.datasets.shares import Share

    program.check_parameters()
    if restore and program.state is None:
        raise InputError(f"{type(program).__name__} declares no `state`, so it cannot be restored")
    settings = Settings(peers, 1, max_supersteps=max_supersteps, seed=seed, files=os.path.abspath(files))
    plan = plan_peer_input(program, [] if input is None else [os.fspath(input)])
    model = PeerModel(program, settings, _Channel(), plan, "native")
    partitions = [model.create(index) for index in range(peers)]
    inboxes: defaultdict[int, list[tuple[int, Block]]] = defaultdict(list)
    round, notes = model.plan(None, None), list[str]()
    with ThreadPoolExecutor(peers) as pool:
        try:
            while not round.final:
                if restore and round.can_checkpoint:
                    snapshots = [partition.snapshot() for partition in partitions]
                    model.abandon()
                    model = PeerModel(program, settings, _Channel(), plan, "native")
                    partitions = [model.restore(index, snapshot) for index, snapshot in enumerate(snapshots)]
                running = [pool.submit(p.advance, round, inboxes[i]) for i, p in enumerate(partitions)]
                for done in sorted(wait(running, return_when=FIRST_EXCEPTION).done, key=running.index):
                    done.result()
                outcomes, inboxes = [future.result() for future in running], defaultdict(list)
                for sender, outcome in enumerate(outcomes):
                    for receiver, block in outcome.blocks.items():
                        inboxes[receiver].append((sender, block))
                round = model.plan(round, reduce(model.merge, (outcome.summary for outcome in outcomes)))
                notes += round.notes
        finally:
            model.abandon()
    table = Share.join([partition.table(False) for partition in partitions])
    return PeerRun(table, model.figures(round)["counters"], round.superstep, notes)


class _Channel:
    def __init__(self) -> None:
        self._handlers: dict[int, Callable[[int, Block], None]] = {}

    def send(self, sender: int, receiver: int, block: Block) -> None:
        self._handlers[receiver](sender, block)

    def listen(self, receiver: int, handler: Callable[[int, Block], None]) -> None:
        self._handlers[receiver] = handler
