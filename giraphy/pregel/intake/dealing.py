"""Dealing the input's rows to the partitions that own them."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.compiler.schema import Schema
from giraphy.errors import InputError
from giraphy.pregel.failures import blaming
from giraphy.pregel.intake import edge_loops
from giraphy.pregel.intake.name_post import EdgeNames, add_names, new_marks
from giraphy.pregel.messaging.routing import Router
from giraphy.pregel.storage.key_index import NO_INTS, NO_LONGS
from giraphy.pregel.storage.name_table import NameTable
from giraphy.pregel.storage.parcels import pack
from giraphy.rounds import Block
from hdfs_io.rows import Rows


class Dealer:
    """For one reading of the input. Without `marks`, each block has the text of all its names."""

    def __init__(
        self, program: Computation, schema: Schema, router: Router, names: bool, marks: np.ndarray | None = None
    ) -> None:
        self._program, self._schema, self._router, self._names, self._marks = program, schema, router, names, marks

    def route(self, rows: Rows) -> dict[int, Block]:
        blocks: dict[int, Block] = defaultdict(dict)
        names = NameTable() if self._names else None
        if len(rows.sources):
            self._deal_edges(rows, blocks)
        vertices = NO_LONGS if rows.vertices is None else names.add(rows.vertices) if names else rows.vertices
        if len(vertices):
            self._deal_vertices(rows, vertices, names, blocks)
        self._deal_columns(rows, vertices, names, blocks)
        if blocks:
            blocks[min(blocks)]["read"] = np.array([len(rows.sources)])
        blocks |= rows.built
        if rows.findings:  # all to one partition, which gets them in the input's order
            blocks[0] |= findings_block(rows.findings)
        return dict(blocks)

    def _deal_edges(self, rows: Rows, blocks: dict[int, Block]) -> None:
        router, named, table = self._router, None, None
        if self._names:
            named = EdgeNames(rows.sources, rows.targets)
            if router.needs_text:
                (table := NameTable()).add(named.spans)
        ends = named.keys if named else [np.ascontiguousarray(each) for each in (rows.sources, rows.targets)]
        sides = (0, 1) if router.mirrors else {"out": (0,), "reversed": (1,), "both": (0, 1)}[self._schema.direction]
        owners = [router.owners(ends[side], table) for side in sides]
        if router.mirrors:
            self._deal_lane(rows, range(self._schema.lanes), (*ends, *owners), blocks)
        else:
            for lane, side in enumerate(sides):
                self._deal_lane(rows, [lane], (ends[side], ends[1 - side], owners[lane], NO_INTS), blocks)
        if named:
            marks = new_marks(8 * len(named.spans.text)) if self._marks is None else self._marks
            for owner, block in named.blocks(owners, router.partitions, marks):
                blocks[owner] |= block

    def _deal_lane(
        self, rows: Rows, lanes: Sequence[int], edges: tuple[np.ndarray, ...], blocks: dict[int, Block]
    ) -> None:
        """The whole input is held in these blocks until the graph is built, so each is small and is freed by itself."""
        carries = rows.weights is not None or bool(rows.edge_columns)
        dealt = np.empty((2 + carries, len(edges[2]) + len(edges[3])), np.int64)
        cuts = np.zeros(self._router.partitions + 2, np.int64)
        kind = np.int64 if edge_loops.deal_edges(*edges, cuts, dealt) else np.int32
        bounds = cuts.tolist()
        for owner in np.flatnonzero(np.diff(cuts[:-1])).tolist():
            own = dealt[:, bounds[owner] : bounds[owner + 1]]
            ends = own[:2].astype(kind)
            arrays = {"sources": ends[0], "targets": ends[1]}
            if rows.weights is not None:
                arrays["weights"] = rows.weights.take(own[2])
            if rows.edge_columns:
                arrays["fields"] = _packed(rows.edge_columns, own[2])
            blocks[owner] |= {f"{name}{lane}": array for lane in lanes for name, array in arrays.items()}

    def _deal_vertices(self, rows: Rows, keys: np.ndarray, names: NameTable | None, blocks: dict[int, Block]) -> None:
        arena, fields_win = Arena(), rows.vertex_columns and not self._schema.overrides("initial_value")
        records = self._vertex_records(keys, None if fields_win else rows.values, names, arena)
        for owner, places in self._router.deal(keys, names):
            blocks[owner] |= (packed := pack("vertices", records[places], self._schema.value))
            if names:
                add_names(blocks[owner], names.block(np.concatenate(list(packed.values()))))

    def _deal_columns(self, rows: Rows, keys: np.ndarray, names: NameTable | None, blocks: dict[int, Block]) -> None:
        """All else that a table says of its vertices."""
        if rows.listed and self._router.selection.vertex_where:
            failed = keys[:0] if rows.dropped is None else names.add(rows.dropped) if names else rows.dropped
            for verdict, judged in (("passed", keys), ("failed", failed)):
                for owner, places in self._router.deal(judged, names):
                    blocks[owner][verdict] = judged[places]
        if rows.vertex_columns:
            for owner, places in self._router.deal(keys, names):
                blocks[owner]["fields"] = _packed(rows.vertex_columns, places, keys)
        if rows.kept is not None:  # even with no rows, so that all partitions learn the same of its types
            dealt = dict(self._router.deal(keys, names))
            for owner in range(self._router.partitions):
                blocks[owner]["kept"] = _packed(rows.kept, dealt.get(owner, NO_LONGS), keys)

    def _vertex_records(self, keys: np.ndarray, given: Any, names: NameTable | None, arena: Arena) -> np.ndarray:
        """For each vertex its key, whether it has a value, and the value."""
        layout, convert = self._schema.value, self._program.initial_value
        records = np.zeros((len(keys), 2 + layout.width), np.int64)
        records[:, 0] = keys
        as_given = self._program.uses_input_values and layout.kind in ("int", "float", "bool", "object")
        takes_any = as_given or self._schema.overrides("initial_value")
        if given is None or convert is None or not takes_any:
            return records
        if not self._schema.overrides("initial_value") and not given.null_count:
            from giraphy.pregel.storage.arrow_views import to_numpy

            if (layout.kind, str(given.type)) in (("int", "int64"), ("float", "double")):
                records[:, 1], records[:, 2] = 1, to_numpy(given, np.int64)
                return records
        codec = Codec(layout, "value_type", names, arena)
        values = [(place, value) for place, value in enumerate(given.to_pylist()) if value is not None]
        encoded = bytearray()
        for place, value in values:
            id = names.id(keys.item(place)) if names else keys.item(place)
            if self._schema.overrides("initial_value"):
                with blaming(self._schema, f".initial_value failed at vertex {id!r}"):
                    value = convert(id, value)
            try:
                encoded += codec.encode(value)
            except DoesNotFit as error:
                raise InputError(f"the input's value for vertex {id!r}: {error}") from None
        places = [place for place, _ in values]
        records[places, 1], records[places, 2:] = 1, np.frombuffer(encoded, np.int64).reshape(-1, layout.width)
        return records


def findings_block(findings: Sequence[Any]) -> Block:
    return {"findings": np.frombuffer(json.dumps(findings).encode(), np.uint8)}


def _packed(columns: Any, places: np.ndarray, keys: np.ndarray | None = None) -> np.ndarray:
    from giraphy.pregel.storage import arrow_blocks, arrow_views

    batch = (arrow_blocks.batch_of(columns) if isinstance(columns, Mapping) else columns).take(
        arrow_views.from_numpy(places)
    )
    return arrow_blocks.packed(batch if keys is None else arrow_blocks.keyed(keys[places], batch))
