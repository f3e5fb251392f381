"""Applying the requests to add and remove vertices and edges, at a cost that follows the rows that they touch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from giraphy.api.computation import Computation
from giraphy.compiler.abi import GONE
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.ids import BareKeys
from giraphy.pregel.failures import blaming
from giraphy.pregel.messaging.inbox import Mailroom
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import KeyIndex, ranges, starts_of, with_room
from giraphy.pregel.storage.parcels import unpack
from giraphy.rounds import Block

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

REQUESTS = ("remove_edge", "remove_vertex", "add_vertex", "add_edge")


class Mutation:
    """One superstep's requests to one partition. They are in order of the asking partition, then of its vertices."""

    def __init__(
        self, graph: Graph, mail: Mailroom, program: Computation, names: NameTable | None, superstep: int
    ) -> None:
        self._graph, self._mail, self._program, self._names, self._superstep = graph, mail, program, names, superstep
        self._schema, self._id = graph.schema, (names or BareKeys).id
        self.edges_gained = 0

    def apply(self, blocks: list[Block]) -> None:
        graph, schema = self._graph, self._schema
        graph.changing(self._superstep)
        if graph.room is None:
            graph.room = graph.degrees.copy()
        if pairs := [block["remove_edge"].reshape(-1, 2) for block in blocks if "remove_edge" in block]:
            self._remove_edges(np.concatenate(pairs))
        if keys := [block["remove_vertex"] for block in blocks if "remove_vertex" in block]:
            self._remove_vertices(np.concatenate(keys))
        for name, layout, head, add in (
            ("add_vertex", schema.value, 1, self._add_vertices),
            ("add_edge", schema.edge, 2, self._add_edges),
        ):
            if records := [unpack(name, block, layout, head, graph.arena) for block in blocks if name in block]:
                add(np.concatenate(records))
        if graph.used + graph.slot_count - graph.bounds[-1] > 6 * graph.edge_count + graph.size + 1024:
            graph.close_gaps()

    def _set_degrees(self, rows: np.ndarray, degrees: np.ndarray) -> None:
        graph = self._graph
        change = degrees - graph.degrees[rows]
        graph.edge_count += int(change.sum())
        self.edges_gained += int(change[rows % self._schema.lanes == 0].sum())
        graph.degrees[rows] = degrees
        if len(graph.hubs):
            hubs = np.minimum(np.searchsorted(graph.hubs, rows), len(graph.hubs) - 1)
            graph.hub_intact[hubs[(graph.hubs[hubs] == rows) & (change != 0)]] = 0

    def _move(self, edges: np.ndarray, places: np.ndarray) -> None:
        self._graph.slots[places] = self._graph.slots[edges]
        if (values := self._graph.edge_values) is not None:
            values[places] = values[edges]

    def _remove_edges(self, pairs: np.ndarray) -> None:
        graph = self._graph
        vertices = graph.index.find(pairs[:, 0])
        rows, row_of_pair = np.unique(
            vertices[vertices >= 0].astype(np.int64) * self._schema.lanes, return_inverse=True
        )
        targets = KeyIndex()
        target_of_pair = targets.add(pairs[vertices >= 0, 1])
        # A pair of small numbers makes one key; an edge to none of the targets has the number -1, which no pair has.
        doomed = KeyIndex()
        doomed.add(row_of_pair << 32 | target_of_pair)
        edges, row_of_edge = graph.edges_of(rows), np.repeat(np.arange(len(rows)), graph.degrees[rows])
        keep = doomed.find(row_of_edge << 32 | targets.find(graph.slot_keys[graph.slots[edges]])) < 0
        degrees = np.bincount(row_of_edge[keep], minlength=len(rows))
        self._move(edges[keep], ranges(graph.starts[rows], degrees))
        self._set_degrees(rows, degrees)

    def _remove_vertices(self, keys: np.ndarray) -> None:
        graph, lanes = self._graph, self._schema.lanes
        vertices = graph.index.find(keys)
        vertices = np.unique(vertices[graph.is_present(vertices)]).astype(np.int64)
        graph.status[vertices], graph.values[vertices], graph.given[vertices] = GONE, 0, 0
        graph.gone += len(vertices)
        rows = (vertices[:, None] * lanes + np.arange(lanes)).reshape(-1)
        self._set_degrees(rows, np.zeros(len(rows), np.int64))
        self._mail.drop_the_gone()

    def _add_vertices(self, records: np.ndarray) -> None:
        graph = self._graph
        vertices = graph.number(records[:, 0])
        distinct, first = np.unique(vertices, return_index=True)
        first = first[graph.status[distinct] == GONE]
        graph.values[vertices[first]] = records[first, 1:]
        self._mail.add_awake(graph.revive(distinct))
        if self._schema.overrides("resolve_vertex"):
            codec = Codec(self._schema.value, "value_type", self._names, graph.arena)
            for place in np.delete(np.arange(len(records)), first).tolist():
                id, vertex = self._id(records.item(place, 0)), vertices.item(place)
                with blaming(
                    self._schema, f".resolve_vertex failed at vertex {id!r} after superstep {self._superstep}"
                ):
                    value = self._program.resolve_vertex(
                        id, codec.read(graph.values, vertex), codec.read(records, place)
                    )
                    codec.write(graph.values, vertex, value)

    def _add_edges(self, records: np.ndarray) -> None:
        graph = self._graph
        vertices = graph.number(records[:, 0])
        self._mail.add_awake(graph.revive(vertices))
        order = np.argsort(vertices, kind="stable")
        records, rows = records[order], vertices[order].astype(np.int64) * self._schema.lanes
        if self._schema.overrides("resolve_edge"):
            new = self._resolve_edges(rows, records)
            records, rows = records[new], rows[new]
        rows, counts = np.unique(rows, return_counts=True)
        self._widen(rows, graph.degrees[rows] + counts)
        places = ranges(graph.starts[rows] + graph.degrees[rows], counts)
        first, graph.slot_count = graph.slot_count, graph.slot_count + len(records)
        graph.slot_keys = with_room(graph.slot_keys, graph.slot_count)
        graph.slot_keys[first : graph.slot_count] = records[:, 1]
        graph.slots[places] = np.arange(first, graph.slot_count)
        if graph.edge_values is not None or (records[:, 2:] != graph.default_edge).any():
            graph.open_edge_values(self._superstep)[places] = records[:, 2:]
        self._set_degrees(rows, graph.degrees[rows] + counts)

    def _widen(self, rows: np.ndarray, needed: np.ndarray) -> None:
        """Move each row that has too little room to the end, with some to spare."""
        graph = self._graph
        assert graph.room is not None
        tight = needed > graph.room[rows]
        rows, room = rows[tight], needed[tight] + graph.degrees[rows[tight]] // 2
        starts = graph.used + starts_of(room)
        graph.used += int(room.sum())
        graph.slots = with_room(graph.slots, graph.used)
        if graph.edge_values is not None:
            graph.edge_values = with_room(graph.edge_values, len(graph.slots))
        self._move(graph.edges_of(rows), ranges(starts, graph.degrees[rows]))
        graph.starts[rows], graph.room[rows] = starts, room

    def _resolve_edges(self, rows: np.ndarray, records: np.ndarray) -> np.ndarray:
        """Merge each added edge into the first that has the same ends, if there is one, and return which had none."""
        graph = self._graph
        values = graph.open_edge_values(self._superstep)
        touched = np.unique(rows)
        edges = graph.edges_of(touched)
        targets = KeyIndex().add(np.concatenate([graph.slot_keys[graph.slots[edges]], records[:, 1]]))
        pairs = np.concatenate([np.repeat(touched, graph.degrees[touched]), rows]) << 32 | targets
        _, first, numbers = np.unique(pairs, return_index=True, return_inverse=True)
        first = first[numbers[len(edges) :]] - len(edges)  # negative for an edge that is there already
        new = first == np.arange(len(records))
        codec, added = Codec(self._schema.edge, "edge_type", self._names, graph.arena), records[:, 2:].copy()
        for place in np.flatnonzero(~new).tolist():
            holder, at = (values, edges.item(first[place])) if first[place] < 0 else (added, first.item(place))
            source, target = map(self._id, records[place, :2].tolist())
            try:
                merged = self._program.resolve_edge(source, target, codec.read(holder, at), codec.read(added, place))
                codec.write(holder, at, merged)
            except Exception:
                with blaming(
                    self._schema, f".resolve_edge failed at vertex {source!r} after superstep {self._superstep}"
                ):
                    raise
        records[:, 2:] = added
        return new
