"""A split of any input as one part. Each batch is stored as its reader gave it, and as rows with no columns taken."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from hdfs_io.batches import Use
from hdfs_io.buffers import take
from hdfs_io.chunks import read_chunks
from hdfs_io.findings import UNREAD, Finding, summed
from hdfs_io.formats.json_lines import SEARCHED_BYTES
from hdfs_io.layout import Layout
from hdfs_io.locations import Location
from hdfs_io.prepared.columns import put_column, put_rows
from hdfs_io.prepared.parts import PartWriter
from hdfs_io.reading import parse_piece
from hdfs_io.selection import Selection
from hdfs_io.tables.ids import no_rows
from hdfs_io.tables.reading import TableReader

Piece = tuple[Location, int, int, int | None]  # a file, its layout's number, and a range of it
_JSON_KEY = re.compile(rb'"([^"\\\n]+)"\s*:')


def write_rows(
    part: Location, pieces: Iterable[Piece], layouts: tuple[Layout, ...], names: bool, selection: Selection
) -> dict[str, Any]:
    """Gives the part's count of edges, its findings, and whether it holds more than edges."""
    files, made = [], list[dict[str, Any]]()
    with part.create() as file:
        writer = PartWriter(file)
        for location, number, start, end in pieces:
            copy, batches = _table_batches if layouts[number].reader else _parsed_batches, []
            for batch in copy(writer, location, layouts[number], (start, end), names, selection):
                writer.forget()
                batches.append(batch)
                made += batch["rows"]
            files.append({"uri": location.uri, "layout": number, "batches": batches})
        writer.finish(files)
    edges, has_vertices = sum(rows["edges"] for rows in made), any("vertices" in rows for rows in made)
    findings = list(summed(finding for rows in made for finding in rows["findings"]).values())
    return {"edges": edges, "findings": findings, "has_more": has_vertices or bool(findings)}


def _put(writer: PartWriter, rows: Any) -> dict[str, Any]:
    return put_rows(writer, rows) | {"edges": len(rows.sources)}


def _table_batches(
    writer: PartWriter,
    location: Location,
    layout: Layout,
    span: tuple[int, int | None],
    names: bool,
    selection: Selection,
) -> Iterator[dict[str, Any]]:
    table = TableReader(location, layout, names, selection)
    request = table.request(*span)
    columns: dict[int, Use] = {
        index: "any"
        for index, title in enumerate(layout.titles)
        if layout.kinds[index] != "other" and (not title or layout.titles.count(title) == 1)
    }
    columns |= {index: "id" if use == "id" else "any" for index, use in request.columns.items()}
    for batch in resolve_name(layout.reader)(location, layout, request._replace(columns=dict(sorted(columns.items())))):
        rows = table.rows(batch._replace(columns={index: batch.columns[index] for index in request.columns}))
        passed, cells = table.stage.passed if layout.holds == "edges" else None, {}
        for index, column in batch.columns.items():
            cells[index] = put_column(
                writer, column if passed is None else take(column, passed), columns[index] == "id"
            )
        length = batch.length if passed is None else int(passed.sum())
        yield {"rows": [_put(writer, rows)], "cells": cells, "length": length, "findings": list(batch.findings)}
    if table.passed_over and layout.holds == "vertices":
        yield {"rows": [_put(writer, replace(no_rows(names), findings=[Finding(UNREAD, "")]))]}


def _parsed_batches(
    writer: PartWriter,
    location: Location,
    layout: Layout,
    span: tuple[int, int | None],
    names: bool,
    selection: Selection,
) -> Iterator[dict[str, Any]]:
    for parsed, made in parse_piece(location, layout, *span, names, selection):
        batch: dict[str, Any] = {"rows": [_put(writer, rows) for rows in made]}
        if parsed is not None:
            findings = [finding for rows in made for finding in rows.findings if finding.key == "comment"]
            batch |= {"parsed": put_rows(writer, parsed), "findings": findings}
        yield batch


def late_keys(location: Location, layout: Layout) -> set[str]:
    """Those near the top of JSON lines that are no columns, and would be for a program that named them."""
    keys = set[bytes]()
    for offset, chunk in read_chunks(location, layout, 0, None):
        keys.update(_JSON_KEY.findall(chunk))
        if offset + len(chunk) >= SEARCHED_BYTES:
            break
    return {key.decode(errors="replace").lower() for key in keys} - {title.lower() for title in layout.titles}
