"""A graph as named arrays. Checkpoints store them, so every later release must read this format.

Topology: `keys`, `degrees` (by row), `slots`, `slot_keys`, `bounds`, `hubs`, `hub_intact`, and for each partition that
has edges to here `link.P`, and `mirror.P` with `mirror_degrees.P`. State: `status`, `given`, `values`. `edge_values`,
where there are any, are topology unless they hold arrays or objects, which can change in place. `kept`, the
columns of --keep in Arrow's stream format, is topology too.
"""

from __future__ import annotations

import numpy as np

from giraphy.compiler.abi import GONE
from giraphy.errors import InputError
from giraphy.pregel.storage.graph import Graph, Rows
from giraphy.pregel.storage.key_index import KeyIndex, starts_of
from giraphy.pregel.storage.parcels import pack, unpack
from giraphy.rounds import Snapshot

FORMAT_VERSION = 2  # in 1, every object was a pickle


def save(graph: Graph) -> Snapshot:
    schema, size = graph.schema, graph.size
    graph.close_gaps()
    graph.shared = True
    topology = {
        "keys": graph.index.keys[:size],
        "degrees": graph.degrees[: size * schema.lanes].copy(),
        "slots": graph.slots,
        "slot_keys": graph.slot_keys[: graph.slot_count],
        "bounds": graph.bounds,
        "hubs": graph.hubs,
        "hub_intact": graph.hub_intact.copy(),
    }
    topology |= {f"link.{sender}": link for sender, link in graph.links.items()}
    for sender, mirror in graph.mirrors.items():
        topology |= {f"mirror.{sender}": mirror.places, f"mirror_degrees.{sender}": mirror.degrees}
    state = {
        "version": np.array([FORMAT_VERSION]),
        "status": graph.status[:size].copy(),
        "given": graph.given[:size].copy(),
    }
    state |= pack("values", graph.values[:size].copy(), schema.value)
    if graph.edge_values is not None and schema.edge.addresses:
        state |= pack("edge_values", graph.edge_values.copy(), schema.edge)
    elif graph.edge_values is not None:
        topology |= pack("edge_values", graph.edge_values, schema.edge)
    return Snapshot(state, topology, graph.version)


def load(graph: Graph, snapshot: Snapshot) -> None:
    schema, arrays = graph.schema, snapshot.topology | snapshot.state
    if (version := int(arrays["version"][0])) > FORMAT_VERSION:
        raise InputError(f"the checkpoint holds partitions in format {version}, which needs a newer Giraphy")
    graph.index = KeyIndex(arrays["keys"])
    graph.status, graph.given = arrays["status"].copy(), arrays["given"].copy()
    graph.gone = int(np.count_nonzero(graph.status == GONE))
    graph.values = unpack("values", arrays, schema.value, arena=graph.arena).copy()
    graph.degrees, graph.starts, graph.slots = arrays["degrees"].copy(), starts_of(arrays["degrees"]), arrays["slots"]
    graph.used = graph.edge_count = len(graph.slots)
    if "edge_values" in arrays:
        values = unpack("edge_values", arrays, schema.edge, arena=graph.arena)
        graph.edge_values = values.copy() if schema.edge.addresses else values
    graph.slot_keys, graph.slot_count, graph.bounds = arrays["slot_keys"], len(arrays["slot_keys"]), arrays["bounds"]
    graph.hubs, graph.hub_intact = arrays["hubs"], arrays["hub_intact"].copy()
    for sender in range(len(graph.bounds) - 1):
        if f"link.{sender}" in arrays:
            graph.links[sender] = arrays[f"link.{sender}"]
        if (degrees := arrays.get(f"mirror_degrees.{sender}")) is not None:
            graph.mirrors[sender] = Rows(starts_of(degrees), degrees, arrays[f"mirror.{sender}"])
    graph.version, graph.shared = snapshot.topology_version, True
