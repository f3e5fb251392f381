"""The batch in which every graph format is read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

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
