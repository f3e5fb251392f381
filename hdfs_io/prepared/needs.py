"""What a job's tasks are told of a prepared graph, and whether its ready rows will do for their program."""

from __future__ import annotations

from dataclasses import dataclass

from hdfs_io.layout import Layout
from hdfs_io.selection import Selection, find_title


@dataclass(frozen=True)
class Prepared:
    size: int  # of the original input
    edges: int
    undirected: bool
    checksums: dict[str, int]  # of the parts' indexes, by URI
    same_rows: bool  # the job adds no --where
    lacks_weights: bool  # some are null
    is_built: bool = False  # the edges come as built partitions


def changes_edges(layout: Layout, selection: Selection, prepared: Prepared) -> bool:
    """Whether this job makes something else of the file's edges than a program that takes no columns."""
    if layout.holds != "edges":
        return False
    titles = [*layout.titles, *layout.folders]
    fills = any(find_title(titles, field.name) is not None for field in selection.edge_fields)
    fills |= bool(selection.edge_fields) and layout.parser.endswith("FunctionParser")
    misses_weights = prepared.lacks_weights and selection.weights == "used"
    return fills or misses_weights or bool(selection.carried_edges) or not prepared.same_rows


def needs_cells(layout: Layout, selection: Selection, prepared: Prepared) -> bool:
    may_list_vertices = layout.holds == "vertices" or not layout.reader
    asks = selection.vertex_where or selection.keep or selection.vertex_fields or selection.carried_vertices
    return changes_edges(layout, selection, prepared) or may_list_vertices and bool(asks)
