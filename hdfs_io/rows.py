"""The batch in which every graph format is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from hdfs_io.findings import Finding

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    Ids: TypeAlias = np.ndarray | pa.Array  # int64, or Arrow strings in a graph of names


@dataclass(frozen=True)
class Rows:
    """Edges and vertex records in file order. An undirected edge is here once."""

    sources: Ids
    targets: Ids
    weights: np.ndarray | None = None  # float64, one an edge; None where the input has none
    vertices: Ids | None = None  # ids that have a record of their own, with or without edges
    values: pa.Array | None = None  # initial values beside `vertices`: int64, float64 or text; null where absent
    edge_columns: Mapping[str, pa.Array] = field(default_factory=dict)  # by field of the program's edge type
    vertex_columns: Mapping[str, pa.Array] = field(default_factory=dict)  # the same, beside `vertices`
    kept: pa.RecordBatch | None = None  # of --keep, or carried: beside `vertices` if `listed`, else beside the edges
    listed: bool = False  # `vertices` are rows of a table of vertices, and have passed --vertex-where
    dropped: Ids | None = None  # those that have failed it
    findings: Sequence[Finding] = ()

    def __bool__(self) -> bool:
        return bool(self.findings) or any(
            ids is not None and len(ids) for ids in (self.sources, self.vertices, self.dropped)
        )
