"""Whether neighbours have near ids, as on a grid or a map, judged from an even sample of the edges.

The verdict decides only where vertices are placed, so a line that is hard to read is left out and no error is raised:
loading will meet it. Text is sampled in plain Python, which takes less time than importing its reader.
"""

from __future__ import annotations

import itertools
import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from hdfs_io.inputs import InputPlan, Piece
from hdfs_io.layout import Layout
from hdfs_io.locations import Location, locate

Edges = list[tuple[int, int]]

LEAST_BYTES = 64 << 10  # of an input that is worth placing
MOST_CUT = 0.6  # of the edges that hashing would cut
_FEWEST_WINDOWS, _MOST_WINDOWS, _BYTES_FOR_A_WINDOW = 256, 2048, 16 << 20
_WINDOW_BYTES, _WINDOW_EDGES = 2048, 32
_ALWAYS_UNPACKED, _MOST_UNPACKED = 1 << 20, 256 << 20  # bytes of files that can only be read from the start
_QUANTILES = 1024
_SEPARATORS = re.compile(rb"\s*[,;|\x01]\s*|\s+")
_INTEGER = re.compile(rb"(?<![\w.])-?\d+(?![\w.])")


def placement_of(plan: InputPlan, hdfs_client: str) -> dict[str, Any] | None:
    """None where ids say nothing of the graph. Otherwise JSON, which `ranges_of` takes with any partition count."""
    pieces = [piece for split in plan.splits for piece in split.pieces if piece.start == 0]
    files = [piece for piece in pieces if plan.layouts[piece.layout].holds == "edges"]
    size, selection = sum(file.size for file in files), plan.selection
    if plan.names or selection.where or selection.vertex_where or size < LEAST_BYTES:
        return None
    count = min(max(_FEWEST_WINDOWS, size // _BYTES_FOR_A_WINDOW), _MOST_WINDOWS)
    try:
        edges = _sample(plan, files, count, hdfs_client)
    except Exception:
        return None
    if len(edges) < count:
        return None
    ends = sorted(itertools.chain.from_iterable(edges))
    spans = sorted(abs(bisect_left(ends, source) - bisect_left(ends, target)) / len(ends) for source, target in edges)
    placement = {"ids": _quantiles(ends, _QUANTILES), "spans": _quantiles(spans, 64), "most_partitions": count // 4}
    return placement if ranges_of(placement, 2) else None


def ranges_of(placement: dict[str, Any] | None, partitions: int) -> tuple[int, ...]:
    """The first id of each partition's range and the last id of all, or nothing where hashing would do as well."""
    if not placement or not 1 < partitions <= placement["most_partitions"]:
        return ()
    # Of the edges that span a share x of all ends, so many cross from one range to another.
    cut = sum(min(x * (partitions - 1) / (1 - x or 1e-9), 1) for x in placement["spans"]) / len(placement["spans"])
    ids, step = placement["ids"], _QUANTILES // (8 * partitions) or 1
    lumpy = any(ids[at] == ids[at + 2 * step] for at in range(len(ids) - 2 * step))  # one id is a quarter of a range
    return () if lumpy or cut > MOST_CUT * (1 - 1 / partitions) else tuple(_quantiles(ids, partitions))


def _quantiles(ordered: list[Any], parts: int) -> list[Any]:
    return [ordered[(len(ordered) - 1) * part // parts] for part in range(parts + 1)]


def _sample(plan: InputPlan, files: list[Piece], count: int, hdfs_client: str) -> Edges:
    """From `count` windows, at even steps through the files."""
    size, edges, before = sum(file.size for file in files), list[tuple[int, int]](), 0
    for file in files:
        windows = (before + file.size) * count // size - before * count // size
        layout, before = plan.layouts[file.layout], before + file.size
        if not windows:
            continue
        location, is_text = locate(file.uri, hdfs_client), layout.reader.startswith("hdfs_io.parsers.")
        is_text |= not layout.reader and layout.parser.startswith("hdfs_io.")
        if is_text and not layout.compression:
            edges += _from_text(location, layout, file.size, windows)
            continue
        if size > _MOST_UNPACKED or not (is_text or (layout.reader and not layout.whole)):
            return []
        runs = _unpacked(location, layout, file.size // windows) if is_text else _from_table(plan, location, layout)
        head = list(itertools.islice(runs, 16))
        if size > _ALWAYS_UNPACKED and not _looks_local([*itertools.chain(*head)]):
            return []
        head += runs
        edges += (edge for at in range(windows if head else 0) for edge in head[at * len(head) // windows])
    return edges


def _looks_local(edges: Edges) -> bool:
    reach = max(map(max, edges), default=0) - min(map(min, edges), default=0)
    return 4 * sum(64 * abs(source - target) <= reach for source, target in edges) > len(edges)


def _from_text(location: Location, layout: Layout, size: int, windows: int) -> Iterator[tuple[int, int]]:
    with location.open() as file:
        for at in range(windows):
            file.seek(layout.start + max(size - layout.start - _WINDOW_BYTES, 0) * at // max(windows - 1, 1))
            yield from _parsed(file.read(_WINDOW_BYTES), layout)


def _unpacked(location: Location, layout: Layout, step: int) -> Iterator[Edges]:
    from hdfs_io.chunks import read_chunks  # which imports NumPy

    for _, chunk in read_chunks(location, layout, 0, None):
        for at in range(0, len(chunk), max(2 * step, _WINDOW_BYTES)):
            yield _parsed(chunk[at : at + _WINDOW_BYTES], layout)


def _from_table(plan: InputPlan, location: Location, layout: Layout) -> Iterator[Edges]:
    from hdfs_io.reading import read_piece

    for rows in read_piece(location, layout, 0, None, False, plan.selection):
        for at in range(0, len(rows.sources), 32 * _WINDOW_EDGES):
            sources, targets = (ends[at : at + _WINDOW_EDGES].tolist() for ends in (rows.sources, rows.targets))
            yield list(zip(sources, targets, strict=True))


def _parsed(window: bytes, layout: Layout) -> Edges:
    """Where the format has no columns, a line's first two integers are an edge, or two neighbours of one vertex."""
    roles, edges = {role: [at] for role, at in layout.columns.items()} | layout.roles, []
    places = [*roles.get("source", ()), *roles.get("target", ())] if layout.reader else [0, 1]
    for line in window.split(b"\n")[1:-1][:_WINDOW_EDGES]:
        fields = _SEPARATORS.split(line.strip().replace(b'"', b"")) if layout.reader else _INTEGER.findall(line)
        try:
            source, target = (int(fields[place]) for place in places)
        except (ValueError, IndexError):
            continue
        if source != target and max(abs(source), abs(target)) < 2**63:
            edges.append((source, target))
    return edges
