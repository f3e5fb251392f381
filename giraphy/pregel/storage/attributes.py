"""The input's columns in a partition: made into values, or kept aside for the output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from giraphy.api.fields import record_class
from giraphy.pregel.storage import arrow_blocks
from giraphy.pregel.storage.arrow_blocks import KEY
from giraphy.pregel.storage.arrow_views import from_numpy
from giraphy.pregel.storage.filling import Filler
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import NO_LONGS, KeyIndex
from giraphy.rounds import Block
from hdfs_io.buffers import take, to_numpy, whole
from hdfs_io.findings import Finding
from hdfs_io.tables.columns import kept_title
from hdfs_io.tables.kept import unified

if TYPE_CHECKING:
    from giraphy.pregel.storage.name_table import NameTable

_REPEATED = "the table of vertices has {count:,} row{s} whose id an earlier row has: the first counts"


def fill_values(graph: Graph, blocks: list[Block], names: NameTable | None) -> list[Finding]:
    """From each vertex's first row, unless `initial_value` has made its value."""
    columns = arrow_blocks.end_to_end([arrow_blocks.unpacked(b["fields"]) for b in blocks if "fields" in b])
    keys = to_numpy(columns.pop(KEY))
    vertices, first = np.unique(graph.index.find(keys), return_index=True)
    wanted = graph.given[vertices] == 0
    chosen = {name: take(column, first[wanted]) for name, column in columns.items()}
    graph.values[vertices[wanted]] = Filler(graph.schema.value, names, graph.arena).records(chosen, wanted.sum())
    graph.given[vertices] = 1
    return _repeated(len(keys) - len(vertices))


def fill_the_rest(graph: Graph, names: NameTable | None) -> None:
    """Where others have a dataclass made of columns, a vertex without a row has one of defaults, rather than None."""
    if record_class(declared := graph.schema.value.hint) is not declared:  # `X | None`
        return
    vertices = np.flatnonzero(graph.values[: graph.size, 1] == 0)
    graph.values[vertices] = Filler(graph.schema.value, names, graph.arena).records({}, len(vertices))


def gather_kept(blocks: list[Block]) -> tuple[np.ndarray, list[Finding]]:
    table = unified([arrow_blocks.unpacked(block["kept"]) for block in blocks if "kept" in block])
    _, first = np.unique(to_numpy(whole(table[KEY])), return_index=True)
    return arrow_blocks.packed(table.take(from_numpy(first))), _repeated(len(table) - len(first))


def _repeated(count: int) -> list[Finding]:
    return [Finding("repeated vertices", "", count, _REPEATED)] if count else []


def with_kept(table: pa.Table, keys: np.ndarray, kept: np.ndarray | None, titles: Sequence[str]) -> pa.Table:
    """Null for a vertex that had no row."""
    if kept is None:
        nothing = {kept_title(title): pa.nulls(0, pa.string()) for title in titles}
        batch = arrow_blocks.keyed(NO_LONGS, arrow_blocks.batch_of(nothing))
    else:
        batch = arrow_blocks.unpacked(kept)
    rows = KeyIndex(to_numpy(batch[KEY]).copy()).find(keys)
    for title in filter(None, batch.schema.names):
        table = table.append_column(title, batch[title].take(from_numpy(rows, valid=rows >= 0)))
    return table
