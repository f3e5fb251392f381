"""Broadcasts that reach most slots. No track is kept of which: a slot that gets nothing holds the word for "absent".

They are pushed along the rows at first. Where nearly every edge carries one, superstep after superstep, the edges are
indexed by slot too, and each slot pulls. That index doubles what an edge takes, so a large process does without it.
Both ways combine in order of row, so the choice never shows in a result.
"""

from __future__ import annotations

import numpy as np

from giraphy.compiler.datatypes.codec import bits_of
from giraphy.compiler.datatypes.ids import INT_MAX
from giraphy.compiler.schema import Phase
from giraphy.pregel import array_loops
from giraphy.pregel.messaging.boxes import Combiner, NativeCombiner
from giraphy.pregel.messaging.frame import Frame
from giraphy.pregel.storage.graph import Columns, Graph
from giraphy.pregel.storage.key_index import group

# The index costs as much as three or four pushes. Sums that are repeated at all, as in a power iteration, go on for
# long; minima and maxima have spread through a small world in a few supersteps.
PUSHES_BEFORE_PULLING = {"sum": 1, "min": 5, "max": 5}
_INFINITY = bits_of(np.inf)


def flood(frame: Frame, graph: Graph, phase: Phase, combiner: Combiner, log: np.ndarray) -> np.ndarray | None:
    """A word for each slot, or None where these broadcasts must go the sparse way."""
    if phase.combiner is None or (absent := phase.combiner.absent) is None or graph.slot_count > graph.bounds[-1]:
        return None
    if not isinstance(combiner, NativeCombiner):
        return None
    limits = absent, _INFINITY if phase.sends.kind == "float" else INT_MAX
    if graph.columns and (words := _pulled(frame, graph, graph.columns, combiner, log, limits)) is not None:
        return words
    reach = array_loops.measure_flood(log, graph.degrees, *limits)
    if reach < graph.slot_count:
        return None
    if 2 * reach > graph.edge_count and not graph.columns:
        graph.floods += 1
        is_due = graph.floods > PUSHES_BEFORE_PULLING[str(phase.combiner.operation)]
        if is_due and graph.edge_count < 2**31 and not graph.is_heavy():  # the index counts in 32 bits
            graph.columns = _columns(graph)
            return flood(frame, graph, phase, combiner, log)
    words = np.full(graph.slot_count, absent, np.int64)
    combiner.run(frame, "push", reach, log, *graph.rows, words)
    return words


def _pulled(
    frame: Frame, graph: Graph, columns: Columns, combiner: NativeCombiner, log: np.ndarray, limits: tuple[int, int]
) -> np.ndarray | None:
    if 16 * len(log) < len(columns.ranks):  # a superstep with few messages must not cost a pass over all rows
        return None
    messages = np.empty(len(columns.ranks), np.int64)
    reach = array_loops.index_by_row(log, graph.degrees, *limits, columns.ranks, messages)
    if reach < graph.slot_count or 2 * reach <= graph.edge_count:
        return None
    words = np.empty(graph.slot_count, np.int64)
    combiner.run(frame, "pull", reach, messages, columns.counts, columns.rows, words)
    return words


def _columns(graph: Graph) -> Columns:
    # Rows are numbered by falling degree, to the nearest power of two, so that the messages read most stay in cache.
    order, _ = group(64 - np.frexp(graph.degrees)[1], 65)
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    counts, rows = np.zeros(graph.slot_count, np.int32), np.empty(graph.edge_count, np.int32)
    array_loops.count_uses(graph.slots if graph.room is None else graph.slots[graph.edges_of(slice(None))], counts)
    array_loops.transpose(*graph.rows, ranks, np.cumsum(counts, dtype=np.int32) - counts, rows)
    return Columns(ranks, counts, rows)
