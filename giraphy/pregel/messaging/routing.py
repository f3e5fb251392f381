"""Which partition owns a key, and dealing the input's rows to their owners."""

from __future__ import annotations

import json
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from giraphy.api.computation import Computation
from giraphy.api.partitioners import RangePartitioner
from giraphy.compiler.datatypes.codec import Codec
from giraphy.compiler.datatypes.heap import Arena
from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.compiler.schema import Schema
from giraphy.errors import InputError
from giraphy.pregel import array_loops
from giraphy.pregel.failures import blaming
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex, group
from giraphy.pregel.storage.parcels import pack
from giraphy.rounds import Block, Settings

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable
    from hdfs_io.rows import Rows


# The owners of keys, given the number of partitions. It stops short at the first key that gets no partition.
CompiledPartitioner = Callable[[np.ndarray, int], np.ndarray]


class Router:
    def __init__(
        self,
        program: Computation,
        schema: Schema,
        settings: Settings,
        compile_partitioner: Callable[[], CompiledPartitioner | None],
    ) -> None:
        self._compile_partitioner = compile_partitioner
        self._program, self._schema, self._settings = program, schema, settings
        self.partitions, self.selection = settings.partitions, settings.selection
        self.mirrors = settings.undirected or schema.direction == "undirected"
        self.needs_text = settings.names and callable(schema.partitioner)

    def owners(self, keys: np.ndarray, names: NameTable | None) -> np.ndarray:
        partitioner = self._schema.partitioner
        if partitioner is None:
            owners = np.empty(len(keys), np.int32)
            array_loops.hash_owners(np.ascontiguousarray(keys), self.partitions, owners)
            return owners
        if isinstance(partitioner, RangePartitioner):
            if names is not None:
                raise InputError(f"{self._schema.title} has a RangePartitioner, which needs integer ids, not names")
            return np.searchsorted(np.array(partitioner.bounds(self.partitions), np.int64), keys, "right").astype("i4")
        compiled = names is None and self._compile_partitioner()
        if compiled and len(owners := compiled(keys, self.partitions)) == len(keys):
            return owners
        index = KeyIndex()
        numbers = index.add(keys)
        distinct = index.keys[: index.size].tolist()
        with blaming(self._schema, ".partitioner failed"):
            return np.array([self._ask(id) for id in (map(names.id, distinct) if names else distinct)], "i4")[numbers]

    def _ask(self, id: Any) -> int:
        owner = operator.index(self._schema.partitioner(id, self.partitions))
        if not 0 <= owner < self.partitions:
            raise ValueError(f"it gave no partition from 0 to {self.partitions - 1} for the id {id!r}")
        return owner

    def deal(self, keys: np.ndarray, names: NameTable | None) -> Iterator[tuple[int, np.ndarray]]:
        """Each partition that owns any of the keys, with their places in order."""
        order, cuts = group(self.owners(keys, names), self.partitions)
        bounds = cuts.tolist()
        return ((p, order[bounds[p] : bounds[p + 1]]) for p in range(self.partitions) if bounds[p] < bounds[p + 1])

    def route(self, rows: Rows) -> dict[int, Block]:
        names = None
        columns = [rows.sources, rows.targets, rows.sources[:0] if rows.vertices is None else rows.vertices]
        if self._settings.names:
            from giraphy.pregel.storage.name_table import NameTable

            names = NameTable()
            columns = [names.add(column) for column in columns]
        blocks: dict[int, Block] = defaultdict(dict)
        for lane, (sources, targets, weights) in enumerate(self._lanes(columns[0], columns[1], rows.weights)):
            short_sources, short_targets = _shortened(sources), _shortened(targets)
            origins = (
                self._lanes(columns[0], columns[1], np.arange(len(columns[0])))[lane][2] if rows.edge_columns else None
            )
            for owner, places in self.deal(sources, names):
                blocks[owner][f"sources{lane}"] = short_sources.take(places)
                blocks[owner][f"targets{lane}"] = short_targets.take(places)
                if weights is not None:
                    blocks[owner][f"weights{lane}"] = weights.take(places)
                if origins is not None:
                    blocks[owner][f"fields{lane}"] = _packed(rows.edge_columns, origins[places])
        if len(vertices := columns[2]):
            arena = Arena()
            fields_win = rows.vertex_columns and not self._schema.overrides("initial_value")
            records = self._vertex_records(vertices, None if fields_win else rows.values, names, arena)
            for owner, places in self.deal(vertices, names):
                blocks[owner] |= pack("vertices", records[places], self._schema.value)
        self._deal_columns(rows, vertices, names, blocks)
        for block in blocks.values() if names else ():
            assert names is not None
            words = [array for name, array in block.items() if name.startswith(("sources", "targets", "vertices"))]
            block |= names.block(np.concatenate(words))
        if blocks:
            blocks[min(blocks)]["read"] = np.array([len(columns[0])])
        if rows.findings:  # all to one partition, which gets them in the input's order
            blocks[0] |= findings_block(rows.findings)
        return dict(blocks)

    def _deal_columns(self, rows: Rows, keys: np.ndarray, names: NameTable | None, blocks: dict[int, Block]) -> None:
        """All else that a table says of its vertices."""
        if rows.listed and self.selection.vertex_where:
            failed = keys[:0] if rows.dropped is None else names.add(rows.dropped) if names else rows.dropped
            for verdict, judged in (("passed", keys), ("failed", failed)):
                for owner, places in self.deal(judged, names):
                    blocks[owner][verdict] = judged[places]
        if rows.vertex_columns:
            for owner, places in self.deal(keys, names):
                blocks[owner]["fields"] = _packed(rows.vertex_columns, places, keys)
        if rows.kept is not None:  # even with no rows, so that all partitions learn the same of its types
            dealt = dict(self.deal(keys, names))
            for owner in range(self.partitions):
                blocks[owner]["kept"] = _packed(rows.kept, dealt.get(owner, NO_LONGS), keys)

    def _lanes(self, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> list[tuple[Any, ...]]:
        direction = self._schema.direction
        if self.mirrors:
            # An edge and its mirror image stay side by side, so that their order does not depend on where batches end.
            keep = np.ones((len(sources), 2), bool)
            keep[:, 1] = sources != targets
            kept = slice(None) if keep.all() else keep.reshape(-1)
            sources, targets = (
                np.stack(ends, 1).reshape(-1)[kept] for ends in ((sources, targets), (targets, sources))
            )
            return [(sources, targets, None if weights is None else np.repeat(weights, 2)[kept])] * self._schema.lanes
        forward, backward = (sources, targets, weights), (targets, sources, weights)
        return {"out": [forward], "reversed": [backward], "both": [forward, backward]}[direction]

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


def _shortened(keys: np.ndarray) -> np.ndarray:
    """The whole input is held in this form until the graph is built, so half the size is worth a pass."""
    return keys.astype(np.int32) if len(keys) and keys.min() >= -(2**31) and keys.max() < 2**31 else keys
