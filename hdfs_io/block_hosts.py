"""Which machines hold each split."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from hdfs_io.inputs import InputPlan, Piece, Split
from hdfs_io.locations import locate
from hdfs_io.stores import Extent

_ASKED_AT_ONCE = 8
_MOST_ASKED = 10_000  # files, the largest first


def with_hosts(plan: InputPlan, hdfs_client: str) -> InputPlan:
    """Also moves the cuts between splits to the edges of blocks. What the file system does not tell changes nothing."""
    from concurrent.futures import ThreadPoolExecutor

    sizes = {piece.uri: piece.size for split in plan.splits for piece in split.pieces}
    uris = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_ASKED]
    with ThreadPoolExecutor(_ASKED_AT_ONCE) as pool:
        extents = dict(zip(uris, pool.map(lambda uri: locate(uri, hdfs_client).extents(), uris), strict=True))
    return placed(plan, extents)


def placed(plan: InputPlan, extents: dict[str, list[Extent]]) -> InputPlan:
    reach: dict[str, int] = {}  # a cut moves by under half a piece, so none passes another
    for piece in (piece for split in plan.splits for piece in split.pieces):
        reach[piece.uri] = min(reach.get(piece.uri, piece.size), (piece.end - piece.start - 1) // 2)

    def moved(piece: Piece, cut: int) -> int:
        near = (start for start, _, _ in extents.get(piece.uri, ()) if abs(start - cut) <= reach[piece.uri])
        return cut if cut == piece.size else min(near, key=lambda start: abs(start - cut), default=cut)

    def on_hosts(split: Split) -> Split:
        pieces = tuple(each._replace(start=moved(each, each.start), end=moved(each, each.end)) for each in split.pieces)
        held, split = Counter[str](), replace(split, pieces=pieces)
        for piece in pieces:
            for start, length, hosts in extents.get(piece.uri, ()):
                held.update(dict.fromkeys(hosts, max(0, min(piece.end, start + length) - max(piece.start, start))))
        return replace(split, hosts=tuple(host for host, size in held.most_common() if 2 * size >= split.length))

    return replace(plan, splits=tuple(map(on_hosts, plan.splits)))
