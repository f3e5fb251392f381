"""A partition's edges as a prepared graph stores them: built and linked, and not yet any program's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from giraphy.compiler.abi import ACTIVE, GONE
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_INTS, KeyIndex
from giraphy.rounds import Block, Snapshot
from hdfs_io.locations import Location
from hdfs_io.outputs import OutputPlan

_AS_THEY_ARE = ("keys", "degrees", "slots", "slot_keys", "bounds", "name_offsets", "name_text")


def write_built(plan: OutputPlan, directory: Location, index: int, snapshot: Callable[[bool], Snapshot]) -> None:
    """The output format of a program whose edges are floats, and whose targets are no vertices."""
    from hdfs_io.prepared.parts import PartWriter

    given = (taken := snapshot(False)).topology | taken.state
    links = [given.get(f"link.{sender}", NO_INTS) for sender in range(len(given["bounds"]) - 1)]
    arrays = {name: given[name] for name in _AS_THEY_ARE if name in given}
    arrays["links"], arrays["link_bounds"] = np.concatenate(links), np.cumsum([0, *map(len, links)])
    arrays["mentioned"] = np.array([np.count_nonzero(given["status"] != GONE)])  # the others are only targets
    if "edge_values" in given:
        arrays["weights"] = given["edge_values"].view(float)
    with (directory / f"part-{index:05d}").create() as file:
        writer = PartWriter(file)
        writer.finish({name: writer.put(array) for name, array in arrays.items()})


def take_built(graph: Graph, block: Block) -> np.ndarray | None:
    """Returns the weights."""
    graph.index, graph.degrees = KeyIndex(block["keys"]), block["degrees"].copy()
    graph.slots, graph.shared = block["slots"], True
    graph.slot_keys, graph.slot_count, graph.bounds = block["slot_keys"], len(block["slot_keys"]), block["bounds"]
    graph.make_room()
    present = graph.size if graph.schema.targets_are_vertices else int(block["mentioned"][0])
    graph.status[:present], graph.gone = ACTIVE, graph.size - present
    links = np.split(block["links"], block["link_bounds"][1:-1])
    graph.links = {sender: link for sender, link in enumerate(links) if len(link)}
    return block.get("weights")
