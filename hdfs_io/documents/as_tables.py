"""A document as two tables, its vertices and its edges. The client reads it for its columns, and tasks for its rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module

from hdfs_io.archives import refuse_bomb, refuse_too_large
from hdfs_io.batches import Batch, Request
from hdfs_io.compression import Damaged
from hdfs_io.documents import EDGE_ENDS, Document, Malformed, Records, node_link
from hdfs_io.errors import InputError
from hdfs_io.findings import Finding
from hdfs_io.formats.values import column_of, kind_of_column
from hdfs_io.kinds import kind_of_cells
from hdfs_io.layout import Layout, ReadOptions, is_wide
from hdfs_io.locations import Location
from hdfs_io.selection import find_column
from hdfs_io.streams import Head, open_stream

READER = f"{__name__}:read"
JSON_ARRAY = "json"
_NOTES = re.compile(rb"(\s*(#|%|//|```)[^\n]*)*")  # above the document, as in text that was pasted
_BATCH_ROWS = 1 << 16


def _contents(location: Location, layout: Layout) -> bytes:
    data, size = bytearray(), location.size()
    try:
        with open_stream(location, layout.compression, layout.encoding) as stream:
            while block := stream.read(1 << 20):
                data += block
                refuse_bomb(location, size, len(data))
                refuse_too_large(location, len(data))
        text = b"\n" * data.count(b"\n", 0, layout.start) + data[layout.start :]
        if layout.encoding != "utf-8" and not is_wide(layout.encoding):
            text = text.decode(layout.encoding).encode()
    except (Damaged, UnicodeError) as error:
        raise Malformed(str(error)) from None
    text = (text if b"\n" in text.strip() else text.replace(b"\r", b"\n")).removesuffix(b"\x1a")
    notes = next(_NOTES.finditer(text))[0]
    return b"\n" * notes.count(b"\n") + text[len(notes) :].rstrip().removesuffix(b"```")


def _load(location: Location, layout: Layout) -> Document:
    try:
        data = _contents(location, layout)
        if layout.format == JSON_ARRAY:
            return _listed(node_link.load(data))
        if layout.format in ("graphml", "gexf"):
            from hdfs_io.documents.xml import parse

            document = parse(data, None if layout.encoding == "utf-8" else "utf-8")
        else:
            document = import_module(f"hdfs_io.documents.{layout.format.replace('-', '_')}").parse(data)
        _name_vertices(document, layout.details.get("vertex_id"))
    except Malformed as error:
        raise InputError(f"{location}{f', line {error.line}' if error.line else ''}: {error}") from None
    _mirror(document)
    return document


def _listed(rows: object) -> Document:
    """A list of objects is one table, whose columns have no roles yet."""
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise Malformed("the JSON is not a list of objects")
    records = Records((), [()] * len(rows), rows, list(range(1, len(rows) + 1)))
    return Document(records, records, counts_lines=False)


def _name_vertices(document: Document, chosen: str | None) -> None:
    """By the user's attribute, or else by their labels where those tell them apart, at the edges' ends too."""
    vertices, titles = document.vertices, document.vertices.titles()
    places = vertices.places if document.counts_lines else [None] * len(vertices.places)
    position = titles.index(document.label) if document.label in titles else 0
    try:
        position = find_column(titles, {}, chosen) if chosen else position
    except ValueError as error:
        raise Malformed(f"--vertex-id: {error}") from None
    names = [None if name in (None, "") else str(name) for name in vertices.values(position)]
    counts = Counter(names)
    if (odd := next((i for i, name in enumerate(names) if name is None or counts[name] > 1), None)) is not None:
        if chosen and position:
            raise Malformed(
                f"--vertex-id: the vertex {vertices.ids[odd][0]!r} has no {chosen!r} of its own", places[odd]
            )
        position, names = 0, vertices.values(0)
    if not position and not document.label:
        return
    renamed = dict(zip(vertices.values(0), names, strict=True))
    if len(renamed) < len(names):
        repeated = next(id for id, count in Counter(vertices.ids).items() if count > 1)
        raise Malformed(f"two vertices have the id {repeated[0]!r}", places[vertices.ids.index(repeated)])
    vertices.ids = [(name,) for name in names]
    for index, ends in enumerate(document.edges.ids):
        if unknown := [end for end in ends if end not in renamed]:
            line = document.edges.places[index] if document.counts_lines else None
            raise Malformed(f"an edge ends at {unknown[0]!r}, which no vertex has as its id", line)
        document.edges.ids[index] = tuple(renamed[end] for end in ends)


def _mirror(document: Document) -> None:
    """A graph with both kinds of edge is directed, with each undirected edge going both ways."""
    if document.directions:
        document.is_directed = any(document.directions)
    if document.is_directed and not all(document.directions):
        edges, document.edges = document.edges, Records(EDGE_ENDS, defaults=document.edges.defaults)
        for ends, *rest, is_directed in zip(
            edges.ids, edges.attributes, edges.places, document.directions, strict=True
        ):
            for each in [ends] if is_directed else dict.fromkeys([ends, ends[::-1]]):
                document.edges.add(each, *rest)  # type: ignore[arg-type]


def inspect_document(head: Head, format: str, options: ReadOptions, vertices: bool) -> list[Layout]:
    """With no roles. --vertex-id is about this file's vertices unless there are others."""
    chosen = options.vertex_id if format != JSON_ARRAY and (vertices or not options.vertices) else None
    layout = Layout(format, "", head.compression, head.encoding, head.start, reader=READER, whole=True)
    layout = replace(layout, details={} if format == JSON_ARRAY else {"vertex_id": chosen})
    document = _load(head.location, layout)
    ids = kind_of_cells({id for each in (document.vertices, document.edges) for ids in each.ids for id in ids}, options)
    tables = {"vertices": document.vertices, "edges": document.edges}
    if vertices or format == JSON_ARRAY:
        del tables["edges" if vertices else "vertices"]
    elif options.vertices and (options.vertex_id or options.keep or options.vertex_where):
        del tables["vertices"]  # those flags are about the other table
        if isolated := len(set(document.vertices.values(0)).difference(*document.edges.ids)):
            cause = f"{isolated:,} of its vertices have no edge, and are left out unless --vertices has them"
            layout = replace(layout, findings=[Finding("isolated", f"{head.location}: {cause}")])
    layouts = []
    for holds, records in tables.items():
        titles, count = records.titles(), len(records.id_titles)
        kinds = [kind_of_column(column_of(records.values(position)), options) for position in range(count, len(titles))]
        if titles and (records.ids or holds == "edges"):
            undirected = holds == "edges" and not document.is_directed
            layouts.append(
                replace(layout, holds=holds, titles=titles, kinds=[ids] * count + kinds, undirected=undirected)
            )
    return layouts


def read(location: Location, layout: Layout, request: Request) -> Iterator[Batch]:
    document = _load(location, layout)
    records = document.edges if layout.holds == "edges" else document.vertices
    word = "line" if document.counts_lines else {"id": "node", "source": "link"}.get(layout.titles[0], "item")
    columns = {position: column_of(records.values(position)) for position in request.columns}
    places = records.places
    del document, records

    def blame(first: int, row: int, cause: str) -> str:
        return f"{location}, {word} {places[first + row]}: {cause}"

    for first in range(0, len(places), _BATCH_ROWS):
        length = min(_BATCH_ROWS, len(places) - first)
        yield Batch(length, {p: cells.slice(first, length) for p, cells in columns.items()}, partial(blame, first))
