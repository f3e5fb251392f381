"""The `Scanner` of plain text."""

from __future__ import annotations

import numpy as np

from giraphy.pregel.intake import text_loops
from hdfs_io.plain_text import TELLING_WORDS, WEIGHT, Shape
from hdfs_io.rows import Rows, Spans

_SAMPLED_BYTES = 1 << 12
_SHORTEST_LINE = len("1 2\n")
# As `text_loops._is_among` holds them. None that is longer is a plain name.
_WORDS = np.frombuffer(
    b"".join(bytes(code | 32 for code in word.encode()).rjust(8, b"\0") for word in TELLING_WORDS if len(word) <= 8),
    np.int64,
)


def scan(chunk: bytes, shape: Shape) -> Rows | None:
    text, roles = np.frombuffer(chunk, np.uint8), np.array(shape.roles, np.int64)
    words, weighted = _WORDS if shape.names else _WORDS[:0], WEIGHT in shape.roles
    likely = (2 + chunk.count(b"\n", 0, _SAMPLED_BYTES)) * (1 + len(chunk) // _SAMPLED_BYTES) * 9 // 8
    for room in (likely, 1 + len(chunk) // _SHORTEST_LINE):
        cells = np.empty((5 if shape.names else 2 + weighted, room), np.int64)
        if (count := text_loops.scan_edges(text, ord(shape.delimiter), roles, words, cells)) != text_loops.NO_ROOM:
            break
    if count < 0:
        return None
    columns = cells[:, :count]
    weights = columns[2].view(float) if weighted else None
    if shape.names:
        return Rows(Spans(text, columns[0], columns[3]), Spans(text, columns[1], columns[4]), weights)
    return Rows(columns[0], columns[1], weights)
