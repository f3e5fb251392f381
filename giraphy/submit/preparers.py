"""The programs that `giraphy prepare` runs."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import Any

from giraphy.api.bsp import BSP, Peer
from giraphy.api.computation import Computation
from giraphy.submit.sizing import Shape
from hdfs_io.errors import InputError, NamesFound
from hdfs_io.inputs import InputPlan, open_pieces
from hdfs_io.locations import locate


class CopyRows(BSP):
    """Each peer writes a part for each of its splits, and a record of it. A part of a failed try has no record."""

    def __init__(self, folder: str, hdfs_client: str) -> None:
        self.folder, self.hdfs_client = folder, hdfs_client
        self.plan: dict[str, Any] = {}

    def take(self, plan: InputPlan, shape: Shape) -> Shape:
        """On the client. Gives the job's shape, from that of a vertex program's."""
        if plan.prepared:
            raise InputError("the input is a prepared graph already: prepare it again from its original")
        self.plan = plan.to_json()
        return shape._replace(partitions=shape.workers * shape.threads)

    def bsp(self, peer: Peer) -> None:
        plan = InputPlan.from_json(self.plan)
        for names in (plan.names, True):
            try:
                records = list(self._copy(plan, range(peer.index, len(plan.splits), peer.num_peers), names))
            except NamesFound:
                peer.broadcast(True)
            peer.sync()
            if not peer.messages:
                break
            peer.warn("not every id is a number: reading all of them as names")
        for record in records:
            peer.write(record["split"], json.dumps(record))

    def _copy(self, plan: InputPlan, splits: range, names: bool) -> Iterator[dict[str, Any]]:
        from hdfs_io.prepared.writing import write_rows

        for split in splits:
            name, pieces = f"part-{split:05d}-{os.urandom(4).hex()}", open_pieces(plan, split, self.hdfs_client)
            try:
                facts = write_rows(
                    locate(self.folder, self.hdfs_client) / name, pieces, plan.layouts, names, plan.selection
                )
            except InputError as error:
                yield {"split": split, "error": str(error)}
                return
            yield {"split": split, "name": name, "names": names, **facts}


class BuildPartitions(Computation):
    """It runs no superstep."""

    value_type = int
    edge_type = message_type = float
    targets_are_vertices = uses_input_values = False

    def __init__(self, direction: str) -> None:
        self.direction = direction  # type: ignore[assignment]

    def compute(self, vertex: Any, messages: Any) -> None:
        vertex.vote_to_halt()

    def master_compute(self, master: Any) -> None:
        master.halt()
