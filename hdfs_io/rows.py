"""The batch in which every graph format is read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from hdfs_io.findings import Finding

if TYPE_CHECKING:
    import pyarrow as pa

    Ids: TypeAlias = np.ndarray | pa.Array  # int64, or in a graph of names Arrow strings, or a Scanner's Spans


@dataclass(frozen=True)
class Spans:
    """Names where they lie in some bytes."""

    text: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    @classmethod
    def between(cls, offsets: np.ndarray, text: np.ndarray) -> Spans:
        return cls(text, offsets[:-1], offsets[1:])

    @classmethod
    def of(cls, names: Spans | pa.Array) -> Spans:
        if isinstance(names, Spans):
            return names
        names = names.cast("large_string")
        _, offsets, text = names.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(names) + 1, 8 * names.offset) if len(names) else np.zeros(1, int)
        return cls.between(bounds - bounds[0], np.frombuffer(text or b"", np.uint8)[bounds[0] : bounds[-1]])

    @classmethod
    def joined(cls, parts: Sequence[Spans]) -> Spans:
        starts, stops, text = [part.starts for part in parts], [part.stops for part in parts], parts[0].text
        if any(part.text is not text for part in parts):
            shifts = np.cumsum([0, *(len(part.text) for part in parts)])
            starts, stops = (list(map(np.add, bounds, shifts)) for bounds in (starts, stops))
            text = np.concatenate([part.text for part in parts])
        return cls(text, np.concatenate(starts), np.concatenate(stops))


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
    built: Mapping[int, dict[str, np.ndarray]] = field(default_factory=dict)  # a prepared graph's edges, by partition

    def __bool__(self) -> bool:
        return bool(self.findings or self.built) or any(
            ids is not None and len(ids) for ids in (self.sources, self.vertices, self.dropped)
        )
