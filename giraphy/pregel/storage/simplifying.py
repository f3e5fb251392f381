"""Drops a new graph's loops, and merges its repeated edges into the first of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from giraphy.compiler.datatypes.words import DoesNotFit
from giraphy.pregel import array_loops
from giraphy.pregel.storage.graph import Graph
from giraphy.pregel.storage.key_index import KeyIndex

_MERGES: dict[str, Any] = {"sum": np.add, "min": np.minimum, "max": np.maximum}


def simplify(
    graph: Graph,
    weights: np.ndarray | None,
    columns: dict[str, Any],
    merge: str | None = None,
    merged: Sequence[str] = (),
) -> tuple[np.ndarray | None, dict[str, Any]]:
    """The weights and columns of the edges that stay. `merge` combines the weights, and the columns in `merged`."""
    loops = np.repeat(KeyIndex(graph.slot_keys).find(graph.index.keys[: graph.size]), graph.schema.lanes)
    groups = _groups(graph, loops) if merge else None
    keep = np.zeros(len(graph.slots), np.uint8)
    array_loops.mark_simple_edges(graph.degrees, graph.slots, loops, np.zeros(graph.slot_count, np.int32), keep)
    stay = keep.view(bool)
    graph.slots = graph.slots[stay]
    staying = {}
    if columns:
        from hdfs_io.buffers import take

        staying = {name: take(column, stay) for name, column in columns.items()}
    if not merge or groups is None:
        return None if weights is None else weights[stay], staying
    for name in columns.keys() & set(merged):
        staying[name] = merged_column(name, columns[name], groups, len(graph.slots), merge)
    return _combined(np.ones(len(stay)) if weights is None else weights, groups, len(graph.slots), merge), staying


def _groups(graph: Graph, loops: np.ndarray) -> np.ndarray:
    """For each edge, the place of the one that will stand for it; -1 for a loop."""
    rows = np.repeat(np.arange(len(loops)), graph.degrees[: len(loops)])
    proper, groups = graph.slots != loops[rows], np.full(len(rows), -1, np.int32)
    groups[proper] = KeyIndex().add((rows << 32 | graph.slots)[proper])
    return groups


def _combined(numbers: np.ndarray, groups: np.ndarray, count: int, merge: str) -> np.ndarray:
    numbers, groups, result = numbers[groups >= 0], groups[groups >= 0], np.zeros(count, numbers.dtype)
    if merge != "sum":
        result[groups] = numbers
    _MERGES[merge].at(result, groups, numbers)
    return result


def merged_column(name: str, column: Any, groups: np.ndarray, count: int, merge: str) -> Any:
    """As in SQL, a null counts for nothing."""
    import pyarrow as pa

    from giraphy.pregel.storage.arrow_views import from_numpy
    from hdfs_io.buffers import to_numpy
    from hdfs_io.conversion import is_null

    if column.type not in (pa.int64(), pa.float64()):
        raise DoesNotFit(f"--merge combines ints and floats, and the field {name} is neither")
    numbers, groups = to_numpy(column), np.where(is_null(column), -1, groups)
    result = _combined(numbers, groups, count, merge)
    if merge == "sum" and result.dtype.kind == "i":
        rough = _combined(numbers.astype(float), groups, count, merge)
        if (np.abs(rough - result) > 2.0**62).any():
            raise DoesNotFit(f"--merge sum takes the field {name} beyond 64 bits")
    return from_numpy(result, valid=np.bincount(groups[groups >= 0], minlength=count) > 0)
